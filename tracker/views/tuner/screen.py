"""The full-screen tuner. One thread listens and keeps the dials; Textual draws them."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tracker.errors import SourceError, TrackerError
from tracker.modes.piano.tuning import at_the_piano
from tracker.modes.tuner.mode import TuneMode
from tracker.system import ending
from tracker.views.canvas import Canvas, Run
from tracker.views.tuner.face import draw_face
from tracker.views.tuner.sheets import draw_address, draw_help
from tracker.views.web import Served

FRAMES_A_SECOND = 20
BESIDE_A_PAGE = 4  # While a browser shows the tuner, only one picture in this many is drawn here.

COMMANDS: dict[str, Callable[[TuneMode], None]] = {
    "space": TuneMode.hold,
    "plus,equals_sign,up": lambda mode: mode.step_reference(1),
    "minus,down": lambda mode: mode.step_reference(-1),
    "t": lambda mode: mode.step_temperament(1),
    "T": lambda mode: mode.step_temperament(-1),
    "i": lambda mode: mode.step_instrument(1),
    "I": lambda mode: mode.step_instrument(-1),
    "r": lambda mode: mode.step_root(1),
    "R": lambda mode: mode.step_root(-1),
    "b": TuneMode.swap_accidentals,
    "l": TuneMode.lock,
    "p": TuneMode.swap_tone,
    "a": TuneMode.take_reference,
    "f": TuneMode.step_follow,
    "v": TuneMode.step_damping,
    "s": TuneMode.swap_strum,
    "left": lambda mode: mode.step_lock(-1),
    "right": lambda mode: mode.step_lock(1),
    **{str((n + 1) % 10): partial(TuneMode.lock_string, index=n) for n in range(10)},
    "d,enter": lambda mode: at_the_piano(mode).swap_done(),
    "o": lambda mode: at_the_piano(mode).swap_by_ear(),
    "comma": lambda mode: at_the_piano(mode).nudge(-1),
    "full_stop": lambda mode: at_the_piano(mode).nudge(1),
    "m": lambda mode: at_the_piano(mode).measure_again(),
    "u": lambda mode: at_the_piano(mode).undo(),
    "U": lambda mode: at_the_piano(mode).redo(),
}


@cache
def _style(words: str) -> Style:
    return Style.parse(f"default on default {words}")


class Face(Widget):
    """Shows a canvas, and sends the terminal only the rows that changed."""

    _rows: tuple[list[Run], ...] = ()

    def show(self, canvas: Canvas) -> None:
        old, self._rows = self._rows, tuple(canvas.runs())
        changed = [y for y, row in enumerate(self._rows) if y >= len(old) or row != old[y]]
        if changed:
            self.refresh(*(Region(0, y, canvas.width, 1) for y in changed))

    def render_line(self, y: int) -> Strip:
        row = self._rows[y] if y < len(self._rows) else []
        return Strip([Segment(text, _style(words)) for text, words in row])


class TunerApp(App[None]):
    CSS = "Screen, Face { background: ansi_default; color: ansi_default; }"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q,ctrl+c", "quit", priority=True),
        Binding("escape", "escape", priority=True),
        Binding("question_mark,h", "help"),
        Binding("w", "invite"),
        *(Binding(keys, f"command({keys!r})") for keys in COMMANDS),
    ]

    def __init__(
        self, mode: TuneMode, web: Served | None = None, *, ends_with_input: bool = False
    ) -> None:
        super().__init__(ansi_color=True)
        self.failure: Exception | None = None
        self.finished = threading.Event()
        self._mode, self._ends_with_input = mode, ends_with_input
        self._face, self._helping = Face(), False
        self._web, self._clients, self._frame = web, 0, 0
        self._inviting = bool(web)  # The screen hides the address that was printed.

    def hear(self, heard: Iterator[object]) -> None:
        """The listening thread's work."""
        try:
            for _ in heard:
                if self.finished.is_set():
                    return
        except Exception as error:
            self.failure = error

    def compose(self) -> ComposeResult:
        yield self._face

    def on_mount(self) -> None:
        self.set_interval(1 / FRAMES_A_SECOND, self._redraw)

    def _redraw(self) -> None:
        dials = self._mode.dials
        if self.failure or ending.caught() or (dials.ended and self._ends_with_input):
            self.exit()
        if self._web:
            self._inviting &= self._web.clients <= self._clients
            self._clients, self._frame = self._web.clients, self._frame + 1
            if self._clients and self._frame % BESIDE_A_PAGE:
                return
        with self._mode.guard:
            if self._web and self._inviting:
                canvas = draw_address(self._web.address, *self._face.size)
            else:
                canvas = (draw_help if self._helping else draw_face)(dials, *self._face.size)
        self._face.show(canvas)

    def action_help(self) -> None:
        self._helping = not self._helping

    def action_escape(self) -> None:
        if not (self._helping or self._inviting):
            self.exit()
        self._helping = self._inviting = False

    def action_invite(self) -> None:
        self._inviting = bool(self._web) and not self._inviting

    def action_command(self, keys: str) -> None:
        try:
            COMMANDS[keys](self._mode)
        except TrackerError as error:  # The command was past a limit, or a file has gone.
            self._mode.dials.tell(str(error))
            self.bell()


@contextmanager
def _terminal() -> Iterator[None]:
    """Textual takes keys from descriptor 0, which may be the audio, and draws on 2."""
    kept = [os.dup(0), os.dup(2)]
    try:
        if not os.isatty(0):
            try:
                keyboard = os.open(os.ttyname(1), os.O_RDONLY)
            except (OSError, AttributeError):
                raise SourceError("the screen needs a keyboard; use --format text") from None
            os.dup2(keyboard, 0)
            os.close(keyboard)
        os.dup2(1, 2)
        yield
    finally:
        for descriptor, copy in zip((0, 2), kept, strict=True):
            os.dup2(copy, descriptor)
            os.close(copy)


def show_tuner(
    mode: TuneMode, heard: Iterator[object], web: Served | None, *, ends_with_input: bool
) -> None:
    """Run the screen, while another thread takes the items of `heard` to keep the mode going."""
    app = TunerApp(mode, web, ends_with_input=ends_with_input)
    next(heard, None)  # A device that will not start says so on a plain terminal.
    listener = threading.Thread(target=app.hear, args=(heard,), daemon=True)
    with _terminal(), ending.deferring():
        listener.start()
        app.run(mouse=False)
    app.finished.set()
    listener.join(0.5)
    if app.failure:
        raise app.failure
