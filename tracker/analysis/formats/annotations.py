"""Praat's PitchTier and TextGrid, in its long text format, and Audacity's label track."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import SpoolingWriter, Writer, write_lines
from tracker.music.events import NoteEvent
from tracker.music.notes import note_name

DECIMALS = 6  # Times are rounded to this many first, so that no interval is written as empty.


class Interval(NamedTuple):
    start: float
    end: float
    text: str


class Intervals:
    """Notes as named intervals that never overlap. The pieces of a held tone become one, so each
    interval comes out only when the next begins."""

    def __init__(self, accidentals: str) -> None:
        self._accidentals = accidentals
        self._held: Interval | None = None

    def push(self, notes: Iterable[NoteEvent]) -> Iterator[Interval]:
        for note in notes:
            start, end = round(note.start, DECIMALS), round(note.end, DECIMALS)
            if self._held and note.continued:
                self._held = self._held._replace(end=end)
            else:
                yield from self.flush(start)
                self._held = Interval(start, end, note_name(note.key, self._accidentals))

    def flush(self, latest_end: float) -> Iterator[Interval]:
        held, self._held = self._held, None
        if held and held.start < (end := min(held.end, round(latest_end, DECIMALS))):
            yield held._replace(end=end)


def _domain(seconds: float, indent: str = "") -> list[str]:
    return [f"{indent}xmin = 0 ", f"{indent}xmax = {seconds:.6f} "]


def _praat_header(kind: str, seconds: float) -> list[str]:
    return ['File type = "ooTextFile"', f'Object class = "{kind}"', "", *_domain(seconds)]


class PitchTier(SpoolingWriter):
    """A point for each frame that has a pitch."""

    _count = 0

    def take(self, piece: Piece) -> None:
        for time, f0 in piece.tables.readings[["time", "f0"]].tolist():
            if f0 > 0:
                self._count += 1
                point = f"    number = {time:.6f} ", f"    value = {f0:.6f} "
                write_lines(self.spool, [f"points [{self._count}]:", *point])

    def finish(self, summary: Summary) -> None:
        header = _praat_header("PitchTier", summary.seconds)
        self.write_whole([*header, f"points: size = {self._count} "])


class TextGrid(SpoolingWriter):
    """One tier, `notes`. Its intervals must cover the whole time, so rests have an empty text."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._intervals = Intervals(recording.pitch.accidentals)
        self._count, self._covered = 0, 0.0

    def take(self, piece: Piece) -> None:
        self._write_notes(self._intervals.push(piece.notes))

    def finish(self, summary: Summary) -> None:
        self._write_notes(self._intervals.flush(summary.seconds))
        self._cover(round(summary.seconds, DECIMALS), "")
        self.write_whole(
            [
                *_praat_header("TextGrid", summary.seconds),
                *("tiers? <exists> ", "size = 1 ", "item []: ", "    item [1]:"),
                *('        class = "IntervalTier" ', '        name = "notes" '),
                *_domain(summary.seconds, 8 * " "),
                f"        intervals: size = {self._count} ",
            ]
        )

    def _write_notes(self, intervals: Iterable[Interval]) -> None:
        for start, end, text in intervals:
            self._cover(start, "")
            self._cover(end, text)

    def _cover(self, end: float, text: str) -> None:
        if end > self._covered:
            self._count += 1
            values = f"xmin = {self._covered:.6f}", f"xmax = {end:.6f}", f'text = "{text}"'
            write_lines(self.spool, [f"{'':8}intervals [{self._count}]:"])
            write_lines(self.spool, (f"{'':12}{value} " for value in values))
            self._covered = end


class Labels(Writer):
    """A line for each note: its start, its end and its name, with tabs between them."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._intervals = Intervals(recording.pitch.accidentals)

    def take(self, piece: Piece) -> None:
        self._write(self._intervals.push(piece.notes))

    def finish(self, summary: Summary) -> None:
        self._write(self._intervals.flush(summary.seconds))

    def _write(self, intervals: Iterable[Interval]) -> None:
        write_lines(
            self.file, (f"{start:.6f}\t{end:.6f}\t{text}" for start, end, text in intervals)
        )
