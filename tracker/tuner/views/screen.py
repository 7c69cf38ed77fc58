"""The full-screen tuner. One thread listens and keeps the display, while another draws it."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from functools import partial

from prompt_toolkit.key_binding import KeyPress
from prompt_toolkit.keys import Keys

from tracker.base import ending
from tracker.base.errors import TrackerError
from tracker.base.threads import Worker
from tracker.tuner.mode import TuneMode
from tracker.tuner.views.face import draw_face
from tracker.tuner.views.sheets import draw_address, draw_help
from tracker.ui.canvas import Canvas
from tracker.ui.terminal import Terminal, full_screen
from tracker.ui.web import Served

PICTURE_SECONDS = 0.05  # The screen is drawn this often.
BESIDE_A_PAGE = 4  # While a browser shows the tuner, it is drawn this many times less often.

COMMANDS: dict[str, Callable[[TuneMode], None]] = {
    " ": TuneMode.hold,
    "+": lambda mode: mode.step_reference(1),
    "-": lambda mode: mode.step_reference(-1),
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
    **{str(n % 10): partial(TuneMode.lock_string, number=n) for n in range(1, 11)},
    "d": lambda mode: mode.at_the_piano().swap_done(),
    "o": lambda mode: mode.at_the_piano().swap_by_ear(),
    ",": lambda mode: mode.at_the_piano().nudge(-1),
    ".": lambda mode: mode.at_the_piano().nudge(1),
    "m": lambda mode: mode.at_the_piano().measure_again(),
    "u": lambda mode: mode.at_the_piano().undo(),
    "U": lambda mode: mode.at_the_piano().redo(),
}
ALIASES = {"=": "+", "up": "+", "down": "-", "c-m": "d", "c-j": "d", "h": "?", "c-c": "q"}
"""Other keys for the same commands, by prompt_toolkit's names. `c-m` and `c-j` are Enter."""
PAGE_TURNS = {"down": 1, "pagedown": 1, "up": -1, "pageup": -1}


class TerminalScreen:
    """Which sheet is shown, and what each key does."""

    def __init__(self, mode: TuneMode, web: Served | None = None) -> None:
        self.closed = False
        self._mode, self._web = mode, web
        self._helping, self._help_page, self._clients = False, 0, 0
        self._inviting = bool(web)  # The screen hides the address that was printed.

    def picture(self, width: int, height: int) -> Canvas:
        if self._web:
            self._inviting &= self._web.clients <= self._clients
            self._clients = self._web.clients
            if self._inviting:
                return draw_address(self._web.address, width, height)
        with self._mode.guard:
            if self._helping:
                return draw_help(self._mode.display, self._help_page, width, height)
            return draw_face(self._mode.display, width, height)

    def press(self, key: str) -> bool:
        """Obey a key. Return False if its command was refused, as one past a limit is."""
        if self._helping and key in PAGE_TURNS:
            self._help_page += PAGE_TURNS[key]
            return True
        key = ALIASES.get(key, key)
        if key == "q" or (key == "escape" and not (self._helping or self._inviting)):
            self.closed = True
        elif key == "escape":
            self._helping = self._inviting = False
        elif key == "?":
            self._helping, self._help_page = not self._helping, 0
        elif key == "w":
            self._inviting = bool(self._web) and not self._inviting
        elif key in COMMANDS:
            try:
                COMMANDS[key](self._mode)
            except TrackerError as error:
                self._mode.display.tell(str(error))
                return False
        return True


async def _run(
    screen: TerminalScreen, terminal: Terminal, web: Served | None, is_over: Callable[[], bool]
) -> None:
    presses: list[KeyPress] = []
    with terminal.keys.attach(lambda: presses.extend(terminal.keys.read_keys())):
        while not (screen.closed or terminal.keys.closed or is_over()):
            terminal.paint(screen.picture(*terminal.size))
            await asyncio.sleep(PICTURE_SECONDS * (BESIDE_A_PAGE if web and web.clients else 1))
            presses += [] if presses else terminal.keys.flush_keys()  # This gives a lone Escape.
            if len(presses) > 1 and presses[0].key == Keys.Escape:
                presses.clear()  # This was Alt with a key, or a sequence that means nothing here.
            for press in presses:
                if press.key == Keys.ControlZ:
                    terminal.suspend()
                elif not screen.press(
                    press.key.value if isinstance(press.key, Keys) else press.key
                ):
                    terminal.bell()
            presses.clear()


def show_tuner(
    mode: TuneMode, heard: Iterator[object], web: Served | None, *, ends_with_input: bool
) -> None:
    """Run the screen, while another thread takes the items of `heard` to keep the mode going."""
    leaving = threading.Event()

    def listen() -> None:
        for _ in heard:
            if leaving.is_set():
                return

    def is_over() -> bool:
        ended = not listener.is_alive()
        if ended:
            listener.check()
        return bool(ending.caught() or (ended and ends_with_input))

    next(heard, None)  # A device that will not start says so on a plain terminal.
    with ending.deferring(), full_screen() as terminal:
        listener = Worker(listen)
        try:
            asyncio.run(_run(TerminalScreen(mode, web), terminal, web, is_over))
        finally:
            leaving.set()
    listener.join(0.5)
