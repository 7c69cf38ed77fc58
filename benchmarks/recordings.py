"""Reading a folder of labelled recordings. `docs/benchmarks.md` gives its layout."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import ndimage

from tracker.base.frame import Floats, Samples
from tracker.music.notes import midi_to_hz

HELD_OUT = (  # Training never hears these instruments, guitars with their phones, noises and room.
    *("piano_salamander", "guitar_steel", "violin", "clarinet"),
    *("Admira_Classic", "Fender_Acoustic", "Gibson_SG"),
    *("home_3", "Gibson_LP_noise", "Genesis_6"),
)


def is_held_out(name: str) -> bool:
    return name.startswith(HELD_OUT)


class Take(NamedTuple):
    name: str
    samples: Samples
    rate: int
    labels: Floats


class Note(NamedTuple):
    name: str
    instrument: str
    family: str
    key: int
    samples: Samples
    rate: int

    @property
    def hz(self) -> float:
        return midi_to_hz(self.key)

    @property
    def attack(self) -> int:
        """The first sample to reach a twentieth of the highest."""
        return int(np.argmax(np.abs(self.samples) > 0.05 * np.abs(self.samples).max()))

    def sounding(self, times: Floats, range_db: float) -> NDArray[np.bool_]:
        """Which `times` lie 0.1 to 1 s into the note while it is within `range_db` of its peak."""
        power = ndimage.uniform_filter1d(self.samples.astype(float) ** 2, self.rate // 20)
        at = np.clip((times * self.rate).astype(int), 0, power.size - 1)
        loud = power[at] >= power.max() * 10 ** (-range_db / 10)
        return np.asarray(loud & (times >= 0.1) & (times <= min(1, power.size / self.rate - 0.2)))


def read(path: Path) -> tuple[Samples, int]:
    samples, rate = soundfile.read(path, dtype="float32")
    return samples, rate


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def notes(
    folder: Path, *families: str, seconds: float = 1.4, held_out: bool = False
) -> Iterator[Note]:
    for row in read_table(folder / "notes" / "manifest.csv"):
        wanted = not families or row["family"] in families
        if wanted and (is_held_out(row["file"]) or not held_out):
            samples, rate = read(folder / "notes" / row["file"])
            kept = samples[: round(seconds * rate)]
            yield Note(row["file"], row["instrument"], row["family"], int(row["midi"]), kept, rate)


def labelled(folder: Path, kind: str, labels: str) -> Iterator[Take]:
    """The takes in `field/kind`, each with the rows of its `f0` or `notes` table."""
    for path in sorted((folder / "field" / kind).glob("*.flac")):
        table = np.loadtxt(path.with_suffix(f".{labels}.csv"), delimiter=",", skiprows=1, ndmin=2)
        yield Take(path.stem, *read(path), table)
