"""A mallet that bounces strikes again within a moment, and the ring is free only after that.

A free ring is predicted by its last samples. A blow is not, so it is a spike in the error of a
linear prediction, even where it hardly changes the level.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.stream.taps import Tap

SECONDS = 0.2  # A bounce comes within this time.
ORDER = 24
STEP_SECONDS, CALM_STEPS = 0.002, 6  # Its spike is held against so many steps just before it,
SPIKE = 5.0  # and must be this many times their highest,
LEAST_SHARE = 0.1  # and this share of the first blow's.


def from_last_blow(tap: Tap) -> Tap:
    step, count = round(STEP_SECONDS * tap.rate), round(SECONDS / STEP_SECONDS)
    if tap.samples.size < 2 * step * count:
        return tap
    sound = np.append(tap.before[-step - ORDER :], tap.samples[: step * count]).astype(float)
    rows = sliding_window_view(
        np.pad(sound, (step * (count + 1) + ORDER - sound.size, 0)), ORDER + 1
    )
    past, now = rows[:, :-1], rows[:, -1]
    error = now - past @ np.linalg.lstsq(past.T @ past, past.T @ now)[0]
    peaks = np.abs(error).reshape(-1, step).max(axis=1)
    calm = sliding_window_view(peaks, CALM_STEPS).max(axis=1)[:-2]
    later = peaks[CALM_STEPS + 1 :]
    blows = np.flatnonzero((later > SPIKE * calm) & (later > LEAST_SHARE * peaks.max()))
    if not blows.size:
        return tap
    start = int(blows[-1] + CALM_STEPS) * step
    return tap._replace(time=tap.time + start / tap.rate, samples=tap.samples[start:])
