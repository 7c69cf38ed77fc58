"""The stiff string's one formula, and why each estimator of its B exists.

Partial k lies at f(k) = k·f0·√((1 + B·k²) / (1 + B)), where f0 is the first partial and B is the
inharmonicity coefficient (Fletcher 1964). Everything that places a partial calls the functions
here. Squared, the formula is a straight line, (f(k)/k)² = f0²·(1 + (k² − 1)·B / (1 + B)), and the
least-squares fits use it in that form.

To find B, each peak must be given its partial's number, and the line must then be fitted to them.
A frame has microseconds for that and a whole strike has 100 ms, so each task has two estimators:

    task        in every frame                         once for a strike
    numbering   `sieve`, for 16 candidates at once     `strings.series`, by a search over B
    fitting     `fit`, which keeps f0 and discards B   `strings.regression`, with intervals

Two others answer different questions. `narrowband.offsets` follows each partial's own distance from
the series while the pitch moves, so that the needle does not jump when a partial fades.
`strings.strum` shares one spectrum among several strings, none of whose partials is known before.
"""

import math
from typing import Any

import numpy as np

from tracker.base.frame import Floats

HIGHEST_PARTIAL = 24  # Beyond this partial, a real bass string departs from the formula.


def partial_ratio(number: Any, stiffness: Any) -> Any:
    """f(k) / f0 for partial `number` of a string with this B. Either may be an array.

    >>> round(partial_ratio(10, 0.001), 3)
    10.483
    """
    return number * ((1 + stiffness * number**2) / (1 + stiffness)) ** 0.5


def partial_number(ratio: float, stiffness: float) -> float:
    """The formula solved for k: which partial lies at `ratio` times f0. It may be a fraction.

    >>> round(partial_number(10.483, 0.001), 3)
    10.0
    """
    square = ratio**2 * (1 + stiffness)
    return math.sqrt(2 * square / (1 + math.sqrt(1 + 4 * stiffness * square)))


def stiffness_from(ratio: float, number: int) -> float:
    """The formula solved for B, given that a partial above the first lies at `ratio` times f0.

    >>> round(stiffness_from(10.483, 10), 5)
    0.001
    """
    square = (ratio / number) ** 2
    return (square - 1) / (number**2 - square)


def stiff_cents(stiffness: float, count: int = 8) -> Floats:
    """How far each of the first `count` partials lies above its harmonic, in cents.

    An estimate of B can fall below zero. Each partial is then as flat as it would be sharp for -B.
    """
    numbers = np.arange(1.0, count + 1)
    cents = 1200 * np.log2(partial_ratio(numbers, abs(stiffness)) / numbers)
    return np.asarray(math.copysign(1, stiffness) * cents)
