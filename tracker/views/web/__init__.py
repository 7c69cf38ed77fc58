"""A live page in a browser. A command gives a `Page`; aiohttp is loaded only if it is served."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from tracker.errors import SettingsError
from tracker.settings import WebSettings
from tracker.settings.checks import shorten
from tracker.stream.mode import Heard

Parts = dict[str, Any]
Commands = Mapping[str, tuple[Callable[..., object], range | None]]
"""By name: what to call, and the whole numbers that it takes, if it takes one."""


class Page:
    """What a browser shows and may do. Its methods are called from the server's thread."""

    name = ""
    """The name of its template and of its script."""

    def parts(self) -> Parts:
        """The state, as JSON values. A browser is sent the parts that it does not have yet."""
        raise NotImplementedError

    def commands(self) -> Commands:
        return {}

    def document(self, name: str, query: Mapping[str, str]) -> str | None:
        """A further page, which may take a while to make."""
        return None

    def obey(self, message: Any) -> None:
        """Whole numbers are all that a browser can say, so it can never name a file."""
        name = message.get("do") if isinstance(message, dict) else None
        if not isinstance(name, str) or name not in (commands := self.commands()):
            raise SettingsError(f"{shorten(name)} is not a command of this page")
        (command, choices), value = commands[name], message.get("value")
        if choices is None:
            command()
        elif type(value) is int and value in choices:
            command(value)
        else:
            raise SettingsError(f"{name} cannot be {shorten(value)}")


class Served(Protocol):
    address: str

    @property
    def clients(self) -> int: ...

    def show(self, heard: Heard, _: object) -> None:
        """The view to attach to the page's mode. It never waits."""


@contextmanager
def serving(settings: WebSettings, page: Page) -> Iterator[Served]:
    from tracker.views.web.server import Server

    server = Server(settings, page)
    try:
        yield server
    finally:
        server.close()
