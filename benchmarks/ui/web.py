"""The live pages, on the virtual microphone and in Chromium."""

import asyncio
import json
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import numpy as np

from benchmarks import browser
from benchmarks.figures import Figure, Run, UnavailableError, percentile
from benchmarks.processes import megabytes, processor_seconds
from benchmarks.signals import RATE
from benchmarks.track.live import SOAK_SECONDS, playing
from tracker.base.threads import Worker

WATCH_SECONDS = 20

# Runs before the page's own scripts. Reading a pixel back makes each canvas finish its drawing.
PROBE = """
window.delays = []; window.frames_ms = new Map();
window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", ({ data }) => {
      delays.push(Date.now() + 0.5 - 1000 * JSON.parse(data).clock.heard);
    });
  }
};
const schedule = requestAnimationFrame, drawn = new Set();
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...box) {
  drawn.add(this);
  clear.apply(this, box);
};
window.requestAnimationFrame = (work) => schedule((time) => {
  const start = performance.now();
  work(time);
  for (const pen of drawn) pen.getImageData(0, 0, 1, 1);
  if (drawn.size) frames_ms.set(time, (frames_ms.get(time) ?? 0) + performance.now() - start);
  drawn.clear();
});
"""


def socket_address(address: str) -> str:
    return address.replace("/?", "/ws?")


def _read(address: str, seconds: float, clients: int = 1) -> list[Any]:
    """The warnings that so many clients are sent, in so long."""
    warnings: list[Any] = []

    async def client() -> None:
        end = time.monotonic() + seconds
        async with aiohttp.ClientSession() as web, web.ws_connect(socket_address(address)) as link:
            while time.monotonic() < end:
                parts = json.loads(await link.receive_str(timeout=5))
                warnings.extend(filter(None, [parts.get("message", {}).get("warning")]))

    async def together() -> None:
        await asyncio.gather(*(client() for _ in range(clients)))

    asyncio.run(together())
    return warnings


def page_speed(_run: Run) -> Iterator[Figure]:
    """From the audio callback to the page, the time to draw, and the host's load with 3 clients."""
    if not browser.is_available():
        raise UnavailableError(f"needs {browser.PACKAGES}")
    with playing(4 * WATCH_SECONDS), browser.chromium() as driver:
        driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": PROBE})
        browser.resize(driver, 1280, 800)
        for name, command in (("tuner", ("tune", "--instrument", "guitar")), ("peaks", ("track",))):
            with browser.served(*command, "--quiet", "--rate", RATE) as (address, host):
                driver.get(address)
                time.sleep(8)
                driver.execute_script("delays.length = 0; frames_ms.clear()")
                before = processor_seconds(host.pid)
                _read(address, WATCH_SECONDS, clients=2)
                share = 100 * (processor_seconds(host.pid) - before) / WATCH_SECONDS
                delays, frames = driver.execute_script("return [delays, [...frames_ms.values()]]")
            yield Figure(f"{name}: callback to page, median, ms", percentile(delays, 50), "<= 50")
            yield Figure(f"{name}: to draw a frame, median, ms", percentile(frames, 50), "<= 8")
            yield Figure(f"{name}: to draw a frame, 95th percentile, ms", percentile(frames, 95))
            yield Figure(f"{name}: frames a second", len(frames) / WATCH_SECONDS)
            yield Figure(f"{name}: host with three clients, % of a core", share, "<= 20")


@contextmanager
def stalled(address: str) -> Iterator[socket.socket]:
    """A client that opens the WebSocket and never reads. It does send, so it is not given up."""
    parts = urlsplit(address)
    with socket.socket() as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        link.connect((parts.hostname, parts.port))
        link.sendall(
            f"GET /ws?{parts.query} HTTP/1.1\r\nHost: {parts.netloc}\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )
        yield link


def stalled_client(_run: Run) -> Iterator[Figure]:
    """Ten minutes with a client that has stopped reading, beside a tuner that has none such."""
    pong, warnings = b"\x8a\x80\0\0\0\0", list[str]()
    command = ("tune", "--instrument", "guitar", "--quiet", "--rate", RATE)
    with (
        playing(SOAK_SECONDS + 60),
        browser.served(*command) as own,
        browser.served(*command) as twin,
    ):
        readers = [
            Worker(lambda: warnings.extend(_read(own[0], SOAK_SECONDS + 30))),
            Worker(lambda: _read(twin[0], SOAK_SECONDS + 30)),
        ]
        time.sleep(30)
        before = [megabytes(host.pid) for _, host in (own, twin)]
        with stalled(own[0]) as link:
            for _ in range(SOAK_SECONDS // 10):
                link.sendall(pong)
                time.sleep(10)
            growth = np.subtract([megabytes(host.pid) for _, host in (own, twin)], before)
        for reader in readers:
            reader.join()
            reader.check()
    yield Figure("warnings of lost samples", sum("LOSING" in each for each in warnings), "<= 0")
    yield Figure("growth of memory, MB", growth[0])
    yield Figure("growth beyond the other tuner's, MB", growth[0] - growth[1], "<= 0.3")
