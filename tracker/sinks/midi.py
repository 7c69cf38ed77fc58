"""Notes as a Standard MIDI File."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from tracker.music.events import NoteEvent
from tracker.system.atomic import check_kind, drafting

TICKS_A_BEAT, TICKS_A_SECOND = 480, 960  # These give MIDI's default of 120 beats a minute.
LONGEST_WAIT = 2**28 - 1  # Two messages can lie at most this many ticks, or 77 hours, apart.
FULL_BEND = 8192  # A bend of this size would reach the end of the range.
SOFTEST_DB = -60.0  # This level has a velocity of 1, and full scale has 127.


def velocity(level_db: float) -> int:
    return round(min(max(127 - 126 * level_db / SOFTEST_DB, 1), 127))


def bend_range_controls(semitones: int) -> list[tuple[int, int]]:
    """The controllers and values that set registered parameter 0, and then deselect it."""
    return [(101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)]


def bend_value(semitones: float, bend_range: int) -> int:
    return min(max(round(FULL_BEND * semitones / bend_range), -FULL_BEND), FULL_BEND - 1)


class MidiWriter:
    """Writes notes as they come to a file of one track, so that none has to be kept."""

    def __init__(self, file: BinaryIO, bend_range: int = 0) -> None:
        """With a `bend_range` in semitones, the notes are bent to the pitch that is given."""
        import mido

        self._mido, self._file, self._range = mido, file, bend_range
        self._tick, self._bend = 0, FULL_BEND  # No message has this bend, so the first is sent.
        self._sounding: tuple[int, float] | None = None  # This is a note's key, and its end so far.
        file.write(struct.pack(">4sI3H4sI", b"MThd", 6, 0, 1, TICKS_A_BEAT, b"MTrk", 0))
        self._start = file.tell()
        self._write(0, mido.MetaMessage("set_tempo", tempo=500_000))
        for control, value in bend_range_controls(bend_range) if bend_range else ():
            self._write(0, mido.Message("control_change", control=control, value=value))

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
            strike = self._mido.Message("note_on", note=key, velocity=velocity(note.level_db))
            self._write(note.start, strike)
        for time, semitones in bends:
            self._bend_to(time, semitones)
        self._sounding = key, note.end

    def finish(self, seconds: float = 0.0) -> None:
        """End the track, no sooner than at `seconds`."""
        self._release()
        self._write(seconds, self._mido.MetaMessage("end_of_track"))
        length = self._file.tell() - self._start
        self._file.seek(self._start - 4)
        self._file.write(struct.pack(">I", length))

    def _release(self) -> None:
        if self._sounding:
            (key, end), self._sounding = self._sounding, None
            self._write(end, self._mido.Message("note_off", note=key, velocity=64))

    def _bend_to(self, seconds: float, semitones: float) -> None:
        if (bend := bend_value(semitones, self._range)) != self._bend:
            self._bend = bend
            self._write(seconds, self._mido.Message("pitchwheel", pitch=bend))

    def _write(self, seconds: float, message: Any) -> None:
        wait = max(round(seconds * TICKS_A_SECOND) - self._tick, 0)
        self._tick += wait
        fillers = [(LONGEST_WAIT, self._mido.MetaMessage("marker"))] * (wait // LONGEST_WAIT)
        for ticks, each in [*fillers, (wait % LONGEST_WAIT, message)]:
            self._file.write(_variable_length(ticks) + bytes(each.bytes()))


def _variable_length(number: int) -> bytes:
    """Seven bits to a byte, the highest first, with the top bit set in all but the last."""
    higher = [0x80 | (number >> shift) & 0x7F for shift in (21, 14, 7) if number >> shift]
    return bytes([*higher, number & 0x7F])


@contextmanager
def midi_file(path: Path) -> Iterator[list[NoteEvent]]:
    """Yields the list to fill. However the work ends, its notes are saved; but a failure before
    the first note leaves an older file as it was."""
    check_kind(path, "a MIDI file", ".mid", ".midi")
    notes: list[NoteEvent] = []
    finished = False
    try:
        yield notes
        finished = True
    finally:
        if finished or notes:
            with drafting(path) as file:
                writer = MidiWriter(file)
                for note in notes:
                    writer.add(note)
                writer.finish()
