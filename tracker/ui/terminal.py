"""A full screen in a terminal: canvases go out, and keys come in.

prompt_toolkit reads the keys and sets the terminal's modes, on every system. The rows are written
here, since a widget toolkit took a sixth of the tuner's processor time to do that.
"""

import io
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from functools import cache

from prompt_toolkit.input import Input, create_input
from prompt_toolkit.output import Output, create_output
from rich.color import ColorSystem
from rich.style import Style

from tracker.base import ending
from tracker.base.errors import SourceError
from tracker.ui.canvas import Canvas

REPAINT_SECONDS = 2.0  # Every row is sent this often, in case a driver has written over it.


@cache
def _escape_codes(words: str) -> list[str]:
    """What goes before and after a text in this style. The colours are the terminal's own."""
    style = Style.parse(words or "none")
    style = style.without_color if os.environ.get("NO_COLOR") else style
    return style.render("\0", color_system=ColorSystem.STANDARD).split("\0")


class Terminal:
    def __init__(self, keys: Input, output: Output) -> None:
        self.keys, self._output = keys, output
        self._shown, self._repaint_at = Canvas(0, 0), 0.0
        self._asked_to_stop = False

    def take_screen(self) -> None:
        self._output.enter_alternate_screen()
        self._output.disable_autowrap()
        self._output.hide_cursor()
        self._repaint_at = 0.0
        if sys.platform != "win32":
            signal.signal(signal.SIGTSTP, self.suspend)

    def give_screen_back(self) -> None:
        if sys.platform != "win32":
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        self._output.show_cursor()
        self._output.enable_autowrap()
        self._output.quit_alternate_screen()
        self._output.flush()

    def suspend(self, *_: object) -> None:
        """Ask for what Ctrl-Z does outside raw mode. It waits for `paint`, to split no row."""
        self._asked_to_stop = True

    def _stop(self) -> None:
        """Stop the whole job, and leave the terminal to the shell until that is continued."""
        self._asked_to_stop = False
        if sys.platform != "win32":
            self.give_screen_back()
            with self.keys.cooked_mode():
                os.killpg(0, signal.SIGTSTP)
            self.take_screen()

    @property
    def size(self) -> tuple[int, int]:
        """Its width and its height."""
        rows, columns = self._output.get_size()
        return columns, rows

    def paint(self, canvas: Canvas) -> None:
        """Send the rows that have changed. If the terminal has closed, its signal ends the rest."""
        if self._asked_to_stop:
            with suppress(OSError):
                self._stop()
        if time.monotonic() > self._repaint_at:
            self._shown, self._repaint_at = Canvas(0, 0), time.monotonic() + REPAINT_SECONDS
        pieces = []
        for y in canvas.rows_unlike(self._shown):
            pieces.append(f"\x1b[{y + 1}H")
            pieces += [text.join(_escape_codes(style)) for text, style in canvas.runs_in(y)]
        self._shown = canvas
        self._output.write_raw("".join(pieces))
        with suppress(OSError), ending.writing():
            self._output.flush()

    def bell(self) -> None:
        with suppress(OSError):
            self._output.bell()


def _keyboard() -> Input:
    """Standard input may be the audio, and the keys are then read from the screen's terminal."""
    if sys.platform == "win32" and not os.isatty(0):
        raise SourceError("the screen needs a keyboard; use --format text")
    return create_input(sys.stdin if os.isatty(0) else sys.stdout)


@contextmanager
def full_screen() -> Iterator[Terminal]:
    """Take over the terminal. Messages are held back until it has been given back."""
    keys, messages = _keyboard(), io.StringIO()
    # Text that a closed terminal refuses must not stay in `sys.stdout`, to fail again at the exit.
    screen = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    terminal = Terminal(keys, create_output(screen))
    try:
        with redirect_stderr(messages), keys.raw_mode():
            terminal.take_screen()
            yield terminal
    finally:
        with suppress(OSError), screen, ending.writing():
            terminal.give_screen_back()
            print(messages.getvalue(), end="", file=sys.stderr)
