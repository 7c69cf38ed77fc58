"""A recording as a series of short pieces, each with its samples, frames and notes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tracker.analyzer import Analyzer
from tracker.dsp.pyramid import LARGEST_SAMPLE
from tracker.errors import SourceError
from tracker.frame import Floats, Samples, Tables, new_tables
from tracker.music.events import Event, NoteEvent, ended_notes
from tracker.music.notes import A4
from tracker.settings import AnalysisSettings, PitchSettings
from tracker.sources.base import Source
from tracker.stream import Stream
from tracker.stream.mode import NO_SAMPLES
from tracker.stream.segmenter import NoteSegmenter
from tracker.system import ending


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
    slopes: bool = False


class Piece(NamedTuple):
    """The next samples, and the next frames and notes, which lag behind them."""

    samples: Samples
    tables: Tables
    notes: Sequence[NoteEvent] = ()

    def pitches(self, a4: float) -> tuple[Floats, Floats]:
        """The times of the frames that have a pitch, and their fractional MIDI notes."""
        pitched = self.tables.readings[self.tables.readings["f0"] > 0]
        return pitched["time"], A4 + 12 * np.log2(pitched["f0"] / a4)


def read_pieces(source: Source, settings: AnalysisSettings) -> Iterator[Piece]:
    """Analyse a file. Silence stands in for the samples that it has lost, so time stays true."""
    no_frames, is_empty = new_tables(0, settings.peaks), True
    stream = Stream(Analyzer(source.rate, **settings.options()))
    for heard in stream.listen(source.blocks()):
        for start in range(0, heard.block.lost, source.rate):
            yield Piece(np.zeros(min(source.rate, heard.block.lost - start), np.float32), no_frames)
        is_empty = False
        yield Piece(heard.block.samples.copy(), Tables(*(table.copy() for table in heard.tables)))
    ending.check()  # A signal ends the blocks as the end of the file would, but they are not all.
    if is_empty:
        raise SourceError(f"{source.name} holds no sound; give a recording")


def with_notes(pieces: Iterable[Piece], recording: Recording) -> Iterator[Piece]:
    """The pieces as writers take them: with the notes that end in each, and with corrupt samples
    as the zeros that the analyzer took them for. No note spans a gap in the frames."""
    segmenter, last = NoteSegmenter(recording.hop_seconds, recording.pitch.a4), 0.0
    for samples, tables, _ in pieces:
        events: list[Event] = []
        for frame in tables.frames():
            if frame.time - last > 1.5 * recording.hop_seconds:
                events += segmenter.flush()
            events += segmenter.push(frame)
            last = frame.time
        sound = np.where(abs(samples) < LARGEST_SAMPLE, samples, np.float32(0))
        yield Piece(sound, tables, ended_notes(events))
    yield Piece(NO_SAMPLES.samples, new_tables(0, recording.peaks), ended_notes(segmenter.flush()))
