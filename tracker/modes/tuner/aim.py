"""Which target a note is aiming at, and which of an instrument's strings are done."""

from tracker.modes.tuner.reading import Reading
from tracker.modes.tuner.setup import Setup
from tracker.music.notes import cents_between
from tracker.music.tuning import Target

LOYALTY = 1.5  # A target is kept until another is this many times nearer, as 40 cents are than 60.
SHARP_COST = 1.6  # Being sharp counts this much more, since a new string is more often far flat.
DONE_REACH_CENTS = 100.0  # A note further than this from a finished string is another string.
# A string is done when in tune for this long, and undone when out of tune as long.
DONE_SECONDS = 0.5
# Out of tune means this many tolerances, since a pluck starts a little sharp.
UNDONE_TOLERANCES = 5


def choose_target(
    setup: Setup, done: set[Target], hz: float, kept: Target | None, *, sure: bool
) -> Target:
    """The target for a note at `hz`, which had `kept` until now. Once the tuner is `sure` of a
    piano's key, that stays the target."""

    def distance(target: Target) -> float:
        cents = cents_between(hz, target.hz)
        if not setup.strings:
            return abs(cents)
        finished = target in done and abs(cents) > DONE_REACH_CENTS
        return max(SHARP_COST * cents, -cents) * (3 if finished else 1)

    if setup.lock:
        return setup.lock
    if (piano := setup.piano) and not setup.strings:
        return piano.tuning.for_key(kept.key) if kept and sure else piano.choose(hz)
    best = min(setup.strings or [setup.tuning.nearest(hz)], key=distance)
    return kept if kept and distance(kept) < LOYALTY * distance(best) else best


class StringsDone:
    def __init__(self, hop_seconds: float) -> None:
        self.strings: set[Target] = set()
        """The strings that have been brought in tune."""
        self._step, self._seconds = hop_seconds, 0.0
        self._target: Target | None = None

    def push(self, setup: Setup, reading: Reading) -> None:
        target = reading.target
        if target is None or reading.held or target not in setup.strings:
            return
        changing = reading.in_tune
        if target in self.strings:
            least = UNDONE_TOLERANCES * setup.settings.tuner.tolerance_cents
            changing = least + reading.uncertainty_cents < abs(reading.cents) < DONE_REACH_CENTS
        self._seconds = self._seconds + self._step if changing and target == self._target else 0.0
        self._target = target
        if self._seconds >= DONE_SECONDS:
            self.strings ^= {target}
            self._seconds = 0.0
