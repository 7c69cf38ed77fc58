"""The 88 keys, for a page or a terminal. A terminal has a column for each white key, with each
black key in the row above."""

import math
from collections.abc import Sequence

from tracker.io.sinks.rows import Row, rounded
from tracker.music.keyboard import KEYS, KeyState
from tracker.music.notes import note_name
from tracker.ui.canvas import Canvas
from tracker.ui.glyphs import signs

WHITE = [key for key in KEYS if "#" not in note_name(key)]
# The chart reaches to the first, and is linear within the second.
RANGE_CENTS, FINE_CENTS = 60.0, 3.0


def place_of(key: int) -> float:
    """A key's distance from the left end, in white keys."""
    return WHITE.index(key) if key in WHITE else WHITE.index(key - 1) + 0.5


def draw_keys(
    canvas: Canvas, top: int, marks: dict[int, tuple[str, str]], *, labels: bool = True
) -> tuple[int, int]:
    """Each key's mark, which is a letter and its style. Returns the left edge and a key's width."""
    pitch = 2 if canvas.width >= 2 * len(WHITE) + 10 else 1
    left = max((canvas.width - pitch * len(WHITE)) // 2, 0)
    for key in KEYS:
        x = left + int(pitch * place_of(key))
        canvas.put(x, top + (key in WHITE), *marks.get(key, ("·", "dim")))
        if labels and key % 12 == 0:
            canvas.put(x, top + 2, note_name(key), "dim")
    return left, pitch


def draw_progress(
    canvas: Canvas, top: int, rows: int, states: Sequence[KeyState], current: int | None
) -> None:
    """The keys, done or not; and over them, if there are rows, how far each is from its target."""
    marks, chart = {}, max(rows - 3, 0)
    for state in states:
        if state.done:
            marks[state.key] = "■", "green"
        elif math.isfinite(state.off_cents):
            marks[state.key] = ("▽", "blue") if state.off_cents < 0 else ("△", "red")
    if current is not None:
        marks[current] = "◆", "bold"
    left, pitch = draw_keys(canvas, top + chart, marks, labels=rows > 2)
    right, count = left + pitch * len(WHITE) + 2, sum(state.done for state in states)
    canvas.put(right, top + chart + 1, f"{count} done", "dim")
    if chart:
        canvas.put(left, top + chart // 2, "┄" * pitch * len(WHITE), "dim")
        for y, label in ((0, "sharp"), (chart - 1, "flat"), (chart // 2, "target")):
            canvas.put(right, top + y, label, "dim")
        full = math.asinh(RANGE_CENTS / FINE_CENTS)
        shares = {
            int(2 * pitch * place_of(state.key)): max(
                -1, min(math.asinh(state.off_cents / FINE_CENTS) / full, 1)
            )
            for state in states
            if math.isfinite(state.off_cents)
        }
        canvas.plot(left, top, chart, shares, "bold")


def _key_rows(states: Sequence[KeyState], accidentals: str) -> list[Row]:
    return [
        {
            "key": state.key,
            "name": signs(note_name(state.key, accidentals)),
            "place": place_of(state.key),
            "black": state.key not in WHITE,
            "labelled": state.key % 12 == 0,
            "measured": state.measured,
            "done": state.done,
            **{
                name: rounded(getattr(state, f"{name}_cents"), 1)
                for name in ("off", "target", "found", "left")
            },
        }
        for state in states
    ]


class KeyRows:
    """The keyboard as a page draws it. The rows are made again only when a key has changed."""

    def __init__(self) -> None:
        self._states: Sequence[KeyState] | None = None
        self._rows: list[Row] = []

    def of(self, states: Sequence[KeyState], accidentals: str) -> list[Row]:
        if states is not self._states:
            self._states, self._rows = states, _key_rows(states, accidentals)
        return self._rows
