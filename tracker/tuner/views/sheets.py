"""What can take the place of the tuner's face: its help, and the address of its page."""

from textwrap import wrap

from tracker.tuner.display_state import DisplayState
from tracker.tuner.views.face import draw_header
from tracker.ui.canvas import Canvas
from tracker.ui.web.access import qr_lines

KEY_COLUMNS = 10
PIANO_HELP = (
    ("d enter", "mark the key done, or not"),
    ("o , .", "its target by ear: as it is, lower, higher"),
    ("m u U", "measure its B again; undo; redo"),
    ("■ ▽ △ ◆", "keys: done, flat, sharp, and this one"),
)
HELP = (
    ("+ - ↑ ↓", "reference pitch, by 1 Hz"),
    ("t T", "next or previous temperament"),
    ("r R", "root of the temperament"),
    ("i I", "next or previous instrument"),
    ("l", "lock to this note, or unlock"),
    ("← →", "lock to the next note or string"),
    ("1-9 0", "lock to the string with that number"),
    ("f", "follow any note, near ones, or the first"),
    ("v", "damping: fast, normal or slow"),
    ("s", "read all the strings from one strum"),
    ("p", "play the note as a reference tone"),
    ("a", "take A4 from the next note that is held"),
    ("b", "sharps or flats"),
    ("space", "hold the reading"),
    ("w", "the address of the page, with --web"),
    ("esc q", "close this help; quit"),
    ("stripes", "drift left if flat, right if sharp"),
    ("1× 2×", "partials: level, cents from the target"),
    ("░ ±", "where the pitch lies, 19 times in 20"),
    ("◆", "the strings or reeds of a note that beats"),
)


def draw_help(display: DisplayState, page: int, width: int, height: int) -> Canvas:
    """The help, wrapped to the width. If it is too long, this is one of its pages, which cycle."""
    canvas, left = Canvas(width, height), max(1, width // 2 - 25)
    draw_header(canvas, display, 0, 1)
    lines = [
        ("" if index else keys, part)
        for keys, action in ((*PIANO_HELP, *HELP) if display.tuner.setup.piano else HELP)
        for index, part in enumerate(wrap(action, max(width - left - KEY_COLUMNS, 1)))
    ]
    if len(lines) >= height:
        rows = max(height - 2, 1)
        pages = [lines[start : start + rows] for start in range(0, len(lines), rows)]
        lines, place = pages[page % len(pages)], f"{page % len(pages) + 1}/{len(pages)}"
        canvas.put(left, height - 1, f"{place}  ↑ ↓ more  esc close", "dim")
    for y, (keys, action) in enumerate(lines, max(1, (height - len(lines)) // 2)):
        canvas.put(left, y, keys, "bold")
        canvas.put(left + KEY_COLUMNS, y, action)
    return canvas


def draw_address(address: str, width: int, height: int) -> Canvas:
    canvas, code = Canvas(width, height), qr_lines(address)
    lines = [address[at : at + width] for at in range(0, len(address), max(width, 1))]
    code = code if len(code) + len(lines) + 2 <= height else []
    top = max((height - len(code) - len(lines) - 2) // 2, 0)
    canvas.centre(width // 2, top, "Open this in a browser")
    for y, line in enumerate([*lines, *code], top + 1):
        canvas.centre(width // 2, y, line, "bright_white on black" if line in code else "bold")
    canvas.centre(width // 2, y + 1, "w or esc: the tuner here · q: quit", "dim")
    return canvas
