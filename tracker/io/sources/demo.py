"""A synthesised guitar being tuned, for trying the program without a microphone."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from tracker.base.frame import Floats
from tracker.base.settings import InputSettings
from tracker.dsp.stiffness import partial_ratio
from tracker.io.sources.base import Chunk, Source
from tracker.music.notes import midi_to_hz

PHRASE = ((40, -14.0), (45, 0.0), (50, 9.0), (55, 0.0), (59, -22.0), (64, 0.0))
"""The open strings as MIDI notes, with how many cents off each is until its peg is turned."""

NOTE_SECONDS = 2.5
PEG_SECONDS = (0.7, 1.4)  # The peg is turned between these times.
PARTIALS = 10
STIFFNESS = 4e-5
PLUCK_POINT = 0.18  # The string is plucked at this share of its length.
NOISE = 1e-4


def _pluck(key: int, cents: float, rate: int) -> Floats:
    time = np.arange(round(NOTE_SECONDS * rate)) / rate
    hz = midi_to_hz(key) * 2 ** (np.interp(time, PEG_SECONDS, (cents, 0)) / 1200)
    phase = 2 * np.pi * np.cumsum(hz) / rate
    tone = np.zeros_like(time)
    for k in range(1, PARTIALS + 1):
        ratio = partial_ratio(k, STIFFNESS)
        level = 0.35 * np.sin(np.pi * k * PLUCK_POINT) / k**1.3
        tone += level * np.exp(-time * (0.5 + 0.25 * k)) * np.sin(ratio * phase)
    # A hand mutes the string.
    return np.asarray(tone * np.clip((NOTE_SECONDS - 0.05 - time) / 0.1, 0, 1))


class Demo(Source):
    def __init__(self, settings: InputSettings, *, loop: bool = False) -> None:
        super().__init__("the demo", settings.rate or 48_000, 1, settings)
        self._loop = loop
        self.length = len(PHRASE) * round(NOTE_SECONDS * self.rate)

    def chunks(self) -> Iterator[Chunk]:
        noise = np.random.default_rng(0)
        for key, cents in cycle(PHRASE) if self._loop else PHRASE:
            tone = _pluck(key, cents, self.rate)
            tone += NOISE * noise.standard_normal(tone.size)
            yield Chunk(tone.astype(np.float32)[:, None])
