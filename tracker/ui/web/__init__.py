"""A live page in a browser. A command gives a `Page`; aiohttp is loaded only if it is served."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from tracker.base.errors import SettingsError
from tracker.base.settings import WebSettings
from tracker.base.settings.checks import shorten
from tracker.stream.mode import Heard

MOST_LETTERS = 200


class Texts(NamedTuple):
    """A command takes so many lines of text."""

    lines: int


class Download(NamedTuple):
    body: bytes
    media_type: str
    file_name: str = ""
    """With one, the browser saves it instead of showing it."""


Parts = dict[str, Any]
Commands = Mapping[str, tuple[Callable[..., object], range | Texts | None]]
"""By name: what to call, and the whole numbers or the texts that it takes, if it takes any."""


def _line(value: object) -> str:
    """Typed text with plain spaces, and with nothing that a terminal or a file would choke on."""
    if not isinstance(value, str) or len(value) > MOST_LETTERS:
        raise SettingsError(f"{shorten(value)} is not a text of up to {MOST_LETTERS} letters")
    line = " ".join(value.split())
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in line):
        raise SettingsError(f"{shorten(value)} has a control character; type it again")
    return line


class Page:
    """What a browser shows and may do. Its methods are called from the server's thread."""

    name = ""
    """The name of its template and of its script."""
    listens = True
    """Whether what it shows is stale when no sound arrives."""
    most_upload_bytes = 0

    def parts(self) -> Parts:
        """The state, as JSON values. A browser is sent the parts that it does not have yet. When
        the part `view` changes, it forgets all the others, and is sent them anew."""
        raise NotImplementedError

    def commands(self) -> Commands:
        return {}

    def document(self, name: str, query: Mapping[str, str]) -> str | None:
        """A further page, which may take a while to make."""
        return None

    def download(self, name: str) -> Download | None:
        """A file that is at hand."""
        return None

    def upload(self, content: bytes) -> None:
        """Take a file, if `most_upload_bytes` allows one."""

    def obey(self, message: Any) -> None:
        """A command takes a whole number, or text that it never uses as a path."""
        name = message.get("do") if isinstance(message, dict) else None
        if not isinstance(name, str) or name not in (commands := self.commands()):
            raise SettingsError(f"{shorten(name)} is not a command of this page")
        (command, choices), value = commands[name], message.get("value")
        if choices is None:
            command()
        elif isinstance(choices, Texts) and type(value) is list and len(value) == choices.lines:
            command(*map(_line, value))
        elif isinstance(choices, range) and type(value) is int and value in choices:
            command(value)
        else:
            raise SettingsError(f"{name} cannot be {shorten(value)}")


class Served(Protocol):
    address: str

    @property
    def clients(self) -> int: ...

    def invitation(self) -> str:
        """An address without the token, which lets one browser in."""

    def show(self, heard: Heard, _: object) -> None:
        """The view to attach to the page's mode. It never waits."""

    def check(self) -> None:
        """Raise whatever has killed the server, if anything has."""


@contextmanager
def serving(settings: WebSettings, page: Page) -> Iterator[Served]:
    from tracker.ui.web.server import Server

    server = Server(settings, page)
    try:
        yield server
    finally:
        server.close()
