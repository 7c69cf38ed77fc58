"""Frames grouped into notes, from their pitch and their onsets."""

import math
from statistics import median
from typing import NamedTuple

from tracker.base.frame import Frame
from tracker.music.events import Event, NoteEvent
from tracker.music.notes import hz_to_midi, midi_to_hz, nearest_key
from tracker.stream.announcer import Announcer

SHORTEST_SECONDS = 0.06  # A briefer pitch is an attack's noise or part of a slide, and no note.
DROPOUT_SECONDS = 0.1  # A note survives for this long without a pitch.
# A note begins at an onset if its pitch appears within this time plus this many periods.
SPEAKS_SECONDS, SPEAKS_PERIODS = 0.08, 4
# A pitch this far from the note's mean begins a new note if it stays there for this long, which is
# more than half a cycle of a slow vibrato.
STEP_SEMITONES, STEP_SECONDS = 0.7, 0.15
# It need stay only for SHORTEST_SECONDS if it has leapt further than any vibrato reaches, or if it
# holds stiller than a vibrato does at its turning point.
LEAP_SEMITONES, FLAT_SEMITONES = 2.5, 0.12
# A pitch that never stays within this range for SHORTEST_SECONDS is only a slide into a note or out
# of one, unless it goes on for this long.
SLIDE_SEMITONES, SLIDE_SECONDS = 0.4, 0.25
LINGERS_SECONDS = 0.02  # The string and the room prolong the old pitch this far into a slur.
# A note is announced once it has held one pitch for this long, if not before.
SURE_SECONDS = 0.03
LONGEST_SECONDS = 60.0  # A held tone is reported in pieces of this length.


class Sounding(NamedTuple):
    """The note in progress, in figures that are quick to work out."""

    start: float
    onset: float
    """The time of the last onset, if no note has ended since; else minus infinity."""
    seconds: float
    """For how long it has had its pitch."""
    midi: float
    """Its mean pitch."""

    @property
    def is_note(self) -> bool:
        return self.seconds >= SHORTEST_SECONDS


class _Point(NamedTuple):
    time: float
    midi: float
    level_db: float


def _spread(points: list[_Point]) -> float:
    return max(point.midi for point in points) - min(point.midi for point in points)


