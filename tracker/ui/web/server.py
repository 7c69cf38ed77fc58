"""The HTTP server, in a thread of its own. It serves the files that it read at its start, and what
its page gives it."""

import asyncio
import errno
import logging
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar
from urllib.parse import quote

from aiohttp import web

from tracker.base.errors import SettingsError, TrackerError
from tracker.base.settings import WebSettings
from tracker.base.threads import Worker
from tracker.stream.mode import Heard
from tracker.ui.rendering import ASSETS, render
from tracker.ui.web import Download, Page
from tracker.ui.web.access import Access, knows_host, qr_lines
from tracker.ui.web.feed import Feed
from tracker.ui.web.words import for_a_page

log = logging.getLogger(__name__)

TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
COOKIE_SECONDS = 30 * 86_400
CLOSE_SECONDS = 0.3
UPLOAD_SECONDS = 120
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "frame-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
DOCUMENT_POLICY = (  # A report holds its own styles, pictures and sound, and no script.
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data:; "
    "frame-ancestors 'self'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

Result = TypeVar("Result")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise SettingsError(f"port {port} is in use; give --web another") from None
        raise SettingsError(
            f"cannot serve the page on {host}:{port}: {error}; check the host and the port"
        ) from None


class Server:
    def __init__(self, settings: WebSettings, page: Page) -> None:
        self._access, self._page, self._feed = Access(settings), page, Feed(page)
        self._files = {
            path.name: (path.read_bytes(), TYPES[path.suffix])
            for path in ASSETS.values()
            if path.suffix in TYPES
        }
        self._files[""] = render("base.html", name=page.name).encode(), "text/html"
        self._socket = _listen(self._access.host, self._access.port)
        self._access.port = self._socket.getsockname()[1]
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._busy, self._uploading = asyncio.Lock(), asyncio.Lock()
        self._thread = Worker(lambda: self._loop.run_until_complete(self._run()))
        self.address = self._access.address
        log.info("open %s", self.address)
        if lines := qr_lines(self.address):
            shown = "\x1b[97;40m{}\x1b[0m" if sys.stderr.isatty() else "{}"
            print(*map(shown.format, lines), sep="\n", file=sys.stderr, flush=True)

    @property
    def clients(self) -> int:
        return len(self._feed.waiting)

    def invitation(self) -> str:
        return self._access.invitation()

    def check(self) -> None:
        self._thread.check()

    def show(self, heard: Heard, _: object) -> None:
        self.check()
        self._feed.heard_at = heard.block.arrived or time.monotonic()
        if self._feed.waiting and not self._feed.woken.is_set():
            with suppress(RuntimeError):  # The loop may have just been closed.
                self._loop.call_soon_threadsafe(self._feed.woken.set)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(5 * CLOSE_SECONDS)
        if not self._thread.is_alive():
            self._loop.close()
        self._socket.close()

    async def _run(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check(request)
            try:
                return await handler(request)
            except TrackerError as error:
                raise web.HTTPBadRequest(text=for_a_page(str(error))) from None

        app = web.Application(middlewares=[guard], client_max_size=1024)
        app.add_routes([web.get("/ws", self._feed.connect), web.get("/{name:[^/]*}", self._file)])
        if self._page.most_upload_bytes:
            app.add_routes([web.post("/upload", self._upload)])
        app.on_response_prepare.append(self._add_headers)
        # A stranger's bad request is not worth a message.
        quiet = logging.Logger("web", logging.CRITICAL)
        runner = web.AppRunner(
            app, access_log=None, logger=quiet, shutdown_timeout=CLOSE_SECONDS, keepalive_timeout=15
        )
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        tasks = [asyncio.create_task(work) for work in (self._feed.run(), self._closing.wait())]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        farewells = [asyncio.create_task(client.close()) for client in self._feed.waiting]
        if farewells:
            await asyncio.wait(farewells, timeout=CLOSE_SECONDS)
        await runner.cleanup()
        if tasks[0].done():
            tasks[0].result()
        for task in (rest := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*rest, return_exceptions=True)

    def _check(self, request: web.Request) -> None:
        access, host = self._access, request.headers.get("Host", "")
        if not knows_host(host, access.host):
            raise web.HTTPForbidden(text="This host name is not served; use the printed address.")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}".lower():
            raise web.HTTPForbidden(text="Other sites may not use this page.")
        is_invited = request.path == "/" and access.redeems(request.query.get("code"))
        token = request.query.get("token") or request.cookies.get(access.cookie)
        if not (is_invited or access.admits(token)):
            raise web.HTTPForbidden(text="Open the address that tracker printed, with its token.")

    async def _add_headers(self, _request: web.Request, response: web.StreamResponse) -> None:
        if response.status >= 400:  # A refusal is plain text, which a report's frame must show.
            response.headers["Content-Security-Policy"] = DOCUMENT_POLICY
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in self._files:
            return await self._document(name, dict(request.query))
        body, kind = self._files[name]
        response = web.Response(body=body, content_type=kind, charset="utf-8")
        if not name:
            access = self._access
            response.set_cookie(
                access.cookie,
                access.token,
                max_age=COOKIE_SECONDS,
                httponly=True,
                samesite="Strict",
            )
        return response

    async def _slowly(self, work: Callable[[], Result]) -> Result:
        """Do it in another thread, and only one such thing at a time."""
        if self._busy.locked():
            raise web.HTTPTooManyRequests(text="A report is being made; try again in a moment.")
        async with self._busy:
            return await asyncio.to_thread(work)

    async def _document(self, name: str, query: dict[str, str]) -> web.Response:
        if not (file := self._page.download(name)):
            if (text := await self._slowly(lambda: self._page.document(name, query))) is None:
                raise web.HTTPNotFound
            file = Download(text.encode(errors="replace"), "text/html")
        headers = {"Content-Security-Policy": DOCUMENT_POLICY}
        if file.file_name:
            encoded = quote(file.file_name, safe="", errors="replace")
            headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{encoded}"
        kind = file.media_type
        return web.Response(body=file.body, content_type=kind, charset="utf-8", headers=headers)

    async def _upload(self, request: web.Request) -> web.Response:
        most, size = self._page.most_upload_bytes, request.content_length
        if size is None or "Content-Encoding" in request.headers:
            raise web.HTTPLengthRequired(text="Send the file as it is, with its length.")
        if size > most:
            too_large = f"That file is over {most >> 20} MB, too large for a profile."
            raise web.HTTPRequestEntityTooLarge(most, size, text=too_large)
        if self._uploading.locked():
            raise web.HTTPTooManyRequests(text="Another file is on its way; try again in a moment.")
        async with self._uploading, asyncio.timeout(UPLOAD_SECONDS):
            await asyncio.to_thread(self._page.upload, await request.content.read())
        self._feed.woken.set()
        return web.Response(text="")
