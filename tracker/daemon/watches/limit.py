"""One limit, and whether it has been passed for long enough to tell of."""

from typing import NamedTuple

from tracker.daemon.log.schema import Row

LEAST_HOLD_SECONDS = 5.0  # An alert ends only after the limit has held for at least this long.
# While a limit is being passed, stray readings within it are forgiven: up to this share of its
# time at once, and one for every so many that pass it.
FORGIVEN, ONE_IN = 0.05, 5


class Alert(NamedTuple):
    name: str
    kind: str
    """The key of the limit, or `missing`, `no_sound` or `zeros`."""
    channel: int | None
    threshold: float | None
    start: float = 0.0
    """When the limit was first passed."""
    end: float = 0.0
    """When it was last passed."""
    worst: float | None = None
    active: bool = True
    row_id: int = 0
    clip: str | None = None

    @property
    def seconds(self) -> float:
        return round(self.end - self.start, 3)

    def row(self) -> Row:
        rest = (self.name, self.kind, self.threshold, self.worst, not self.active, self.clip)
        return Row("alerts", self.row_id, self.start, self.seconds, rest, self.channel)

    @property
    def key(self) -> tuple[str, str, int | None, float | None]:
        return self[:4]


class Limit:
    def __init__(self, unraised: Alert, seconds: float) -> None:
        self.alert = unraised._replace(active=False)
        """The latest, or the one that may be coming."""
        self.seconds, self.count = seconds, 0
        """How long it must be passed, and how many alerts it has begun."""
        self._passed = self._credit = self._held = 0.0

    def observe(
        self, start: float, end: float, is_passed: bool | None, value: float | None = None
    ) -> bool:
        """Take a reading of that span, of which `is_passed` is None if it is not known. Returns
        whether the alert began or ended."""
        was_active, seconds = self.alert.active, end - start
        if is_passed:
            self._pass(start, end, value)
        elif is_passed is None:
            self._credit -= seconds * FORGIVEN
        else:
            self._credit -= seconds
            self._passed += seconds
            self._held += seconds
            if self._held > max(self.seconds, LEAST_HOLD_SECONDS) - 1e-6:
                self.alert = self.alert._replace(active=False)
        self.count += self.alert.active > was_active
        return self.alert.active != was_active

    def _pass(self, start: float, end: float, value: float | None) -> None:
        alert, seconds = self.alert, end - start
        is_stale = start - alert.end > max(self.seconds, LEAST_HOLD_SECONDS)
        if not alert.active and (self._credit <= 0 or is_stale):
            alert, self._passed = alert._replace(start=start, end=end, worst=None), 0.0
        self._passed, self._held = self._passed + seconds, 0.0
        self._credit = min(max(self._credit, 0) + seconds / ONE_IN, FORGIVEN * self.seconds + 1e-9)
        values = [round(each, 4) for each in (alert.worst, value) if each is not None]
        worst = (min if alert.kind.startswith("low") else max)(values, default=None)
        is_due = alert.active or self._passed > self.seconds - 1e-6
        self.alert = alert._replace(end=max(end, alert.end), worst=worst, active=is_due)

    def shift(self, seconds: float) -> None:
        """The clock was set, and the alert keeps its length."""
        self.alert = self.alert._replace(
            start=self.alert.start + seconds, end=self.alert.end + seconds
        )
