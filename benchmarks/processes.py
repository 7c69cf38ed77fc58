"""Running the real command, and watching what it uses. Needs Linux's /proc."""

import os
import re
import sys
from pathlib import Path

import numpy as np

from tracker.base.frame import Samples
from tracker.base.settings import InputSettings
from tracker.io.sources.demo import Demo

COMMAND = (sys.executable, "-m", "tracker")


def phrase() -> Samples:
    """Fifteen seconds of plucked strings, at 48 kHz."""
    return Demo(InputSettings()).read_all()


def as_pcm(samples: Samples) -> bytes:
    return (samples * 32767).astype(np.int16).tobytes()


def megabytes(pid: int, field: str = "VmRSS") -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
