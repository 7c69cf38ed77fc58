"""The keyboard filling in on a terminal, as keys are measured."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from tracker.apps.piano.survey import Survey
from tracker.music.notes import note_name
from tracker.strings.keyboard import KEYS
from tracker.strings.profile import Profile

WHITE = [key for key in KEYS if "#" not in note_name(key)]


def draw_keyboard(profile: Profile, latest: int | None) -> Text:
    """A column a white key, with the black key that follows it in the row above."""
    picture = Text("\n")

    def draw(key: int) -> None:
        if key == latest:
            picture.append("◆", "bold")
        else:
            picture.append(*(("■", "green") if key in profile.current else ("·", "dim")))

    picture.append(" black ", "dim")
    for key in WHITE:
        if key + 1 in KEYS and key + 1 not in WHITE:
            draw(key + 1)
        else:
            picture.append(" ")
    picture.append("\n white ", "dim")
    for key in WHITE:
        draw(key)
    octaves = "".join(f"C{octave:<6}" for octave in range(1, 9))
    picture.append(f"\n         {octaves.rstrip()}\n", "dim")
    count = sum(key in KEYS for key in profile.notes)
    picture.append(f" {count} of 88 keys. Strike one and hold it for 3 s. Ctrl-C ends.")
    return picture


@contextmanager
def live_keyboard(survey: Survey) -> Iterator[Callable[[list[str], int | None], None]]:
    """Yields a function that prints lines above the keyboard, and marks the latest key."""
    console = Console(highlight=False)
    with Live(draw_keyboard(survey.profile, None), console=console, auto_refresh=False) as live:

        def show(lines: list[str], latest: int | None) -> None:
            for line in lines:
                console.print(line, markup=False, emoji=False)
            live.update(draw_keyboard(survey.profile, latest), refresh=True)

        yield show
