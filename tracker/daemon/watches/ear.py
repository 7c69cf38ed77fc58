"""One channel of one stream, as its watches hear it."""

from collections.abc import Iterator
from statistics import median_low
from typing import NamedTuple

from tracker.base.frame import SILENCE_DB, Frame
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon.watches.line import LOOK_SECONDS
from tracker.daemon.watches.rows import mean_db
from tracker.daemon.watches.watcher import Watcher
from tracker.dsp.narrowband.tape import Tape
from tracker.stream.mode import NO_SAMPLES, Heard

PITCH_SECONDS = 0.5  # A reading of the pitch sums up the frames of this time.
LATE_SECONDS = 10.0  # A frame, and so its alert, can come this long after its sound.


class Reading(NamedTuple):
    """Its times are the stream's. With no `watcher`, it is of the pitch and the whole sound."""

    watcher: Watcher | None
    start: float
    end: float
    hz: float | None
    db: float | None

    @property
    def is_zeros(self) -> bool:
        return self.db is not None and self.db < SILENCE_DB + 0.01


class Ear:
    def __init__(
        self, rate: int, watchers: list[Watcher], settings: DaemonSettings, position: int
    ) -> None:
        """The stream has had `position` samples so far."""
        self.watchers, self._hop = watchers, settings.analysis.hop_seconds
        self._lines = [each for each in watchers if each.follower]
        clip = settings.alerts.clip_seconds
        seconds = max(
            [clip and clip + LATE_SECONDS, *(each.window_seconds + 1 for each in self._lines)]
        )
        self.tape = Tape(rate, seconds, settings.analysis.clock_ppm) if seconds else None
        if self.tape:
            self.tape.append(NO_SAMPLES.samples, lost=position)
        self._looked_at = position / rate
        self._frames: list[Frame] = []

    def hear(self, heard: Heard) -> Iterator[Reading]:
        if heard.block.lost:
            self._frames = []
        for frame in heard.frames:
            self._frames.append(frame)
            if len(self._frames) * self._hop > PITCH_SECONDS - 1e-6:
                yield self._pitch()
        if tape := self.tape:
            tape.append(heard.block.samples, heard.block.lost)
            self._looked_at = max(self._looked_at, tape.first / tape.rate)
            while (end := self._looked_at + LOOK_SECONDS) * tape.rate <= tape.end:
                self._looked_at = end
                yield from self._look(tape, end)

    def _pitch(self) -> Reading:
        frames, self._frames = self._frames, []
        pitches = [frame.f0 for frame in frames if frame.f0 > 0]
        hz = median_low(pitches) if 2 * len(pitches) >= len(frames) else None
        db = mean_db(frame.level_db for frame in frames)
        return Reading(None, frames[0].time, frames[-1].time + self._hop, hz, db)

    def _look(self, tape: Tape, end: float) -> Iterator[Reading]:
        for watcher in self._lines:
            if watcher.follower and (end - watcher.window_seconds) * tape.rate >= tape.first:
                line = watcher.follower.look(tape, end)
                middle = end - watcher.window_seconds / 2
                if line or not watcher.follower.is_unsure:
                    hz, db = line[:2] if line else (None, None)
                    yield Reading(
                        watcher, middle - LOOK_SECONDS / 2, middle + LOOK_SECONDS / 2, hz, db
                    )
