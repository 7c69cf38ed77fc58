"""A first partial that lies off the series of its string's other partials."""

from collections.abc import Collection

import numpy as np

from tracker.dsp.stiffness import stiff_cents
from tracker.strings.result import Inharmonicity


def first_partial_pull(note: Inharmonicity, numbers: Collection[int]) -> float:
    """How many cents the soundboard pulls a measured first partial above the series on which the
    partials with these numbers lie. It is 0 if none of those was measured."""
    series = stiff_cents(note.B, max(numbers))
    found = [partial for partial in note.partials if partial.used and partial.number in numbers]
    return float(np.median([series[each.number - 1] - each.cents for each in found] or [0.0]))
