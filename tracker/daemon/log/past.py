"""What a daemon must know of the earlier runs in its log."""

import math
from pathlib import Path
from typing import Any, NamedTuple, Self

from tracker.base.errors import SettingsError
from tracker.daemon.log.file import is_made, reading
from tracker.daemon.log.schema import DEMO_MARK, TIME_COLUMNS

_LAST_RUN = "SELECT start + duration, clean, version FROM runs ORDER BY id DESC LIMIT 1"
_LAST_FRAME = "SELECT time + duration FROM frames ORDER BY time DESC LIMIT 1"
ALERT_COLUMNS = (
    "name, kind, channel, threshold, start, start + duration, worst, NOT ended, id, clip"
)
_MEMORIES = (  # The last row of each watch is among the last few of all.
    "SELECT name, channel, memory FROM (SELECT * FROM watches ORDER BY id DESC LIMIT 20000) "
    "WHERE memory NOT NULL ORDER BY id"
)


class LastRun(NamedTuple):
    end: float
    clean: bool
    version: str


class Past(NamedTuple):
    last_ids: dict[str, int]
    last_run: LastRun | None = None
    end: float = -math.inf
    """The latest time that is accounted for. It can lie in the future, as a file is logged faster
    than it plays."""
    alerts: tuple[Any, ...] = ()
    """The `ALERT_COLUMNS` of those that were on when the last run stopped."""
    memories: tuple[tuple[str, int | None, str], ...] = ()
    """The name, channel and memory of watches, the latest last."""

    @classmethod
    def of(cls, path: Path) -> Self:
        if not is_made(path):
            return cls(dict.fromkeys(TIME_COLUMNS, 0))
        with reading(path) as database:
            ids = {
                table: database.execute(f"SELECT ifnull(max(id), 0) FROM {table}").fetchone()[0]
                for table in TIME_COLUMNS
            }
            run, frame = (database.execute(query).fetchone() for query in (_LAST_RUN, _LAST_FRAME))
            alerts = tuple(database.execute(f"SELECT {ALERT_COLUMNS} FROM alerts WHERE NOT ended"))
            memories = tuple(database.execute(_MEMORIES))
        end = max((row[0] for row in (run, frame) if row), default=-math.inf)
        return cls(ids, run and LastRun(*run), end, alerts, memories)

    def check_kind(self, path: Path, *, demo: bool) -> None:
        """Made-up sound and real sound never share a log."""
        was_demo = bool(self.last_run and self.last_run.version.endswith(DEMO_MARK))
        if demo and not was_demo and any(self.last_ids.values()):
            raise SettingsError(f"the demo would add made-up notes to {path}; give it a new --db")
        if was_demo and not demo:
            raise SettingsError(
                f"{path} holds the demo's made-up notes; delete it, or give a new --db"
            )
