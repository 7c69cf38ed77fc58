"""Watching the note in progress for close lines."""

import math

from tracker.dsp.narrowband.close import Line, close_lines, spread_cents, stretch_of
from tracker.dsp.narrowband.tape import Tape
from tracker.music.notes import cents_between
from tracker.stream.attacks import BEAT_SECONDS, RISE_SECONDS
from tracker.stream.mode import Moment
from tracker.tuner.gate import is_multiple

EVERY_SECONDS = 0.4  # The lines are sought this long after the attack, and then this often.
NEW_CENTS = 70.0  # A pitch this far from the note's mean is another note.
NULL_DB = 10.0  # In a dip of a beat that is this deep, the pitch can be anywhere.
SWING_CENTS = 2.0  # The mean pitch can lie outside the lines by this much, plus half their spread.
MEAN_SECONDS = 0.5  # That mean is weighted by power, over about this time.
KEPT_SECONDS = 1.5  # Lines that were found stay for this long while later looks are unsure.
NULL_SHARE = 0.4  # The odd partials are weak for up to this share of a beat.


def centre_hz(lines: tuple[Line, ...]) -> float:
    """The lines' mean frequency, weighted by amplitude so that it lies well between them."""
    sizes = [math.pow(10, line.db / 20) for line in lines]
    return sum(size * line.hz for size, line in zip(sizes, lines, strict=True)) / sum(sizes)


class UnisonWatch:
    def __init__(self, tape: Tape, hop_seconds: float) -> None:
        self.lines: tuple[Line, ...] = ()
        """The note's lines, lowest first, or none while they are not known."""
        self.struck_at = -math.inf
        """When the note began, with an attack or without."""
        self._tape, self._step = tape, hop_seconds
        self._attack = -math.inf
        self._heard_at = self._due = self._sure_at = -math.inf
        self._hz, self._power = math.nan, 0.0

    def _restart(self, time: float) -> None:
        self.lines, self.struck_at, self._due = (), time, time + EVERY_SECONDS
        self._power = 0.0

    @property
    def null_seconds(self) -> float:
        """For how long the note's odd partials can cancel in each beat. Its even ones are then at
        their loudest, so it sounds an octave higher and hardly softer."""
        beat_hz = self.lines[-1].hz - self.lines[0].hz if self.lines else 0.0
        return min(NULL_SHARE / beat_hz, KEPT_SECONDS) if beat_hz else 0.0

    def _lower_by(self, factor: int) -> None:
        """The note began in such a null, and what was watched was one of its partials."""
        self._hz /= factor
        self.lines = tuple(line._replace(hz=line.hz / factor) for line in self.lines)

    def push(self, moment: Moment, *, of_the_note: bool) -> None:
        frame = moment.frame
        if moment.attack != self._attack:
            self._attack = moment.attack
            self._restart(moment.attack)
        if not of_the_note:
            return
        if self._power and is_multiple(self._hz, frame.f0):
            self._lower_by(round(self._hz / frame.f0))
        moved = self._power and abs(cents_between(frame.f0, self._hz)) > NEW_CENTS
        if moved and frame.level_db < moment.loudest_db - NULL_DB:
            return
        if (
            moved
            or frame.time - max(self._heard_at, self.struck_at) > BEAT_SECONDS + self.null_seconds
        ):
            recent = frame.time - moment.onset < BEAT_SECONDS
            self._restart(moment.onset if recent else frame.time - RISE_SECONDS)
        power = math.pow(10, frame.level_db / 10)
        self._hz = self._hz if self._power else frame.f0
        self._power = self._power * math.exp(-self._step / MEAN_SECONDS) + power
        self._hz += (frame.f0 - self._hz) * power / self._power
        self._heard_at = frame.time
        if frame.time >= self._due:
            self._look(frame.time)

    def _look(self, now: float) -> None:
        several = len(self.lines) > 1
        hz = (self.lines[0].hz + self.lines[-1].hz) / 2 if several else self._hz
        found = close_lines(
            self._tape, hz, *stretch_of(self.struck_at, now), spread_cents(self.lines)
        )
        self._due = now + EVERY_SECONDS - self._step / 2
        if len(lines := tuple(found) or self.lines) > 1 and self._has_left(lines):
            self._restart(now)  # The pin was turned, and the old pitch passed for another string.
        elif found:
            self.lines, self._sure_at = lines, now
        elif now - self._sure_at > KEPT_SECONDS:
            self.lines = ()

    def _has_left(self, lines: tuple[Line, ...]) -> bool:
        outside = max(cents_between(lines[0].hz, self._hz), cents_between(self._hz, lines[-1].hz))
        return outside > spread_cents(lines) / 2 + SWING_CENTS
