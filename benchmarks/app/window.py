"""`tracker app`, on the virtual microphone and in Chromium."""

import asyncio
import json
import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import soundfile

from benchmarks import browser, signals, virtual_mic
from benchmarks.figures import Figure, Run, UnavailableError, percentile
from benchmarks.processes import megabytes, processor_seconds
from benchmarks.track.live import playing
from benchmarks.ui.web import PROBE, WATCH_SECONDS, socket_address

# Each mode has the element that shows a held A3 there.
READINGS = {"tuner": "#note", "practice": "#sung:not(.faded) #name", "spectrum": "#name"}
CHANGES = 30
HOUR, VISIT_SECONDS = 3600, 100

# Taps a mode, and gives the milliseconds until the new view shows the note from a state of its own.
CHANGE = """
const [mode, selector, done] = arguments, start = performance.now();
const isThere = () => document.querySelector(`[data-mode=${mode}][aria-pressed=true]`);
const shown = () => document.querySelector(selector)?.textContent.includes("A3");
const look = () => window.hasReading && isThere() && shown()
  ? done(performance.now() - start) : setTimeout(look, 2);
window.hasReading = false;
document.querySelector(`[data-mode=${mode}]`).click();
look();
"""
STATES = """
window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", ({ data }) => {
      const { view, live, input } = JSON.parse(data);
      if (view || live) window.hasReading = Boolean(live?.note);
      window.lost = input?.lost_samples ?? window.lost;
    });
  }
};
"""


def _app(folder: Path, **options: Any) -> Any:
    return browser.served("app", "--no-open", "--folder", folder, "--rate", signals.RATE, **options)


def _changes(driver: Any, folder: Path) -> Iterator[Figure]:
    tone = signals.voice(signals.steady(220, 2 * CHANGES), [1, 0.5, 0.3])
    soundfile.write(folder / "held.wav", tone, signals.RATE)
    (folder / "held").mkdir()
    with (
        virtual_mic.VirtualMic(folder / "held") as mic,
        _app(folder, env=mic.environment) as (address, _),
    ):
        driver.get(address)
        mic.play(folder / "held.wav")
        time.sleep(3)
        waits = []
        for mode, selector in islice(cycle(READINGS.items()), 1, CHANGES + 1):
            waits.append(driver.execute_async_script(CHANGE, mode, selector))
            time.sleep(0.5)
        yield Figure(
            "from a tap to the new mode's reading, median, ms", percentile(waits, 50), "<= 300"
        )
        yield Figure("the same, the longest of 30, ms", max(waits), "<= 300")
        yield Figure("samples lost meanwhile", driver.execute_script("return lost"), "<= 0")


def app_speed(_run: Run) -> Iterator[Figure]:
    """A change of mode, and in each mode the delay from the callback and the host's load."""
    if not browser.is_available():
        raise UnavailableError(f"needs {browser.PACKAGES}")
    with playing(6 * WATCH_SECONDS) as folder, browser.chromium() as driver:
        for source in (PROBE, STATES):
            driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
        browser.resize(driver, 390, 760)
        with _app(folder) as (address, host):
            driver.get(address)
            for mode in READINGS:
                time.sleep(2)
                driver.find_element("css selector", f"[data-mode={mode}]").click()
                time.sleep(3)
                driver.execute_script("delays.length = 0")
                before = processor_seconds(host.pid)
                time.sleep(WATCH_SECONDS)
                share = 100 * (processor_seconds(host.pid) - before) / WATCH_SECONDS
                delay = percentile(driver.execute_script("return delays"), 50)
                yield Figure(f"{mode}: callback to page, median, ms", delay, "<= 50")
                yield Figure(f"{mode}: the host, % of a core", share, "<= 15")
            driver.find_element("css selector", "[data-mode=tuner]").click()
            time.sleep(1)
        yield from _changes(driver, folder)


def app_memory(_run: Run) -> Iterator[Figure]:
    """An hour with a client that goes round the tuner, practice and the spectrum."""

    async def watch(address: str, pid: int) -> tuple[list[float], int]:
        sizes, lost = [], 0
        async with aiohttp.ClientSession() as web, web.ws_connect(socket_address(address)) as link:
            for mode in islice(cycle((0, 1, 3)), HOUR // VISIT_SECONDS):
                await link.send_json({"do": "mode", "value": mode})
                end = time.monotonic() + VISIT_SECONDS
                while time.monotonic() < end:
                    parts = json.loads(await link.receive_str(timeout=10))
                    lost = parts.get("input", {}).get("lost_samples", lost)
                sizes.append(megabytes(pid))
        return sizes, lost

    with playing(HOUR + 60) as folder, _app(folder) as (address, host):
        sizes, lost = asyncio.run(watch(address, host.pid))
    settled = sizes[len(sizes) // 4 :]  # The roll is full by then.
    yield Figure("after an hour, MB", sizes[-1])
    yield Figure("growth in the last 45 minutes, MB", float(np.max(settled) - settled[0]), "<= 5")
    yield Figure("samples lost", lost)
