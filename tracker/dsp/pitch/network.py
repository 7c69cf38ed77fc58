"""The small recurrent network that names the note. `training/model.py` is its twin in JAX.

It has three paths, each with a gated memory. Every candidate passes through the same layers, in its
own lane, and gets its odds. The scene's path hears the maximum over the candidates, biases their
layers, and gives the odds of no pitch. The note's path follows whichever candidate wins, and gives
the verdict on it.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from tracker.dsp.pitch import flux, layers, motion, resolutions, sieve
from tracker.dsp.pitch.layers import (
    BLOCK,
    LEAKY,
    LINEAR,
    Layer,
    add_own,
    dense,
    gate,
    layer,
    shared,
    starts,
)
from tracker.dsp.pitch.resolutions import RESOLUTIONS
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Record, Table, each
from tracker.dsp.runtime.simd import LANES, largest, load, store

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")

HIDDEN, MEMORY, READOUT = 32, 24, 16  # These are the widths of the layers for each candidate.
SCENE_HIDDEN, SCENE_MEMORY = 32, 16
NOTE_HIDDEN, NOTE_MEMORY, NOTE_READOUT = 48, 32, 32


class _Candidate(NamedTuple):
    """The rows of a candidate's values. Each layer's inputs lie side by side."""

    sieve: int = RESOLUTIONS * sieve.FEATURES
    motion: int = motion.FEATURES
    log_periods: int = 1
    salience: int = 1
    lasting_salience: int = 1
    lasting_share: int = 1
    signed_glide: int = 1
    unsteadiness: int = 1
    kept: int = 1
    hidden: int = HIDDEN
    memory: int = MEMORY
    end: int = 0


CANDIDATE = starts(_Candidate())


class _Scene(NamedTuple):
    """The values of the whole sound. An age counts the ticks since that window was taken."""

    flux: int = flux.FEATURES
    summaries: int = RESOLUTIONS * resolutions.SUMMARY_FEATURES
    middle_age: int = 1
    long_age: int = 1
    filled: int = 1
    window_ratio: int = 1
    pitch_range: int = 1
    pooled: int = HIDDEN
    hidden: int = SCENE_HIDDEN
    memory: int = SCENE_MEMORY
    pooled_memory: int = MEMORY
    winner: int = CANDIDATE.end
    leads: int = 2  # These are the winner's over no pitch, and over the best other note.
    step: int = 2  # Its step from the last winner, on two scales.
    steps: int = RESOLUTIONS
    differences: int = RESOLUTIONS  # Each resolution's pitch differs by this from the last one's.
    note_hidden: int = NOTE_HIDDEN
    note_memory: int = NOTE_MEMORY
    note_readout: int = NOTE_READOUT
    end: int = 0


SCENE = starts(_Scene())
CANDIDATE_FEATURES, SCENE_FEATURES = CANDIDATE.hidden, SCENE.pooled

# The verdict is the last layer's output. It begins with the log odds, for each resolution, that its
# f0 is within 50 cents of the note's. Then come the log odds of an onset, and the share of f0 by
# which the note is ahead of the short window, in units of BENDS.
ONSET, BEND = RESOLUTIONS, RESOLUTIONS + 1
BENDS = 0.02


class Weights(Record):
    """Each layer has so many inputs from the candidate, so many from the scene, and its outputs."""

    hidden: Layer = layer(CANDIDATE_FEATURES, SCENE_FEATURES, HIDDEN)
    scene_hidden: Layer = layer(0, SCENE_FEATURES + HIDDEN, SCENE_HIDDEN)
    scene_gates: Layer = layer(0, SCENE_HIDDEN + SCENE_MEMORY, 2 * SCENE_MEMORY)
    gates: Layer = layer(HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, 2 * MEMORY)
    readout: Layer = layer(HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, READOUT)
    odds: Layer = layer(READOUT, 0, 1)
    silence: Layer = layer(0, SCENE_HIDDEN + SCENE_MEMORY + MEMORY, 1)
    note_hidden: Layer = layer(0, SCENE.note_hidden, NOTE_HIDDEN)
    note_gates: Layer = layer(0, NOTE_HIDDEN + NOTE_MEMORY, 2 * NOTE_MEMORY)
    note_readout: Layer = layer(0, NOTE_HIDDEN + NOTE_MEMORY, NOTE_READOUT)
    verdict: Layer = layer(0, NOTE_READOUT, BEND + 1)


class Network(Record):
    candidate: Array = each("f4", (CANDIDATE.end, LANES))
    # These are the longer windows' parts of the first layer's sums.
    parts: Array = each("f4", (RESOLUTIONS - 1, HIDDEN, LANES))
    sums: Array = each("f4", (2 * MEMORY, LANES))
    # The first row holds each candidate's log odds of being the note.
    odds: Array = each("f4", (BLOCK, LANES))
    bias: Array = each("f4", 2 * NOTE_MEMORY)
    silence: Array = each("f4", LANES)  # The first value is the log odds of no pitch.
    verdict: Array = each("f4", LANES)
    scene: Array = each("f4", -(-(SCENE.end) // LANES) * LANES)


@cache
def shipped_weights() -> Table[Weights]:
    return layers.read_weights(WEIGHTS_FILE, Weights)


@kernel
def _first_layer(network: Network, first: Layer, kept: Array, looked: tuple[bool, bool]) -> None:
    """The same as `dense`, but a longer window's part is worked out only when it has `looked`
    again."""
    values, size = network.candidate[0:], sieve.FEATURES
    hidden, bias = values[CANDIDATE.hidden :], network.bias[0:]
    for index, fresh in enumerate(looked):
        part, share = network.parts[index], load(kept, 0) * (0.0 if fresh else 1.0)
        for row in range(HIDDEN):
            store(part, row, load(part, row) * share)
        if fresh:
            add_own(first.own, values, ((index + 1) * size, (index + 2) * size), part, LINEAR)
    shared(first.shared, network.scene[0:], bias, LINEAR)
    for row in range(HIDDEN):
        store(hidden, row, load(network.parts[0], row) + load(network.parts[1], row) + bias[row])
    add_own(first.own, values, (0, size), hidden, LINEAR)
    add_own(first.own, values, (RESOLUTIONS * size, CANDIDATE_FEATURES), hidden, LEAKY)


@kernel
def score(network: Network, weights: Weights, kept: Array, looked: tuple[bool, bool]) -> None:
    """Set `odds` and `silence` from the features at the start of `candidate` and `scene`. A lane
    that has not `kept` its candidate starts with an empty memory."""
    values, scene, sums, bias = network.candidate, network.scene, network.sums[0:], network.bias[0:]
    hidden = values[CANDIDATE.hidden :]
    memory = values[CANDIDATE.memory :]
    context = scene[SCENE.memory :]
    _first_layer(network, weights.hidden, kept, looked)
    for i in range(HIDDEN):
        scene[SCENE.pooled + i] = largest(load(hidden, i))
    shared(weights.scene_hidden.shared, scene[0:], scene[SCENE.hidden :], LEAKY)
    shared(weights.scene_gates.shared, scene[SCENE.hidden :], bias, LINEAR)
    gate(bias, context, SCENE_MEMORY // LANES)
    for i in range(MEMORY):
        store(memory, i, load(memory, i) * load(kept, 0))
    dense(weights.gates, hidden, context, bias, sums, LINEAR)
    gate(sums, memory, MEMORY)
    for i in range(MEMORY):
        scene[SCENE.pooled_memory + i] = largest(load(memory, i))
    dense(weights.readout, hidden, context, bias, sums, LEAKY)
    dense(weights.odds, sums, context, bias, network.odds[0:], LINEAR)
    shared(weights.silence.shared, scene[SCENE.hidden :], network.silence[0:], LINEAR)


@kernel
def judge(network: Network, weights: Weights, lane: int) -> None:
    """Set `verdict` from the winner's lane, and from the features of that choice."""
    scene, bias = network.scene, network.bias[0:]
    for at in range(SCENE.leads - SCENE.winner):
        scene[SCENE.winner + at] = network.candidate[at, lane]
    hidden, readout = scene[SCENE.note_hidden :], scene[SCENE.note_readout :]
    shared(weights.note_hidden.shared, scene[0:], hidden, LEAKY)
    shared(weights.note_gates.shared, hidden, bias, LINEAR)
    gate(bias, scene[SCENE.note_memory :], NOTE_MEMORY // LANES)
    shared(weights.note_readout.shared, hidden, readout, LEAKY)
    shared(weights.verdict.shared, readout, network.verdict[0:], LINEAR)
