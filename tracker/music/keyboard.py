"""The 88 keys of a piano, and how near its target each must be."""

from typing import NamedTuple

import numpy as np

KEYS = range(21, 109)
# The exam allows 1 cent from C3 to B4, widening to 6 at the ends.
EXAM_CENTS = ((21, 48, 71, 108), (6.0, 1.0, 1.0, 6.0))


class KeyState(NamedTuple):
    """Cents are NaN where they are not known."""

    key: int
    measured: bool
    done: bool
    off_cents: float
    """How far from its target it was last heard."""
    target_cents: float
    """This and the next two are measured from equal temperament."""
    found_cents: float
    left_cents: float


def exam_cents(key: int) -> float:
    """How far from its target the Piano Technicians Guild's exam lets a key be, roughly."""
    return float(np.interp(key, *EXAM_CENTS))
