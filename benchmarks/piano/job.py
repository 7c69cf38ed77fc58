"""A piano's whole job: naming its keys, raising its pitch, and the curve that it is tuned to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft, signal

import tracker
from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.recordings import Note
from tracker.base.frame import Floats
from tracker.base.settings import PitchSettings, RaiseSettings, ScaleSettings, StretchSettings
from tracker.music.keyboard import KEYS
from tracker.music.notes import cents_between
from tracker.music.tuning import build_tuning
from tracker.piano import balance
from tracker.piano.keyboard import is_usable
from tracker.piano.naming import name_keys
from tracker.piano.overpull import overpull
from tracker.piano.profile.document import Entry, Profile
from tracker.piano.stretch import beat_rates, stretch_curve

Piano = dict[int, tuple[Note, tracker.Inharmonicity]]

THIRDS = range(53, 66)  # These are the thirds from F3-A3 to F4-A4.
HEARD_SECONDS, BEAT_BINS = 1.5, 1 << 18
FAINTEST = 0.003  # A pair of partials with less weight cannot be picked out of a mix.


@cache
def _pianos(folder: Path, cents: float = 0.0) -> dict[str, Piano]:
    """Each played so many cents higher, by being read at another rate."""
    found: dict[str, Piano] = defaultdict(dict)
    for note in recordings.notes(folder, "piano", seconds=3):
        with suppress(tracker.MeasurementError):
            measured = tracker.measure_inharmonicity(note.samples, note.rate * 2 ** (cents / 1200))
            found[note.instrument][note.key] = note, measured
    return found


def naming(run: Run) -> Iterator[Figure]:
    """Keys named rightly on the real pianos, resampled; from all their keys, and from six."""
    for cents in (-70, -65, -30, 0, 25, 30):
        every, few = [], []
        for name, piano in _pianos(run.audio, cents).items():
            keys, hz = np.array([(key, found.f0) for key, (_, found) in piano.items()]).T
            named = name_keys(list(hz), [None] * keys.size, 440)
            every += list(keys == named)
            if (keys != named).any():
                run.report_miss(f"{name} at {cents}: {keys[keys != named]}")
            for _ in range(20):
                six = [run.rng.choice(part) for part in np.array_split(np.argsort(keys), 6)]
                few += list(keys[six] == name_keys(list(hz[six]), [None] * 6, 440))
        yield Figure(f"{cents:+} cents: all keys, % right", 100 * sum(every) / 128, ">= 98")
        yield Figure(f"{cents:+} cents: six keys, % right", percent(few))


def simulated_pass(order: list[int], settings: RaiseSettings | None) -> Floats:
    """Each key's error in cents after one pass over a simulated piano that was 50 cents flat.

    Raising a string bends the plate and the soundboard. Here every other string then loses a part
    of that rise which falls off as a Lorentzian along the bridge, is larger in the treble, and
    hardly crosses the break between the two bridges. The overpull's own rule knows none of this.
    """
    keys = np.array(KEYS)
    near = 1 / (1 + ((keys[:, None] - keys) / 5) ** 2) + 0.03
    near *= np.where((keys[:, None] < 47) == (keys < 47), 1, 0.3) * (keys[:, None] != keys)
    give = np.interp(keys, (21, 46, 47, 108), (0.2, 0.25, 0.4, 0.6))
    coupling = give[:, None] * near / near.sum(axis=1, keepdims=True)
    cents, flatness = np.full(keys.size, -50.0), dict.fromkeys(KEYS, 50.0)
    for key in order:
        del flatness[key]
        rise = (overpull(key, flatness, settings)[0] if settings else 0) - cents[key - KEYS.start]
        cents -= coupling[:, key - KEYS.start] * rise
        cents[key - KEYS.start] += rise
    return cents


def pitch_raise(_: Run) -> Iterator[Figure]:
    """One pass over a simulated piano 50 cents flat, with and without overpull."""
    orders = {"from A0 up": list(KEYS), "from A4 outwards": sorted(KEYS, key=lambda k: abs(k - 69))}
    for name, order in orders.items():
        for label, settings in (("without", None), ("with", RaiseSettings())):
            error = np.abs(simulated_pass(order, settings))
            yield Figure(f"simulated, {name}, {label} overpull: mean error, cents", error.mean())


def _curve(piano: Piano, style: str) -> dict[int, tuple[float, float | None]]:
    profile = Profile("", {key: Entry(found, "", None) for key, (_, found) in piano.items()})
    tuning = build_tuning(PitchSettings(), ScaleSettings())
    curve = stretch_curve(profile, tuning, StretchSettings(octaves=style))
    return {key: (each.hz, beat_rates(curve, key, style)["third"]) for key, each in curve.items()}


def heard_beat(mix: Floats, rate: int, hz: float) -> float:
    """The RMS beat near `hz` in a sum of notes: twice the width of the power spectrum there."""
    windowed = (mix * signal.get_window("hann", mix.size)).astype(np.float32)
    near = np.arange(*np.ceil(np.multiply((0.98, 1.02), hz * BEAT_BINS / rate)), dtype=int)
    places, power = near * rate / BEAT_BINS, np.abs(fft.rfft(windowed, BEAT_BINS)[near]) ** 2
    centre = np.average(places, weights=power)
    return float(2 * np.sqrt(np.average((places - centre) ** 2, weights=power)))


def _weighted_beats(piano: Piano, pitches: Mapping[int, float]) -> tuple[float, float]:
    """As predicted from the partials, and as heard in the two notes retuned and mixed. Each note is
    brought to the same strength at the shared partial. What it beats alone is included."""
    notes = {key: found for key, (_, found) in piano.items() if is_usable(found)}
    voices = balance.voices(notes, dict.fromkeys(KEYS, 0.0))
    rate, sounds, rows = 16_000, {}, []
    for key, found in notes.items():
        note = piano[key][0]
        heard = note.samples[note.attack :][: round(1.1 * HEARD_SECONDS * note.rate)]
        moved = signals.retuned(heard, cents_between(pitches[key], found.f0))
        sounds[key] = np.zeros(round(HEARD_SECONDS * rate))
        kept = signal.resample_poly(moved, rate, note.rate)[: sounds[key].size]
        sounds[key][: kept.size] = kept
    spectra = {key: signal.periodogram(each, rate, "hann") for key, each in sounds.items()}
    weights = StretchSettings().weights
    for low, steps, p, q, weight in balance.coincidences({k: voices[k] for k in notes}, weights):
        pair = ((low, p), (low + steps, q))
        hz = [n * pitches[k] * 2 ** (voices[k].cents[n - 1] / 1200) for k, n in pair]
        if weight > FAINTEST and hz[0] < 0.45 * rate:
            near = np.abs(spectra[low][0] / hz[0] - 1) < 0.02
            mix = np.sum([sounds[k] / np.sqrt(spectra[k][1][near].sum()) for k, _ in pair], axis=0)
            rows.append((weight, abs(hz[1] - hz[0]), heard_beat(mix, rate, hz[0])))
    table = np.array(rows)
    predicted, heard = np.average(table[:, 1:], axis=0, weights=table[:, 0])
    return predicted, heard


def balanced(run: Run) -> Iterator[Figure]:
    """Weighted beats of the intervals on each real piano, and the evenness of its thirds."""
    for name, piano in _pianos(run.audio).items():
        curves = {style: _curve(piano, style) for style in ("blend", "balanced")}
        tunings = {"as found": {key: found.f0 for key, (_, found) in piano.items()}}
        tunings |= {style: {k: hz for k, (hz, _) in each.items()} for style, each in curves.items()}
        beats = {label: _weighted_beats(piano, pitches) for label, pitches in tunings.items()}
        for column, how in enumerate(("predicted", "heard")):
            least = min(beats["as found"][column], beats["blend"][column])
            for label, values in beats.items():
                target = f"<= {least:.3g}" * (label == "balanced")
                yield Figure(f"{name}: {how} beats a second, {label}", values[column], target)
        thirds = np.array([curves["balanced"][key][1] for key in THIRDS], float)
        steps = 100 * (thirds[1:] / thirds[:-1] - 1)
        yield Figure(f"{name}: thirds, least speeding up, %", steps.min(), ">= 2")
        yield Figure(f"{name}: thirds, most speeding up, %", percentile(steps, 100), "<= 10")
