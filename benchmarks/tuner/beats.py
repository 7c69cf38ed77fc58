"""What the tuner reads by looking closely: close lines, strums and tones known beforehand."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import signal

from benchmarks import recordings, signals
from benchmarks.dsp import field
from benchmarks.figures import Figure, Run, percent
from benchmarks.recordings import Take, is_held_out
from benchmarks.signals import RATE, cents_off, retuned
from benchmarks.tuner.readings import readings
from tracker.base.frame import Floats
from tracker.music.notes import midi_to_hz
from tracker.tuner.reading import Reading

SETTLED_SECONDS = 1.3
TIMPANI = {"1D": "F#2", "2B": "A2", "3B": "C3", "4A": "F3"}


def settled_lines(tone: Floats, count: int) -> Floats:
    """Each settled reading's lines in Hz, as NaN where it has not that many."""
    return np.array(
        [
            [line.hz for line in reading.lines] if len(reading.lines) == count else [np.nan] * count
            for reading in readings(tone)
            if reading.time >= SETTLED_SECONDS
        ]
    )


def synthetic_lines(run: Run) -> Iterator[Figure]:
    """Two lines or strings from A3 to A6, and three reeds, 30 dB over the noise; and vibrato."""
    pairs, triples, doubled = [], [], []
    for index, key in enumerate(run.piano_keys(57, 93)):
        hz = midi_to_hz(key) * 2 ** (np.array([0, (2, 2, 5, 25)[index % 4]]) / 1200)
        for strings in (False, True):
            tone = signals.lines(hz, run.rng, strings=strings)
            pairs.append(cents_off(settled_lines(tone, 2), hz).max())
        hz = midi_to_hz(key) + np.cumsum([0, 2, run.rng.uniform(2, 4) if index % 2 else 2])
        error = np.abs(settled_lines(signals.lines(hz, run.rng), 3) - hz)
        triples.append(np.nan_to_num(error, nan=np.inf).max())
        swing = (5, 15, 50)[index % 3] * np.sin(
            2 * np.pi * run.rng.uniform(4, 7) * signals.times(2)
        )
        sung = signals.voice(midi_to_hz(key) * 2 ** (swing / 1200), [1] if index % 2 else None)
        doubled.append(_shows_two(readings(signals.with_noise(sung, 30, run.rng))))
    yield Figure("two lines: worst error, cents", max(pairs), "<= 0.2")
    yield Figure("three reeds: worst error, Hz", max(triples), "<= 0.05")
    yield Figure("vibrato shown as lines, % of notes", percent(doubled), "<= 0")


def _shows_two(heard: list[Reading]) -> bool:
    return any(len(reading.lines) > 1 for reading in heard)


def _plucks(run: Run) -> Iterator[Take]:
    """The guitar and bass notes, and the open strings on phones, each from its attack."""
    for note in recordings.notes(run.audio, "plucked", seconds=4):
        if note.instrument.startswith(("guitar", "bass")):
            yield Take(note.name, note.samples, note.rate, np.array([[0, 0, note.key]]))
    yield from _open_strings(run)


def _open_strings(run: Run) -> Iterator[Take]:
    for take in recordings.labelled(run.audio, "guitars", "notes"):
        start = round(take.labels[0, 0] * take.rate)
        yield take._replace(samples=take.samples[start:][: 4 * take.rate])


def single_strings(run: Run) -> Iterator[Figure]:
    """Real single strings that are at any moment shown as two."""
    for label, noisy in (("as recorded", False), ("in a room with noise", True)):
        doubled = []
        for turn, take in enumerate(_plucks(run)):
            heard = field.in_a_home(run, turn, take.samples, take.rate) if noisy else take.samples
            doubled.append(_shows_two(readings(0.5 * heard / np.abs(heard).max(), take.rate)))
            if doubled[-1]:
                run.report_miss(f"{take.name}: shown as two")
        yield Figure(f"{label}, % of notes", percent(doubled), "<= 2")


