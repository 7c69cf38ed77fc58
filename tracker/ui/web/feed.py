"""The WebSocket: a page's state to each browser, and its commands back.

Nothing is queued. A browser is sent the newest state whenever it can take one, so one that has
stopped reading holds up nobody and takes no memory.
"""

import asyncio
import json
import math
import socket
import time
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from tracker.base.errors import TrackerError
from tracker.ui.web import Page
from tracker.ui.web.words import for_a_page

MOST_CLIENTS = 8
MOST_BYTES = 1024  # A message from a browser may be this long.
MESSAGES_A_SECOND, BURST = 40, 60  # A key that is held down repeats 30 times a second.
SEND_SECONDS = 0.022  # States lie at least this far apart. The page moves the strobe on by itself.
# They lie at most this far apart, so that the page can tell silence from a lost host.
IDLE_SECONDS = 0.4
PING_SECONDS = 20.0
SEND_BUFFER_BYTES = 32_768  # A browser that comes back should not be shown a long backlog.


class Feed:
    def __init__(self, page: Page) -> None:
        self.waiting: dict[web.WebSocketResponse, asyncio.Event] = {}
        """The browsers, each with the signal that there is a new state."""
        self.heard_at = -math.inf
        self.woken = asyncio.Event()
        self._page = page
        self._parts: dict[str, tuple[object, str]] = {}

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_SECONDS):
                    await self.woken.wait()
            self.woken.clear()
            if self.waiting:
                self._refresh()
                await asyncio.sleep(SEND_SECONDS)

    def _refresh(self) -> None:
        """`heard` is when the newest sound came in, and `age` how long ago that was."""
        age = min(time.monotonic() - self.heard_at, 1e6)
        clock = {"heard": round(time.time() - age, 4), "age": round(age, 4)}
        known, self._parts = self._parts, {}
        for name, value in (self._page.parts() | {"clock": clock}).items():
            if name in known and (known[name][0] is value or known[name][0] == value):
                self._parts[name] = known[name]
            else:
                text = json.dumps(value, allow_nan=False, separators=(",", ":"))
                self._parts[name] = value, f'"{name}":{text}'
        for fresh in self.waiting.values():
            fresh.set()

    async def _send(self, client: web.WebSocketResponse, fresh: asyncio.Event) -> None:
        sent: dict[str, str] = {}
        with suppress(ConnectionError):
            while await fresh.wait():
                fresh.clear()
                now = {name: text for name, (_, text) in self._parts.items()}
                sent = sent if sent.get("view") == now.get("view") else {}
                changed = [text for name, text in now.items() if sent.get(name) != text]
                sent = now
                await client.send_str("{" + ",".join(changed) + "}")

    async def _receive(self, client: web.WebSocketResponse) -> None:
        allowed, last = float(BURST), time.monotonic()
        async for message in client:
            now = time.monotonic()
            allowed, last = min(allowed + (now - last) * MESSAGES_A_SECOND, BURST) - 1, now
            if allowed < 0 or message.type != WSMsgType.TEXT:
                await client.close(code=WSCloseCode.POLICY_VIOLATION)
                return
            try:
                self._page.obey(json.loads(message.data))
            except (TrackerError, json.JSONDecodeError, RecursionError) as error:
                await client.send_json({"refusal": for_a_page(str(error))})
            self.woken.set()
            await asyncio.sleep(0)

    async def connect(self, request: web.Request) -> web.StreamResponse:
        if len(self.waiting) >= MOST_CLIENTS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_CLIENTS} pages are open; close one")
        client = web.WebSocketResponse(
            timeout=1, heartbeat=PING_SECONDS, max_msg_size=MOST_BYTES, compress=False
        )
        fresh = self.waiting[client] = asyncio.Event()
        sender = None
        try:
            await client.prepare(request)
            if request.transport and (link := request.transport.get_extra_info("socket")):
                link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
            sender = asyncio.create_task(self._send(client, fresh))
            self.woken.set()
            with suppress(ConnectionError):
                await self._receive(client)
        finally:
            del self.waiting[client]
            if sender:
                sender.cancel()
            if request.transport and request.transport.get_write_buffer_size():
                request.transport.abort()  # Closing would wait for the browser to read.
        return client
