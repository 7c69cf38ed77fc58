"""The tuner's state and every command that changes it. A view holds one and draws its display."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from tracker.base.errors import SettingsError
from tracker.base.frame import Frame
from tracker.base.samples import Block
from tracker.base.settings import DAMPINGS, FOLLOWING
from tracker.music.instruments import find_instrument, shipped_instruments
from tracker.music.notes import A4, parse_pitch_class, pitch_class_name
from tracker.music.temperaments import TEMPERAMENTS
from tracker.music.tuning import Target
from tracker.stream import Stream
from tracker.stream.mode import Heard, Mode
from tracker.tuner.display_state import DisplayState
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup

REFERENCE_SECONDS = 1.0  # A reference note must be held for this long, as a pluck starts sharp.
REFERENCE_CENTS = 2.0  # It must be known to within this, or the tolerance if that is more.


def _next(choices: Sequence[Any], current: Any, step: int) -> Any:
    return choices[(choices.index(current) + step) % len(choices)]


class PianoCommands(Protocol):
    def swap_done(self) -> None: ...
    def swap_by_ear(self) -> None: ...
    def nudge(self, step: int) -> None: ...
    def measure_again(self) -> None: ...
    def undo(self) -> None: ...
    def redo(self) -> None: ...


class TuneMode(Mode[list[Reading]]):
    """Any thread may give these commands. One that is past a limit raises `TrackerError`, and
    changes nothing. Hold `guard` while reading the display."""

    follows_notes = True

    def __init__(self, stream: Stream, setup: Setup) -> None:
        super().__init__()
        self.display = DisplayState(setup, stream)
        self.guard = threading.RLock()
        self.temperaments = list(dict.fromkeys([*TEMPERAMENTS, setup.settings.scale.temperament]))
        self.own_names: dict[str, str] = {}
        """The names that the user has given to their own sets of strings, by those strings."""
        self._first_instrument = setup.settings.tuner.instrument
        self._asked_at = 0.0  # The user asked for the reference to be taken at this time.
        self.display.taking_reference = setup.settings.tuner.take_reference
        if setup.settings.tuner.tone:
            self.display.tone = setup.lock or setup.tuning.for_key(A4)

    @property
    def setup(self) -> Setup:
        return self.display.tuner.setup

    @property
    def instruments(self) -> list[str | None]:
        given = self._first_instrument, self.setup.settings.tuner.instrument
        return list(dict.fromkeys([None, *self.own_names, *shipped_instruments(), *given]))

    def at_the_piano(self) -> PianoCommands:
        raise SettingsError("that is for a piano; start with --profile or --save")

    def before_analysis(self, block: Block) -> Block:
        with self.guard:
            return self.display.tuner.feedback.without(self.display.tone, block)

    def rejects_pitch(self, frame: Frame) -> bool:
        return self.display.too_high.exceeded(frame) or self.display.tuner.feedback.leaves(frame)

    def hear(self, heard: Heard) -> list[Reading]:
        with self.guard:
            readings = []
            for index, reading in enumerate(self.display.take(heard.block, heard.moments)):
                readings.append(reading)
                self._act_on(reading, heard.moments[index].frame)
            return readings

    def _act_on(self, reading: Reading, frame: Frame) -> None:
        if self.display.taking_reference:
            self._weigh_reference(reading)

    def finish(self) -> None:
        with self.guard:
            self.display.ended, self.display.sounding = True, False

    def _weigh_reference(self, reading: Reading) -> None:
        held_for = reading.time - max(self.display.tuner.struck_at, self._asked_at)
        widest = max(REFERENCE_CENTS, self.setup.settings.tuner.tolerance_cents)
        if held_for < REFERENCE_SECONDS or reading.held or not reading.uncertainty_cents <= widest:
            return
        self.display.taking_reference = False
        try:
            self.change(a4=round(self.setup.tuning.a4 * 2 ** (reading.cents / 1200), 3))
        except SettingsError as error:
            self.display.tell(str(error))
        else:
            a4, within = self.setup.tuning.a4, reading.uncertainty_cents
            self.display.tell(f"A4 is now {a4:g} Hz, ± {within:.1f} cents")

    def _retune(self, setup: Setup) -> None:
        self.display.retune(setup)
        if tone := self.display.tone:
            self.display.tone = setup.lock or setup.tuning.for_key(tone.key)

    def change(self, **changes: Any) -> None:
        with self.guard:
            if "instrument" in changes and not find_instrument(changes["instrument"]).strings:
                changes["strum"] = False
            setup = Setup.from_settings(self.setup.settings.changed(**changes), self.setup.piano)
            old = None if "instrument" in changes else self.setup.lock
            self._retune(replace(setup, lock=old and setup.tuning.for_key(old.key)))

    def lock_to(self, target: Target | None) -> None:
        with self.guard:
            self._retune(replace(self.setup, lock=target))

    def hold(self) -> None:
        self.display.held = not self.display.held

    def swap_tone(self) -> None:
        self.display.tone = None if self.display.tone else self._current()

    def swap_strum(self) -> None:
        self.change(strum=not self.setup.settings.tuner.strum)

    def take_reference(self) -> None:
        """Take A4 from the next note that is held. A second call gives up."""
        self.display.taking_reference = not self.display.taking_reference
        self._asked_at = self.display.time

    def follow(self, how: str) -> None:
        self.change(follow=how)
        self.lock_to(None)

    def step_follow(self) -> None:
        self.follow(_next(FOLLOWING, self.setup.settings.tuner.follow, 1))

    def step_damping(self) -> None:
        self.change(damping=_next(DAMPINGS, self.setup.settings.tuner.damping, 1))

    def swap_raise(self) -> None:
        self.change(pitch_raise=not self.setup.settings.raising.pitch_raise)

    def step_reference(self, hz: int) -> None:
        self.change(a4=self.setup.tuning.a4 + hz)

    def step_temperament(self, step: int) -> None:
        now = self.setup.settings.scale.temperament
        self.change(temperament=_next(self.temperaments, now, step))

    def step_instrument(self, step: int) -> None:
        self.change(instrument=_next(self.instruments, self.setup.settings.tuner.instrument, step))

    def step_root(self, step: int) -> None:
        self.change(root=pitch_class_name(parse_pitch_class(self.setup.settings.scale.root) + step))

    def swap_accidentals(self) -> None:
        self.change(
            accidentals=_next(["sharps", "flats"], self.setup.settings.pitch.accidentals, 1)
        )

    def _current(self) -> Target:
        default = self.setup.strings[0] if self.setup.strings else self.setup.tuning.for_key(A4)
        return self.setup.lock or self.display.reading.target or default

    def lock(self) -> None:
        self.lock_to(None if self.setup.lock else self._current())

    def step_lock(self, step: int) -> None:
        targets, now = self.setup.strings or self.setup.tuning.targets, self._current()
        index = min(range(len(targets)), key=lambda i: abs(targets[i].hz - now.hz))
        self.lock_to(targets[(index + step) % len(targets)])

    def lock_key(self, key: int) -> None:
        target = self.setup.tuning.for_key(key)
        self.lock_to(None if self.setup.lock == target else target)

    def lock_string(self, number: int) -> None:
        if number <= len(self.setup.strings):
            string = self.setup.strings[-number]
            self.lock_to(None if self.setup.lock == string else string)
