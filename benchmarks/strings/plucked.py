"""B, the sag and the partials' decay, on guitars and basses."""

import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import tracker
from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run, UnavailableError, percent, percentile
from tracker.base.frame import Samples
from tracker.music.notes import midi_to_hz, parse_note

HIGHEST_KEY = 64
SECONDS, LATER_SECONDS = 4.0, 0.6
LIBRARIES = {  # Each has several takes of a note, and names it so many semitones above its sound.
    "karoryfer.shinyguitar/Samples/*/*_vl?_rr[12]_?.wav": 0,
    "karoryfer.swagbass/notes/*_rr[12].wav": 12,
    "karoryfer.fashionbass/notes/*_rr[12].wav": 0,
}

Result = tracker.Inharmonicity | None


class Pluck(NamedTuple):
    path: Path
    key: int
    samples: Samples
    rate: int


def plucks(folder: Path, *, held_out: bool) -> Iterator[Pluck]:
    """Of the libraries, the keys that leave less than 3 when divided by 9 are set aside."""
    for pattern, above in LIBRARIES.items():
        if not (paths := sorted((folder / "takes").glob(pattern))):
            raise UnavailableError(f"needs takes/{pattern.partition('/')[0]} in the recordings")
        for path in paths:
            key = parse_note(path.stem.partition("_")[0]) - above
            if key <= HIGHEST_KEY and (key % 9 < 3 or not held_out):
                yield Pluck(path, key, *recordings.read(path))
    for take in recordings.labelled(folder, "guitars", "notes"):
        start, end, key = take.labels[0]
        if recordings.is_held_out(take.name) or not held_out:
            note = take.samples[max(round((start - 0.05) * take.rate), 0) : round(end * take.rate)]
            yield Pluck(Path(take.name), int(key), note, take.rate)
    for each in recordings.notes(folder, "plucked", seconds=SECONDS, held_out=held_out):
        if each.instrument.startswith("guitar") and each.key <= HIGHEST_KEY:
            yield Pluck(Path(each.name), each.key, each.samples, each.rate)


def measure_or_none(samples: ArrayLike, rate: int, key: int | None = None) -> Result:
    try:
        return tracker.measure_inharmonicity(samples, rate, note=key)
    except tracker.MeasurementError:
        return None


def _agree(first: Result, second: Result) -> bool:
    if not (first and second):
        return False
    allowed = np.hypot(first.B_uncertainty, second.B_uncertainty) + abs(second.B) / 10
    return bool(abs(first.B - second.B) < allowed)


def guitars(run: Run) -> Iterator[Figure]:
    """B of real guitars and basses up to E4. A note that gets no B counts against each row."""
    found, later, seconds = {}, [], []
    for pluck in plucks(run.audio, held_out=run.held_out):
        samples, start = pluck.samples[: round(SECONDS * pluck.rate)], time.process_time()
        whole = measure_or_none(samples, pluck.rate)
        seconds.append(time.process_time() - start)
        found[pluck.path] = whole if whole and whole.midi == pluck.key else None
        late = measure_or_none(samples[round(LATER_SECONDS * pluck.rate) :], pluck.rate, pluck.key)
        later.append(_agree(found[pluck.path], late))
        if not later[-1]:
            run.report_miss(pluck.path.name)
    firsts = [path for path in found if "_rr1" in path.name]
    pairs = [(found[p], found[p.with_name(p.name.replace("_rr1", "_rr2"))]) for p in firsts]
    tight = [bool(note and note.B_uncertainty < 0.3 * note.B) for note in found.values()]
    grow = [p.decay_db_per_second < 0 for note in found.values() if note for p in note.partials]
    yield Figure("the whole note agrees with its later part, %", percent(later), ">= 90")
    yield Figure("two takes agree, %", percent([_agree(*pair) for pair in pairs]), ">= 90")
    yield Figure("an interval under 30 % of B, %", percent(tight), ">= 90")
    yield Figure("partials said to grow, %", percent(grow), "<= 0.5")
    yield Figure("time a note: 95th percentile, ms", 1000 * percentile(seconds, 95), "<= 100")


def made_up_plucks(run: Run) -> Iterator[Figure]:
    """Strings from E1 to E4 with a sag, a buzz and two planes of vibration."""
    held: dict[str, list[bool]] = defaultdict(list)
    errors, t60_errors = [], []
    for key in run.rng.uniform(28, HIGHEST_KEY, 150):
        truth = signals.pluck(midi_to_hz(key), run.rng)
        note = tracker.measure_inharmonicity(truth.samples, signals.RATE)
        errors.append(abs(note.B / truth.stiffness - 1))
        held["B"].append(abs(note.B - truth.stiffness) <= note.B_uncertainty)
        held["f0"].append(abs(note.f0 - truth.hz[0]) <= note.f0_uncertainty)
        if note.sag_cents is not None:
            held["the sag"].append(
                abs(note.sag_cents - truth.sag_cents) <= (note.sag_uncertainty or 0)
            )
        for partial in note.partials:
            hz, t60 = truth.hz[partial.number - 1], truth.t60_seconds[partial.number - 1]
            held["a partial's Hz"].append(abs(partial.hz - hz) <= (partial.hz_uncertainty or 0))
            if partial.t60_seconds:
                held["T60"].append(abs(partial.t60_seconds - t60) <= (partial.t60_uncertainty or 0))
            t60_errors.append(abs((partial.t60_seconds or np.inf) / t60 - 1))
    for name, flags in held.items():
        yield Figure(f"interval of {name} holds the truth, %", percent(flags), ">= 90, <= 99")
    yield Figure("B: median error, %", 100 * percentile(errors, 50))
    yield Figure("T60: median error, %", 100 * percentile(t60_errors, 50))
