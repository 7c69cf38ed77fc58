"""The room on a log's disk, of which the daemon always leaves a little to everything else."""

import math
import shutil
from pathlib import Path

RESERVE_BYTES = 50e6
RESERVE_SHARE = 0.1  # A disk of under 500 MB keeps this share of itself instead.
# A row of `frames` takes this much, with a note every few seconds, and each peak adds this.
ROW_BYTES, PEAK_BYTES = 109, 17


def free_bytes(path: Path) -> float:
    """What is free beside this file, above the reserve; infinite if the system does not say."""
    try:
        disk = shutil.disk_usage(path.resolve().parent)
    except OSError:
        return math.inf
    return disk.free - min(RESERVE_BYTES, RESERVE_SHARE * disk.total) if disk.total else math.inf


def bytes_a_second(row_seconds: float, peaks: int) -> float:
    """How fast one channel's log is expected to grow."""
    return (ROW_BYTES + PEAK_BYTES * peaks) / row_seconds
