"""Who may see the page, and the address that lets them."""

import ipaddress
import re
import secrets
import socket
import time
from contextlib import suppress
from functools import cache

from tracker.base.settings import WebSettings
from tracker.base.settings.checks import LOOPBACK, split_endpoint

CODE_SECONDS = 120  # A browser starts within this time, or has failed to.
QUIET_ZONE = 2  # A QR code has a margin of this many modules.
# This address is reserved for examples. A datagram socket finds its route, and sends nothing.
NOWHERE = "192.0.2.1"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def knows_host(header: str, served: str) -> bool:
    """Whether a request's Host names the server that was given the name `served`. Any other name
    may be a stranger's, pointed at this machine."""
    if not (found := re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", header.lower())):
        return False
    name, own = found[1] or found[2], socket.gethostname().lower()
    if is_loopback(name) or is_loopback(served.lower()):
        return is_loopback(name)
    return bool(_address(name)) or name in (served.lower(), own, f"{own}.local")


def _own_address() -> str:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((NOWHERE, 9))
        return str(probe.getsockname()[0])
    return socket.gethostname()


def _is_same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())


class Access:
    def __init__(self, settings: WebSettings) -> None:
        self.host, self.port = split_endpoint(settings.web) if settings.web else (LOOPBACK, 0)
        """A port of 0 stands for any that is free, until the server has one."""
        self.token = settings.web_token or secrets.token_urlsafe(16)
        self._code, self._code_until = "", 0.0

    @property
    def cookie(self) -> str:
        return f"tracker-{self.port}"

    @property
    def _root(self) -> str:
        everywhere = (found := _address(self.host)) and found.is_unspecified
        host = _own_address() if everywhere else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"

    @property
    def address(self) -> str:
        return f"{self._root}?token={self.token}"

    def invitation(self) -> str:
        """An address that works once. It may go on a command line, which every user can read."""
        self._code, self._code_until = secrets.token_urlsafe(16), time.monotonic() + CODE_SECONDS
        return f"{self._root}?code={self._code}"

    def redeems(self, code: str | None) -> bool:
        is_good = time.monotonic() < self._code_until and _is_same(code, self._code)
        if is_good:
            self._code_until = 0.0
        return is_good

    def admits(self, token: str | None) -> bool:
        return _is_same(token, self.token)


@cache
def qr_lines(address: str) -> list[str]:
    """Two rows of modules a line, the light ones drawn; none if a phone could not get there."""
    if re.match(r"http://(127\.|\[::1\]|localhost:)", address):
        return []
    import segno

    rows = [list(row) for row in segno.make(address, error="l").matrix_iter(border=QUIET_ZONE)]
    rows.append([1] * len(rows[0]))
    return [
        "".join("█▀▄ "[2 * upper + lower] for upper, lower in zip(*pair, strict=True))
        for pair in zip(rows[::2], rows[1::2], strict=True)
    ]
