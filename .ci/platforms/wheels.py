"""Checks that a plain install picks only wheels on each system that users have. It needs uv.

pip takes the newest version that is allowed, even one that it would have to compile. So the
dependencies are resolved freely for each system, and each chosen version must have a wheel for it.
"""

import os
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.requirements import Requirement

OLDEST_PYTHON = "3.11"
# An index or its mirror can list only some of a release's files for a while, so it is asked again.
RETRIES, RETRY_SECONDS = 3, 45
SYSTEMS = (
    # Each has uv's name for it, its markers' values, a version of macOS, and its newest Python.
    ("x86_64-apple-darwin", "darwin", "x86_64", "22.6.0", "13.0", "3.14"),
    ("x86_64-apple-darwin", "darwin", "x86_64", "24.6.0", "15.0", "3.14"),
    ("aarch64-apple-darwin", "darwin", "arm64", "22.6.0", "13.0", "3.14"),
    ("aarch64-apple-darwin", "darwin", "arm64", "23.6.0", "14.0", "3.15"),
    ("x86_64-pc-windows-msvc", "win32", "AMD64", "10", "", "3.15"),
    ("aarch64-manylinux_2_36", "linux", "aarch64", "6.6.31+rpt-rpi-v8", "", "3.15"),
)


def requirements(environment: dict[str, str]) -> str:
    """The project's markers are applied here, since uv cannot be told a `platform_release`."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    every = map(Requirement, project["project"]["dependencies"])
    chosen = (each for each in every if not each.marker or each.marker.evaluate(environment))
    return "\n".join(f"{each.name}{each.specifier}" for each in chosen)


def without_wheels(wanted: str, macos: str, *options: str) -> list[str]:
    """The lock that uv prints lists only those wheels that suit the system."""
    command = ["uv", "pip", "compile", "-", "-q", "--format", "pylock.toml", *options]
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos}
    lock = tomllib.loads(subprocess.check_output(command, input=wanted, text=True, env=variables))
    return [
        f"{each['name']} {each['version']}" for each in lock["packages"] if "wheels" not in each
    ]


def check(system: tuple[str, ...], python: str) -> bool:
    target, platform, machine, release, macos, _ = system
    markers = {"sys_platform": platform, "platform_machine": machine, "platform_release": release}
    wanted = requirements(markers | {"python_version": python})
    options = ("--python-platform", target, "--python-version", python)
    others = without_wheels(wanted, macos, *options)
    for _ in range(RETRIES):
        if others:
            time.sleep(RETRY_SECONDS)
            others = without_wheels(wanted, macos, *options, "--refresh")
    verdict = f"would compile: {', '.join(others)}" if others else "wheels only"
    print(f"{target} {macos}, Python {python}: {verdict}\n", end="")
    return not others


def main() -> int:
    cases = [(system, python) for system in SYSTEMS for python in (OLDEST_PYTHON, system[-1])]
    with ThreadPoolExecutor(len(SYSTEMS)) as pool:  # Nearly all of the time is spent on waiting.
        passed = list(pool.map(lambda case: check(*case), cases))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
