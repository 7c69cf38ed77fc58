"""The folder beside a log that holds the sound of its alerts. Only its owner can read it."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tracker.base.atomic import OWNER_ONLY, drafting, make_folder
from tracker.base.errors import StorageError
from tracker.base.frame import Samples
from tracker.daemon.log.disk import free_bytes

_NAME = re.compile(r"\d{8}T\d{6}Z-(\d+)\.flac")  # Any other file in the folder is someone else's.


def clip_name(time: float, alert_id: int) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y%m%dT%H%M%SZ}-{alert_id}.flac"


class Clips:
    def __init__(self, log: Path) -> None:
        self.folder = Path(f"{log.resolve()}.clips")

    def path(self, name: str) -> Path:
        return self.folder / Path(name).name

    def write(self, name: str, samples: Samples, rate: int) -> None:
        import soundfile

        if free_bytes(self.folder) < samples.nbytes:
            raise StorageError("the disk is full; free some space")
        make_folder(self.folder, "move it", 0o700)
        with drafting(self.path(name), mode=OWNER_ONLY) as file:
            soundfile.write(file, np.clip(samples, -1, 1), rate, "PCM_24", format="FLAC")

    def sizes(self) -> dict[str, int]:
        """The bytes of each, the oldest first."""
        found = []
        for path in self.folder.glob("*.flac"):
            with suppress(OSError):
                if named := _NAME.fullmatch(path.name):
                    found.append((int(named[1]), path.name, path.stat().st_size))
        return {name: size for _, name, size in sorted(found)}

    def remove(self, name: str) -> None:
        with suppress(OSError):
            self.path(name).unlink()
