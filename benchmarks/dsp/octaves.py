"""Sounds that tempt a tracker to give a wrong name, most often that of a lower octave.

Training makes such kinds of sound in its own ways, and uses none of these signals or recordings.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage, signal

from benchmarks import recordings, signals
from benchmarks.dsp import field
from benchmarks.figures import Figure, Run, percent
from benchmarks.recordings import Take
from benchmarks.signals import RATE, Random, cents_off, steady, times, voice
from tracker.base.frame import Floats
from tracker.music.notes import midi_to_hz

PITCHES, NAMED_CENTS = 24, 60
# These are the frequencies of the modes of struck things, as multiples of the lowest.
TOM = tuple(hz / 110 for hz in (110, 186, 262, 301, 335, 402))
BAR, TINE, BELL = (1, 2.756, 5.404, 8.933), (1, 6.267, 17.55), (1, 2, 2.38, 3.01, 4, 5.02, 5.33)
HARMONIES = {"a third above": 4, "a fifth above": 7, "a fifth below": -7, "an octave below": -12}

Maker = Callable[[float, Random], Floats]


def faint_line_below(hz: float, rng: Random) -> Floats:
    """Four partials, and a line at half their pitch 34 dB down."""
    return voice(steady(hz / 2, 2), [0.02, 1, 0, 0.5, 0, 0.3, 0, 0.2])


def odd_partials_fading(hz: float, rng: Random) -> Floats:
    k, time = np.arange(1, 11)[:, None], times(3)
    decays = rng.uniform(0.5, 1.5) * np.where(k % 2, 3, 1)
    return np.asarray(np.sum(np.exp(-decays * time) * np.sin(2 * np.pi * hz * k * time + k) / k, 0))


def pedal_note(hz: float, rng: Random) -> Floats:
    """A buzz of 60 partials, through a microphone that passes little under 300 Hz."""
    buzz = voice(steady(hz, 2), list(rng.uniform(0.5, 1, 60) / np.sqrt(np.arange(1, 61))))
    return np.asarray(signal.sosfilt(signal.butter(8, 300, "high", fs=RATE, output="sos"), buzz))


def octave_pair(hz: float, rng: Random) -> Floats:
    upper_hz = 2 * hz * 2 ** (rng.choice([-1, 1]) * rng.uniform(2, 10) / 1200)
    lower, upper = (
        signals.string(each, 5e-5, rng, seconds=3, snr_db=60) for each in (hz, upper_hz)
    )
    return np.asarray(lower + upper * rng.uniform(0.6, 3))


def struck(ratios: tuple[float, ...], decay: float) -> Maker:
    """Each mode is weaker than the last, and dies sooner."""

    def make(hz: float, rng: Random) -> Floats:
        modes, time = hz * np.array(ratios)[:, None], times(1)
        levels = rng.uniform(0.55, 0.8) ** np.arange(modes.size)[:, None] * (modes < RATE / 2)
        fading = np.exp(-decay * np.sqrt(modes / hz) * time)
        return np.asarray(np.sum(levels * fading * np.sin(2 * np.pi * modes * time), 0))

    return make


def after_a_thump(hz: float, rng: Random) -> Floats:
    """A tine, whose box thumps twice as loudly as it rings."""
    thump = np.exp(-30 * times(1)) * np.sin(2 * np.pi * hz * rng.uniform(0.2, 0.55) * times(1))
    return np.asarray(struck(TINE, 2)(hz, rng) + 2 * thump)


# Each has its lowest and its highest pitch.
PITCHED: dict[str, tuple[Maker, float, float]] = {
    "a faint line an octave below": (faint_line_below, 110, 1320),
    "odd partials that fade": (odd_partials_fading, 82, 660),
    "pedal notes with only high partials": (pedal_note, 27.5, 65),
    "strings in octave pairs": (octave_pair, 65, 250),
    "a tine after a thump": (after_a_thump, 260, 1320),
}
STRUCK: dict[str, tuple[Maker, float, float]] = {
    "toms": (struck(TOM, 5), 70, 220),
    "bars": (struck(BAR, 3), 200, 2000),
    "bells": (struck(BELL, 0.7), 130, 900),
}


def _errors(run: Run, make: Maker, lowest_hz: float, highest_hz: float) -> Floats:
    """In cents, from 0.2 s into each tone. Every other one comes after half a second of noise."""
    errors = []
    for turn, hz in enumerate(np.geomspace(lowest_hz, highest_hz, PITCHES)):
        lead = turn % 2 / 2
        tone = np.append(np.zeros(round(lead * RATE)), make(hz, run.rng))
        tone = signals.with_noise(0.3 * tone / np.abs(tone).max(), 50, run.rng)
        at, pitches = run.who.whole(tone.astype(np.float32), RATE)
        errors.append(cents_off(pitches[at > lead + 0.2], hz))
    return np.concatenate(errors)


def _wrong(errors: Floats) -> float:
    return percent((errors >= NAMED_CENTS) & np.isfinite(errors))


def names(run: Run) -> Iterator[Figure]:
    """Made-up tones. What is struck may be given its lowest mode or no pitch."""
    for label, case in PITCHED.items():
        right = percent(_errors(run, *case) < NAMED_CENTS)
        yield Figure(f"{label}: right, % of frames", right, ">= 95")
    for label, case in STRUCK.items():
        yield Figure(f"{label}: wrong, % of frames", _wrong(_errors(run, *case)), "<= 5")


def _recorded(run: Run, name: str, key: float, span: tuple[float, float]) -> Floats:
    at, pitches = run.who.whole(*recordings.read(run.audio / "field" / "more" / f"{name}.flac"))
    return cents_off(pitches[(at > span[0]) & (at < span[1])], midi_to_hz(key))


def _in_harmony(take: Take, semitones: float) -> Floats:
    """A made-up voice that follows the take at this interval, 30 ms late, with its own vibrato."""
    time = times(take.samples.size / take.rate, take.rate)
    pitch = np.interp(time, *take.labels[take.labels[:, 1] > 0].T)
    pitch *= 2 ** ((semitones + 0.2 * np.sin(2 * np.pi * 5.3 * time)) / 12)
    power = ndimage.uniform_filter1d(take.samples.astype(float) ** 2, take.rate // 30)
    second = voice(pitch, [1 / k for k in range(1, 11)], take.rate) * np.sqrt(np.abs(power))
    return np.asarray(np.roll(second, round(0.03 * take.rate)))


def _another_song(take: Take, other: Take) -> Floats:
    second = signal.resample_poly(other.samples, take.rate, other.rate)
    return np.resize(np.roll(second, 3 * take.rate), take.samples.size)


def _louder_singer(run: Run, take: Take, second: Floats) -> float:
    sung = take.labels[take.labels[:, 1] > 0]
    duet = take.samples + second * field.NOISE_SHARE * take.samples.std() / second.std()
    found = field.read_at(sung[:, 0], *run.who.whole(duet.astype(np.float32), take.rate))
    return percent(cents_off(found, sung[:, 1]) < field.HIT_CENTS)


def duets(run: Run) -> Iterator[Figure]:
    """How often a real singer is followed, with another voice 10 dB down."""
    takes = list(field.performances(run, "song", noisy=False))
    right = [_louder_singer(run, a, _another_song(a, b)) for a in takes for b in takes]
    yield Figure("another song, % of frames", float(np.mean(right)), ">= 90")
    for label, semitones in HARMONIES.items():
        right = [_louder_singer(run, take, _in_harmony(take, semitones)) for take in takes]
        yield Figure(f"{label}, % of frames", float(np.mean(right)), ">= 90")


def real_names(run: Run) -> Iterator[Figure]:
    """A guitar's harmonics, a steel pan and timpani."""
    touched = [("electric/harmonic_E2", 52), ("electric/harmonic_D3", 62)]
    errors = np.concatenate([_recorded(run, name, key, (1.6, 5)) for name, key in touched])
    yield Figure("harmonics at the 12th fret: right, %", percent(errors < NAMED_CENTS), ">= 95")
    pan = [_recorded(run, f"pan/pan_{key}", key, (0.1, 0.8)) for key in range(60, 83, 2)]
    yield Figure("steel pan: right, %", percent(np.concatenate(pan) < NAMED_CENTS), ">= 95")
    drums = {"1D": 42, "2B": 45, "3B": 48, "4A": 53}
    timpani = [_recorded(run, f"timpani/{name}", key, (0.1, 2)) for name, key in drums.items()]
    yield Figure("timpani: wrong, %", _wrong(np.concatenate(timpani) / 2), "<= 5")
