"""The stiff string. `f0` is its first partial, and B its inharmonicity coefficient."""

from typing import TypeVar

import numpy as np

from tracker.frame import Floats

Number = TypeVar("Number", float, Floats)


def partial_ratio(number: Number, stiffness: float) -> Number:
    """f(k) / f0 = k·√((1 + B·k²) / (1 + B))."""
    return number * ((1 + stiffness * number**2) / (1 + stiffness)) ** 0.5  # type: ignore[no-any-return]


def stiff_cents(stiffness: float, count: int = 8) -> Floats:
    """How far each of the first `count` partials lies above its harmonic."""
    numbers = np.arange(1.0, count + 1)
    return np.asarray(1200 * np.log2(partial_ratio(numbers, stiffness) / numbers))
