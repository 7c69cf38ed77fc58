"""Tuning a piano: which key is being tuned, which are done, and what is learnt on the way."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from tracker.base.errors import MeasurementError, SettingsError
from tracker.base.faults import warn_once
from tracker.base.frame import SILENCE_DB
from tracker.base.settings import JobSettings
from tracker.base.settings.commands import TargetSettings
from tracker.music.keyboard import KEYS, KeyState, exam_cents
from tracker.music.notes import cents_between, midi_to_hz, note_name
from tracker.music.tuning import Target, Tuning
from tracker.piano import plan
from tracker.piano.keyboard import caution, is_usable
from tracker.piano.naming import pitch_of
from tracker.piano.overpull import advice
from tracker.piano.profile import passes
from tracker.piano.profile.draft import KeyRecord
from tracker.piano.profile.history import Step, now
from tracker.piano.profile.store import Store
from tracker.piano.stretch import stretch_curve
from tracker.piano.visits import Done, Sighting, interval_cents, present_hz
from tracker.stream.strikes import Strike
from tracker.strings.judge import check_struck
from tracker.strings.measure import Meter
from tracker.strings.result import Inharmonicity
from tracker.tuner.model import same_note
from tracker.tuner.reading import Reading

# In choosing a key, a pitch between its last one and its target counts as this far off.
ON_THE_WAY_CENTS = 15.0
# A sound that lies further than this from the key's way to its target is another key's. The second
# bound holds under a lock.
FURTHEST_CENTS, LOCKED_CENTS = 80.0, 25.0
# A key has come to rest once it has held one pitch for this long.
STEADY_SECONDS, TREBLE_SECONDS = 0.5, 0.2
TREBLE_KEY = 88  # From this key up, notes die so soon that the shorter of those times is enough.
# One pitch means a range within this many times the root of the exam's tolerance.
STEADY_CENTS = 1.2
EVERY_SECONDS = 0.1
FALL_DB = 1.0  # A string dies away by at least this much, as hum does not.
WIDEST_CENTS = 8.0  # A reading with a wider interval than this is not worth keeping.
MOVED_CENTS = 0.5  # A move of less than this is not worth saving.
RAISE_CENTS = 3.0  # In a pitch raise, a key is done within this.
UNDONE_CENTS = 3.0  # A key is undone if it is heard this far beyond what made it done.
SAME_STRING_CENTS = 60.0  # A measurement of B must agree with the needle's pitch within this.

BREAKAGE = "take care: a pitch raise can break strings"


class Job:
    def __init__(self, store: Store, *, measures: bool) -> None:
        self.store, self.measures = store, measures
        self.key: int | None = None
        """The key that was last heard."""
        self._hz = math.nan
        self._present = present_hz(store.profile.visits)
        self._pass = ""
        # This is each key's pitch when that pass was taken up.
        self._surveyed: dict[int, float] = {}
        # Each reading is kept with its level.
        self._recent: deque[tuple[Reading, float]] = deque()
        self._heard: deque[tuple[float, int, float]] = deque(maxlen=1000)
        self._struck_at, self._due, self._peak_db = -math.inf, 0.0, SILENCE_DB
        self._again: set[int] = set()
        self._outside_changes = store.outside_changes

    @property
    def name(self) -> str:
        return self.store.profile.name

    @property
    def warning(self) -> str:
        return self.store.warning

    @property
    def by_ear(self) -> Mapping[int, float]:
        return self.store.profile.by_ear

    def measurement(self, key: int) -> Inharmonicity | None:
        entry = self.store.profile.current.get(key)
        return entry.note if entry else None

    def over_visit(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """These settings, and for the rest those that the visit was begun with."""
        return passes.with_copies({**self.store.visit.settings, **values})

    def aim(self, settings: TargetSettings, plain: Tuning) -> None:
        """Take up these settings, or raise and stay as it was."""
        profile = self.store.profile
        self._curve = stretch_curve(profile, plain, settings.stretch)
        self._settings, self._plain, self._by_ear = settings, plain, profile.by_ear
        if (name := passes.pass_name(settings)) != self._pass:
            self._pass, self._surveyed = name, present_hz(self.store.profile.visits)
        self._present = {key: each.hz for key, each in self._curve.items()} | self._present
        self._plan()

    def _aim_again(self) -> None:
        """Plan anew after a change to the profile. If that left no key to make a curve of, the last
        curve stays."""
        try:
            self.aim(self._settings, self._plain)
        except MeasurementError:
            self._plan()

    def keep_up(self) -> None:
        """Take up what another program has done to the profile."""
        if self._outside_changes != (count := self.store.outside_changes):
            self._outside_changes = count
            self._aim_again()

    def _plan(self) -> None:
        profile = self.store.profile
        self.done = passes.done_keys(self.store.visit, self._settings)
        self.targets = plan.key_targets(self._curve, self.done, self._surveyed, self._settings)
        how = "ROUGHLY stretched" if caution(profile.notes.values()) else "stretched"
        name = f"{self._plain.name}, {how} for {profile.name}"
        self.tuning = Tuning(name, self.targets.values(), self._plain.a4)
        hz = {key: target.hz for key, target in self.targets.items()}
        self.states: Sequence[KeyState] = plan.key_states(
            profile.visits, self.store.visit, profile.current, hz, self.done, self._plain.a4
        )
        raised = self.store.visit.done or not self._surveyed
        self.advice = None if raised else advice(pitch_of(self._surveyed), self._plain.a4)
        if self._settings.raising.pitch_raise:
            self.advice = BREAKAGE

    def course(self, key: int) -> tuple[float, Target]:
        """Where the key is now, and where it is to go."""
        return self._present[key], self.targets[key]

    def _distances(self, key: int, hz: float) -> tuple[float, float]:
        """How many cents this pitch lies from where the key was last, and from anywhere on the way
        from there to its target."""
        place = self._hz if key == self.key else self._present[key]
        off, short = cents_between(hz, place), cents_between(hz, self.targets[key].hz)
        return abs(off), 0.0 if off * short < 0 else min(abs(off), abs(short))

    def choose(self, hz: float) -> Target:
        """The key that has just been struck."""

        def cost(key: int) -> float:
            off, between = self._distances(key, hz)
            return min(off, between + ON_THE_WAY_CENTS)

        nearest = self.tuning.nearest(hz).key
        return self.targets[min((k for k in KEYS if abs(k - nearest) < 6), key=cost)]

    def follow(
        self, reading: Reading, level_db: float, struck_at: float, *, sure: bool, locked: bool
    ) -> None:
        """Take each reading. It is `sure` once its key has been chosen."""
        if struck_at != self._struck_at:
            self._struck_at, self._peak_db = struck_at, SILENCE_DB
            self._recent.clear()
        self._peak_db = max(self._peak_db, level_db)
        if not reading.target or reading.held:
            return
        furthest = LOCKED_CENTS if locked else FURTHEST_CENTS
        if self._distances(reading.target.key, reading.f0)[1] > furthest:
            return
        if self._recent and not same_note(reading.target, self._recent[0][0].target):
            self._recent.clear()
        self._recent.append((reading, level_db))
        if not sure:
            return
        self.key, self._hz = reading.target.key, reading.f0
        self._heard.append((reading.time, self.key, reading.f0))
        began = reading.time - (TREBLE_SECONDS if self.key >= TREBLE_KEY else STEADY_SECONDS)
        lasted = self._recent[0][0].time <= began
        while len(self._recent) > 1 and self._recent[1][0].time <= began:
            self._recent.popleft()
        if lasted and reading.time >= self._due and reading.uncertainty_cents <= WIDEST_CENTS:
            self._due, hz = reading.time + EVERY_SECONDS, [each.f0 for each, _ in self._recent]
            dying = max(level for _, level in self._recent) < self._peak_db - FALL_DB
            allowed = STEADY_CENTS * math.sqrt(exam_cents(self.key))
            if dying and cents_between(max(hz), min(hz)) < allowed:
                self._rest(self.key, reading)

    def _rest(self, key: int, reading: Reading) -> None:
        """The key has come to rest at this reading."""
        visit = self.store.visit
        done = self.done.get(key)
        raising = self._settings.raising.pitch_raise
        hz, spread, interval = reading.f0, reading.spread_cents, reading.uncertainty_cents
        last, off = visit.last.get(key), abs(cents_between(hz, self.targets[key].hz))
        near = max(self._settings.tuner.tolerance_cents, exam_cents(key), RAISE_CENTS * raising)
        moved = not last or abs(cents_between(hz, last.hz)) > max(MOVED_CENTS, interval)
        known = None if moved or not last else last.spread_cents
        spread_cents = known if math.isnan(spread) else round(spread, 2)
        seen = Sighting(hz, spread_cents, "tuner", now(), round(interval, 2))
        changes: dict[str, Sighting | Done | None] = {}
        if not done and max(off, interval) <= near:
            changes["done"] = self._done(key)
        elif done and off > near + max(UNDONE_CENTS, interval) and not raising:
            changes["done"] = None
        elif done and done.by_hand and interval <= near:
            changes["done"] = done._replace(by_hand=False)
        if key not in visit.found:
            changes["found"] = seen
        parted = spread_cents is not None and (
            known is None or abs(spread_cents - known) > MOVED_CENTS
        )
        checks = last and key not in visit.checked and interval <= exam_cents(key)
        if "done" in changes or checks or (last and (moved or parted)):
            changes["left"] = seen
        self._present[key] = hz
        if changes:
            self._record(key, changes)

    def _done(self, key: int, *, by_hand: bool = False) -> Done:
        target = self.targets[key]
        return Done(target.hz, target.overpull_cents, passes.pass_name(self._settings), by_hand)

    def _record(self, key: int, changes: KeyRecord, *, by_hand: bool = False) -> None:
        settings, by_ear = passes.curve_settings(self._settings), self._by_ear.get(key)
        self.store.add_tuned(settings, key, None, changes, by_hand=by_hand, by_ear=by_ear)
        self._plan()

    def measure(self, strike: Strike, meter: Meter, source_name: str) -> None:
        """Measure B of the key that was struck, once in a visit, if the strike is fit for that."""
        with suppress(MeasurementError):
            self._measure(strike, meter, source_name)

    def _measure(self, strike: Strike, meter: Meter, source_name: str) -> None:
        end = strike.time + strike.samples.size / strike.rate
        during = [(key, hz) for time, key, hz in self._heard if strike.time <= time < end]
        if not during:
            return
        key = Counter(key for key, _ in during).most_common(1)[0][0]
        entry = self.store.profile.current.get(key)
        fresh = entry and self.store.visit.date and entry.visit == self.store.visit_index
        if fresh and key not in self._again:
            return
        note = replace(meter.measure(strike), midi=key, note=note_name(key))
        check_struck(strike, note, entry.note if entry else None)
        off = cents_between(note.f0, median(hz for each, hz in during if each == key))
        if abs(off) < SAME_STRING_CENTS and is_usable(note):
            self._again.discard(key)
            settings = passes.curve_settings(self._settings)
            interval = interval_cents(note.f0, note.f0_uncertainty)
            found = {"found": Sighting(note.f0, None, "tuner", now(), interval)}
            record = {} if key in self.store.visit.found else found
            self.store.add_tuned(settings, key, (note, source_name), record)
            self.aim(self._settings, self._plain)

    def swap_done(self, key: int) -> None:
        done = None if key in self.done else self._done(key, by_hand=True)
        self._record(key, {"done": done}, by_hand=True)

    def measure_again(self, key: int) -> None:
        if not self.measures:
            raise SettingsError("with --profile nothing is measured; use --save")
        self._again.add(key)

    def undo(self) -> Step:
        """Take back the last step, unless the curve cannot do without it."""
        usable = sum(map(is_usable, self.store.profile.notes.values()))
        if usable < 2 and self.store.last_step().measured:
            raise SettingsError("the curve needs its last measurement")
        step = self.store.undo()
        self._aim_again()
        return step

    def redo(self) -> Step:
        step = self.store.redo()
        self._aim_again()
        return step

    def set_by_ear(self, key: int, hz: float | None) -> None:
        """Overrule the curve, or with None, go back to it."""
        if self._settings.raising.pitch_raise:
            raise SettingsError("targets are set by ear in the fine pass, not in a pitch raise")
        equal = midi_to_hz(key, self._plain.a4)
        self.store.set_by_ear(key, None if hz is None else cents_between(hz, equal))
        self._aim_again()


def open_job(path: Path, settings: JobSettings, *, saves: bool) -> Job:
    store = Store(path, saves=saves, visit=settings.visit)
    if words := caution(store.profile.notes.values()):
        warn_once(words)
    return Job(store, measures=saves)
