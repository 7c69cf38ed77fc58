"""The tuner's face, laid out for whatever room there is."""

from collections.abc import Callable
from functools import cache

from tracker.io.sinks.rows import printable
from tracker.music.notes import pitch_class_name
from tracker.tuner.display_state import DisplayState
from tracker.tuner.strobe import band_numbers
from tracker.tuner.views import gauges
from tracker.ui.canvas import Canvas
from tracker.ui.glyphs import large, signs
from tracker.ui.keyboard import draw_progress

Part = Callable[[Canvas, DisplayState, int, int], None]

KEYS = (
    ("q", "quit"),
    ("?", "help"),
    ("l", "lock"),
    ("+ -", "A4"),
    ("p", "tone"),
    ("s", "strum"),
    ("i", "instrument"),
    ("t", "temperament"),
    ("space", "hold"),
    ("v", "damping"),
)
PIANO_KEYS = (
    *KEYS[:3],
    ("f", "follow"),
    ("d", "done"),
    ("o", "by ear"),
    ("m", "measure"),
    ("u", "undo"),
)
CUES = {
    "flat": "▲ FLAT ▲",
    "sharp": "▼ SHARP ▼",
    "in tune": "● IN TUNE ●",
    "beating": "≈ BEATING ≈",
    "unsure": "? UNSURE ?",
}
WIDE = 66  # The readout's three parts need this many columns to stand side by side.


def draw_header(canvas: Canvas, display: DisplayState, top: int, _rows: int) -> None:
    setup = display.tuner.setup
    parts = [f"A4 {setup.tuning.a4:g} Hz", printable(setup.tuning.name), setup.instrument.name]
    if setup.piano and not setup.strings:
        del parts[-1]
    if setup.settings.tuner.follow != "auto":
        parts.append(f"follow {setup.settings.tuner.follow}")
    if setup.settings.tuner.damping != "normal":
        parts.append(f"damping {setup.settings.tuner.damping}")
    if setup.transposition.semitones:
        parts.append(setup.transposition.name)
    badges = ["HOLD"] if display.held else []
    if setup.lock:
        badges.append(f"LOCK {signs(setup.name(setup.lock))}")
    if setup.settings.raising.pitch_raise:
        target = display.reading.target
        badges.append(
            f"OVERPULL {target.overpull_cents:+z.1f} ¢{' AT CAP' * target.capped}"
            if target
            else "PITCH RAISE"
        )
    if display.tone:
        badges.append(f"TONE {signs(setup.name(display.tone))}")
    right = canvas.width - 1 - sum(len(badge) + 3 for badge in badges)
    roomy = len("  ·  ".join(parts)) < right - 2
    while not roomy and len(" · ".join(parts)) > right - 1 and len(parts[1]) > 5:
        parts[1] = parts[1][:-2] + "…"
    canvas.put(1 + roomy, top, ("  ·  " if roomy else " · ").join(parts))
    for badge in badges:
        right = canvas.put(right, top, f" {badge} ", "bold reverse") + 1


def _cue_text(display: DisplayState) -> str:
    return CUES[display.reading.cue]


