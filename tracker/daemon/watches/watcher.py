"""One watch on one channel: its readings, its rows and its limits."""

import json
from collections.abc import Callable

from tracker.base.settings import AnalysisSettings, Watch
from tracker.daemon.log.schema import Row
from tracker.daemon.watches.limit import Alert, Limit
from tracker.daemon.watches.line import LineFollower, Memory, window_seconds
from tracker.daemon.watches.rows import WatchRows


def _judged(alert: Alert, hz: float | None, db: float | None) -> tuple[bool | None, float | None]:
    """Whether a reading passes that alert's limit, if that is known; and the value that counts."""
    if alert.threshold is None:
        return hz is None, None
    if (value := hz if alert.kind.endswith("hz") else db) is None:
        return None, None
    is_low = alert.kind.startswith("low")
    return (value < alert.threshold if is_low else value > alert.threshold), value


class Watcher:
    def __init__(
        self,
        watch: Watch,
        channel: int | None,
        analysis: AnalysisSettings,
        new_id: Callable[[], int],
        memory: Memory | None,
    ) -> None:
        self.watch, self.channel = watch, channel
        self.window_seconds = window_seconds(watch.hz, analysis.window_seconds) if watch.hz else 0.0
        self.follower = LineFollower(watch, self.window_seconds, memory) if watch.hz else None
        """None, if it watches the pitch."""
        self._known = analysis.known_hz
        self.rows = WatchRows(watch.name, channel, new_id)
        self.reading: tuple[float | None, float | None] = (None, None)
        """Its latest frequency and level."""
        thresholds = {key: vars(watch)[key] for key in ("low_hz", "high_hz", "low_db", "high_db")}
        thresholds = {key: value for key, value in thresholds.items() if value is not None}
        # A line that has gone is under any level.
        if watch.missing or (watch.hz and watch.low_db is not None):
            thresholds["missing"] = None
        self.limits = [
            Limit(Alert(watch.name, kind, channel, threshold), watch.for_seconds)
            for kind, threshold in thresholds.items()
        ]

    def observe(
        self, start: float, end: float, hz: float | None, db: float | None, row_seconds: float
    ) -> list[Limit]:
        """Take a reading, and return the limits whose alerts began or ended."""
        if hz and self._is_of_another(hz):
            return []
        self.reading = hz, db
        self.rows.add(start, end, hz, db, row_seconds)
        return [
            limit
            for limit in self.limits
            if limit.observe(start, end, *_judged(limit.alert, hz, db))
        ]

    def take_rows(self) -> list[Row]:
        memory = self.follower and self.follower.memory
        return self.rows.take(json.dumps(memory._asdict()) if memory else None)

    def _is_of_another(self, hz: float) -> bool:
        """Of several known pitches, as 50 and 60 Hz, it watches the one that its limits lie
        round."""
        limit = self.watch.low_hz or self.watch.high_hz
        if self.follower or not limit or not self._known:
            return False
        own, heard = (min(self._known, key=lambda known: abs(known - each)) for each in (limit, hz))
        return own != heard
