"""What came of the last visit, in the terms that a client asks about."""

from statistics import median
from typing import NamedTuple

from tracker.base.settings.commands import TargetSettings
from tracker.music.keyboard import KEYS, KeyState, exam_cents
from tracker.music.notes import cents_between
from tracker.piano.plan import key_states
from tracker.piano.profile.document import Profile
from tracker.piano.profile.passes import done_keys
from tracker.piano.stretch import StretchedKey
from tracker.piano.visits import UNISON_CENTS, Sighting, Visit


class Condition(NamedTuple):
    """The state of the keys that were heard at one stage of the visit."""

    keys: int
    typical_cents: float
    """The median distance from the target."""
    outside_exam: list[int]
    unisons_heard: int
    wide_unisons: dict[int, float]

    @property
    def within_exam(self) -> int:
        return self.keys - len(self.outside_exam)


class Outcome(NamedTuple):
    visit: Visit
    states: list[KeyState]
    before: Condition | None
    after: Condition | None
    """This counts only the keys that were checked after tuning."""
    latest: Condition | None
    """This counts every key as it was last heard, checked or not."""
    previous: Visit | None
    drift: dict[int, float]
    """Cents from how the previous visit left each key to how this one found it."""

    @property
    def tuned(self) -> bool:
        return bool(self.visit.left or self.visit.done)

    @property
    def unchecked(self) -> int:
        """How many of the piano's keys were not heard surely after tuning."""
        return len(KEYS) - (self.after.keys if self.after else 0)

    @property
    def without_interval(self) -> int:
        """How many checked keys come from a profile that kept no intervals."""
        return sum(each.uncertainty_cents is None for each in self.visit.checked.values())

    @property
    def typical_drift(self) -> float:
        return median(self.drift.values())


def _condition(heard: dict[int, Sighting], targets: dict[int, float]) -> Condition | None:
    off = {key: abs(cents_between(heard[key].hz, targets[key])) for key in heard if key in targets}
    spreads = {key: heard[key].spread_cents for key in sorted(off)}
    if not off:
        return None
    return Condition(
        keys=len(off),
        typical_cents=median(off.values()),
        outside_exam=[key for key in sorted(off) if off[key] > exam_cents(key)],
        unisons_heard=sum(spread is not None for spread in spreads.values()),
        wide_unisons={key: s for key, s in spreads.items() if s and s > UNISON_CENTS},
    )


def outcome_of(
    profile: Profile, curve: dict[int, StretchedKey], settings: TargetSettings
) -> Outcome:
    *earlier, visit = [each for each in profile.visits if each.last or each.done] or [Visit(None)]
    done = done_keys(visit, settings.changed(pitch_raise=False))
    targets = {key: done[key].target_hz if key in done else each.hz for key, each in curve.items()}
    then = earlier[-1].last if earlier else {}
    shared = [key for key in KEYS if key in then and key in visit.found]
    return Outcome(
        visit,
        key_states(profile.visits, visit, profile.current, targets, done, settings.pitch.a4),
        _condition(visit.found, targets),
        _condition(visit.checked, targets),
        _condition(visit.last, targets),
        earlier[-1] if earlier else None,
        {key: cents_between(visit.found[key].hz, then[key].hz) for key in shared},
    )
