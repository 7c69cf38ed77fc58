"""A real Chromium on the real command's page. The tests use it too."""

import os
import re
import shutil
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.processes import COMMAND

PACKAGES = "chromium chromium-driver"
OFFLINE = ("background-networking", "component-update", "sync", "quic")


def is_available() -> bool:
    return all(map(shutil.which, ("chromium", "chromedriver")))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def chromium() -> Iterator[Any]:
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("headless", "no-first-run", *(f"disable-{each}" for each in OFFLINE)):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def resize(driver: Any, width: int, height: int, theme: str = "dark") -> None:
    """A narrow or low window is a phone's, with its finer pixels."""
    phone = min(width, height) < 500
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1 + phone, "mobile": phone}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    scheme = {"name": "prefers-color-scheme", "value": theme}
    driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})


@contextmanager
def served(
    *arguments: object, port: int | None = None, **options: Any
) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    """Run the command with --web on loopback; yield the address that it prints, and the process."""
    command = [*COMMAND, *map(str, arguments), "--web", str(port or free_port())]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(command, **options) as process:
        try:
            said = ""
            for line in process.stderr or ():
                said += line
                if found := re.search(r"open (http\S+)", line):
                    yield found[1], process
                    return
            raise RuntimeError(f"no page was served: {said}")
        finally:
            process.kill()
