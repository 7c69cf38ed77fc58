"""Whether a log is of a tone, a machine or a room."""

import json
import sqlite3
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from tracker.daemon.figures.span import Span, samples_of

MANY_PEAKS = 6  # Whoever logs so many peaks, or fixes so long a window, is after lines.
LONG_WINDOW_SECONDS = 0.5
# A tone is in the first share of all rows, and in the second share of those it keeps within the
# third of its median.
PITCHED_SHARE, STEADY_SHARE, STEADY = 0.5, 0.9, 0.03
NOTE_SECONDS, MAINS_HZ = 30.0, 65.0  # A log that is shorter, and higher, is of a held note.

Settings = dict[str, Any]


class Subject(NamedTuple):
    kind: str
    settings: Settings
    """Those of its last run, or none if the log is too old to have them."""
    other_runs: list[tuple[float, float]]
    """The start and end of each run that was logged for another kind."""
    has_old_rows: bool


def kind_of(settings: Settings) -> str:
    watches = settings["watch"]
    if settings["known_hz"]:
        return "tone"
    if settings["log_peaks"] >= MANY_PEAKS or any(each["hz"] for each in watches):
        return "machine"
    if any(each["low_hz"] or each["high_hz"] for each in watches):
        return "tone"
    return "machine" if (settings["window_seconds"] or 0) >= LONG_WINDOW_SECONDS else "room"


def _inferred(database: sqlite3.Connection, span: Span) -> str:
    rows = samples_of(database, span, "f0, duration, json_array_length(peaks)")
    if not rows:
        return "room"
    f0, seconds, peaks = np.array(rows, float).T
    pitched = f0[f0 > 0]
    is_steady = pitched.size > PITCHED_SHARE * f0.size and (
        np.mean(abs(pitched / np.median(pitched) - 1) < STEADY) > STEADY_SHARE
    )
    if peaks.max() > 3 and (is_steady or np.median(seconds) > 2):
        return "machine"
    is_note = is_steady and span.end - span.start < NOTE_SECONDS and np.median(pitched) > MAINS_HZ
    return "tone" if is_steady and not is_note else "room"


def subject_of(database: sqlite3.Connection, span: Span, asked: str | None) -> Subject:
    """A span that holds several kinds is about the one that was logged for longest. A kind that is
    `asked` for takes its own runs, or all if it has none."""
    query = (
        "SELECT max(start, :start), min(start + duration, :end), settings FROM runs "
        "WHERE start < :end AND start + duration > :start ORDER BY id"
    )
    runs = [
        (start, end, json.loads(text or "{}"))
        for start, end, text in database.execute(query, span._asdict())
    ]
    older = [Span(start, end) for start, end, settings in runs if not settings] if runs else [span]
    inferred = (
        _inferred(database, Span(min(older).start, max(each.end for each in older)))
        if older
        else ""
    )
    kinds = [kind_of(settings) if settings else inferred for *_, settings in runs]
    seconds = Counter[str]()
    for (start, end, _), kind in zip(runs, kinds, strict=True):
        seconds[kind] += round(1000 * (end - start))
    chosen = asked or max(seconds, key=seconds.__getitem__, default=inferred)
    is_own = [kind == chosen or chosen not in kinds for kind in kinds]
    own = [run[2] for run, mine in zip(runs, is_own, strict=True) if mine]
    others = [run[:2] for run, mine in zip(runs, is_own, strict=True) if not mine]
    return Subject(chosen, own[-1] if own else {}, others, not all(own or [{}]))
