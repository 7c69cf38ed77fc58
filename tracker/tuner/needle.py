"""The needle: the estimator of the note that sounds, and its last reading once the note is gone."""

import math
from typing import NamedTuple

from tracker.base.frame import SILENCE_DB
from tracker.dsp.narrowband.estimator import Estimate, NoteEstimator
from tracker.dsp.narrowband.offsets import ExpectedOffsets
from tracker.dsp.narrowband.tape import Tape
from tracker.music.notes import cents_between


class Damping(NamedTuple):
    span_seconds: float
    """The longest span over which a pitch is measured."""
    change_cents: float
    """The smallest move that cuts the span short."""


DAMPING = {"fast": Damping(0.35, 1.5), "normal": Damping(0.7, 2.5), "slow": Damping(1.6, 6.0)}

HOLD_SECONDS = 1.0  # A note's last reading is held for as long as the note lasted, up to this.
BRIEF_SECONDS = 0.15  # It is held at least this long, and no longer after another attack.
ROUGH_CENTS = 20.0  # The interval of a frame's own pitch, for when no partial is clear.
LOST_CENTS, LOST_SECONDS = 40.0, 0.05  # The estimator has lost a pitch that stays so far from it.
UNNAMED_SECONDS = 1.5  # A note is measured for this long after the analyzer last named it.

# Where the analyzer does not name the note, or its level is FAINT_DB under its peak, the room's own
# sounds can pass for it. A reading must then be within CONFIRMED_CENTS of the last, or that sure.
FAINT_DB, CONFIRMED_CENTS = 15.0, 3.0

# A long span is measured only so often, unless the frames leave it by more than they usually do.
LONG_SECONDS, EVERY_SECONDS = 0.12, 0.04
USUAL_SECONDS, UNUSUAL = 0.3, 3.0


class Needle:
    def __init__(self, tape: Tape, delay_seconds: float) -> None:
        """The tape reaches `delay_seconds` beyond each frame's time."""
        self._tape, self._delay = tape, delay_seconds
        self.estimator: NoteEstimator | None = None
        self.held = False
        """Whether the last reading that it gave was an old one."""
        self._shown: Estimate | None = None
        self._began = self._named_at = self._agreed_at = -math.inf
        self._shown_at = self._looked_at = self._measured_until = -math.inf
        self._usual_cents, self._peak_db = 0.0, SILENCE_DB

    def start(self, hz: float, series: ExpectedOffsets, struck_at: float, damping: Damping) -> None:
        """Measure a new strike. If the same note still rings, its reading is held meanwhile."""
        rings = self._shown and abs(cents_between(hz, self._shown.hz)) < 2 * LOST_CENTS
        earlier = self.estimator if rings else None
        self.estimator = NoteEstimator(self._tape, hz, series, struck_at, *damping, earlier)
        self._agreed_at, self._looked_at, self._usual_cents = math.inf, -math.inf, 0.0
        if not rings:
            self._shown, self._began, self._peak_db = None, struck_at, SILENCE_DB
            self._shown_at = -math.inf

    def stop(self) -> None:
        self.estimator = self._shown = None

    def named(self, time: float, hz: float, level_db: float) -> Estimate | None:
        """The reading at a frame that has the note, at about `hz`."""
        estimator = self.estimator
        assert estimator
        self._peak_db = max(self._peak_db, level_db)
        off, faint = abs(cents_between(hz, estimator.hz)), level_db < self._peak_db - FAINT_DB
        rough = self._shown_at == -math.inf or bool(self._shown and not self._shown.seconds)
        self._agreed_at = time if off < LOST_CENTS else min(self._agreed_at, time)
        lost = time - self._agreed_at > (HOLD_SECONDS if faint else LOST_SECONDS)
        if lost or (rough and self._shown):
            estimator.seek(hz, moved=lost)
        urgent = off > estimator.change_cents + UNUSUAL * self._usual_cents
        kept = math.exp(-(time - self._named_at) / USUAL_SECONDS)
        self._usual_cents, self._named_at = off + kept * (self._usual_cents - off), time
        self._measured_until = time + UNNAMED_SECONDS
        found = self._look(estimator, time, urgent=urgent)
        if found and not (
            faint and self._has_left(found) and found.uncertainty_cents > CONFIRMED_CENTS
        ):
            self._shown, self._shown_at = found, time
        elif rough:
            self._shown, self._shown_at = Estimate(hz, ROUGH_CENTS, 0.0), time
        return self._hold(time, HOLD_SECONDS)

    def unnamed(self, time: float, attack: float) -> Estimate | None:
        """The reading at a frame that has no pitch, or another. `attack` is the last one's time."""
        if not (estimator := self.estimator) or not self._shown:
            return None
        if attack > estimator.struck_at:
            return self._hold(time, BRIEF_SECONDS)
        if time < self._measured_until:
            found = self._look(estimator, time, urgent=False)
            if found and estimator.is_damped:  # What is left at its partials is the room's noise.
                self._measured_until = time
            elif found and not self._has_left(found):
                self._shown, self._shown_at = found, time
        return self._hold(time, HOLD_SECONDS)

    def _look(self, estimator: NoteEstimator, time: float, *, urgent: bool) -> Estimate | None:
        short = estimator.estimate and estimator.estimate.seconds < LONG_SECONDS
        if urgent or short or time - self._looked_at > 0.99 * EVERY_SECONDS:
            self._looked_at = time
            estimator.update(time + self._delay)
        found = estimator.estimate if estimator.sounds else None
        return found if found and found.uncertainty_cents < LOST_CENTS else None

    def _has_left(self, found: Estimate) -> bool:
        return not self._shown or abs(cents_between(found.hz, self._shown.hz)) > CONFIRMED_CENTS

    def _hold(self, time: float, longest_seconds: float) -> Estimate | None:
        age, lasted = time - self._shown_at, self._shown_at - self._began
        self.held = age > 0
        if age > min(max(lasted, BRIEF_SECONDS), longest_seconds):
            self._shown = None
        return self._shown
