"""The needle, the strobe bands, the trace and the level meter.

Colours are the terminal's own, so they suit its theme, and none carries a meaning alone.
"""

import math
from functools import cache

from tracker.io.sinks.rows import printable
from tracker.music.notes import cents_between
from tracker.tuner.display_state import TRACE_SECONDS, DisplayState
from tracker.tuner.strobe import Band
from tracker.ui.canvas import Canvas
from tracker.ui.glyphs import signs

GUTTER = 6  # This many columns are left beside each gauge, for its label.
RANGE_CENTS = 50.0
FINE_CENTS = 4.0  # The scale is linear within this, and logarithmic beyond it.
TICKS = (0, 50, 10, 25, 5, 2)  # These are marked in this order, for as long as there is room.
STRIPE = 4  # A stripe is this many columns wide.
FIGURES_WIDTH = 18
METER_RANGE_DB = 72.0
EIGHTHS = " ▏▎▍▌▋▊▉█"
COLOURS = {"in tune": "green", "flat": "blue", "sharp": "red", "beating": "magenta"}
COLOURS["unsure"] = "yellow"
# Stripes with more turns a second would seem to stand or to turn back on a terminal.
BLUR_TURNS = 7.0
DIM, FAINT = 0.65, 0.35  # A band is dimmed below the first brightness, and shaded below the second.

_FULL_SCALE = math.asinh(RANGE_CENTS / FINE_CENTS)


def colour(display: DisplayState) -> str:
    if not display.sounding:
        return "dim"
    return COLOURS[display.reading.cue]


def interval_text(uncertainty_cents: float) -> str:
    """Rounded up, so that no reading seems exact."""
    return f"± {math.ceil(10 * uncertainty_cents) / 10:.1f}"


def _deflection(cents: float) -> float:
    """The needle's place on its scale, from -1 to 1."""
    if not -RANGE_CENTS < cents < RANGE_CENTS:
        return math.copysign(1, cents)
    return math.asinh(cents / FINE_CENTS) / _FULL_SCALE


def _draw_mark(
    canvas: Canvas, zero: tuple[int, int], reach: int, cents: float, uncertainty: float, style: str
) -> None:
    """A reading on a scale whose middle is at `zero`, with its interval shaded around it."""
    low, x, high = (
        zero[0] + round(reach * _deflection(cents + side * uncertainty)) for side in (-1, 0, 1)
    )
    canvas.put(low, zero[1], "░" * (high - low + 1), style)
    canvas.put(x, zero[1], "█", style)


