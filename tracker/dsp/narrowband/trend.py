"""How fast the pitch is moving.

A span describes a moment about half its length ago, so under a turning peg it lags. The spans'
own results, each at the moment that it describes, give the slope by which to bring them up to now.
Two stretches of them must agree on it, and the lesser slope is taken. So a jump or a room's wander
gives none, and a peg that stops is not overshot for long.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

STRETCH_SECONDS = 0.35  # Each of the two is at most this long,
LEAST_SECONDS = 0.15  # and at least this.
FIRST_SECONDS = 0.04  # Shorter ones, down to this, only widen the interval.
# A peg that has stopped shows first in this last time, and no move is believed beyond twice that.
RECENT_SECONDS = 0.06
DOUBT = 3.0  # A move over a stretch counts half when it is this many standard errors of the pitch.
# The slope's own standard error has these shares of what was left out of the later move, and of the
# move itself, which a room's echo delays.
LEFT_OUT, DELAYED = 0.5, 0.35


class Slope(NamedTuple):
    """In cents a second."""

    value: float = 0.0
    sigma: float = 0.0


class Trend:
    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque()

    def push(self, time: float, cents: float, sigma: float) -> Slope:
        """Take the pitch at the moment that a span describes, with its standard error."""
        points = self._points
        while points and points[-1][0] >= time:
            points.pop()
        points.append((time, cents))
        while len(points) > 1 and points[1][0] < time - 2 * STRETCH_SECONDS:
            points.popleft()
        seconds = min((time - points[0][0]) / 2, STRETCH_SECONDS)
        if seconds < FIRST_SECONDS:
            return Slope()
        ago = np.array([2 * seconds, seconds, min(RECENT_SECONDS, seconds)])
        first, middle, recent = np.interp(time - ago, *np.array(points).T).tolist()
        most = (2 * abs(cents - recent) + sigma) * seconds / float(ago[-1])
        early, late = (min(max(move, -most), most) for move in (middle - first, cents - middle))
        move = math.copysign(min(abs(early), abs(late)), late) if early * late > 0 else 0.0
        if seconds < LEAST_SECONDS:
            return Slope(0.0, LEFT_OUT * abs(move) / seconds)
        if move == late < 0:  # A sag slows as it falls, and has slowed as much again by now.
            move *= late / early
        move *= move**4 / (move**4 + (DOUBT * sigma) ** 4)
        return Slope(move / seconds, math.hypot(LEFT_OUT * (late - move), DELAYED * move) / seconds)
