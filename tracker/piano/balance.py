"""A stretch curve from the piano's own partials: one weighted least-squares fit of its intervals.

With x a key's cents from equal temperament and s(k) its partial k's cents above k times its first,
an interval p:q of n semitones is wide by x′ − x + 100n − 1200·log2(p/q) + s′(q) − s(p). That is
linear in x, and beats at the shared partial's frequency times that width over 1731.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.stiffness import stiff_cents
from tracker.music.keyboard import KEYS
from tracker.music.notes import A4, midi_to_hz
from tracker.strings.pull import first_partial_pull
from tracker.strings.result import Inharmonicity

NUMBERS = np.arange(1.0, 9)
INTERVALS = {  # Each has its semitones, and the pairs of partials that meet in it.
    "octave": (12, ((2, 1), (4, 2), (6, 3), (8, 4))),
    "twelfth": (19, ((3, 1), (6, 2))),
    "double_octave": (24, ((4, 1), (8, 2))),
    "fifth": (7, ((3, 2), (6, 4))),
    "fourth": (5, ((4, 3), (8, 6))),
}
# A partial that was not found is taken to lie this far under the note's strongest.
MISSING_DB = -50.0
# If no key has any partials measured, each is taken as this much weaker than the last.
USUAL_DB = -6.0
HEARD_SECONDS = 0.3  # A partial's strength is its level this long after the strike.
OUTLIER_CENTS = 10.0  # A partial further than this from the string's series is some other line.
TOP_HZ = 5000.0  # Partials above this count for less and less.
THIRDS = range(48, 70)  # The major thirds above these keys are kept even in width.
# These weigh the curve's smoothness and the thirds' evenness, where an interval of two full
# partials has 1.
BEND, THIRD = 0.3, 8.0
# A cent counts as its frequency to this power, as a bass beat is slow yet heard for long.
LEVEL = 0.5


class Voice(NamedTuple):
    """A key's first eight partials."""

    cents: Floats
    """How far each lies above its multiple of the first partial."""
    db: Floats
    """The level of each, relative to the strongest."""
    pull: float = 0.0
    """How far its first partial lies above the series of the others, in cents."""


class Coincidence(NamedTuple):
    key: int
    semitones: int
    lower: int
    upper: int
    weight: float
    """The interval's weight, times the product of its two partials' amplitudes."""


def _measured(note: Inharmonicity) -> Voice:
    cents, db = stiff_cents(note.B), np.full(NUMBERS.size, -np.inf)
    found = [p for p in note.partials if 1 <= p.number <= NUMBERS.size]
    pull = first_partial_pull(note, range(1, NUMBERS.size + 1))
    pull = pull if abs(pull) < 2 * OUTLIER_CENTS else 0.0
    cents[1:] -= pull
    for partial in found:
        index, decay = partial.number - 1, min(max(partial.decay_db_per_second, 0), 60)
        db[index] = partial.level_db - HEARD_SECONDS * decay
        if index and partial.used and abs(partial.cents - cents[index]) < OUTLIER_CENTS:
            cents[index] = partial.cents
    return Voice(cents, np.maximum(db - db.max(), MISSING_DB), pull)


def voices(notes: Mapping[int, Inharmonicity], stiffness: Mapping[int, float]) -> dict[int, Voice]:
    """A key that is not among `notes` has the model's partials, as strong as its neighbours'."""
    known = {
        key: _measured(note)
        for key, note in sorted(notes.items())
        if any(1 <= partial.number <= NUMBERS.size for partial in note.partials)
    }
    levels = np.array([voice.db for voice in known.values()] or [USUAL_DB * (NUMBERS - 1)])
    between = np.transpose([np.interp(KEYS, list(known) or [A4], each) for each in levels.T])
    return {
        key: known.get(key) or Voice(stiff_cents(stiffness[key]), db)
        for key, db in zip(KEYS, between, strict=True)
    }


def coincidences(keys: Mapping[int, Voice], weights: Mapping[str, float]) -> Iterator[Coincidence]:
    for name, (semitones, pairs) in INTERVALS.items():
        for key in (key for key in keys if key + semitones in keys):
            for lower, upper in pairs:
                db = keys[key].db[lower - 1] + keys[key + semitones].db[upper - 1]
                heard = 1 / (1 + (lower * midi_to_hz(key) / TOP_HZ) ** 4)
                weight = weights[name] * heard * math.pow(10, db / 20)
                yield Coincidence(key, semitones, lower, upper, weight)


def _excess(keys: Mapping[int, Voice], key: int, semitones: int, lower: int, upper: int) -> float:
    """The interval's width in cents, were both keys at equal temperament."""
    tempered = 100 * semitones - 1200 * math.log2(lower / upper)
    return float(tempered + keys[key + semitones].cents[upper - 1] - keys[key].cents[lower - 1])


def balanced_cents(
    keys: Mapping[int, Voice], weights: Mapping[str, float], smoothness: float
) -> dict[int, float]:
    rows: list[Floats] = []

    def add_equation(
        weight: float, hz: float, terms: list[tuple[int, float]], constant: float
    ) -> None:
        """Add the equation that these keys' cents, times their factors, cancel the constant."""
        row = np.zeros(len(KEYS) + 1)
        np.add.at(row, [key - KEYS.start for key, _ in terms], [factor for _, factor in terms])
        row[-1] = -constant
        rows.append(row * math.sqrt(weight) * (hz / 440) ** LEVEL)

    for key, semitones, lower, upper, weight in coincidences(keys, weights):
        terms = [(key + semitones, 1.0), (key, -1.0)]
        add_equation(
            weight, lower * midi_to_hz(key), terms, _excess(keys, key, semitones, lower, upper)
        )
    for key in KEYS[1:-1]:
        terms = [(key - 1, 1.0), (key, -2.0), (key + 1, 1.0)]
        pulls = sum(factor * keys[each].pull for each, factor in terms)
        add_equation(BEND * smoothness + 1e-6, 3 * midi_to_hz(key), terms, -pulls)
    for key in THIRDS:
        terms = [(key + 5, 1.0), (key + 1, -1.0), (key + 4, -1.0), (key, 1.0)]
        step = _excess(keys, key + 1, 4, 5, 4) - _excess(keys, key, 4, 5, 4)
        add_equation(THIRD * smoothness, 5 * midi_to_hz(key), terms, step)
    table = np.delete(rows, A4 - KEYS.start, axis=1)
    solved = np.insert(np.linalg.lstsq(table[:, :-1], table[:, -1])[0], A4 - KEYS.start, 0.0)
    return dict(zip(KEYS, solved.tolist(), strict=True))