def _draw_lines(canvas: Canvas, display: DisplayState, top: int, y: int, reach: int) -> None:
    """A mark for each close line, with the outer ones' cents above, and the beat."""
    reading, style = display.reading, f"bold {colour(display)}"
    assert reading.target
    cents = [cents_between(line.hz, reading.target.hz) for line in reading.lines]
    places = [canvas.width // 2 + round(reach * _deflection(each)) for each in cents]
    for x in places:
        canvas.put(x, y, "◆", style)
        canvas.put(x, top, "▼" if top < y else "◆", style)
    if top < y:
        low, high = f"{cents[0]:+z.1f} ", f" {cents[-1]:+z.1f}"
        canvas.put(places[0] - len(low), top, low, style)
        canvas.put(places[-1] + 1, top, high, style)
        beat = f"{reading.beat_hz:.2f} beats/s"
        left = places[0] > canvas.width - places[-1]
        canvas.put(4 if left else canvas.width - 4 - len(beat), top, beat, style)


def draw_strum(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    """A row a string, in two columns if that is what it takes."""
    setup, strings = display.tuner.setup, display.strings
    count = len(strings)
    columns = min(-(-count // rows), 2)
    tall, width = -(-count // columns), canvas.width // columns
    pitch = min(max(rows // tall, 1), 3)
    top += max(rows - pitch * (tall - 1) - 1, 0) // 2
    for index, (string, _, _, alone, cents, uncertainty, cue) in enumerate(strings):
        left, y = width * (index // tall), top + pitch * (index % tall)
        reach = max((width - 27) // 2, 1)
        middle = left + 7 + reach
        if index % tall >= rows:
            continue
        style = "bold reverse" if alone else "bold"
        canvas.put(left + 1, y, f" {signs(setup.name(string))} ", style)
        canvas.put(middle - reach, y, "─" * reach + "┼" + "─" * reach, "dim")
        if not cue:
            heard = any(each.cue for each in strings)
            canvas.put(middle + reach + 3, y, "pluck it alone" if heard else "strum", "dim")
            continue
        x = middle + round(reach * _deflection(cents))
        canvas.put(min(x, middle + 1), y, "━" * abs(x - middle), COLOURS[cue])
        _draw_mark(canvas, (middle, y), reach, cents, uncertainty, COLOURS[cue])
        canvas.put(middle + reach + 2, y, f"{cents:+z6.1f} ¢ {cue}", COLOURS[cue])


@cache
def _scale(width: int) -> Canvas:
    """The needle's scale, and under it the figures."""
    canvas, middle, taken = Canvas(width, 2), width // 2, list[int]()
    reach = max(1, middle - 4)
    canvas.put(middle - reach, 0, "─" * (2 * reach + 1), "dim")
    for cents in (sign * tick for tick in TICKS for sign in (1, -1)):
        x, style = middle + round(reach * _deflection(cents)), "dim" if cents else ""
        if all(abs(x - other) > 4 for other in taken):
            taken.append(x)
            canvas.put(x, 0, "┬" if cents else "┼", style)
            canvas.centre(x, 1, f"{cents:+}" if cents else "0", style)
    return canvas


def draw_needle(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    middle = canvas.width // 2
    reach, y = max(1, middle - 4), top + (rows > 2)
    canvas.paste(y, _scale(canvas.width), min(rows, 2))
    if (reading := display.reading).target:
        x = middle + round(reach * _deflection(reading.cents))
        canvas.put(min(x, middle + 1), y, "━" * abs(x - middle), colour(display))
        _draw_mark(
            canvas, (middle, y), reach, reading.cents, reading.uncertainty_cents, colour(display)
        )
        if reading.vibrato and rows > 2:
            swing = f"vibrato ±{reading.vibrato.cents:.0f} ¢ at {reading.vibrato.hz:.1f} Hz"
            canvas.put(
                4 if x > middle else canvas.width - 4 - len(swing), top, swing, colour(display)
            )
        if len(display.reading.lines) > 1:
            _draw_lines(canvas, display, top, y, reach)
        elif rows > 2:
            canvas.put(x, top, "▼", colour(display))


def _stripes(canvas: Canvas, y: int, width: int, band: Band, style: str) -> None:
    """A pair of stripes is one turn. They are placed to an eighth of a column."""
    style += " dim" * (band.brightness < DIM)
    if abs(band.turns_a_second) > BLUR_TURNS:
        arrows = ("▒▒▒►▒▒▒▒" if band.turns_a_second > 0 else "▒▒▒▒◄▒▒▒") * width
        canvas.put(GUTTER, y, arrows[:width].replace("▒", "▒░"[band.brightness < FAINT]), style)
        return
    whole, eighths = divmod(round(16 * STRIPE * band.turns) % (16 * STRIPE), 8)
    cells = [("░" if band.brightness < FAINT else "█", style)] * STRIPE + [(" ", "")] * STRIPE
    # Unicode has no right-hand eighths, so one cell is inverted.
    if eighths and band.brightness >= FAINT:
        cells[0], cells[STRIPE] = (EIGHTHS[eighths], f"{style} reverse"), (EIGHTHS[eighths], style)
    canvas.tile(GUTTER, y, width, cells[-whole:] + cells[:-whole])


def draw_strobe(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    figures, target = canvas.width >= 48, display.reading.target
    width = canvas.width - GUTTER - (FIGURES_WIDTH + 2 if figures else 2)
    high = target and target.partial > rows and not display.tuner.setup.settings.tuner.partials
    bands = display.bands[-rows:] if high else display.bands[:rows]
    for y, band in enumerate(bands, top):
        listened = target is not None and target.partial == band.number > 1
        label = f"{band.number:2}×{'▸' if listened else ''}"
        canvas.put(1, y, label, "bold" if listened else "dim")
        if not band.brightness:
            canvas.put(GUTTER, y, "·" * width, "dim")
            continue
        _stripes(canvas, y, width, band, colour(display))
        if figures:
            text = f"{band.db:4.0f} dB {band.cents:+z7.1f} ¢"
            canvas.put(GUTTER + width + 1, y, text, "" if display.sounding else "dim")


def draw_trace(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    """On the needle's scale."""
    label = f"last {TRACE_SECONDS:.0f} s"
    width, values = canvas.width - GUTTER - len(label) - 3, list(display.trace)
    span = display.trace.maxlen or 1
    canvas.put(GUTTER, top + rows // 2, "┄" * width, "dim")
    canvas.put(2, top, "+50", "dim")
    canvas.put(4, top + rows // 2, "0", "dim")
    canvas.put(2, top + rows - 1, "-50", "dim")
    canvas.put(GUTTER + width + 1, top + rows // 2, label, "dim")
    shares = {}
    for x in range(2 * width):
        index = len(values) - 1 - (2 * width - 1 - x) * span // (2 * width)
        if index >= 0 and not math.isnan(values[index]):
            shares[x] = _deflection(values[index])
    canvas.plot(GUTTER, top, rows, shares, "bold")


def draw_level(canvas: Canvas, display: DisplayState, top: int, _rows: int) -> None:
    x = 1
    notice = printable(display.notice)
    if not (display.warning or notice) or len(display.warning or notice) < canvas.width - 32:
        width = min(14, canvas.width - 18)
        lit = round(width * max(0.0, min(1 + display.level_db / METER_RANGE_DB, 1.0)))
        canvas.put(2, top, "in", "dim")
        x = canvas.put(canvas.put(GUTTER, top, "■" * lit), top, "·" * (width - lit), "dim")
        x = canvas.put(x, top, f" {display.level_db:4.0f} dB ", "dim")
    if display.warning:
        canvas.put(x + 1, top, f" {display.warning} ", "dim" if display.ended else "red reverse")
    elif notice:
        canvas.put(x + 1, top, f" {notice} ", "reverse")
