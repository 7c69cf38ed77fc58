"""The needle, the strobe bands, the trace and the level meter.

Colours are the terminal's own, so they suit its theme, and none carries a meaning alone.
"""

import math

from tracker.apps.canvas import Canvas
from tracker.apps.tuner.dials import TRACE_SECONDS, Dials

GUTTER = 6  # columns left of each gauge, for its label
RANGE_CENTS = 50.0
FINE_CENTS = 4.0  # the scale is linear within this, and logarithmic beyond
TICKS = (0, 50, 10, 25, 5, 2)  # in the order in which they earn a place
STRIPE = 4  # columns
FIGURES_WIDTH = 18
METER_RANGE_DB = 72.0
EIGHTHS = " ▏▎▍▌▋▊▉█"
BRAILLE_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))


def colour(dials: Dials) -> str:
    if not dials.sounding:
        return "dim"
    return {"in tune": "green", "flat": "blue", "sharp": "red"}[dials.reading.cue]


def _deflection(cents: float) -> float:
    """From -1 to 1."""
    share = math.asinh(cents / FINE_CENTS) / math.asinh(RANGE_CENTS / FINE_CENTS)
    return max(-1.0, min(share, 1.0))


def draw_needle(canvas: Canvas, dials: Dials, top: int, rows: int) -> None:
    middle = canvas.width // 2
    reach = max(1, middle - 4)
    y = top + (rows > 2)
    canvas.put(middle - reach, y, "─" * (2 * reach + 1), "dim")
    taken: list[int] = []
    for cents in (sign * tick for tick in TICKS for sign in (1, -1)):
        x = middle + round(reach * _deflection(cents))
        if all(abs(x - other) > 4 for other in taken):
            taken.append(x)
            canvas.put(x, y, "┼" if cents == 0 else "┬", "dim" if cents else "")
            if rows > 1:
                canvas.centre(x, y + 1, f"{cents:+}" if cents else "0", "dim" if cents else "")
    if dials.reading.target:
        x = middle + round(reach * _deflection(dials.reading.cents))
        canvas.put(min(x, middle + 1), y, "━" * abs(x - middle), colour(dials))
        canvas.put(x, y, "█", colour(dials))
        if rows > 2:
            canvas.put(x, top, "▼", colour(dials))


def _stripes(canvas: Canvas, y: int, width: int, shift: float, style: str) -> None:
    """Stripes placed to an eighth of a column, so that a slow drift is smooth."""
    whole, eighths = divmod(round(8 * shift) % (16 * STRIPE), 8)
    for x in range(width):
        place = (x - whole) % (2 * STRIPE)
        if place == 0 and eighths:  # there are no right-hand eighths, so invert a left-hand one
            canvas.put(GUTTER + x, y, EIGHTHS[eighths], f"{style} reverse")
        elif place <= STRIPE:
            canvas.put(GUTTER + x, y, EIGHTHS[eighths if place == STRIPE else 8], style)


def draw_strobe(canvas: Canvas, dials: Dials, top: int, rows: int) -> None:
    figures = canvas.width >= 48
    width = canvas.width - GUTTER - (FIGURES_WIDTH + 2 if figures else 2)
    for index, band in enumerate(dials.bands[:rows]):
        y, number, target = top + index, dials.first_partial + index, dials.reading.target
        listened = target is not None and target.partial == number > 1
        canvas.put(2, y, f"{number}×{'▸' if listened else ''}", "bold" if listened else "dim")
        if target is None or math.isnan(band.db):
            canvas.put(GUTTER, y, "·" * width, "dim")
            continue
        _stripes(canvas, y, width, band.shift + STRIPE * index, colour(dials))
        if figures:
            text = f"{band.db:4.0f} dB {band.cents + dials.reading.cents:+z7.1f} ¢"
            canvas.put(GUTTER + width + 1, y, text, "" if dials.sounding else "dim")


def draw_trace(canvas: Canvas, dials: Dials, top: int, rows: int) -> None:
    """On the needle's scale, in Braille dots: two across and four down in each character."""
    label = f"last {TRACE_SECONDS:.0f} s"
    width, values = canvas.width - GUTTER - len(label) - 3, list(dials.trace)
    span = dials.trace.maxlen or 1
    canvas.put(GUTTER, top + rows // 2, "┄" * width, "dim")
    canvas.put(2, top, "+50", "dim")
    canvas.put(4, top + rows // 2, "0", "dim")
    canvas.put(2, top + rows - 1, "-50", "dim")
    canvas.put(GUTTER + width + 1, top + rows // 2, label, "dim")
    cells: dict[tuple[int, int], int] = {}
    for x in range(2 * width):
        index = len(values) - 1 - (2 * width - 1 - x) * span // (2 * width)
        if index >= 0 and not math.isnan(values[index]):
            y = int((1 - _deflection(values[index])) / 2 * (4 * rows - 1))
            cells[x // 2, y // 4] = cells.get((x // 2, y // 4), 0) | BRAILLE_DOTS[x % 2][y % 4]
    for (x, y), dots in cells.items():
        canvas.put(GUTTER + x, top + y, chr(0x2800 + dots), "bold")


def draw_level(canvas: Canvas, dials: Dials, top: int, _rows: int) -> None:
    x = 1
    if canvas.width >= 72 or not dials.warning:
        width = min(14, canvas.width - 18)
        lit = round(width * max(0.0, min(1 + dials.level_db / METER_RANGE_DB, 1.0)))
        canvas.put(2, top, "in", "dim")
        x = canvas.put(canvas.put(GUTTER, top, "■" * lit), top, "·" * (width - lit), "dim")
        x = canvas.put(x, top, f" {dials.level_db:4.0f} dB ", "dim")
    if dials.warning:
        canvas.put(x + 1, top, f" {dials.warning} ", "dim" if dials.ended else "red reverse")
