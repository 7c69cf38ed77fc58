"""One channel of sound, from its blocks to its notes. Every command listens through a `Stream`.

This package alone decides when something begins. Each step builds on the one before it:

    onset    The analyzer's network marks a frame at which the sound changes suddenly.
    attack   `attacks` keeps the onsets that raise the level, as the swell of a beat does not.
    note     `segmenter` begins one at an onset, or where the pitch moves to another.
    strike   `strikes` joins the notes that belong to one stroke, and cuts out its samples.
    tap      `taps` cuts out what follows an attack, with or without a note.
"""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Self

from tracker.base.errors import SourceError
from tracker.base.samples import Block
from tracker.dsp.narrowband.tape import Tape
from tracker.stream.analyzer import Analyzer, push_tables, settings_of
from tracker.stream.attacks import Attacks
from tracker.stream.mode import NO_SAMPLES, Heard, Mode, Moment, Plain
from tracker.stream.segmenter import NoteSegmenter
from tracker.stream.strikes import HOP_SECONDS, KEPT_SECONDS, Cutter
from tracker.stream.taps import TapCutter


class Stream:
    """Takes blocks, and hands what it finds in them to its mode.

    One thread pushes the blocks, and any thread may `switch` or `close`. Leaving a `with` statement
    closes the stream, so nothing that was heard is lost, however a command ends.
    """

    def __init__(self, analyzer: Analyzer, mode: Mode[Any] | None = None) -> None:
        self._analyzer, self.settings = analyzer, settings_of(analyzer)
        seconds = (
            KEPT_SECONDS + (self.settings.window_seconds or 0) + self.settings.lookahead_seconds
        )
        self.tape = Tape(analyzer.sample_rate, seconds, self.settings.clock_ppm)
        """The recent samples. They include each frame's sound by the time that a mode hears it."""
        self._guard, self._closed = threading.RLock(), False
        self._take_up(mode or Plain())

    def _take_up(self, mode: Mode[Any]) -> None:
        hop = self.settings.hop_seconds
        self.mode = mode
        self._segmenter, self._attacks = NoteSegmenter(hop, mode.a4), Attacks(hop)
        self._cutter: Cutter | None = None
        self._finer: Stream | None = None
        self._taps = TapCutter(self.tape, hop) if mode.follows_taps else None
        if mode.strike_seconds and hop == HOP_SECONDS:
            self._cutter = Cutter(self.tape, mode.strike_seconds)
        elif mode.strike_seconds:
            # An attack is over within a few hundredths of a second. So that no measurement depends
            # on the hop, a second stream then cuts the strikes, at the hop that they need.
            finer = replace(self.settings, hop_seconds=HOP_SECONDS)
            analyzer = Analyzer(self.tape.rate, **finer.options())
            self._finer = Stream(analyzer, Plain(strike_seconds=mode.strike_seconds))
            self._finer.push(NO_SAMPLES._replace(lost=self.tape.end))

    def switch(self, mode: Mode[Any]) -> None:
        """End the old mode's note and strike, and give the new mode every later frame."""
        with self._guard:
            self._hand_on(self._with_endings(Heard()))
            self.mode.finish()
            self._take_up(mode)

    def push(self, block: Block) -> list[Heard]:
        """Take the next block, and return what the mode was given. No frame, note or strike spans
        lost samples, so a block that follows a loss first brings a `flush`."""
        with self._guard:
            if self._closed:
                return []
            before = self.flush() if block.lost else []
            block = self.mode.before_analysis(block)
            self._analyzer.skip(block.lost)
            self.tape.append(block.samples, block.lost)
            heard = self._analyze(block, final=False)
            if self._finer:
                heard.strikes += [s for each in self._finer.push(block) for s in each.strikes]
            self.mode.take(heard)
            return [*before, heard]

    def flush(self) -> list[Heard]:
        """Hand on the frames that were waiting for later sound, and end the note and the strike."""
        with self._guard:
            return self._hand_on(self._with_endings(self._analyze(NO_SAMPLES, final=True)))

    def close(self) -> list[Heard]:
        """Flush, and tell the mode that the stream has ended. A second call does nothing."""
        with self._guard:
            if self._closed:
                return []
            self._closed = True
            try:
                return self.flush()
            finally:
                self.mode.finish()

    def listen(self, blocks: Iterable[Block]) -> Iterator[Heard]:
        """Push each block and then close, yielding what the mode is given. If the source fails or
        is interrupted, the last frames come out before the exception does."""
        try:
            for block in blocks:
                yield from self.push(block)
        except (SourceError, KeyboardInterrupt):
            yield from self.close()
            raise
        yield from self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _analyze(self, block: Block, *, final: bool) -> Heard:
        tables = push_tables(self._analyzer, block.samples, final=final)
        heard, attacks = Heard(block, tables, sounding=self._segmenter.sounding), self._attacks
        for frame in heard.frames if self.mode.follows_notes or self._cutter or self._taps else ():
            if self.mode.rejects_pitch(frame):
                frame = replace(frame, f0=math.nan)
            heard.events += (events := self._segmenter.push(frame))
            attacks.push(frame)
            note = self._segmenter.current()
            heard.moments.append(
                Moment(frame, note, attacks.onset, attacks.last, attacks.loudest_db, events)
            )
            if self._cutter:
                heard.strikes += self._cutter.push(frame, note)
            if self._taps:
                heard.taps += self._taps.push(frame, attacks.last)
        return heard

    def _with_endings(self, heard: Heard) -> Heard:
        heard.is_break = True
        heard.events += self._segmenter.flush()
        if self._cutter:
            heard.strikes += self._cutter.finish()
        if self._taps:
            heard.taps += self._taps.finish()
        if self._finer:
            heard.strikes += [strike for each in self._finer.flush() for strike in each.strikes]
        return heard

    def _hand_on(self, heard: Heard) -> list[Heard]:
        if not (
            heard.frames or heard.events or heard.strikes or heard.taps or self.mode.hears_breaks
        ):
            return []
        self.mode.take(heard)
        return [heard]
