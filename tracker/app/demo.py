"""The app's demo: a singer, and a source on which a guitar, that singer and a piano take turns."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from tracker.base.frame import Floats
from tracker.base.settings import InputSettings
from tracker.io.sources.base import Chunk, Source
from tracker.music.notes import midi_to_hz

# Each note has its key, its seconds and its cents. This singer is flat on thirds, and sharp on top.
SONG = (
    *((60, 0.7, 2), (62, 0.5, -4), (64, 1.4, -16), (65, 0.5, 3), (67, 1.6, 5), (None, 0.4, 0)),
    *((69, 0.6, -11), (71, 0.5, 9), (72, 1.7, 18), (67, 0.7, 1), (64, 0.7, -19), (60, 1.6, -2)),
    (None, 0.7, 0),
)
SCATTER_CENTS = 4.0
SCOOP_CENTS, SCOOP_SECONDS = 45.0, 0.03
VIBRATO_HZ, VIBRATO_CENTS = 5.6, 28.0
VIBRATO_SECONDS = (0.25, 0.55)  # The vibrato grows between these times in a note.
LEVELS = (0.25, 0.14, 0.1, 0.04, 0.02, 0.01)
FADE_SECONDS = 0.04
NOISE = 1e-4
# The source gives its sound in pieces this long, and can turn between any two.
TURN_SECONDS = 0.025


def _sung(midi: float, seconds: float, rate: int) -> Floats:
    time = np.arange(round(seconds * rate)) / rate
    swing = VIBRATO_CENTS * np.interp(time, VIBRATO_SECONDS, (0, 1))
    scoop = SCOOP_CENTS * np.exp(-time / SCOOP_SECONDS)
    cents = swing * np.sin(2 * np.pi * VIBRATO_HZ * time) - scoop
    phase = 2 * np.pi * np.cumsum(midi_to_hz(midi) * 2 ** (cents / 1200)) / rate
    tone = np.sin(np.outer(phase, np.arange(1, len(LEVELS) + 1))) @ LEVELS
    return np.asarray(tone * np.clip(np.minimum(time, seconds - time) / FADE_SECONDS, 0, 1))


class DemoSinger(Source):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__("the demo", settings.rate or 48_000, 1, settings)

    def chunks(self) -> Iterator[Chunk]:
        chance = np.random.default_rng(0)
        for key, seconds, cents in cycle(SONG):
            tone = NOISE * chance.standard_normal(round(seconds * self.rate))
            if key:
                tone += _sung(key + chance.normal(cents, SCATTER_CENTS) / 100, seconds, self.rate)
            yield Chunk(tone.astype(np.float32)[:, None])


class DemoStage(Source):
    def __init__(self, settings: InputSettings) -> None:
        super().__init__("the demo", settings.rate or 48_000, 1, settings)
        self.performer: Source | None = None
        """Any thread may set it. With none, there is only a faint hiss."""

    def chunks(self) -> Iterator[Chunk]:
        size, chance = round(TURN_SECONDS * self.rate), np.random.default_rng(0)
        while True:
            performer = self.performer
            pieces = (
                chunk.samples[start : start + size]
                for chunk in (performer.chunks() if performer else ())
                for start in range(0, len(chunk.samples), size)
            )
            while performer is self.performer:
                if (piece := next(pieces, None)) is None:
                    piece = NOISE * chance.standard_normal((size, 1), np.float32)
                yield Chunk(piece)
