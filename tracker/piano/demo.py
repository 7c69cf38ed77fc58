"""A synthesised piano that has been left to go flat, for trying the whole job without one."""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle

import numpy as np

from tracker.base.errors import SettingsError
from tracker.base.frame import Floats
from tracker.base.settings import InputSettings
from tracker.dsp.stiffness import partial_ratio
from tracker.io.sources.base import Chunk, Source
from tracker.music.notes import midi_to_hz
from tracker.music.railsback import usual_stretch
from tracker.music.tuning import Target
from tracker.piano.profile.document import Profile

NAME = "the demo piano"
SURVEYED = (*range(21, 108, 4), 108)
# Keys are tuned from the temperament's octave upwards, and then down the bass.
TUNED = (*range(53, 109), *range(52, 20, -1))
FLAT_CENTS, SCATTER_CENTS = 42.0, 4.0
WIDE_UNISONS = {57: 5.0, 73: 7.0, 81: 4.0}  # The strings of these keys lie so many cents apart.
NOTE_SECONDS = 2.6
REST_SECONDS = 0.6
PULL_SECONDS = (1.0, 1.4)
SETTLED_CENTS = 20.0  # A key this near to its target has been raised, and has sagged back to it.
TOP_HZ = 7000.0
NOISE = 1e-4


def check_is_demo(profile: Profile) -> None:
    if any(entry.source != NAME for entry in profile.current.values()):
        raise SettingsError(
            f"the demo would spoil the profile of {profile.name!r}; save it to a new file"
        )


def _stiffness(key: int) -> float:
    return float((np.exp(0.0926 * key - 13.6) + np.exp(-0.07 * key - 6.3)) * (1 + np.sin(key) / 25))


def _strike(first_hz: float, last_hz: float, stiffness: float, rate: int) -> Floats:
    time = np.arange(round(NOTE_SECONDS * rate), dtype=np.float32) / rate
    turns = np.cumsum(np.interp(time, PULL_SECONDS, (first_hz, last_hz))) / rate
    tone = np.zeros_like(time)
    for k in range(1, 21):
        ratio = partial_ratio(k, stiffness)
        if ratio * last_hz < min(max(TOP_HZ, 3.5 * last_hz), 0.45 * rate):
            phase = (2 * np.pi * ((ratio * turns + 0.1 * k * k) % 1)).astype(np.float32)
            decay = np.exp(-time * np.float32(0.6 + min(ratio * last_hz / 2500, 1.0)))
            tone += 0.2 / k * decay * np.sin(phase)
    return np.asarray(tone * np.clip((NOTE_SECONDS - 0.15 - time) / 0.1, 0, 1))  # The damper falls.


class DemoPiano(Source):
    def __init__(
        self,
        settings: InputSettings,
        course: Callable[[int], tuple[float, Target]] | None = None,
        *,
        loop: bool = False,
        keys: Iterable[int | None] | None = None,
    ) -> None:
        """It strikes some keys as they are. Given the `course` of each from its present pitch to
        its target, it tunes them all. Or it is given the `keys`, among which None is a rest."""
        super().__init__(NAME, settings.rate or 48_000, 1, settings)
        usual = TUNED if course else SURVEYED
        self._course, self._keys = course, keys or (cycle(usual) if loop else usual)
        self.length = len(usual) * round(NOTE_SECONDS * self.rate)

    def _sound(self, key: int, chance: np.random.Generator) -> Floats:
        scatter = chance.normal(0, SCATTER_CENTS)
        if self._course:
            hz, target = self._course(key)
            if abs(1200 * np.log2(hz / target.hz)) < SETTLED_CENTS:
                hz = target.hz * 2 ** (scatter / 1200)
            return _strike(hz, target.hz * 2 ** (scatter / 24_000), target.stiffness, self.rate)
        hz = midi_to_hz(key + (float(usual_stretch(key)) - FLAT_CENTS + scatter) / 100)
        tone = _strike(hz, hz, _stiffness(key), self.rate)
        if key in WIDE_UNISONS:
            hz *= 2 ** (WIDE_UNISONS[key] / 1200)
            tone = 0.6 * tone + 0.5 * _strike(hz, hz, _stiffness(key), self.rate)
        return tone

    def chunks(self) -> Iterator[Chunk]:
        chance = np.random.default_rng(0)
        for key in self._keys:
            rest = np.zeros(round(REST_SECONDS * self.rate))
            tone = rest if key is None else self._sound(key, chance)
            tone = tone + NOISE * chance.standard_normal(tone.size)
            for piece in np.array_split(tone.astype(np.float32), 10):
                yield Chunk(piece[:, None])
