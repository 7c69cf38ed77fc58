"""From the measured pitch of each frame to the one that is reported.

A steady pitch is averaged. A moving one is measured late, so it is extrapolated to its frame's
time.
"""

import math

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Record, each

MEAN_SECONDS = 0.4  # A longer mean would be far more exact than any sound card's clock.
MEAN_SIGMAS = 4.0  # A reading this many standard errors from the mean is a change of pitch.
WOBBLE_SECONDS = 0.25  # A wobble is averaged over this time.
WIDEST_WOBBLE = 0.009  # A pitch that ranges over this share of f0, 16 cents, is really moving.
SPEED_SECONDS = 0.03  # A pitch's speed is remembered for this long, through a vibrato's turn.
MOST_LAG_SECONDS = 0.15  # A pitch is extrapolated no further than it would move in this time.
# It is not extrapolated by less than this share of f0, which is 7 cents. That dead zone is halved
# for a pitch that moves by this share of f0 in a second.
DEAD_ZONE, PLAIN_SPEED = 0.004, 0.3
LARGEST_STEP = 0.2  # A step of more than this share of f0 is a change of note, and not a glide.
# No voice is higher than this, and a treble string's stretched partials mislead the prediction.
HIGHEST_GLIDE_HZ = 1500.0
HISTORY = 512  # This many frames span MEAN_SECONDS at the shortest hop.


class Smoothing(Record):
    run: int  # The mean holds this many readings.
    seconds: float  # They all came from a window of this length.
    worst_sigma: float  # Their largest standard error. Far better readings start a new mean.
    mean_hz: float
    readings: Array = each("f8", HISTORY)
    unbroken: int  # The note has lasted for this many frames.
    recent: Array = each("f8", HISTORY)  # These were their pitches.
    speed: float  # The highest recent speed, as a share of f0 in a second.


@kernel
def steady_mean(
    state: Smoothing, f0: float, sigma_hz: float, seconds: float, hop_seconds: float
) -> float:
    """Add a reading with this standard error, and return the mean of those that agree with it.

    A QIFFT frequency is the slope of the partial's phase, so the mean of overlapping frames is
    the phase advance across them: its error falls as 1/n, not as 1/√n.
    """
    agrees = abs(f0 - state.mean_hz) < MEAN_SIGMAS * sigma_hz
    if not agrees or seconds != state.seconds or state.worst_sigma > MEAN_SIGMAS * sigma_hz:
        state.run, state.seconds = 0, seconds
    state.worst_sigma = max(state.worst_sigma, sigma_hz) if state.run else sigma_hz
    state.readings[state.run % HISTORY] = f0
    state.run += 1
    count = min(state.run, math.ceil(MEAN_SECONDS / hop_seconds))
    total = 0.0
    for back in range(count):
        total += state.readings[(state.run - 1 - back) & (HISTORY - 1)]
    state.mean_hz = total / count
    return float(state.mean_hz)


@kernel
def without_wobble(state: Smoothing, f0: float, goes_on: bool, hop_seconds: float) -> float:
    """Average a pitch that only wobbles about one value, as under a body's nearby resonance.

    The latest reading counts by Kaufman's efficiency ratio, which is the net distance moved over
    the length of the path. That is 1 for a step or a glide, so neither is delayed.
    """
    state.unbroken = state.unbroken + 1 if goes_on else 1
    state.recent[state.unbroken % HISTORY] = f0
    count = math.ceil(WOBBLE_SECONDS / hop_seconds)
    if state.unbroken < count:
        return f0
    total, path, lowest, highest, earlier = 0.0, 1e-12, f0, f0, f0
    for back in range(count):
        later, earlier = earlier, state.recent[(state.unbroken - back) & (HISTORY - 1)]
        total, path = total + earlier, path + abs(later - earlier)
        lowest, highest = min(lowest, earlier), max(highest, earlier)
    share = max(abs(f0 - earlier) / path, (highest - lowest) / (WIDEST_WOBBLE * f0)) ** 4
    return float(f0 + max(1 - share, 0) * (total / count - f0))


@kernel
def watch_speed(state: Smoothing, step: float, onset: bool, hop_seconds: float) -> None:
    """`step` is the share of f0 moved since the last frame, or NaN if either had no pitch."""
    fading = state.speed * math.exp(-hop_seconds / SPEED_SECONDS)
    glides = not onset and abs(step) < LARGEST_STEP
    state.speed = max(abs(step) / hop_seconds, fading) if glides else 0


@kernel
def extrapolated(state: Smoothing, f0: float, ahead_hz: float) -> float:
    """Move a gliding pitch towards `ahead_hz`, where the network predicts it to be by now.

    The step is shrunk by the non-negative garrote: a small one counts for nothing and a large one
    nearly in full, so a steady note stays exactly as it was measured.
    """
    step, most = ahead_hz / f0 - 1, MOST_LAG_SECONDS * state.speed
    least = DEAD_ZONE / (1 + (state.speed / PLAIN_SPEED) ** 2)
    if not (min(abs(step), most) > least and abs(step) < LARGEST_STEP and f0 < HIGHEST_GLIDE_HZ):
        return f0
    step = min(max(step, -most), most)
    return float(f0 * (1 + step - least**2 / step))
