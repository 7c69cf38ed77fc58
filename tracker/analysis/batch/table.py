"""`summary.csv`, which has a row for each recording in the folder of results."""

import csv
import json
import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path

from tracker import __version__
from tracker.analysis.batch.ledger import DraftFile, Ledger, LedgerEntry, file_digest
from tracker.analysis.formats.summary import FIGURE_KEYS
from tracker.base.atomic import new_draft, remove_drafts
from tracker.base.errors import StorageError
from tracker.base.replacing import check_writable, free_name, objection
from tracker.base.settings.commands import AnalyzeSettings
from tracker.base.textfile import decoded
from tracker.io.sinks.rows import Row, csv_line, printable

log = logging.getLogger(__name__)

NAME = "summary.csv"
KEYS = ("file", "channel", *FIGURE_KEYS, "results", "warning", "error", "settings")
HEADER_BYTES = 1024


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


def disagreements(ledger: Ledger, entry: LedgerEntry) -> Iterator[str]:
    """What is to be said of each result that did not come with the entry's figures."""
    for suffix in ledger.present(entry):
        name = ledger.path_of(entry, suffix).name
        if not entry.recipe_of(suffix):
            yield f"{name} is out of date"
        elif entry.recipe_of(suffix) != entry.recipe:
            yield f"{name} was made with other settings"


def rows_of(ledger: Ledger, entry: LedgerEntry) -> Iterator[Row]:
    others = list(disagreements(ledger, entry))
    for row in entry.rows:
        warnings = filter(None, [str(row.get("warning", "")), *others])
        yield row | {"results": entry.stem, "warning": ". ".join(warnings)}


def complete_rows(ledger: Ledger) -> None:
    """A ledger's rows may lack their file, channel and settings, which the table then has."""
    if not (bare := [e for e in ledger.entries if any("file" not in row for row in e.rows)]):
        return
    listed = defaultdict[str | None, list[dict[str, str]]](list)
    with suppress(OSError, csv.Error):
        for cells in csv.DictReader(decoded((ledger.folder / NAME).read_bytes()).splitlines()):
            listed[cells.get("results")].append(cells)
    for entry in bare:
        for row, cells in zip(entry.rows, chain(listed[entry.stem], repeat({})), strict=False):
            row["file"] = cells.get("file") or os.path.normpath(ledger.folder / entry.input)
            row["channel"], row["settings"] = cells.get("channel"), cells.get("settings")
        ledger.record(entry)


def write_table(ledger: Ledger, rows: Iterable[Row], *, has_channels: bool) -> None:
    """The ledger has an entry for the table too. Any other table of its name is moved aside."""
    path, rows = ledger.folder / NAME, list(rows)
    has_channels |= any(row.get("channel") for row in rows)
    keys = [key for key in KEYS if key != "channel" or has_channels]
    remove_drafts(path)
    with new_draft(path) as file:
        file.write(f"{csv_line(keys)}\n".encode())
        for row in rows:
            cells = (printable(v) if isinstance(v, str) else v for v in map(row.get, keys))
            file.write(f"{csv_line(cells)}\n".encode())
    entry = next((e for e in ledger.entries if e.stem == path.stem), LedgerEntry("", "", path.stem))
    ours = entry.digests(path.suffix)

    def guard(path: Path) -> str:
        return "" if file_digest(path) in ours else f"{path} has been edited"

    if reason := objection(path, guard):
        log.warning("%s, so it is kept as %s", reason, path.rename(free_name(path, "edited")).name)
    for refusal in ledger.place(entry, "", {path.suffix: (DraftFile.of(path), guard)}).values():
        raise StorageError(refusal)
    ledger.record(entry)