def _draw_name(canvas: Canvas, display: DisplayState, middle: int, top: int, rows: int) -> None:
    setup, target = display.tuner.setup, display.reading.target
    assert target
    key, style = setup.written_key(target), gauges.colour(display)
    name, scale = pitch_class_name(key, setup.settings.pitch.accidentals), max(1, 2 * rows // 7)
    letter, octave = large(name[0], scale), large(str(key // 12 - 1))
    left = middle - len(letter[0]) // 2 - (scale == 1) * 4
    canvas.block(left, top, letter, style)
    right = left + len(letter[0]) + min(scale, 2)
    if name[1:]:
        canvas.block(right, top, large(name[1]), style)
        right += 6 * (scale == 1)
    canvas.block(right, top + len(letter) - len(octave), octave, style)


def _draw_readout(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    reading, middle, y = display.reading, canvas.width // 2, top + rows // 2
    if not reading.target:
        canvas.centre(middle, y, "play a note", "dim")
        return
    style, plain = gauges.colour(display), "" if display.sounding else "dim"
    cue_style = f"{style} reverse" if display.sounding else style
    cents, hz = f"{reading.cents:+z.1f}".replace("+0.0", "0.0"), f"{reading.f0:.2f} Hz"
    within = gauges.interval_text(reading.uncertainty_cents)
    if rows < 4:
        name = signs(display.tuner.setup.name(reading.target))
        line = f" {name}  {cents} ¢  {_cue_text(display)} "
        line += f" {within}  {hz} " * (canvas.width >= 52)
        canvas.put(max(middle - len(line) // 2, -1), y, line, cue_style)  # The name is never cut.
    elif canvas.width < WIDE or rows < 7:
        _draw_name(canvas, display, middle - 9, top, rows)
        canvas.put(middle + 4, y - 1, f" {_cue_text(display)} ", cue_style)
        canvas.put(canvas.put(middle + 5, y, f"{cents} ¢ ", style), y, within, "dim")
        canvas.put(middle + 5, y + 1, hz, plain)
    else:
        _draw_name(canvas, display, middle, top, rows)
        side = min(middle - 13, 22 + rows // 2)
        for offset, text in enumerate(("", _cue_text(display), ""), -2):
            canvas.centre(middle - side, y + offset, text.center(17), cue_style)
        canvas.centre(middle - side, y + 2, hz, plain)
        degree = f"degree {reading.target.degree}:" if reading.target.degree else "target"
        degree = "by ear" if display.by_ear else degree
        canvas.centre(middle - side, y + 3, f"{degree} {reading.target.hz:.2f}", "dim")
        figures = large(cents if abs(reading.cents) < 99.9 else f"{reading.cents:+.0f}")
        canvas.block(middle + side - len(figures[0]) // 2, y - 2, figures, style)
        canvas.centre(middle + side, y + 2, f"{cents} cents", plain)
        far = abs(reading.cents) >= 100
        remark = f"{abs(reading.cents) / 100:.1f} semitones" if far else within
        canvas.centre(middle + side, y + 3, remark, "dim")


def _draw_strings(canvas: Canvas, display: DisplayState, top: int, _rows: int) -> None:
    setup = display.tuner.setup
    pitch = max(4, min(9, canvas.width // len(setup.strings)))
    x = (canvas.width - pitch * (len(setup.strings) - 1)) // 2
    for string in display.strings:
        number, done, current = string.number, string.done, string.current
        text = signs(setup.name(string.target)) + "✓" * done
        style = "green" if done else "" if current else "dim"
        if current:
            text, style = f" {text} ", f"{style} reverse"
        canvas.centre(x, top, text, style)
        if pitch >= 6 and number <= 10:
            canvas.put(x - len(text) // 2 - 2 + current, top, f"{number % 10}", "bold")
        x += pitch


def _draw_piano(canvas: Canvas, display: DisplayState, top: int, rows: int) -> None:
    piano = display.tuner.setup.piano
    assert piano
    draw_progress(canvas, top, rows, piano.states, display.piano_key)


def _draw_keys(canvas: Canvas, display: DisplayState, top: int, _rows: int) -> None:
    x = 2
    for key, action in PIANO_KEYS if display.tuner.setup.piano else KEYS:
        if x + len(key) + len(action) < canvas.width:
            x = canvas.put(canvas.put(x, top, key, "bold"), top, f" {action}  ", "dim")


@cache
def _share_rows(
    width: int, height: int, strings: bool, piano: bool, bands: int
) -> list[tuple[Part | None, int]]:
    """Give out the rows by need: each wish is granted if it still fits. None is a blank row."""
    order: dict[str, Part | None] = {
        "header": draw_header,
        "strings": _draw_strings,
        "gap 1": None,
        "readout": _draw_readout,
        "needle": gauges.draw_needle,
        "gap 2": None,
        "strobe": gauges.draw_strobe,
        "gap 3": None,
        "trace": _draw_piano if piano else gauges.draw_trace,
        "gap 4": None,
        "level": gauges.draw_level,
        "keys": _draw_keys,
    }
    wishes = [("readout", 1), ("needle", 1), ("header", 1), ("level", 1), ("strings", strings)]
    wishes += [("strobe", 1), ("readout", 4 * (width >= 36)), ("needle", 2), ("keys", 1)]
    wishes += [
        ("trace", 2 * piano),
        ("strobe", min(bands, 2)),
        ("readout", 7 * (width >= 44)),
        ("strobe", bands),
        ("trace", 3),
    ]
    wishes += [
        ("needle", 3),
        ("trace", 6 * piano),
        ("gap 1", 1),
        ("gap 3", 1),
        ("gap 2", 1),
        ("trace", 5),
        ("gap 4", 1),
    ]
    wishes += [
        ("readout", 11 * (width >= 80)),
        ("trace", 7 + piano),
        ("readout", 14 * (width >= 90)),
    ]
    rows = dict.fromkeys(order, 0)
    for name, wanted in wishes:
        if 0 < wanted - rows[name] <= height - sum(rows.values()):
            rows[name] = wanted
    spare = height - sum(rows.values())
    for index, name in enumerate(("gap 1", "gap 4", "gap 2", "gap 3")):
        rows[name] += (spare + 3 - index) // 4
    return [(part, rows[name]) for name, part in order.items() if rows[name]]


def draw_face(display: DisplayState, width: int, height: int) -> Canvas:
    canvas, top = Canvas(width, height), 0
    setup = display.tuner.setup
    piano, bands = bool(setup.piano) and width >= 52, len(band_numbers(setup, None))
    parts = _share_rows(width, height, bool(setup.strings), piano, bands)
    if display.strum:
        frame = int(height >= len(display.strum.strings) + 3)
        parts = [(draw_header, frame), (gauges.draw_strum, height - 3 * frame)]
        parts += [(gauges.draw_level, frame), (_draw_keys, frame)]
    for part, rows in parts:
        if part and rows:
            part(canvas, display, top, rows)
        top += rows
    return canvas
