"""`tracker analyze`: its speed and memory, its MIDI, and the tuning reference that it suggests."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import soundfile

import tracker
from benchmarks import recordings
from benchmarks.figures import Figure, Run, UnavailableError, percent, percentile
from benchmarks.processes import COMMAND, megabytes
from tracker.base.frame import Floats
from tracker.base.settings import SUFFIXES
from tracker.music.notes import cents_between
from tracker.music.reference import Reference, ReferenceFinder

FILES, RATE, ROUNDS = 500, 44_100, 3
STREAMED = ",".join(name for name in SUFFIXES if name not in ("png", "html"))
AUBIO_LOOP = 'for file in "$1"/*.wav; do aubiopitch "$file" > "$2/$(basename "$file").txt"; done'
SWIFT_LOOP = """
import pathlib, sys, swift_f0
detector = swift_f0.SwiftF0()
for path in pathlib.Path(sys.argv[1]).iterdir():
    swift_f0.export_to_csv(detector.detect_file(str(path)), f"{sys.argv[2]}/{path.stem}.csv")
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident size of the largest of its processes."""


def _family(pid: int) -> list[int]:
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def _cost(*command: object) -> Cost:
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        while process.returncode is None:
            with suppress(OSError):  # One of them has just ended.
                peak = max(peak, *(megabytes(pid, "VmHWM") for pid in _family(process.pid)))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    if process.returncode:
        raise UnavailableError(f"{command[0]} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak)


def _analyze(source: Path, *options: object) -> Cost:
    shutil.rmtree(results := source.with_name("results"), ignore_errors=True)
    return _cost(*COMMAND, "analyze", source, "-o", results, *options)


def _write_notes(run: Run, folder: Path, count: int) -> Path:
    folder.mkdir()
    notes = islice(cycle(recordings.notes(run.audio, seconds=2)), count)
    for number, note in enumerate(notes):
        soundfile.write(folder / f"{number}.wav", note.samples, note.rate)
    return folder


def many_files(run: Run) -> Iterator[Figure]:
    """500 real notes of 2 s to CSV, by the clock and with start-up, beside two peers."""
    import swift_f0  # noqa: F401 - the check is skipped without it

    if not shutil.which("aubiopitch"):
        raise UnavailableError("needs: apt install aubio-tools")
    tracker.Analyzer(RATE, lookahead_seconds=0.25)  # This compiles the kernels beforehand.
    with TemporaryDirectory() as scratch:
        some = _write_notes(run, Path(scratch, "some"), FILES)
        (theirs := Path(scratch, "theirs")).mkdir()
        rounds = [
            (
                _analyze(some, "--jobs", 2),
                _analyze(some, "--jobs", 1),
                _cost("sh", "-c", AUBIO_LOOP, "loop", some, theirs),
                _cost(sys.executable, "-c", SWIFT_LOOP, some, theirs),
            )
            for _ in range(ROUNDS)
        ]
        more = _write_notes(run, Path(scratch, "more"), 10 * FILES)
        tenfold = _analyze(more, "--jobs", 2)
        again = _cost(*COMMAND, "analyze", more, "-o", more.with_name("results"))
    (two, size), (one, _), (aubio, _), (swift, _) = np.median(rounds, axis=0)
    yield Figure("two cores, s", two)
    yield Figure("two cores, × one", one / two, ">= 1.7")
    yield Figure("speed, × a shell loop over aubiopitch", aubio / two, ">= 2")
    yield Figure("speed, × SwiftF0 in one process", swift / two, ">= 1")
    yield Figure("ten times the files: time, ×", tenfold.seconds / two, "<= 10.5")
    yield Figure("ten times the files: memory, ×", tenfold.megabytes / size, "<= 1.1")
    yield Figure("a second run over those, s", again.seconds)


def write_song(run: Run, path: Path, minutes: float) -> Path:
    """A real song, over and over."""
    samples, rate = recordings.read(run.audio / "tracks" / "vocadito_1.flac")
    with soundfile.SoundFile(path, "w", rate, 1) as file:
        while (left := round(60 * minutes * rate) - file.frames) > 0:
            file.write(samples[:left])
    return path


def long_file(run: Run) -> Iterator[Figure]:
    """Memory for all the streamed formats at once, and the picture and page of three hours."""
    tracker.Analyzer(RATE, lookahead_seconds=0.25)
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "song.wav")
        short, long = (_analyze(write_song(run, path, n), "--to", STREAMED) for n in (6, 60))
        shown = _analyze(write_song(run, path, 180), "--to", "png,html")
        sizes = {file.suffix: file.stat().st_size / 1e6 for file in Path(scratch).rglob("song.*")}
    yield Figure("streamed formats: one hour, MB", long.megabytes, "<= 300")
    yield Figure("streamed formats: one hour over six minutes", long.megabytes / short.megabytes)
    yield Figure("three hours: the picture, MB", sizes[".png"])
    yield Figure("three hours: the page, MB", sizes[".html"])
    yield Figure("three hours: memory for those, MB", shown.megabytes)


def played_pitches(path: Path, times: Floats) -> Floats:
    """The note plus the bend that a MIDI file sounds at each time, or NaN, as mido reads it."""
    import mido

    now, key, bend, reach, changes = 0.0, np.nan, 0.0, np.nan, [(-1.0, np.nan)]
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "control_change" and message.control == 6:
            reach = message.value
        bend = reach * message.pitch / 8192 if message.type == "pitchwheel" else bend
        key = {"note_on": getattr(message, "note", 0), "note_off": np.nan}.get(message.type, key)
        changes.append((now, key + bend))
    when, pitch = np.transpose(changes)
    return np.asarray(pitch[np.searchsorted(when, times + 0.002) - 1])


def midi_pitch(run: Run) -> Iterator[Figure]:
    """Two songs as MIDI files: note plus bend, against the tracked pitch."""
    cents: list[float] = []
    with TemporaryDirectory() as scratch:
        for take in recordings.labelled(run.audio, "song", "f0"):
            result = tracker.analyze(take.samples, take.rate, lookahead_seconds=0.25)
            result.save(path := Path(scratch, "song.mid"))
            off = played_pitches(path, result.time) - 69 - 12 * np.log2(result.f0 / 440)
            cents += list(100 * np.abs(off[result.f0 > 0]))
    yield Figure("within 5 cents, % of frames with a pitch", percent(np.less(cents, 5)))
    in_notes = np.compress(np.isfinite(cents), cents)
    yield Figure("within 5 cents, % of those in a note", percent(in_notes < 5))


def _suggested(notes: Sequence[tracker.Note]) -> Reference:
    finder = ReferenceFinder(440.0)
    for note in notes:
        finder.add(note.midi, note.cents, note.duration)
    return finder.estimate()


def reference(run: Run) -> Iterator[Figure]:
    """The A4 suggested by stretches of 10 s, against that of the whole performance's labels."""
    errors, bars = [], []
    for take in recordings.labelled(run.audio, "instruments", "f0"):
        labelled = take.labels[take.labels[:, 1] > 0, 1]
        turn = np.angle(np.exp(2j * np.pi * 12 * np.log2(labelled / 440)).sum()) / (2 * np.pi)
        notes = tracker.analyze(take.samples, take.rate, peaks=0, lookahead_seconds=0.25).notes()
        for start in range(0, 40, 10):
            hz, bar = _suggested([note for note in notes if 0 <= note.start - start < 10])
            errors.append(abs(cents_between(hz, 440) - 100 * turn))
            bars.append(bar)
    given, barred = np.isfinite(errors), np.isfinite(bars)
    yield Figure("given, % of stretches", percent(given))
    yield Figure("median error, cents", percentile(np.compress(given, errors), 50))
    yield Figure("within the error bar, %", percent(np.less_equal(errors, bars)[barred]))
    spoken = recordings.labelled(run.audio, "speech", "f0")
    found = [tracker.analyze(t.samples, t.rate, lookahead_seconds=0.25).notes() for t in spoken]
    yield Figure("given for speech, % of takes", percent([_suggested(n).hz > 0 for n in found]))
