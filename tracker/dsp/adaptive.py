"""The window and the padding that suit the note, and what is made of its readings.

The window starts short, to follow a moving pitch, and grows while the pitch holds. Steady readings
are averaged, and moving ones are carried on to their frame's time.
"""

import math

from tracker.dsp.jit import Array, Record, kernel, record
from tracker.dsp.padding import ROWS_HZ

MOST_PERIODS = 16.0  # by then the partials no longer disturb each other
FILL = 0.8  # of the steady stretch, so that the turn of a vibrato does not lengthen the window
DRIFT = 0.003  # of f0, 5 cents: the measured pitch has moved, so the window starts again
DISCORDS = 3.0  # times the partials' recent disagreement is allowed on top of that
DISCORD_SECONDS = 0.1  # a few beats of an unresolved neighbour
SWERVE = 0.015  # the chooser, with its shorter window, sees a move that the measurement has not
SWERVE_BINS = 0.1  # on top of that, the chooser's own jitter
ROW_SLACK = 0.003  # the padding falls only once f0 is this far under the row's edge
ROW_SECONDS = 0.3  # and has stayed there for longer than a cycle of vibrato,
ROW_LEAP = 0.07  # or at once if it is further under than vibrato reaches
MEAN_SECONDS = 0.4  # beyond this the error is far under what a sound card's clock allows
MEAN_SIGMAS = 4.0  # a reading this far from the mean is a change of pitch, not noise
SPEED_SECONDS = 0.03  # for which a pitch's speed is remembered, as through the turn of a vibrato
MOST_LAG_SECONDS = 0.15  # a pitch is carried on by no more than it would move in this time,
LEAST_BEND = 0.004  # and not at all by less than this share of f0, 7 cents,
PLAIN_SPEED = 0.3  # unless it plainly moves: at this share a second, by half that
MOST_BEND = 0.2  # of f0: a larger bend, or step between frames, is to another note
HIGHEST_BEND_HZ = 1500.0  # no voice is higher, and a treble string's stretched partials mislead
WOBBLE_SECONDS = 0.25  # A wobble is averaged over this time.
WIDEST_WOBBLE = 0.009  # A pitch that ranges over this share of f0, 16 cents, is really moving.
HISTORY = 512  # frames: MEAN_SECONDS at the shortest hop

ADAPTIVE = record(
    anchor_hz="f8",  # the pitch when it last moved
    steady="f8",  # seconds of sound since then
    discord="f8",
    speed="f8",  # the recent highest, as a share of f0 a second
    row="i8",  # of Table 4.4
    under_row="f8",  # seconds for which a lower row would have done
    run="i8",  # readings in the mean
    seconds="f8",  # the length of their window
    worst_sigma="f8",  # the largest standard error among them; far better readings start anew
    mean_hz="f8",
    readings=("f8", HISTORY),
    unbroken="i8",  # frames since the note began
    recent=("f8", HISTORY),  # their pitches
)


@kernel
def row_of(f0: float) -> int:
    row = 0
    while row < len(ROWS_HZ) - 1 and f0 > ROWS_HZ[row]:
        row += 1
    return row


@kernel
def restart(state: Record, f0: float) -> None:
    state.anchor_hz, state.steady, state.run = f0, 0, 0


@kernel
def watch_drift(
    state: Record, f0: float, discord: float, seconds: float, hop_seconds: float
) -> None:
    """Restart if the pitch has moved. When it does, the partials move together; when they wobble
    apart, something unresolved is beating with them, and the cure is a longer window."""
    state.discord += (discord - state.discord) * min(hop_seconds / DISCORD_SECONDS, 1.0)
    if abs(f0 / state.anchor_hz - 1) > DRIFT + DISCORDS * state.discord:
        restart(state, f0)
    elif seconds > state.seconds:  # a longer window knows better where the pitch has been
        state.anchor_hz = f0


@kernel
def follow_row(state: Record, f0: float, hop_seconds: float) -> None:
    """Rise to a higher row at once, so that no frame has too little padding; fall with care."""
    lower_would_do = row_of(f0 * (1 + ROW_SLACK)) < state.row
    state.under_row = state.under_row + hop_seconds if lower_would_do else 0
    leapt = row_of(f0 * (1 + ROW_LEAP)) < state.row
    if row_of(f0) > state.row or leapt or state.under_row > ROW_SECONDS:
        state.row = row_of(f0)


@kernel
def choose_length(state: Record, windows: Array, least_seconds: float, heard: float) -> int:
    """The longest window that the steady stretch fills, within the limits."""
    wanted = min(FILL * state.steady, MOST_PERIODS / state.anchor_hz)
    length = 0
    while length + 1 < windows.size and windows[length + 1].seconds <= heard:
        too_short = windows[length].seconds < least_seconds
        if not too_short and windows[length + 1].seconds > wanted:
            break
        length += 1
    return length


@kernel
def steady_mean(
    state: Record, f0: float, sigma_hz: float, seconds: float, hop_seconds: float
) -> float:
    """The mean of the latest readings, for as long as noise explains their differences.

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
def without_wobble(state: Record, f0: float, goes_on: bool, hop_seconds: float) -> float:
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
def watch_speed(state: Record, step: float, struck: bool, hop_seconds: float) -> None:
    """`step` is the share by which f0 has moved since the last frame; NaN if either had none."""
    fading = state.speed * math.exp(-hop_seconds / SPEED_SECONDS)
    glides = not struck and abs(step) < MOST_BEND
    state.speed = max(abs(step) / hop_seconds, fading) if glides else 0


@kernel
def caught_up(state: Record, f0: float, ahead_hz: float) -> float:
    """Carry a moving pitch on to where the chooser expects it. A small distance counts for nothing
    and a large one nearly in full, so a steady note stays exactly as it was measured."""
    bend, most = ahead_hz / f0 - 1, MOST_LAG_SECONDS * state.speed
    least = LEAST_BEND / (1 + (state.speed / PLAIN_SPEED) ** 2)
    if not (min(abs(bend), most) > least and abs(bend) < MOST_BEND and f0 < HIGHEST_BEND_HZ):
        return f0
    bend = min(max(bend, -most), most)
    return float(f0 * (1 + bend - least**2 / bend))
