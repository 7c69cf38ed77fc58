"""The notes that a command has measured or refused, and the sets that they belong to."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from tracker.base.errors import MeasurementError, SourceError
from tracker.strings.result import Inharmonicity
from tracker.strings.spectrum import PartialSpectra

LOOSE = "loose files"


class Measured(NamedTuple):
    source: str
    time: float
    note: Inharmonicity
    spread_cents: float | None = None
    """How far apart the strings of its unison lie, where that could be told."""
    spectra: PartialSpectra | None = None
    """They are kept only for a report."""


class Refused(NamedTuple):
    source: str
    time: float | None
    """None if it is the whole file that was refused."""
    error: MeasurementError | SourceError


def sets_of(takes: Iterable[Measured], given: Sequence[str]) -> dict[str, list[Measured]]:
    """Each folder of recordings is a set, and the files that were `given` by name make one more. A
    set is named by as much of its path as tells it from the others."""
    folders: dict[Path | None, list[Measured]] = {}
    for take in takes:
        loose = take.source in given or not given
        folders.setdefault(None if loose else Path(take.source).resolve().parent, []).append(take)
    paths = [folder for folder in folders if folder]
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return {
        "/".join(path.parts[-depth:]) if path else LOOSE: each for path, each in folders.items()
    }


def unexplained(
    failures: Iterable[tuple[str, MeasurementError | SourceError]], refusals: Iterable[Refused]
) -> list[Refused]:
    """The files that failed, but for those whose refused sounds already say why."""
    told = {refused.source for refused in refusals}
    return [Refused(name, None, error) for name, error in failures if name not in told]
