"""Accounting for every second.

A cursor moves through UTC time, and only by way of a row: one of `frames` where sound was heard,
one of `gaps` where it was not. So the two tables tile the time between them. Rows that are still
growing are written twice a second, with the run's own row, which says how far the cursor got.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from time import monotonic

from tracker import __version__
from tracker.base.frame import Frame
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon.log.recorded import recorded
from tracker.daemon.log.schema import CHANNEL_TABLES, DEMO_MARK, Row
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.summary import IntervalSummary
from tracker.music.events import NoteEvent, ended_notes
from tracker.music.notes import note_name
from tracker.stream.mode import Heard, Mode

SAVE_SECONDS = 0.5


@dataclass
class Health:
    f0: float = math.nan
    level_db: float = math.nan
    listening: bool = False
    status: str = "starting"
    lost_samples: int = 0
    reconnects: int = 0
    lag_seconds: float = 0.0
    zeros_seconds: float = 0.0
    """For so long, every channel has been digital silence."""
    channels: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The pitch and level of each channel that is tracked apart. Those above are the first's."""

    def fall_silent(self) -> None:
        self.listening, self.f0, self.level_db = False, math.nan, math.nan
        self.channels = dict.fromkeys(self.channels, (math.nan, math.nan))


class LogMode(Mode[None]):
    """It outlives its streams, since a device can be opened many times. Flush the stream before
    beginning a gap, so that no note spans it."""

    follows_notes = True

    def __init__(
        self,
        writer: LogWriter,
        health: Health,
        settings: DaemonSettings,
        now: float,
        *,
        demo: bool = False,
    ) -> None:
        super().__init__()
        self.cursor, self._health = now, health
        self.offset = 0.0
        """The UTC time of the stream's first sample, which its owner keeps up to date."""
        self.channel: int | None = None
        self._leads = True
        self._sounding: Callable[[], NoteEvent | None] = lambda: None
        self.patient = False
        """Whether to wait for the writer, as a file can and a microphone cannot."""
        self._writer = writer
        self._rows: list[Row] = []  # These are finished, and not yet handed to the writer.
        # This is the row of `frames` or `gaps` that ends at the cursor.
        self._open: Row | None = None
        self._summary, self._closes_at = IntervalSummary(), 0.0
        self._note_id: int | None = None
        self._saved_at = -math.inf
        self._version = __version__ + DEMO_MARK if demo else __version__
        self._run = Row("runs", writer.next_id("runs"), now, 0.0, ())
        self._recorded = recorded(settings)
        self.configure(settings)
        if last := writer.past.last_run:
            self.cursor = last.end
            detail = "stopped cleanly" if last.clean else "killed, crashed or unable to write"
            self.begin_gap("not running", detail)
            self._advance(now)
        self.begin_gap("starting", "")

    def follower(self, channel: int | None) -> "LogMode":
        """A mode for one more channel of a source. Make it in a gap, and tell it all that this one
        is told. It keeps the same time, but leaves the gaps and the run to this one."""
        other = copy(self)
        other.channel, other._leads, other._rows, other.views = channel, False, [], []
        other._note_id, other._sounding = None, lambda: None
        return other

    def configure(self, settings: DaemonSettings) -> None:
        """Call only at the start, or in a gap."""
        self._log, self._pitch = settings.log, settings.pitch
        self._hop = settings.analysis.hop_seconds
        self.a4 = settings.pitch.a4

    def record(self, settings: DaemonSettings) -> None:
        """A run has one set of settings, so others begin a new one."""
        if (text := recorded(settings)) != self._recorded:
            self._rows.append(self._run_row(clean=True))
            self._recorded = text
            self._begin_run()

    def _begin_run(self) -> None:
        if self._leads:
            self._run = Row("runs", self._writer.next_id("runs"), self.cursor, 0.0, ())

    def _run_row(self, *, clean: bool) -> Row:
        rest = (clean, self._version, self._pitch.a4, self._recorded)
        return self._run._replace(duration=self.cursor - self._run.start, rest=rest)

    def begin_gap(self, cause: str, detail: str) -> None:
        """From the cursor on, nothing is heard."""
        if self._open and self._open.rest[:1] == (cause,):
            return
        if self._open and self._open.table == "gaps" and not self._open.duration:
            self._open = self._open._replace(rest=(cause, detail))
            return
        self._close_row()
        identity = self._writer.next_id("gaps") if self._leads else 0
        self._open = Row("gaps", identity, self.cursor, 0.0, (cause, detail))

    def pass_time(self, now: float) -> None:
        """Lengthen the gap in progress."""
        self._advance(max(now, self.cursor))
        self.save()

    def step_clock(self, seconds: float) -> None:
        """The system clock was set, so a new run begins. A step back leaves a gap of no length, as
        a marker."""
        interrupted = self._open.rest if self._open and self._open.table == "gaps" else None
        self.begin_gap("clock step", f"{seconds:+.3f} s")
        self._rows.append(self._run_row(clean=True))
        self._advance(self.cursor + seconds)
        self._close_row()
        self._begin_run()
        self._saved_at = -math.inf
        if interrupted:
            self.begin_gap(*map(str, interrupted))

    def hear(self, heard: Heard) -> None:
        block, health, self._sounding = heard.block, self._health, heard.sounding
        if block.lost:
            health.lost_samples += block.lost * self._leads
            self.begin_gap("samples lost", f"{block.lost} samples")
        for frame in heard.frames:
            self._add(frame, frame.time + self.offset)
        for frame in heard.frames[-1:]:
            if self._leads:
                health.f0, health.level_db = frame.f0, frame.level_db
            if self.channel:
                health.channels[self.channel] = frame.f0, frame.level_db
        for note in ended_notes(heard.events):
            self._rows.append(self._note_row(note))
            self._note_id = None
        if self.cursor - self._saved_at >= SAVE_SECONDS:
            self.save()
        if block.arrived:
            health.lag_seconds = monotonic() - block.arrived

    def save(self, *, clean: bool = False) -> None:
        rows, self._rows, self._saved_at = self._rows, [], self.cursor
        if self._open:
            rows.append(self._completed(self._open))
        if note := self._sounding():
            rows.append(self._note_row(note))
        rows.append(self._run_row(clean=clean))
        rows = [row for row in rows if self._leads or row.table in CHANNEL_TABLES]
        self._writer.put(rows, self.cursor, wait=self.patient)

    def close(self, now: float | None) -> None:
        """End the run, as a clean one."""
        if now and self._open and self._open.table == "gaps":
            self._advance(max(now, self.cursor))
        self.save(clean=True)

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
            identity = self._writer.next_id("frames")
            self._open = Row("frames", identity, self.cursor, 0.0, (), self.channel)
            self._summary, self._closes_at = IntervalSummary(), -math.inf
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
        start, duration = note.start + self.offset, round(note.duration, 6)
        return Row("notes", self._note_id, start, duration, rest, self.channel)
