"""Notes as a Standard MIDI File, and what such a file shares with a live port."""

import io
import logging
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

from tracker.base.atomic import write_atomically
from tracker.base.errors import SettingsError
from tracker.base.replacing import (
    Guard,
    InTheWayError,
    check_kind,
    check_replaceable,
    free_name,
    take_guard,
)
from tracker.music.events import NoteEvent

log = logging.getLogger(__name__)

TICKS_A_BEAT, TICKS_A_SECOND = 480, 960  # These give MIDI's default of 120 beats a minute.
LONGEST_WAIT = 2**28 - 1  # Two messages can lie at most this many ticks, or 77 hours, apart.
FULL_BEND = 8192  # A bend of this size would reach the end of the range.
BEND_RANGE, MPE_ZONE = 0, 6  # These are the numbers of two registered parameters.
NOTE_OFF, NOTE_ON, CONTROL_CHANGE, PITCH_BEND = 0x80, 0x90, 0xB0, 0xE0
MOST_MEMBERS = 15
SOFTEST_DB = -60.0  # This level has a velocity of 1, and full scale has 127.


def velocity(level_db: float) -> int:
    return round(min(max(127 - 126 * level_db / SOFTEST_DB, 1), 127))


def _parameter(channel: int, number: int, value: int) -> list[tuple[int, int, int]]:
    """The controls that set a registered parameter, and then deselect it."""
    pairs = (101, 0), (100, number), (6, value), (38, 0), (101, 127), (100, 127)
    return [(channel, control, amount) for control, amount in pairs]


@dataclass(frozen=True)
class ChannelLayout:
    """The MIDI channels of some inputs, counted from 0 as in a message. Inputs that are tracked
    apart are the members of MPE's lower zone, whose first channel only manages the others."""

    inputs: int | None
    """None stands for the usual single input."""
    bend_range: int = 0
    """In semitones; 0 if nothing is bent."""

    def __post_init__(self) -> None:
        if (self.inputs or 0) > MOST_MEMBERS:
            raise SettingsError(f"MIDI has room for {MOST_MEMBERS} inputs; give fewer --channels")

    @property
    def channels(self) -> range:
        return range(1, self.inputs + 1) if self.inputs else range(1)

    def controls(self) -> list[tuple[int, int, int]]:
        """The channel, controller and value of each message that tells this to a receiver."""
        zone = _parameter(0, MPE_ZONE, self.inputs) if self.inputs else []
        bent = self.channels if self.bend_range else ()
        return zone + [each for at in bent for each in _parameter(at, BEND_RANGE, self.bend_range)]


def bend_value(semitones: float, bend_range: int) -> int:
    return min(max(round(FULL_BEND * semitones / bend_range), -FULL_BEND), FULL_BEND - 1)


class MidiTrack:
    """One input's notes. Each message waits as four numbers, so that hours of bends take little."""

    def __init__(self, layout: ChannelLayout, place: int = 0) -> None:
        """The first track also has the layout."""
        self._channel, self._range = layout.channels[place], layout.bend_range
        self._events = array("q")
        self._bend = FULL_BEND  # No message has this bend, so the first is sent.
        self._sounding: tuple[int, float] | None = None  # A note's key, and its end so far.
        for channel, control, value in [] if place else layout.controls():
            self._events.extend((0, CONTROL_CHANGE | channel, control, value))

    def add(self, note: NoteEvent, pitches: Sequence[tuple[float, float]] = ()) -> None:
        """Take a note, with times within it and the fractional MIDI note at each. A pitch that no
        bend reaches is left out, since it is nearly always a moment's wrong octave."""
        held = self._sounding if note.continued else None  # A held tone stays one note.
        key = held[0] if held else note.key
        if not 0 <= key <= 127:
            return
        bends = [(time, midi - key) for time, midi in pitches if abs(midi - key) <= self._range]
        if not held:
            self._release()
            if self._range:
                self._bend_to(note.start, bends[0][1] if bends else 0)
            self._write(note.start, NOTE_ON, key, velocity(note.level_db))
        for time, semitones in bends:
            self._bend_to(time, semitones)
        self._sounding = key, note.end

    def messages(self, seconds: float) -> Iterator[Any]:
        """Those of the whole track, which ends no sooner than at `seconds`."""
        from mido import Message, MetaMessage

        self._release()
        now = 0
        for tick, *data in zip(*[iter(self._events)] * 4, strict=True):
            fillers, wait = divmod(max(tick - now, 0), LONGEST_WAIT)
            yield from [MetaMessage("marker", time=LONGEST_WAIT)] * fillers
            yield Message.from_bytes(data, wait)
            now = max(tick, now)
        rest = max(round(seconds * TICKS_A_SECOND) - now, 0)
        yield MetaMessage("end_of_track", time=min(rest, LONGEST_WAIT))

    def _release(self) -> None:
        if self._sounding:
            (key, end), self._sounding = self._sounding, None
            self._write(end, NOTE_OFF, key, 64)

    def _bend_to(self, seconds: float, semitones: float) -> None:
        if (bend := bend_value(semitones, self._range)) != self._bend:
            self._bend, (high, low) = bend, divmod(bend + FULL_BEND, 128)
            self._write(seconds, PITCH_BEND, low, high)

    def _write(self, seconds: float, kind: int, *data: int) -> None:
        self._events.extend((round(seconds * TICKS_A_SECOND), kind | self._channel, *data))


def write_tracks(file: IO[bytes], tracks: Sequence[MidiTrack], seconds: float = 0.0) -> None:
    """Write a file of these tracks, which is of type 0 if there is only one."""
    from mido import MetaMessage, MidiFile

    first, *others = (track.messages(seconds) for track in tracks)
    every = [chain([MetaMessage("set_tempo", tempo=500_000)], first), *others]
    MidiFile(type=int(bool(others)), ticks_per_beat=TICKS_A_BEAT, tracks=every).save(file=file)


class Take(NamedTuple):
    """Where a performance is to be saved."""

    path: Path
    guard: Guard | None

    @classmethod
    def at(cls, path: Path, *, force: bool) -> Self:
        """Fail now, before anything is played."""
        check_kind(path, "a MIDI file", ".mid", ".midi")
        if not force:
            check_replaceable(path, take_guard)
        return cls(path, None if force else take_guard)

    def save(self, content: bytes) -> None:
        """If another file has taken the name meanwhile, both are kept."""
        try:
            write_atomically(self.path, content, self.guard)
        except InTheWayError:
            write_atomically(beside := free_name(self.path), content, self.guard)
            log.warning("%s has appeared meanwhile, so this take is %s", self.path, beside)


@contextmanager
def midi_file(take: Take, layout: ChannelLayout) -> Iterator[list[list[NoteEvent]]]:
    """Yields a list to fill for each input. However the work ends, its notes are saved; but a
    failure before the first note leaves an older file as it was."""
    parts: list[list[NoteEvent]] = [[] for _ in layout.channels]
    finished = False
    try:
        yield parts
        finished = True
    finally:
        if finished or any(parts):
            tracks = [MidiTrack(layout, place) for place in range(len(parts))]
            for track, notes in zip(tracks, parts, strict=True):
                for note in notes:
                    track.add(note)
            write_tracks(content := io.BytesIO(), tracks)
            take.save(content.getvalue())
