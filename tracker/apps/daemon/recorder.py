"""Accounting for every second.

A cursor moves through UTC time, and only by way of a row: one of `frames` where sound was heard,
one of `gaps` where it was not. So the two tables tile the time between them. Rows that are still
growing are written twice a second, with the run's own row, which says how far the cursor got.
"""

import math

from tracker import __version__
from tracker.apps.daemon.summary import Summary
from tracker.frame import Frame
from tracker.log.schema import Row
from tracker.log.writer import LogWriter
from tracker.music.events import Event, NoteEvent, NoteSegmenter, ended_notes
from tracker.music.notes import note_name
from tracker.settings.commands import DaemonSettings

SAVE_SECONDS = 0.5


class Recorder:
    def __init__(self, writer: LogWriter, settings: DaemonSettings, now: float) -> None:
        self.cursor = now
        self.patient = False
        """Whether to wait for the writer, as a file can and a microphone cannot."""
        self._writer = writer
        self._rows: list[Row] = []  # finished, and not yet handed to the writer
        self._open: Row | None = None  # the row of `frames` or `gaps` that ends at the cursor
        self._summary, self._closes_at = Summary(), 0.0
        self._note_id: int | None = None
        self._offset = self._saved_at = self._stepped = 0.0
        self._run = Row("runs", writer.next_id("runs"), now, 0.0, ())
        self.configure(settings)
        if last := writer.last_run:
            self.cursor = last.end
            detail = "stopped cleanly" if last.clean else "killed, crashed or unable to write"
            self.begin_gap("not running", detail)
            self._advance(now)
        self.begin_gap("starting", "")

    def configure(self, settings: DaemonSettings) -> None:
        """Call only at the start, or in a gap."""
        self._log, self._pitch = settings.log, settings.pitch
        self._hop = settings.analysis.hop_seconds
        self._segmenter = NoteSegmenter(self._hop, self._pitch.a4)

    def begin_gap(self, cause: str, detail: str) -> list[Event]:
        """From the cursor on, nothing is heard. Returns the notes that this cuts short."""
        if self._open and self._open.rest[:1] == (cause,):
            return []
        ended = self._end_notes(self._segmenter.flush())
        if self._open and self._open.table == "gaps" and not self._open.duration:
            self._open = self._open._replace(rest=(cause, detail))
            return ended
        self._close_row()
        self._open = Row("gaps", self._writer.next_id("gaps"), self.cursor, 0.0, (cause, detail))
        return ended

    def pass_time(self, now: float) -> None:
        """Lengthen the gap in progress."""
        self._advance(max(now, self.cursor))
        self.save()

    def step_clock(self, seconds: float) -> list[Event]:
        """The system clock was set. A step back leaves a gap of no length, as a marker."""
        interrupted = self._open.rest if self._open and self._open.table == "gaps" else None
        ended = self.begin_gap("clock step", f"{seconds:+.3f} s")
        self._advance(self.cursor + seconds)
        self._close_row()
        self._stepped += seconds
        self._saved_at = -math.inf
        if interrupted:
            self.begin_gap(*map(str, interrupted))
        return ended

    def hear(self, frames: list[Frame], offset: float) -> list[Event]:
        """Take frames whose UTC times are `offset` later than their own; return note events."""
        self._offset, ended = offset, []
        for frame in frames:
            self._add(frame, frame.time + offset)
            ended += self._end_notes(self._segmenter.push(frame))
        if self.cursor - self._saved_at >= SAVE_SECONDS:
            self.save()
        return ended

    def save(self, *, clean: bool = False) -> None:
        rows, self._rows, self._saved_at = self._rows, [], self.cursor
        if self._open:
            rows.append(self._completed(self._open))
        if note := self._segmenter.sounding():
            rows.append(self._note_row(note))
        rest = (clean, __version__, self._pitch.a4)
        rows.append(self._run._replace(duration=self.cursor - self._run.start, rest=rest))
        # Age ignores steps forward, so that a wrong date cannot empty the log.
        self._writer.put(rows, self.cursor - max(self._stepped, 0.0), wait=self.patient)

    def finish(self, now: float | None) -> list[Event]:
        ended = self._end_notes(self._segmenter.flush())
        if now and self._open and self._open.table == "gaps":
            self._advance(max(now, self.cursor))
        self.save(clean=True)
        return ended

    def _advance(self, time: float) -> None:
        assert self._open
        self.cursor = time
        start = min(self._open.start, time)
        self._open = self._open._replace(start=start, duration=time - start)

    def _add(self, frame: Frame, time: float) -> None:
        interval = self._log.interval_seconds
        if self._open and self._open.table == "gaps":
            self._advance(max(time, self.cursor))
            self._close_row()
        elif self._open and time + self._hop / 2 >= self._closes_at:
            self._advance(self._closes_at if interval > self._hop else time)
            self._close_row()
        if not self._open:
            self._open = Row("frames", self._writer.next_id("frames"), self.cursor, 0.0, ())
            self._summary, self._closes_at = Summary(), -math.inf
            if interval > self._hop:
                self._closes_at = (math.floor((time + self._hop / 2) / interval) + 1) * interval
        self._summary.add(frame)
        self._advance(max(time + self._hop, self.cursor))

    def _completed(self, row: Row) -> Row:
        if row.table == "frames":
            return row._replace(rest=self._summary.columns(self._pitch, self._log.log_peaks))
        return row

    def _close_row(self) -> None:
        if self._open:
            self._rows.append(self._completed(self._open))
        self._open = None

    def _note_row(self, note: NoteEvent) -> Row:
        self._note_id = self._note_id or self._writer.next_id("notes")
        name = note_name(note.key, self._pitch.accidentals)
        figures = (round(note.cents, 4), round(note.steadiness, 3), round(note.level_db, 2))
        rest = (name, round(note.f0, 6), *figures, note.continued)
        return Row("notes", self._note_id, note.start + self._offset, round(note.duration, 6), rest)

    def _end_notes(self, events: list[Event]) -> list[Event]:
        for note in ended_notes(events):
            self._rows.append(self._note_row(note))
            self._note_id = None
        return events
