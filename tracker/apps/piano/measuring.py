"""Measuring every note in some files, or each one as it is struck."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from tracker.apps.console import watched_frames
from tracker.apps.piano.survey import Measured, Survey
from tracker.dsp.zoom.baseband import warm_up
from tracker.dsp.zoom.close import Line, close_lines, spread_cents, stretch_of
from tracker.dsp.zoom.tape import Tape
from tracker.errors import MeasurementError, SourceError
from tracker.frame import Frame, Samples
from tracker.music.notes import cents_between
from tracker.settings import AnalysisSettings
from tracker.settings.commands import TuneSettings
from tracker.sinks.progress import progress_bar
from tracker.sources import open_source
from tracker.sources.base import Source
from tracker.strings.judge import check_struck
from tracker.strings.locate import loudest_strike
from tracker.strings.measure import Meter
from tracker.strings.result import Inharmonicity
from tracker.strings.strikes import LEAD_SECONDS, NOTE_SECONDS, Strike, find_strikes
from tracker.system import ending

log = logging.getLogger(__name__)

AUDIO_SUFFIXES = ".aac .aif .aiff .au .caf .flac .m4a .mp3 .mp4 .oga .ogg .opus .w64 .wav .wma"


def _as_people_count(path: Path) -> list[str | int]:
    """So that 21 comes before 102."""
    pieces = re.split(r"([0-9]{1,18})", str(path).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def audio_files(names: Sequence[str]) -> list[str]:
    """The names, with each folder replaced by the audio files in it and below it."""
    found = []
    for name in names:
        inside = [
            str(path)
            for path in sorted(
                Path(name).rglob("*") if Path(name).is_dir() else [], key=_as_people_count
            )
            if path.suffix.lower() in AUDIO_SUFFIXES.split() and not path.name.startswith(".")
        ]
        found += inside or [name]
    return found


class Measurer:
    def __init__(self, settings: TuneSettings, survey: Survey, *, kept: bool) -> None:
        """For a survey that is `kept`, only struck strings are taken from a microphone. For one
        that is saved, that holds for files and pipes too."""
        self.failures, self._survey, self._kept = 0, survey, kept
        self.on_block: Callable[[float | None], None] = lambda _: None
        self._input, self._prints = settings.input, not settings.printing.quiet
        targets = settings.targets
        self._meter = Meter(targets.tuner.note, targets.pitch.a4, settings.analysis.clock_ppm)
        if kept:
            warm_up()

    def listen(self, source: Source) -> Iterator[Measured]:
        return self._each(source, self._strikes(source))

    def read(self, names: Sequence[str]) -> Iterator[Measured]:
        files = audio_files(names)
        with progress_bar("measuring", len(files) if len(files) > 1 else None) as advance:
            for name in files:
                ending.check()
                try:
                    yield from self._file(name)
                except (SourceError, MeasurementError) as error:
                    ending.check()  # The file is not at fault if it was broken off.
                    log.error("%s", error if name in str(error) else f"{name}: {error}")
                    self.failures += 1
                advance(1)

    def _strikes(self, source: Source) -> Iterator[Strike]:
        return find_strikes(self._blocks(source), source.rate, NOTE_SECONDS)

    def _blocks(self, source: Source) -> Iterator[tuple[Samples, int, list[Frame]]]:
        for block, frames in watched_frames(source, AnalysisSettings(peaks=0), prints=self._prints):
            if frames:
                self._survey.level_db = frames[-1].level_db
            self.on_block(block.arrived)
            yield block.samples, block.lost, frames

    def _one(self, source: Source, strike: Strike) -> Measured:
        note = self._meter.measure(strike, source.rate)
        if self._survey.store.saves or (source.live and self._kept):
            earlier = self._survey.profile.notes.values()
            near = (each for each in earlier if abs(cents_between(each.f0, note.f0)) < 100)
            check_struck(strike, note, next(near, None))
        return Measured(source.name, strike.time, note, self._spread(source, strike, note))

    def _spread(self, source: Source, strike: Strike, note: Inharmonicity) -> float | None:
        """As the tuner would show it in the end."""
        if not self._kept:
            return None
        tape, lines = Tape(source.rate, 0), list[Line]()
        tape.append(strike.samples)
        for end in np.arange(1.0, min(tape.end / source.rate - 0.2, 2.2), 0.4):
            shown = spread_cents(lines)
            lines = (
                close_lines(tape, note.f0, *stretch_of(LEAD_SECONDS, float(end)), shown) or lines
            )
        return round(spread_cents(lines), 2) if lines else None

    def _each(self, source: Source, strikes: Iterable[Strike]) -> Iterator[Measured]:
        for strike in strikes:
            try:
                yield self._one(source, strike)
            except MeasurementError as error:
                log.warning("%s at %.1f s: %s", source.name, strike.time, error)
                self._survey.refusal = str(error)

    def _file(self, name: str) -> Iterator[Measured]:
        if Path(name).is_dir():
            raise SourceError(f"{name} holds no audio files; give a folder of recordings")
        with open_source(name, self._input) as source:
            strikes = self._strikes(source)
            opening = list(islice(strikes, 2))
            if len(opening) == 1:
                yield self._one(source, opening[0])
            elif opening:
                results = self._each(source, chain(opening, strikes))
                if not (first := next(results, None)):
                    raise MeasurementError("none of its notes could be measured")
                yield from chain([first], results)
        if opening:
            return
        if not Path(name).is_file():  # a pipe cannot be read again
            raise MeasurementError("no pitched note was found; record one string, or give --note")
        with open_source(name, replace(self._input, duration=30)) as source:
            strike = loudest_strike(source.read_all(), source.rate, self._meter.hint_hz)
            yield self._one(source, strike)
