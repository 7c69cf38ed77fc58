"""The recorded sound that scenes are made from, and what is held out of it.

Nothing here reads the folders that are for scoring only: `tracks`, and `instruments`, `song`,
`speech` and `played` in `field`.
"""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks import recordings
from benchmarks.recordings import is_held_out
from tracker.base.frame import Floats, Samples
from tracker.music.notes import hz_to_midi, midi_to_hz

SOUND_FONTS = ("FluidR3_GM.sf2", "MuseScore_General_Lite.sf3")
STRUCK_PROGRAMS = (*range(8), 11, 12, *range(24, 29), *range(32, 38), 45, 46, *range(104, 108))
HELD_PROGRAMS = (*range(19, 24), 29, 30, *range(40, 44), 52, 53, 54, *range(56, 61), *range(64, 80))
DRUM_KEYS = (35, 37, 38, 39, 40, 42, 44, 46, 49, 51, 52, 55, 57, 59, 69, 70, 73, 74, 82)
# These are fret noise, breath, surf, a rotor, applause and a shot.
EFFECT_PROGRAMS = (120, 121, 122, 125, 126, 127)
FONT_RATE, FONT_SECONDS = 32_000, 3.0
KNOCKS = (
    *("drum_cymbal_*", "drum_splash_*", "drum_snare_*", "drum_roll*", "drum_bass_*", "perc_door*"),
    *("perc_snap*", "perc_sw*", "perc_impact*", "vinyl_hiss*", "tabla_ke*", "loop_amen.*"),
)
SPEAKERS = (  # Each has a folder, its files, and the range in Hz within which Praat labels them.
    ("festival/voices/russian/msu_ru_nsh_clunits/wav", "*.wav", (60, 300)),
    ("asterisk/sounds/it_IT_m_Carlo", "*.g722", (60, 350)),
    ("asterisk/sounds/ru_RU_f_IvrvoiceRU", "*.g722", (110, 500)),
)
SPEECH_RATE, SPEECH_SECONDS = 16_000, 700
LABEL_SECONDS = 0.005


class Sound(NamedTuple):
    samples: Samples
    rate: int


class Note(NamedTuple):
    samples: Samples
    """From its attack."""
    rate: int
    key: float


class Instrument(NamedTuple):
    notes: list[Note]
    struck: bool


class Speech(NamedTuple):
    samples: Samples
    pitch: Floats
    """Every LABEL_SECONDS; 0 for none, and NaN where Praat is not sure."""


@dataclass
class Sounds:
    instruments: list[Instrument] = field(default_factory=list)
    extremes: list[Instrument] = field(default_factory=list)
    """Pianos' top keys, which are mostly knock, and their lowest, which are much like a buzz."""
    guitars: list[Instrument] = field(default_factory=list)
    fonts: list[Instrument] = field(default_factory=list)
    speech: list[Speech] = field(default_factory=list)
    knocks: list[Sound] = field(default_factory=list)
    noises: list[Sound] = field(default_factory=list)
    hushes: list[Sound] = field(default_factory=list)
    rooms: list[Sound] = field(default_factory=list)


