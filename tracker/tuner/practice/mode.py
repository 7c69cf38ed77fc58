"""Follows a singer or a player into the roll and the tendencies, beside a drone."""

import math
import threading
from statistics import median
from typing import Any

from tracker.base.frame import SILENCE_DB, Frame
from tracker.base.samples import Block
from tracker.music.events import NoteEvent, ended_notes
from tracker.music.notes import cents_between
from tracker.music.temperaments import TEMPERAMENTS
from tracker.music.tuning import Target
from tracker.stream import Stream
from tracker.stream.mode import Heard, Mode, Moment
from tracker.tuner.display_state import NOTICE_SECONDS
from tracker.tuner.feedback import Feedback
from tracker.tuner.practice.roll import STEP_SECONDS, Roll, RollNote
from tracker.tuner.practice.tendencies import Tendencies
from tracker.tuner.setup import Setup
from tracker.tuner.vibrato import PitchHistory, Vibrato

COUNTED_SECONDS = 0.2  # A briefer note has no intonation to speak of, and may be a syllable.
COUNTED_STEADINESS = 45.0  # Without a vibrato, a pitch that strays further is a slide or a word.
VIBRATO_SECONDS = 1.0  # A vibrato is fitted over this much of a note at a time.
LOOK_SECONDS = 0.1  # The note in progress is worked out this often.
DRONE_KEYS = range(36, 85)


class PracticeMode(Mode[None]):
    """Any thread may give its commands. Hold `guard` while reading it."""

    follows_notes = True

    def __init__(self, stream: Stream, setup: Setup, roll: Roll, tendencies: Tendencies) -> None:
        super().__init__()
        self.setup, self.roll, self.tendencies = setup, roll, tendencies
        self.temperaments = list(dict.fromkeys([*TEMPERAMENTS, setup.settings.scale.temperament]))
        self.guard = threading.RLock()
        self.paused = False
        self.note: RollNote | None = None
        """The note in progress."""
        self.level_db = SILENCE_DB
        self.drone_key = 57
        self.tone: Target | None = None
        """The drone, while it is to sound."""
        self._feedback = Feedback(stream.tape.rate, stream.settings.clock_ppm)
        self._history, self._start = PitchHistory(), -math.inf
        self._vibratos: list[tuple[float, Vibrato]] = []  # Each fit is kept with its time.
        self._time = self._kept_at = self._looked_at = self._told_at = -math.inf
        self._notice = ""

    @property
    def notice(self) -> str:
        return self._notice if self._time - self._told_at < NOTICE_SECONDS else ""

    def tell(self, notice: str) -> None:
        self._notice, self._told_at = notice, self._time

    def before_analysis(self, block: Block) -> Block:
        return self._feedback.without(self.tone, block)

    def rejects_pitch(self, frame: Frame) -> bool:
        feedback = self._feedback
        return (
            self.paused or feedback.leaves(frame) or (frame.f0 > 0 and feedback.is_echo(frame.f0))
        )

    def hear(self, heard: Heard) -> None:
        with self.guard:
            for moment in heard.moments:
                self._follow(moment)
            for event in ended_notes(heard.events):
                self._end(event)
            if not self.paused and self._time - self._looked_at >= LOOK_SECONDS:
                sounding, self._looked_at = heard.sounding(), self._time
                self.note = sounding and self._on_the_roll(sounding)

    def _follow(self, moment: Moment) -> None:
        frame, note = moment.frame, moment.note
        self._time, self.level_db = frame.time, frame.level_db
        if self.paused:
            return
        if frame.time - self._kept_at > 0.99 * STEP_SECONDS:
            self._kept_at = frame.time
            self.roll.add_pitch(frame.f0)
        self._history.push(frame, frame.time - VIBRATO_SECONDS)
        if note and note.start != self._start:
            self._start = note.start
            self._history.begin(note.start)
        fitted_at = self._vibratos[-1][0] if self._vibratos else -math.inf
        due = note and frame.f0 > 0 and frame.time - fitted_at >= LOOK_SECONDS
        if due and (vibrato := self._history.vibrato()):
            self._vibratos.append((frame.time, vibrato))

    def _on_the_roll(self, event: NoteEvent) -> RollNote:
        fits = [fit for time, fit in self._vibratos if event.start <= time <= event.end]
        vibrato = Vibrato(*map(median, zip(*fits, strict=True))) if len(fits) > 1 else None
        centre = vibrato.centre_hz if vibrato else event.f0
        target, ahead = self.setup.tuning.nearest(centre), self.roll.seconds - self._kept_at
        ahead -= STEP_SECONDS
        cents = cents_between(centre, target.hz)
        return RollNote(event.start + ahead, event.end + ahead, target, cents, vibrato)

    def _end(self, event: NoteEvent) -> None:
        note = self._on_the_roll(event)
        self._vibratos = [each for each in self._vibratos if each[0] > event.end]
        self.roll.add_note(note)
        steady = note.vibrato or event.steadiness <= COUNTED_STEADINESS
        if steady and event.duration >= COUNTED_SECONDS and not event.continued:
            self.tendencies.add(note.target, note.cents, event.duration)

    def change(self, **changes: Any) -> None:
        with self.guard:
            self.setup = Setup.from_settings(self.setup.settings.changed(**changes))
            self.choose_drone(self.drone_key)

    def pause(self) -> None:
        """Stop the roll and the tendencies, or go on with them."""
        with self.guard:
            self.paused, self.note = not self.paused, None

    def choose_drone(self, key: int) -> None:
        self.drone_key, self.tone = key, self.tone and self.setup.tuning.for_key(key)

    def swap_drone(self) -> None:
        self.tone = None if self.tone else self.setup.tuning.for_key(self.drone_key)

    def reset(self) -> None:
        with self.guard:
            self.tendencies.reset()

    def undo_reset(self) -> None:
        with self.guard:
            self.tendencies.undo_reset()
