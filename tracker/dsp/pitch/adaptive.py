"""The length and the padding of the window that measures a note.

The window starts short, to follow a moving pitch, and grows for as long as the pitch holds. Its
padding is that of the note's row in Table 4.4, with hysteresis.
"""

from tracker.dsp.qifft.padding import ROWS_HZ
from tracker.dsp.qifft.spectrum import Window
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Record, Table

MOST_PERIODS = 16.0  # In a window of this many periods, the partials no longer disturb each other.
# The window spans only this share of the time for which the pitch has held, so that the turning
# point of a vibrato does not lengthen it.
FILL = 0.8
# The pitch has moved if it has drifted by this share of f0, which is 5 cents, plus this many times
# the recent residual of the partials about their series.
DRIFT, DRIFT_RESIDUALS = 0.003, 3.0
RESIDUAL_SECONDS = 0.1  # That residual is averaged over a few beats of an unresolved neighbour.
# The padding falls once f0 has been DRIFT under its row's edge for longer than a cycle of vibrato.
ROW_SECONDS = 0.3
ROW_LEAP = 0.07  # It falls at once if f0 is this share under the edge, which no vibrato reaches.


class Adaptive(Record):
    anchor_hz: float  # This was the pitch when it last moved.
    steady_seconds: float  # It has held for this long since.
    residual: float
    row: int  # The row of Table 4.4 that is in use.
    under_row: float  # A lower row would have done for this many seconds.


@kernel
def row_of(f0: float) -> int:
    row = 0
    while row < len(ROWS_HZ) - 1 and f0 > ROWS_HZ[row]:
        row += 1
    return row


@kernel
def restart(state: Adaptive, f0: float) -> None:
    state.anchor_hz, state.steady_seconds = f0, 0


@kernel
def watch_drift(
    state: Adaptive, f0: float, residual: float, longer_window: bool, hop_seconds: float
) -> bool:
    """Restart if the pitch has moved, and return whether it has.

    When a pitch moves, its partials move together. When they scatter instead, something unresolved
    is beating with them, and the cure for that is a longer window.
    """
    state.residual += (residual - state.residual) * min(hop_seconds / RESIDUAL_SECONDS, 1.0)
    moved = abs(f0 / state.anchor_hz - 1) > DRIFT + DRIFT_RESIDUALS * state.residual
    if moved:
        restart(state, f0)
    elif longer_window:  # It knows better where the pitch has been.
        state.anchor_hz = f0
    return bool(moved)


@kernel
def follow_row(state: Adaptive, f0: float, hop_seconds: float) -> None:
    """Rise to a higher row at once, so that no frame has too little padding, but fall late."""
    lower_would_do = row_of(f0 * (1 + DRIFT)) < state.row
    state.under_row = state.under_row + hop_seconds if lower_would_do else 0
    leapt = row_of(f0 * (1 + ROW_LEAP)) < state.row
    if row_of(f0) > state.row or leapt or state.under_row > ROW_SECONDS:
        state.row = row_of(f0)


@kernel
def choose_length(
    state: Adaptive, windows: Table[Window], least_seconds: float, most_seconds: float, heard: float
) -> int:
    """The index of the longest window that the steady pitch fills, up to `most_seconds`. It is no
    shorter than `least_seconds`, unless fewer seconds than that have been `heard`."""
    wanted = min(FILL * state.steady_seconds, MOST_PERIODS / state.anchor_hz, most_seconds)
    length = 0
    while length + 1 < windows.size and windows[length + 1].seconds <= heard:
        too_short = windows[length].seconds < least_seconds
        if not too_short and windows[length + 1].seconds > wanted:
            break
        length += 1
    return length
