"""Inharmonicity, and the keyboard model and stretch that follow from it."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

import tracker
from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.signals import RATE
from benchmarks.strings.plucked import measure_or_none
from tracker.base.settings import PitchSettings, ScaleSettings, StretchSettings
from tracker.music.notes import cents_between, midi_to_hz
from tracker.music.tuning import build_tuning
from tracker.piano.keyboard import fit_keyboard, is_usable
from tracker.piano.profile.document import Entry, Profile
from tracker.piano.stretch import StretchedKey, beat_rates, stretch_curve

Result = tracker.Inharmonicity


@cache
def _measured(folder: Path, family: str) -> list[tuple[recordings.Note, Result | None]]:
    notes = recordings.notes(folder, family, seconds=10)
    return [(note, measure_or_none(note.samples, note.rate)) for note in notes]


def stiffness(run: Run) -> Iterator[Figure]:
    """B of synthetic keys from A0 to C7, 30 dB over the noise, the note not being given."""
    seconds = []
    for strings in (1, 2, 3):
        errors, held, struck = [], [], []
        for key in [key for _ in range(4) for key in run.piano_keys(21, 96)]:
            truth = signals.usual_stiffness(key) * run.rng.uniform(0.5, 2)
            struck.append((truth, signals.unison(midi_to_hz(key), truth, strings, run.rng)))
        # Making a tone leaves BLAS's threads spinning, so all are made before any is timed.
        for truth, tone in struck:
            start = time.process_time()
            found = measure_or_none(tone, RATE)
            seconds.append(time.process_time() - start)
            errors.append(abs(found.B / truth - 1) if found else np.inf)
            held.append(bool(found and abs(found.B - truth) <= found.B_uncertainty))
        kind = "one string" if strings == 1 else f"{strings} beating"
        target = "<= 0.5" if strings == 1 else ""
        yield Figure(f"{kind}: 95th percentile error, %", 100 * percentile(errors, 95), target)
        yield Figure(f"{kind}: interval holds the truth, %", percent(held), ">= 90, <= 99")
    yield Figure("time a note: 95th percentile, ms", 1000 * percentile(seconds, 95), "<= 100")


def real_strings(run: Run) -> Iterator[Figure]:
    """B of real notes. The cross-check is computed by long FFTs that were told the note."""
    for family, target in (("piano", ">= 95"), ("plucked", "")):
        named = [bool(b and b.midi == note.key) for note, b in _measured(run.audio, family)]
        yield Figure(f"{family}: right note and a B, %", percent(named), target)
    found = {note.name: result for note, result in _measured(run.audio, "piano")}
    agreed = []
    for row in recordings.read_table(run.audio / "notes" / "reference_b.csv"):
        result = found[row["file"]]
        agreed.append(
            bool(result and 0.95 * float(row["low"]) <= result.B <= 1.05 * float(row["high"]))
        )
    yield Figure("piano: within 5 % of the cross-check, %", percent(agreed), ">= 95")
    halves = []
    for note, _ in _measured(run.audio, "piano"):
        first, second = (
            measure_or_none(half, note.rate) for half in np.array_split(note.samples, 2)
        )
        if first and second:
            halves.append(
                abs(first.B - second.B) <= np.hypot(first.B_uncertainty, second.B_uncertainty)
            )
    yield Figure("piano: halves agree within their intervals, %", percent(halves), ">= 75")


def _octave_beats(
    curve: dict[int, StretchedKey], pitches: dict[int, float], keys: list[int]
) -> float:
    tuned = {key: entry._replace(hz=pitches[key]) for key, entry in curve.items() if key in pitches}
    return float(np.mean([abs(beat_rates(tuned, key, "blend")["octave"] or 0) for key in keys]))


def keyboard(run: Run) -> Iterator[Figure]:
    """The keyboard model and the default stretch, on each real piano."""
    profiles: dict[str, Profile] = defaultdict(lambda: Profile(""))
    for note, result in _measured(run.audio, "piano"):
        if result and is_usable(result):
            profiles[note.instrument].current[result.midi] = Entry(result, note.name, None)
    for name, profile in profiles.items():
        notes = [note for _, note in sorted(profile.notes.items())]
        models = (fit_keyboard(other for other in notes if other is not note) for note in notes)
        left_out = [abs(m.stiffness(n.midi) / n.B - 1) for m, n in zip(models, notes, strict=True)]
        six = fit_keyboard(notes[round(i)] for i in np.linspace(1, len(notes) - 4, 6))
        from_six = [abs(six.stiffness(note.midi) / note.B - 1) for note in notes]
        yield Figure(f"{name}: B left out, median error, %", 100 * percentile(left_out, 50))
        yield Figure(f"{name}: B from six keys, median error, %", 100 * percentile(from_six, 50))

        curve = stretch_curve(
            profile, build_tuning(PitchSettings(), ScaleSettings()), StretchSettings()
        )
        octaves = [key for key in profile.notes if key + 12 in profile.notes]
        tunings = {
            "equal temperament": {key: midi_to_hz(key) for key in curve},
            "as found": {note.midi: note.f0 for note in notes},
            "stretched": {key: entry.hz for key, entry in curve.items()},
        }
        for label, pitches in tunings.items():
            beats = _octave_beats(curve, pitches, octaves)
            yield Figure(f"{name}: mean octave beats, {label}, Hz", beats)
        apart = np.array([cents_between(note.f0, curve[note.midi].hz) for note in notes])
        distance = percentile(np.abs(apart - np.median(apart)), 50)
        yield Figure(f"{name}: as found from stretched, median, cents", distance)
