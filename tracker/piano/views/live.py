"""The keyboard filling in on a terminal, as keys are measured."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from tracker.music.keyboard import KEYS
from tracker.music.notes import cents_between, note_name
from tracker.piano.modes.survey import SurveyMode
from tracker.ui.canvas import Canvas
from tracker.ui.keyboard import draw_keys


def _picture(survey: SurveyMode) -> Text:
    canvas, keys = Canvas(62, 6), [key for key in survey.profile.current if key in KEYS]
    latest = {survey.latest.note.midi: ("◆", "bold")} if survey.latest else {}
    draw_keys(canvas, 1, dict.fromkeys(keys, ("■", "green")) | latest)
    wanted = "one" if survey.expected is None else note_name(survey.expected)
    canvas.put(1, 4, f"{len(keys)} of 88 keys. Strike {wanted} and hold it for 3 s. Ctrl-C ends.")
    if survey.is_piano and (a4 := survey.store.visit.found_a4):
        cents = cents_between(a4, survey.settings.pitch.a4)
        canvas.put(1, 5, f"The piano is at A4 = {a4:.1f} Hz, {cents:+z.0f} cents.")
    return Text("\n").join(Text.assemble(*row) for row in canvas.runs())


@contextmanager
def live_keyboard(survey: SurveyMode) -> Iterator[Callable[[list[str]], None]]:
    """Yields a function that prints lines above the keyboard, and draws it again."""
    console = Console(highlight=False)
    with Live(_picture(survey), console=console, auto_refresh=False) as live:

        def show(lines: list[str]) -> None:
            for line in lines:
                console.print(line, markup=False, emoji=False)
            live.update(_picture(survey), refresh=True)

        yield show