def real_pairs(run: Run) -> Iterator[Figure]:
    """Real notes, each with a copy of itself 3 to 25 cents sharp and up to 6 dB down."""
    for family in ("plucked", "piano", "bowed", "wind"):
        right = []
        for note in recordings.notes(run.audio, family, seconds=2):
            cents, first = run.rng.uniform(3, 25), note.samples[note.attack :]
            second = retuned(first, cents) * run.rng.uniform(0.5, 1)
            heard = readings(first[: second.size] + second, note.rate)
            spreads = [r.spread_cents for r in heard if r.target and 1.3 <= r.time <= 1.7]
            if spreads:
                right.append(abs(np.median(spreads) - cents) < 1)
                if not right[-1]:
                    run.report_miss(f"{note.name}: {np.median(spreads):.1f} for {cents:.1f}")
        yield Figure(f"{family}: distance within 1 cent, % of notes", percent(right))


def strummed(strings: list[Take], rng: signals.Random) -> tuple[Floats, list[float]]:
    """A guitar's strings, detuned and summed, and what the tuner reads for each alone."""
    heard, alone = np.zeros(round(2.2 * strings[0].rate)), []
    for index, take in enumerate(strings):
        pluck = retuned(take.samples[: heard.size], rng.uniform(-30, 30))
        found = readings(pluck, take.rate, note=int(take.labels[0, 2]))
        alone.append(float(np.nanmedian([r.cents for r in found if 0.3 < r.time < 2])))
        room = heard[round((0.1 + 0.02 * index) * take.rate) :][: pluck.size]
        room += pluck[: room.size]
    return heard, alone


def guitars(run: Run) -> Iterator[list[Take]]:
    takes = _open_strings(run)
    while strings := sorted(islice(takes, 6), key=lambda take: take.labels[0, 2]):
        if is_held_out(strings[0].name) or not run.held_out:
            yield strings


def strum(run: Run) -> Iterator[Figure]:
    """The six strings of each guitar, each up to 30 cents off, 2 s after they are strummed."""
    errors = []
    for strings in guitars(run):
        for _ in range(6):
            heard, alone = strummed(strings, run.rng)
            found = readings(heard, strings[0].rate, instrument="guitar", strum=True)
            last = [reading for reading in found if reading.time <= 2.08][-1]
            errors += list(np.abs(np.subtract([each.cents for each in last.strings], alone)))
            run.report_miss(f"{strings[0].name}: {np.round(errors[-6:], 1)}")
    yield Figure("within 2 cents of the string alone, %", percent(np.less(errors, 2)), ">= 95")
    yield Figure("more than 5 cents off, %", percent(np.greater(errors, 5)), "<= 1")
    yield Figure("no reading, %", percent(np.isnan(errors)))


def known_tones(run: Run) -> Iterator[Figure]:
    """Timpani and noise with the tuner locked."""
    more, shown, errors = run.audio / "field" / "more", [], []
    for name, note in TIMPANI.items():
        samples, rate = recordings.read(more / "timpani" / f"{name}.flac")
        heard = [r for r in readings(samples, rate, note=note) if 0.5 < r.time < 1.5]
        shown += [bool(reading.target) for reading in heard]
        assert heard[-1].target
        hz, power = signal.periodogram(samples[rate // 4 : 3 * rate // 2], rate, "hann", 1 << 21)
        line = hz[np.argmax(power * (cents_off(hz, heard[-1].target.hz) < 100))]
        errors.append(float(cents_off(np.nanmedian([r.f0 for r in heard]), line)))
    yield Figure("timpani: shown from 0.5 to 1.5 s, %", percent(shown), ">= 90")
    yield Figure("timpani: worst distance from a long FFT's peak, cents", max(errors))
    noise = [
        bool(reading.target)
        for note in ("F#2", "A4", "C8")
        for slope in (0, 0.5, 1)
        for reading in readings(0.1 * signals.coloured_noise(10 * RATE, slope, run.rng), note=note)
    ]
    yield Figure("noise alone: shown, % of frames", percent(noise), "<= 0.1")
