"""A mallet that bounces strikes again within a moment, and a soft second tap may come later. The
ring is free only between blows.

A free ring is predicted by its last samples. A blow is not, so it is a spike in the error of a
linear prediction, even where it hardly changes the level.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.stream.taps import Tap

SECONDS = 0.2  # A bounce comes within this time.
ORDER = 24
STEP_SECONDS, CALM_STEPS = 0.002, 6  # Its spike is held against so many steps just before it,
SPIKE = 5.0  # and must be this many times their highest,
LEAST_SHARE = 0.1  # and this share of the first blow's.


def _blows(tap: Tap, step: int) -> list[int]:
    """The samples at which it was struck again."""
    count = tap.samples.size // step
    sound = np.append(tap.before[-step - ORDER :], tap.samples[: step * count]).astype(float)
    sound = np.pad(sound, (step * (count + 1) + ORDER - sound.size, 0))
    rows = sliding_window_view(sound[: round(SECONDS * tap.rate)], ORDER + 1)
    past, now = rows[:, :-1], rows[:, -1]
    weights = np.linalg.lstsq(past.T @ past, past.T @ now)[0]
    error = np.correlate(sound, np.append(-weights, 1))
    peaks = np.abs(error).reshape(-1, step).max(axis=1)
    calm = sliding_window_view(peaks, CALM_STEPS).max(axis=1)[:-2]
    later = peaks[CALM_STEPS + 1 :]
    blows = np.flatnonzero((later > SPIKE * calm) & (later > LEAST_SHARE * peaks.max()))
    return [(int(blow) + CALM_STEPS) * step for blow in blows]


def between_blows(tap: Tap) -> Tap:
    """The first stretch of the tap that is left to ring for longer than a bounce takes."""
    step, bounce = round(STEP_SECONDS * tap.rate), SECONDS * tap.rate
    if tap.samples.size < 2 * bounce:
        return tap
    for start, end in pairwise([0, *_blows(tap, step), tap.samples.size + step]):
        if end - start > bounce:
            return tap._replace(
                time=tap.time + start / tap.rate, samples=tap.samples[start : end - step]
            )
    return tap
