"""Keeping the tuner from hearing its own reference tone."""

import math

import numpy as np

from tracker.base.frame import Floats, Frame
from tracker.base.samples import Block
from tracker.dsp.narrowband.notch import Notch
from tracker.dsp.narrowband.partials import CENTS, MOST_PARTIALS
from tracker.dsp.stiffness import partial_ratio
from tracker.music.tuning import Target

TONE_PARTIALS = 4
LINGERS_SECONDS = 1.5  # A tone that was stopped is heard for this long, from buffers and the room.
RESIDUE_DB = -20.0  # What is left of the tone is no louder than this, beside the tone itself.
SAME_CENTS = 3.0  # A partial this near one of the tone's cannot be told from it.
SETTLING_SECONDS, SETTLING_CENTS = 1.5, 20.0  # A new notch rings this long, and this far off.
OWN_SHARE = 0.05  # A note has at least this share of its power away from the tone's partials.


def tone_hz(target: Target) -> Floats:
    """The partials of the reference tone for this target."""
    return np.asarray(
        target.hz * partial_ratio(np.arange(1.0, TONE_PARTIALS + 1), target.stiffness)
    )


class Feedback:
    def __init__(self, rate: float, clock_ppm: float) -> None:
        self._rate, self._time = rate * (1 + clock_ppm * 1e-6), 0.0
        self._began = -math.inf
        self._notch: Notch | None = None
        self._tone: Target | None = None
        self._played_at: dict[Target, float] = {}

    def _lines(self, tone: Target) -> Floats:
        """The tone's partials, and the harmonics that a small speaker's distortion adds."""
        added = tone.hz * np.arange(TONE_PARTIALS + 1.0, MOST_PARTIALS + 1)
        lines = np.concatenate([tone_hz(tone), added])
        return np.asarray(lines[lines < 0.48 * self._rate])

    def without(self, tone: Target | None, block: Block) -> Block:
        """The next block, less the tone that is being played."""
        self._time += (block.lost + block.samples.size) / self._rate
        if tone != self._tone:
            self._began = self._time
            lines = self._lines(tone) if tone else np.zeros(0)
            self._tone, self._notch = tone, Notch(lines, self._rate) if lines.size else None
        recent = self._time - LINGERS_SECONDS - block.samples.size / self._rate
        self._played_at = {each: at for each, at in self._played_at.items() if at > recent}
        if not (tone and self._notch):
            return block
        self._played_at[tone] = self._time
        return block._replace(samples=self._notch.apply(block.samples, block.lost))

    @property
    def sounds(self) -> bool:
        """Whether a tone may be in the room."""
        return bool(self._played_at)

    def leaves(self, frame: Frame) -> bool:
        """Whether the frame is so faint that it may be what is left of the tone."""
        power = math.pow(10, (frame.level_db - RESIDUE_DB) / 10)
        return self._notch is not None and power < self._notch.power

    def is_echo(self, hz: float) -> bool:
        """Whether this pitch may be that of a tone which has only just begun, changed or ended."""
        unsettled = self.sounds and self._time - self._began < SETTLING_SECONDS
        return unsettled and self.explains(np.array([hz]), np.ones(1), SETTLING_CENTS)

    def explains(self, hz: Floats, power: Floats, within_cents: float) -> bool:
        """Whether a note with these partials may be the tone alone, as when its volume changes.
        A partial within so many cents of one of the tone's counts as that one."""
        least = SETTLING_CENTS if self._time - self._began < SETTLING_SECONDS else SAME_CENTS
        lines = np.concatenate([self._lines(tone) for tone in self._played_at])
        apart = CENTS * np.abs(np.log(hz[:, None] / lines)).min(axis=1)
        return bool(power @ (apart > max(least, within_cents)) <= OWN_SHARE * power.sum())