class NoteSegmenter:
    def __init__(self, hop_seconds: float, a4: float = 440.0) -> None:
        self._hop, self._a4 = hop_seconds, a4
        self._shortest, self._sure = (
            math.ceil(seconds / hop_seconds - 1e-6) for seconds in (SHORTEST_SECONDS, SURE_SECONDS)
        )
        self._note: list[_Point] = []
        # These are the latest points, if they have left the note's pitch.
        self._away: list[_Point] = []
        self._sum = 0.0
        # This is the note's start, or with no note, the onset that awaits its pitch.
        self._start = -math.inf
        self._onset = -math.inf
        self._continued = False
        self._follows = False  # True if the pitch has been unbroken since another note.
        # This is true if the note has its start from the pitch that led to it.
        self._slurred = False
        self._announcer = Announcer(hop_seconds, a4)

    def push(self, frame: Frame) -> list[Event]:
        events = []
        last = (self._away or self._note)[-1].time if self._note else frame.time
        self._announcer.hear(frame)
        if frame.onset or frame.time - last > DROPOUT_SECONDS + 1.5 * self._hop:
            events = self._begin_anew(frame)
        if frame.onset:
            self._start = self._onset = frame.time
        if frame.f0 > 0:
            events += self._add(_Point(frame.time, hz_to_midi(frame.f0), frame.level_db))
            events += self._announce()
        return events

    def _begin_anew(self, frame: Frame) -> list[Event]:
        """A note can be announced before its own onset is found. It is then not announced twice."""
        announcer = self._announcer
        if not (frame.onset and announcer.is_fresh(frame.time)) or self.sounding() or self._away:
            return self.flush()
        if not frame.f0 > 0 or abs(hz_to_midi(frame.f0) - self._note[-1].midi) > STEP_SEMITONES:
            return self.flush()
        key, announcer.key = announcer.key, None
        events = self.flush()
        announcer.key = key
        return events

    def flush(self) -> list[Event]:
        """End whatever is sounding, as at a gap or the end of the input."""
        events: list[Event] = []
        while self._note:
            events += self._split()
        self._follows = False
        self._start = -math.inf
        return events

    def current(self) -> Sounding | None:
        if not (count := len(self._note)):
            return None
        seconds = count * self._hop + LONGEST_SECONDS * self._continued
        return Sounding(self._start, self._onset, seconds, self._sum / count)

    def sounding(self) -> NoteEvent | None:
        """The note in progress, as it would be if it ended now."""
        if not self._note:
            return None
        duration = self._note[-1].time - self._start + self._hop
        brief = duration < SHORTEST_SECONDS + 1e-6 or len(self._note) < self._sure
        if (brief or self._only_slid()) and not self._continued:
            return None
        pitches = [point.midi for point in self._note]
        mean, f0 = self._sum / len(pitches), midi_to_hz(median(pitches))
        spread = 100 * math.sqrt(sum((midi - mean) ** 2 for midi in pitches) / len(pitches))
        key, cents = nearest_key(f0, self._a4)
        level_db = max(point.level_db for point in self._note)
        return NoteEvent(self._start, duration, key, f0, cents, spread, level_db, self._continued)

    def _add(self, point: _Point) -> list[Event]:
        if not self._note and not self._slurred:
            speaks = SPEAKS_SECONDS + SPEAKS_PERIODS / midi_to_hz(point.midi)
            self._start = self._start if point.time - self._start < speaks else point.time
        mean = self._sum / len(self._note) if self._note else point.midi
        off = point.midi - mean
        if self._away and (abs(off) <= STEP_SEMITONES or off * (self._away[0].midi - mean) < 0):
            self._keep(self._away)  # The pitch came back, so that was vibrato.
            self._away = []
        if abs(off) > STEP_SEMITONES:
            self._away.append(point)
            return self._move_on() if self._has_left(mean) else []
        events: list[Event] = []
        if self._note and point.time - self._start >= LONGEST_SECONDS - self._hop / 2:
            events += filter(None, [self.sounding()])
            self._note, self._sum, self._start, self._continued = [], 0.0, point.time, True
        self._keep([point])
        return events

    def _keep(self, points: list[_Point]) -> None:
        self._note += points
        self._sum += sum(point.midi for point in points)

    def _has_left(self, mean: float) -> bool:
        if len(self._away) * self._hop >= STEP_SECONDS:
            return True
        needed = self._sure if len(self._note) < self._sure else self._shortest
        latest = self._away[-needed:]
        leapt = min(abs(point.midi - mean) for point in latest) > LEAP_SEMITONES
        return len(latest) == needed and (leapt or _spread(latest) < FLAT_SEMITONES)

    def _only_slid(self) -> bool:
        if len(self._note) * self._hop >= SLIDE_SECONDS:
            return False
        span = min(self._shortest, len(self._note))
        stretches = (self._note[at : at + span] for at in range(len(self._note) - span + 1))
        return min(map(_spread, stretches)) > SLIDE_SEMITONES

    def _move_on(self) -> list[Event]:
        """The pitch has gone on to another note. Forget the first half of its way there."""
        old, new = self._sum / len(self._note), median(point.midi for point in self._away)
        while abs(self._away[0].midi - old) < abs(self._away[0].midi - new):
            del self._away[0]
        return self._split(self._give_way())

    def _give_way(self) -> float:
        """Shorten the note to where the next began, as far as it can spare; return that time."""
        left = max(self._note[-1].time + self._hop, self._away[0].time - SHORTEST_SECONDS)
        begins = left - LINGERS_SECONDS
        while len(self._note) > self._shortest + 1 and self._note[-1].time > begins - self._hop / 2:
            self._sum -= self._note.pop().midi
        return max(begins, self._note[-1].time + self._hop)

    def _split(self, begins: float = -math.inf) -> list[Event]:
        """End the note, and begin the next with the points that had left it. What was no note in
        itself, and followed none, is the next one's attack."""
        note, away = self.sounding(), self._away
        events: list[Event] = []
        if note and self._announcer.key is None:
            events.append(self._announcer.announce(note.start, note.f0, note.level_db))
        events += self._announcer.release(self._note[-1].time + self._hop)
        if note:
            events.append(note)
            self._onset = -math.inf
        self._follows = self._follows or bool(note)
        scooped = away and away[0].time - self._start < SLIDE_SECONDS and not self._follows
        self._start = self._start if scooped else begins
        self._slurred = self._start > -math.inf
        self._note, self._away, self._sum = [], [], 0.0
        self._continued = False
        return events + [later for point in away for later in self._add(point)]

    def _announce(self) -> list[Event]:
        latest = self._note[-max(self._sure, 2) :]
        if self._announcer.key is not None or self._away or not latest:
            return []
        has_held = len(latest) >= self._sure and _spread(latest[-self._sure :]) <= SLIDE_SEMITONES
        is_sure = not self._follows and self._announcer.is_sure([point.midi for point in latest])
        if not (has_held or is_sure):
            return []
        level_db = max(point.level_db for point in latest[-self._sure :])
        return [self._announcer.announce(self._start, midi_to_hz(latest[-1].midi), level_db)]
