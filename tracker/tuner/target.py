"""Which target a note is aiming at, and which of an instrument's strings are done."""

from collections.abc import Set
from typing import NamedTuple

from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup

LOYALTY = 1.5  # A target is kept until another is this many times nearer, as 40 cents are than 60.
SHARP_COST = 1.6  # Being sharp counts this much more, since a new string is more often far flat.
# From this far off, which string it is would be a guess, and turning on a guess can break one.
GUESS_CENTS = 250.0
# A note is a string's octave if it is within the first of either pair of cents from that, and
# further than the second from the open string that it would otherwise be taken for.
OCTAVE_CENTS = ((50.0, 100.0), (100.0, 200.0))
SAME_STRING_CENTS = 50.0  # A note this near another string is that one, and not the locked one.
# Slacker than this a string only rattles; tighter, it breaks.
STRING_REACH_CENTS = -1150.0, 450.0
DONE_REACH_CENTS = 100.0  # A note further than this from a finished string is another string.
# A string is done when in tune for this long, and undone when out of tune as long.
DONE_SECONDS = 0.5
# Out of tune means this many tolerances, since a pluck starts a little sharp.
UNDONE_TOLERANCES = 5


def _off(hz: float, target: Target) -> float:
    return abs(cents_between(hz, target.hz))


def _nearest_note(setup: Setup, hz: float, kept: Target | None) -> Target:
    best = setup.tuning.nearest(hz)
    return kept if kept and _off(hz, kept) < LOYALTY * _off(hz, best) else best


def _string_or_note(setup: Setup, done: Set[Target], hz: float, kept: Target | None) -> Target:
    """The nearest string. But a string's octave, or a note far from any, is its own target."""

    def distance(string: Target) -> float:
        cents = cents_between(hz, string.hz)
        finished = string in done and abs(cents) > DONE_REACH_CENTS
        return max(SHARP_COST * cents, -cents) * (3 if finished else 1)

    def is_guess(string: Target) -> bool:
        """Under the lowest string it is none, as any string must come up at least that far."""
        return _off(hz, string) >= GUESS_CENTS and not hz < string.hz == min(setup.strings).hz

    best = min(setup.strings, key=distance)
    if (
        kept
        and kept in setup.strings
        and distance(kept) < LOYALTY * distance(best)
        and not is_guess(kept)
    ):
        return kept
    for octave in setup.octaves:
        off = _off(hz, octave) / (LOYALTY if octave == kept else 1)
        if any(off < within and _off(hz, best) > beyond for within, beyond in OCTAVE_CENTS):
            return octave
    return _nearest_note(setup, hz, kept) if is_guess(best) else best


def _locked_octave(setup: Setup, hz: float) -> Target | None:
    """The locked string's octave, if the note is within a semitone of it and no open string."""
    is_open = any(_off(hz, string) < SAME_STRING_CENTS for string in setup.strings)
    own = (note for note, string in setup.octaves.items() if string == setup.lock and not is_open)
    return next((note for note in own if _off(hz, note) < OCTAVE_CENTS[-1][0]), None)


def choose_target(
    setup: Setup, done: Set[Target], hz: float, kept: Target | None, *, sure: bool
) -> Target:
    """The target for a note at `hz`, which had `kept` until now. Once the tuner is `sure` of a
    piano's key, that stays the target."""
    if setup.lock:
        return _locked_octave(setup, hz) or setup.lock
    if setup.strings:
        return _string_or_note(setup, done, hz, kept)
    if piano := setup.piano:
        return piano.tuning.for_key(kept.key) if kept and sure else piano.choose(hz)
    return _nearest_note(setup, hz, kept)


class Rival(NamedTuple):
    """A string that a note is more like than the locked one."""

    string: Target
    is_certain: bool
    """If not, the note may yet be the locked string, far out of tune."""


def rival_string(setup: Setup, hz: float) -> Rival | None:
    if not (lock := setup.lock) or lock not in setup.strings or _locked_octave(setup, hz):
        return None
    heard, cents = _string_or_note(setup, set(), hz, None), cents_between(hz, lock.hz)
    string = setup.string_of(heard)
    if not string or string == lock or (heard != string and abs(cents) < GUESS_CENTS):
        return None
    within_reach = STRING_REACH_CENTS[0] < cents < STRING_REACH_CENTS[1]
    return Rival(string, _off(hz, heard) < SAME_STRING_CENTS or not within_reach)


def remark_on(setup: Setup, target: Target | None, rival: Rival | None) -> str:
    """What the player is told when the note is not simply an open string."""
    if rival and setup.lock:
        heard, locked = map(setup.string_name, (rival.string, setup.lock))
        return (
            f"locked to {locked}, but this {'is' if rival.is_certain else 'is nearer to'} {heard}"
        )
    if not (target and setup.strings) or target in (*setup.strings, setup.lock):
        return ""
    if string := setup.string_of(target):
        return f"the octave of {setup.string_name(string)}; to tune another string up, lock to it"
    return "no open string is near; to tune one from here, lock to it"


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
