"""How many samples a device lost.

PortAudio's overflow flag has no count, and some losses raise no flag. Both show in the lag: the
time on the clock less the time in the samples. A late callback raises the lag until the device
catches up; a loss raises it for good.
"""

import math

from tracker.io.sources.ring import Stamp

WATCH_SECONDS = 1.0  # The least lag over this time is free of scheduling delays.
# A lasting rise of more than this is a loss. Clocks drift 500 times more slowly.
UNFLAGGED_SECONDS = 0.05


class LossMeter:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._position = 0  # This counts the samples that were heard or lost.
        self._usual_lag = math.inf
        self._least_lag = math.inf
        self._watch_ends = 0.0
        self._watches = 0
        self._next_device_time = 0.0

    def lost_before(self, stamp: Stamp) -> int:
        """Take each block's stamp in turn."""
        self._position += stamp.dropped + stamp.size
        lag = stamp.arrived - self._position / self._rate
        seconds = self._flagged(stamp, lag) if stamp.overflowed else 0.0
        seconds += self._unflagged(stamp.arrived, lag - seconds)
        self._next_device_time = stamp.device_time and stamp.device_time + stamp.size / self._rate
        lost = round(seconds * self._rate)
        self._position += lost
        return stamp.dropped + lost

    def _flagged(self, stamp: Stamp, lag: float) -> float:
        by_clock = lag - min(self._usual_lag, self._least_lag)
        by_device = stamp.device_time - self._next_device_time - stamp.dropped / self._rate
        if self._next_device_time and by_device * self._rate >= 1:
            return by_device
        # At least one sample is lost, so that no frame spans the overflow.
        return max(by_clock, 1 / self._rate)

    def _unflagged(self, now: float, lag: float) -> float:
        # A watch begins with its first block. That one may end a stall, and have a backlog behind
        # it.
        if math.isinf(self._least_lag):
            self._watch_ends = now + WATCH_SECONDS
        self._least_lag = min(self._least_lag, lag)
        if now < self._watch_ends:
            return 0.0
        rise = self._least_lag - self._usual_lag
        self._watches += 1
        # The first two watches are ignored, since a device starts unevenly.
        lost = rise if rise > UNFLAGGED_SECONDS and self._watches > 2 else 0.0
        self._usual_lag, self._least_lag = self._least_lag - lost, math.inf
        return lost
