"""A recording as a series of short pieces, each with its samples, frames and notes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tracker.base import ending
from tracker.base.errors import SourceError
from tracker.base.frame import Floats, Samples, Tables, new_tables
from tracker.base.settings import AnalysisSettings, PitchSettings, TrackOutputSettings
from tracker.dsp.qifft.pyramid import LARGEST_SAMPLE
from tracker.io.sinks.rows import printable
from tracker.io.sources.base import Source
from tracker.music.events import Event, NoteEvent, ended_notes
from tracker.music.notes import A4
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer
from tracker.stream.bank import Bank
from tracker.stream.mode import NO_SAMPLES, Heard
from tracker.stream.segmenter import NoteSegmenter


class Recording(NamedTuple):
    """What a writer knows before the first piece."""

    name: str
    rate: float
    expected_seconds: float
    """The length that the file claims, which may be wrong; 0 if it claims none."""
    hop_seconds: float
    clock_ppm: float
    peaks: int
    pitch: PitchSettings
    extras: TrackOutputSettings = TrackOutputSettings()
    channel: int | None = None
    """Its number, if it is one of several that are tracked apart."""
    start: float = 0.0
    """Silence stands in for the sound before this time."""
    has_intervals: bool = False

    @property
    def title(self) -> str:
        return printable(self.name) + (f", channel {self.channel}" if self.channel else "")


class Piece(NamedTuple):
    """The next samples, and the next frames and notes, which lag behind them."""

    samples: Samples
    tables: Tables
    notes: Sequence[NoteEvent] = ()

    def pitches(self, a4: float) -> tuple[Floats, Floats]:
        """The times of the frames that have a pitch, and their fractional MIDI notes."""
        pitched = self.tables.readings[self.tables.readings["f0"] > 0]
        return pitched["time"], A4 + 12 * np.log2(pitched["f0"] / a4)


def _piece_of(heard: Iterable[Heard], peaks: int) -> Piece:
    samples, tables = NO_SAMPLES.samples, new_tables(0, peaks)
    for each in heard:  # This also copies them, as the next block overwrites a stream's own.
        samples = np.concatenate([samples, each.block.samples])
        tables = tables.followed_by(each.tables)
    return Piece(samples, tables)


def silence(count: int, rate: float, peaks: int) -> Iterator[Piece]:
    """So many zeros with no frames, a second at a time."""
    size = math.ceil(rate)
    for start in range(0, count, size):
        yield Piece(np.zeros(min(size, count - start), np.float32), new_tables(0, peaks))


def read_pieces(source: Source, settings: AnalysisSettings) -> Iterator[list[Piece]]:
    """Analyse a file, and yield a piece for each of its tracked channels at a time. Silence stands
    in for the samples that it has lost, so time stays true."""
    is_empty = True
    bank = Bank([Stream(Analyzer(source.rate, **settings.options())) for _ in source.tracked])
    for step in bank.listen(source.channel_blocks()):
        lost = sum(heard.block.lost for heard in step[0])
        yield from ([piece] * len(step) for piece in silence(lost, source.rate, settings.peaks))
        is_empty &= not step[0]
        yield [_piece_of(heard, settings.peaks) for heard in step]
    ending.check()  # A signal ends the blocks as the end of the file would, but they are not all.
    if is_empty:
        start = source.start_seconds
        words = f" after {start:g} s; give an earlier start" if start else "; give a recording"
        raise SourceError(f"{source.name} holds no sound{words}")


class _NoteFinder:
    """No note spans a gap in the frames."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._last = recording, 0.0
        self._segmenter = NoteSegmenter(recording.hop_seconds, recording.pitch.a4)

    def completed(self, piece: Piece) -> Piece:
        events: list[Event] = []
        for frame in piece.tables.frames():
            if frame.time - self._last > 1.5 * self._recording.hop_seconds:
                events += self._segmenter.flush()
            events += self._segmenter.push(frame)
            self._last = frame.time
        sound = np.where(abs(piece.samples) < LARGEST_SAMPLE, piece.samples, np.float32(0))
        return Piece(sound, piece.tables, ended_notes(events))

    def last_piece(self) -> Piece:
        notes = ended_notes(self._segmenter.flush())
        return Piece(NO_SAMPLES.samples, new_tables(0, self._recording.peaks), notes)


def with_notes(
    steps: Iterable[Sequence[Piece]], recordings: Sequence[Recording]
) -> Iterator[list[Piece]]:
    """Each channel's pieces as writers take them: with the notes that end in each, and with corrupt
    samples as the zeros that the analyzer took them for."""
    finders = list(map(_NoteFinder, recordings))
    for pieces in steps:
        yield [finder.completed(piece) for finder, piece in zip(finders, pieces, strict=True)]
    yield [finder.last_piece() for finder in finders]
