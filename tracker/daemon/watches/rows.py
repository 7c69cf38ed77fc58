"""A watch's readings as rows of the log: long ones while it is steady, and short ones as it
moves."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean

from tracker.daemon.log.schema import Row

LONGEST_SECONDS = 120.0
# A row ends early if the frequency moves by this share, or the level by this much.
MOVED, MOVED_DB = 4e-4, 3.0
# A line that never rests must not swell the log. So rows are earned, one in this time, and up to so
# many can be saved up.
SECONDS_A_ROW, MOST_SAVED = 90.0, 240.0


def mean_db(levels_db: Iterable[float]) -> float:
    """The level of their mean power."""
    return 10 * math.log10(fmean(10 ** (db / 10) for db in levels_db))


class WatchRows:
    def __init__(self, name: str, channel: int | None, new_id: Callable[[], int]) -> None:
        self._name, self._channel, self._new_id = name, channel, new_id
        self._id, self._start, self._end = 0, 0.0, 0.0
        self._hz: list[float] = []
        self._db: list[float] = []
        self._count, self._saved = 0, MOST_SAVED
        self._finished: list[Row] = []

    def add(
        self, start: float, end: float, hz: float | None, db: float | None, least_seconds: float
    ) -> None:
        self._saved = min(self._saved + (end - start) / SECONDS_A_ROW, MOST_SAVED)
        length = self._end - self._start + 1e-3
        is_due = length > LONGEST_SECONDS or (self._saved >= 1 and self._has_moved(hz, db))
        if abs(start - self._end) > 0.25 or (is_due and length > least_seconds):
            self._finished += self._open(None)
            self._hz, self._db, self._count = [], [], 0
        if not self._count:
            self._id, self._start, self._saved = self._new_id(), start, max(self._saved - 1, 0)
        self._end, self._count = end, self._count + 1
        self._hz += [] if hz is None else [hz]
        self._db += [] if db is None else [db]

    def take(self, memory: str | None) -> list[Row]:
        """Those that have ended since the last call, and the one that is growing, which holds
        `memory`."""
        finished, self._finished = self._finished, []
        return finished + self._open(memory)

    def _has_moved(self, hz: float | None, db: float | None) -> bool:
        if hz is None or not self._hz:
            return (hz is None) == bool(self._hz)
        louder = db is not None and bool(self._db) and abs(db - self._db[0]) > MOVED_DB
        return louder or abs(hz / self._hz[0] - 1) > MOVED

    def _open(self, memory: str | None) -> list[Row]:
        if not self._count:
            return []
        hz = [round(of(self._hz), 4) if self._hz else None for of in (fmean, min, max)]
        db = round(mean_db(self._db), 1) if self._db else None
        rest = (self._name, *hz, db, round(len(self._hz) / self._count, 3), memory)
        return [
            Row(
                "watches",
                self._id,
                self._start,
                round(self._end - self._start, 3),
                rest,
                self._channel,
            )
        ]