def _note(samples: Samples, rate: int, key: float) -> Note:
    size = np.abs(samples)
    attack = max(int(np.argmax(size > 0.05 * size.max())) - rate // 500, 0)
    return Note(samples[attack:] / samples[attack:][: rate // 2].std(), rate, key)


def _after_the_click(pluck: Samples, rate: int) -> Samples:
    """A plectrum can be heard landing on the string a tenth of a second before it lets go."""
    power = ndimage.uniform_filter1d(pluck[: rate // 2].astype(float) ** 2, rate // 100)
    quiet = np.flatnonzero(power[: power.argmax()] < 0.01 * power.max())
    return pluck[quiet.max(initial=0) :]


def _praat_key(note: Note) -> float:
    """The note's pitch as a key with a fraction, or NaN."""
    hz, start = midi_to_hz(note.key), note.samples[note.rate // 20 :][: note.rate // 3]
    heard = float(np.median(_praat(start, note.rate, (hz / 2.2, 4 * hz))))
    return hz_to_midi(heard) if heard > 0 else np.nan


def _tuned(note: Note) -> Note:
    """With its cents, where Praat agrees with its label."""
    key = _praat_key(note)
    return note._replace(key=key) if abs(key - note.key) < 0.7 else note


def _files(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        raise FileNotFoundError(f"{folder} has no {pattern}")
    return [path for path in paths if not is_held_out(path.stem)]


def _read(path: Path) -> Sound:
    samples, rate = recordings.read(path)
    return Sound(samples if samples.ndim == 1 else samples[:, 0].copy(), rate)


def add_recordings(sounds: Sounds, folder: Path) -> None:
    instruments: dict[str, Instrument] = {}
    for note in recordings.notes(folder, seconds=3):
        if not is_held_out(note.name):
            struck = note.family in ("piano", "plucked")
            instrument = instruments.setdefault(note.instrument, Instrument([], struck))
            instrument.notes.append(_tuned(_note(note.samples, note.rate, note.key)))
    guitars: dict[str, Instrument] = {}
    for take in recordings.labelled(folder, "guitars", "notes"):
        if not is_held_out(take.name):
            ((start, end, key),) = take.labels
            pluck = take.samples[round(max(start - 0.03, 0) * take.rate) : round(end * take.rate)]
            if start > 0.5:  # What comes before is the room, and the player getting ready.
                sounds.hushes.append(
                    Sound(take.samples[: round((start - 0.1) * take.rate)], take.rate)
                )
            guitar = guitars.setdefault(take.name[:-3], Instrument([], True))
            guitar.notes.append(_tuned(_note(_after_the_click(pluck, take.rate), take.rate, key)))
    sounds.instruments += instruments.values()
    for piano in (each for name, each in instruments.items() if name.startswith("piano")):
        for low, high in ((0, 31), (100, 128)):
            sounds.extremes.append(Instrument([n for n in piano.notes if low < n.key < high], True))
    sounds.guitars += guitars.values()
    sounds.noises += map(_read, _files(folder / "field" / "noise", "*.flac"))
    sounds.rooms += map(_read, _files(folder / "field" / "rooms", "*.flac"))


def _praat(samples: Samples, rate: int, span: tuple[float, float], **options: float) -> Floats:
    """The pitch every LABEL_SECONDS, or 0."""
    import parselmouth

    sound = parselmouth.Sound(samples.astype(float), rate)
    pitch = sound.to_pitch_ac(0.01, pitch_floor=span[0], pitch_ceiling=span[1], **options)
    times, hz = np.arange(0, sound.duration, LABEL_SECONDS), pitch.selected_array["frequency"]
    voiced = np.interp(times, pitch.xs(), hz > 0, left=0, right=0) >= 0.5
    return voiced * np.interp(times, pitch.xs()[hz > 0], hz[hz > 0]) if hz.any() else 0 * times


def _render(font: Path, presses: list[tuple[int, int, int]]) -> Iterator[Samples]:
    """Each (channel, program, key), held for FONT_SECONDS."""
    import mido

    track, held = mido.MidiTrack(), round(960 * FONT_SECONDS)
    for count, (channel, program, key) in enumerate(presses):
        track += [
            mido.Message("program_change", channel=channel, program=program),
            mido.Message("note_on", channel=channel, note=key, velocity=(70, 110)[count % 2]),
            mido.Message("control_change", channel=channel, control=120, time=held),
            mido.Message("note_off", channel=channel, note=key, time=96),
        ]
    with TemporaryDirectory() as folder:
        mido.MidiFile(tracks=[track], ticks_per_beat=480).save(f"{folder}/in.mid")
        options = f"-niq -R 0 -C 0 -r {FONT_RATE} -O float -T raw -F {folder}/out.raw"
        command = ["fluidsynth", *options.split(), str(font), f"{folder}/in.mid"]
        subprocess.run(command, check=True, capture_output=True)
        left = np.fromfile(f"{folder}/out.raw", np.float32)[::2]
    for count in range(len(presses)):
        yield left[round(count * (FONT_SECONDS + 0.1) * FONT_RATE) :][: 29 * FONT_RATE // 10].copy()


def _font_instrument(program: int, pressed: list[tuple[int, Samples]]) -> Instrument:
    """Only the notes that Praat hears at their key: some programs transpose, or are out of tune."""
    notes = []
    for key, samples in pressed:
        if samples.std() > 1e-5:
            note = _note(samples, FONT_RATE, key)
            if abs((heard := _praat_key(note)) - key) < 0.4:
                notes.append(note._replace(key=heard))
    return Instrument(notes, program in STRUCK_PROGRAMS)


def _add_font(sounds: Sounds, font: Path) -> None:
    programs = STRUCK_PROGRAMS + HELD_PROGRAMS
    presses = [(0, p, key) for p in programs for key in range(28 + p % 7, 98, 7)]
    noises = [(9, kit, key) for kit in (0, 32, 40) for key in DRUM_KEYS]
    noises += [(0, program, key) for program in EFFECT_PROGRAMS for key in (54, 66)]
    rendered = list(_render(font, presses + noises))
    for program in programs:
        pressed = [(k, s) for (_, p, k), s in zip(presses, rendered, strict=False) if p == program]
        if (instrument := _font_instrument(program, pressed)).notes:
            sounds.fonts.append(instrument)
    sounds.knocks += [Sound(s, FONT_RATE) for s in rendered[len(presses) :] if s.std() > 1e-5]


def _speech(paths: list[Path], span: tuple[float, float]) -> Speech:
    """Labelled where a strict and a lenient voicing threshold agree."""
    import av

    pieces: list[Samples] = []
    for path in paths:
        if sum(map(len, pieces)) < SPEECH_SECONDS * SPEECH_RATE:
            with av.open(str(path)) as file:
                piece = np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
            pieces.append((piece / np.abs(piece).max()).astype(np.float32))
    samples = np.concatenate(pieces)
    strict, lenient = (
        _praat(samples, SPEECH_RATE, span, voicing_threshold=voicing, silence_threshold=silence)
        for voicing, silence in ((0.5, 0.03), (0.4, 0.02))
    )
    return Speech(samples, np.where(np.abs(strict - lenient) <= 0.02 * strict, strict, np.nan))


def add_packages(sounds: Sounds, root: Path) -> None:
    """From Debian's packages, installed or unpacked under `root`."""
    share = root / "usr" / "share"
    for name in SOUND_FONTS:
        _add_font(sounds, *_files(share / "sounds", f"sf?/{name}"))
    for pattern in KNOCKS:
        sounds.knocks += map(_read, _files(share / "sonic-pi" / "samples", pattern))
    for folder, pattern, span in SPEAKERS:
        spoken = [path for path in _files(share / folder, pattern) if path.stat().st_size > 12_000]
        sounds.speech.append(_speech(spoken, span))
