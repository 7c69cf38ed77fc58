"""`summary.csv`, which has a row for each input."""

import json
import logging
import math
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from tracker import __version__
from tracker.batch.ledger import Entry, Ledger, file_digest
from tracker.errors import StorageError
from tracker.music.notes import nearest_key, note_name
from tracker.results.summary import Summary
from tracker.settings import PitchSettings
from tracker.settings.commands import AnalyzeSettings
from tracker.sinks.rows import Row, csv_line, printable, rounded
from tracker.system.atomic import check_writable, drafting
from tracker.system.textfile import decoded

log = logging.getLogger(__name__)

NAME = "summary.csv"
KEYS = (
    *("file", "seconds", "pitched_share", "median_hz", "low_hz", "high_hz"),
    *("median_note", "low_note", "high_note", "notes", "a4_hz", "a4_uncertainty_cents"),
    *("results", "warning", "error", "settings"),
)
HEADER_BYTES = 1024


def summary_row(summary: Summary, pitch: PitchSettings) -> dict[str, float | str | None]:
    row: dict[str, float | str | None] = {
        "seconds": rounded(summary.seconds, 3),
        "pitched_share": rounded(summary.pitched_share, 4),
        "notes": summary.notes,
        "a4_hz": rounded(summary.reference.hz, 2),
        "a4_uncertainty_cents": rounded(summary.reference.uncertainty_cents, 1),
    }
    pitches = {"median": summary.median_hz, "low": summary.low_hz, "high": summary.high_hz}
    for name, hz in pitches.items() if not math.isnan(summary.median_hz) else ():
        row[f"{name}_hz"] = rounded(hz, 2)
        row[f"{name}_note"] = note_name(nearest_key(hz, pitch.a4)[0], pitch.accidentals)
    return row


def check_table(folder: Path) -> None:
    """Refuse to replace a table of the user's own that has the same name."""
    path = folder / NAME
    check_writable(path)
    if path.exists():
        with path.open("rb") as file:
            head = decoded(file.read(HEADER_BYTES))
        if head and "pitched_share" not in head:
            raise StorageError(f"{path} is in the way, and tracker did not write it; move it")


def settings_words(settings: AnalyzeSettings) -> str:
    """The version, and each setting of the analysis that is not at its usual value."""
    groups = settings.input, settings.apart, settings.analysis, settings.tracks, settings.pitch
    unusual = [
        f"{entry.name}={json.dumps(value)}"
        for group in groups
        for entry in group.settings()
        if (value := getattr(group, entry.name)) != entry.default
    ]
    return " ".join([f"tracker {__version__}", *unusual])


def _set_aside_if_edited(ledger: Ledger) -> None:
    path = ledger.folder / NAME
    ours = (entry.files.get(path.suffix) for entry in ledger.entries if entry.stem == path.stem)
    if (made := next(ours, None)) and path.exists() and made[1] != file_digest(path):
        names = (path.with_name(f"{path.stem}.edited-{number}.csv") for number in count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        log.warning("%s had been edited, so it is kept as %s", path, kept.name)


def write_table(ledger: Ledger, rows: Iterable[Row], *, has_channels: bool) -> None:
    """The ledger has an entry for the table too, by which an edited one is known."""
    path, keys = ledger.folder / NAME, (*KEYS, "channel") if has_channels else KEYS
    _set_aside_if_edited(ledger)
    with drafting(path) as file:
        file.write(f"{csv_line(keys)}\n".encode())
        for row in rows:
            cells = (printable(v) if isinstance(v, str) else v for v in map(row.get, keys))
            file.write(f"{csv_line(cells)}\n".encode())
    ledger.record(Entry("", "", path.stem, {path.suffix: ["", file_digest(path)]}))
