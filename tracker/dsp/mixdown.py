"""Several channels as one, without losing the sound.

The choice is made at each sample from those up to it, so it does not depend on how the sound is cut
into blocks, and a file, a device and an array all give the same.
"""

import numpy as np

from tracker.base.frame import Samples
from tracker.dsp.qifft.pyramid import LARGEST_SAMPLE
from tracker.dsp.runtime.jit import entry_point, kernel, unchecked
from tracker.dsp.runtime.records import (
    Array,
    Record,
    SingleRows,
    Singles,
    Table,
    new_table,
)

MEMORY_SECONDS = 0.5
ATTACK_SECONDS = 0.01  # A player who comes in is noticed by the power over this time.
# The mean is given up if the other channels together have less than the first share of the loudest
# one's power, and so are all but silent. It is taken up again once they have the second.
SILENT_SHARES = (0.01, 0.03)
# Likewise if the channels cancel, so that their sum has less than this share of all their power.
# Channels that have nothing in common give 1, and opposed ones give 0.
CANCELLING_SHARES = (0.5, 0.75)
# A few samples can look like either by chance, so the shares grow from 0 over this much sound.
DOUBT_SECONDS = 0.05
FADE_SECONDS = 0.03  # A sudden change of channel would be heard as an attack.
LOUDER = 2.0  # Another channel takes over once it has this many times the power.
FULL_SCALE = 0.999
FLOOR = 1e-40  # Each power is topped up by this, since numbers near 0 are slow to work with.
MEAN = -1


# The weights are those of the newest sample in each running mean.
class MixState(Record):
    weight: float
    attack_weight: float
    growth: float
    fade: float
    certainty: float
    sum_power: float
    choice: int


class ChannelPower(Record):
    power: float
    attack_power: float
    gain: float


@kernel
def _weigh(state: MixState, channels: Table[ChannelPower], row: Array) -> None:
    """Add a sample of each channel to the powers."""
    total = 0.0
    for index in range(row.size):
        value = row[index] if abs(row[index]) < LARGEST_SAMPLE else 0.0
        channel, power = channels[index], value * value + FLOOR
        channel.power += state.weight * (power - channel.power)
        channel.attack_power += state.attack_weight * (power - channel.attack_power)
        total += value
    state.sum_power += state.weight * (total * total + FLOOR * row.size - state.sum_power)


@kernel
def _choose(state: MixState, channels: Table[ChannelPower]) -> None:
    loudest, total, levels, top_level = 0, 0.0, 0.0, 0.0
    for index in range(channels.size):
        power = channels[index].power
        level = max(power, channels[index].attack_power)
        total, levels, top_level = total + power, levels + level, max(top_level, level)
        loudest = index if power > channels[loudest].power else loudest
    if total > FLOOR**0.5:
        state.certainty = min(state.certainty + state.growth, 1.0)
    has_left, scale = int(state.choice != MEAN), state.certainty**2
    silent = levels - top_level < scale * SILENT_SHARES[has_left] * top_level
    if not (silent or state.sum_power < scale * CANCELLING_SHARES[has_left] * total):
        state.choice = MEAN
    elif not has_left or channels[loudest].power > LOUDER * channels[state.choice].power:
        state.choice = loudest


@kernel
def _blend(state: MixState, channels: Table[ChannelPower], row: Array) -> float:
    """Move each gain towards the choice, at once while the sound is only beginning."""
    total, step = 0.0, state.fade if state.certainty == 1 else 1.0
    for index in range(row.size):
        wanted = 1 / row.size if state.choice == MEAN else 1.0 * (index == state.choice)
        channel = channels[index]
        channel.gain += min(max(wanted - channel.gain, -step), step)
        total += channel.gain * row[index] if channel.gain else 0.0
    return total


@entry_point
def mix(
    states: Table[MixState], channels: Table[ChannelPower], samples: SingleRows, mono: Singles
) -> None:
    state = states[0]
    for index in range(mono.size):
        _weigh(state, channels, samples[index])
        _choose(state, channels)
        mono[index] = _blend(state, channels, samples[index])


class Mixdown:
    """Gives the channel asked for. Otherwise the mean, or the loudest where the mean loses it."""

    def __init__(self, rate: float, channel: int | None = None) -> None:
        self._channel, self._powers = channel, new_table(ChannelPower, 0)
        self._state = new_table(MixState)
        steps = (
            1 / (rate * seconds)
            for seconds in (MEMORY_SECONDS, ATTACK_SECONDS, DOUBT_SECONDS, FADE_SECONDS)
        )
        self._state[0] = *steps, 0, 0, MEAN
        self._mix = unchecked(mix)

    def __call__(self, samples: Samples) -> Samples:
        """It takes a value a sample, or a column a channel."""
        if samples.ndim == 1:
            return samples
        if self._channel or samples.shape[1] == 1:
            return np.require(samples[:, (self._channel or 1) - 1], requirements=["C", "A", "W"])
        if self._powers.size != samples.shape[1]:
            self._powers = new_table(ChannelPower, samples.shape[1])
            self._state[["certainty", "sum_power", "choice"]] = 0, 0, MEAN
        mono = np.empty(len(samples), np.float32)
        self._mix(self._state, self._powers, np.require(samples, np.float32, ["C", "A", "W"]), mono)
        return mono

    def clips(self, samples: Samples) -> bool:
        choice = self._channel - 1 if self._channel else self._state["choice"][0]
        return bool(np.abs(samples if choice == MEAN else samples[:, choice]).max() >= FULL_SCALE)
