"""The small recurrent network that names the note. `training/model.py` is its twin in JAX.

It has three paths, each with a gated memory. Every candidate passes through the same layers, in its
own lane, and gets its odds. The scene's path hears the maximum over the candidates, biases their
layers, and gives the odds of no pitch. The note's path follows whichever candidate wins, and gives
the verdict on it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from tracker.dsp import flux, motion, resolutions, sieve
from tracker.dsp.jit import Array, Record, aligned, kernel, record
from tracker.dsp.lanes import LANES, Lanes, largest, load, store
from tracker.dsp.resolutions import RESOLUTIONS

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")

CANDIDATE_FEATURES = RESOLUTIONS * sieve.FEATURES + motion.FEATURES + 7
SCENE_FEATURES = RESOLUTIONS * resolutions.SUMMARY_FEATURES + flux.FEATURES + 5
CHOICE_FEATURES = 2 * RESOLUTIONS + 4
HIDDEN, MEMORY, READOUT = 32, 24, 16  # These are the widths of the layers for each candidate.
SCENE_HIDDEN, SCENE_MEMORY = 32, 16
NOTE_HIDDEN, NOTE_MEMORY, NOTE_READOUT = 32, 32, 32
BLOCK = 4  # This many outputs are summed at once. More would not fit in the registers of AVX2.
LINEAR, LEAKY = 1.0, 0.1  # These are slopes below zero. Without a leak, most units die in training.

# Each layer's values start at these indices, in an order that puts any layer's inputs side by side.
AT_HIDDEN = CANDIDATE_FEATURES
AT_MEMORY = AT_HIDDEN + HIDDEN
AT_POOLED = SCENE_FEATURES
AT_SCENE_HIDDEN = AT_POOLED + HIDDEN
AT_SCENE_MEMORY = AT_SCENE_HIDDEN + SCENE_HIDDEN
AT_POOLED_MEMORY = AT_SCENE_MEMORY + SCENE_MEMORY
AT_WINNER = AT_POOLED_MEMORY + MEMORY
AT_CHOICE = AT_WINNER + AT_MEMORY + MEMORY
AT_NOTE_HIDDEN = AT_CHOICE + CHOICE_FEATURES
AT_NOTE_MEMORY = AT_NOTE_HIDDEN + NOTE_HIDDEN
AT_NOTE_READOUT = AT_NOTE_MEMORY + NOTE_MEMORY

# The verdict is the last layer's output. It begins with the log odds, for each resolution, that its
# f0 is within 50 cents of the note's. Then come the log odds of an onset, and the share of f0 by
# which the note is ahead of the short window, in units of BENDS.
ONSET, BEND = RESOLUTIONS, RESOLUTIONS + 1
BENDS = 0.02

# Each layer has so many inputs from the candidate, so many from the scene, and so many outputs.
LAYERS = {
    "hidden": (CANDIDATE_FEATURES, SCENE_FEATURES, HIDDEN),
    "scene_hidden": (0, SCENE_FEATURES + HIDDEN, SCENE_HIDDEN),
    "scene_gates": (0, SCENE_HIDDEN + SCENE_MEMORY, 2 * SCENE_MEMORY),
    "gates": (HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, 2 * MEMORY),
    "readout": (HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, READOUT),
    "odds": (READOUT, 0, 1),
    "silence": (0, SCENE_HIDDEN + SCENE_MEMORY + MEMORY, 1),
    "note_hidden": (0, AT_NOTE_HIDDEN, NOTE_HIDDEN),
    "note_gates": (0, NOTE_HIDDEN + NOTE_MEMORY, 2 * NOTE_MEMORY),
    "note_readout": (0, NOTE_HIDDEN + NOTE_MEMORY, NOTE_READOUT),
    "verdict": (0, NOTE_READOUT, BEND + 1),
}


def _layer(own: int, shared: int, outputs: int) -> np.dtype[np.void]:
    """`shared` has rows of zeros that bring its inputs to a multiple of four, and then the bias."""
    return record(
        own=("f4", (-(-outputs // BLOCK), own, BLOCK)),
        shared=("f4", (-(-outputs // LANES), -(-shared // 4) * 4 + 1, LANES)),
    )


WEIGHTS = record(**{name: _layer(*sizes) for name, sizes in LAYERS.items()})

NETWORK = record(
    candidate=("f4", (AT_MEMORY + MEMORY, LANES)),
    # These are the longer windows' parts of the first layer's sums.
    parts=("f4", (RESOLUTIONS - 1, HIDDEN, LANES)),
    sums=("f4", (2 * MEMORY, LANES)),
    odds=("f4", (BLOCK, LANES)),  # The first row holds each candidate's log odds of being the note.
    bias=("f4", 2 * NOTE_MEMORY),
    silence=("f4", LANES),  # The first value is the log odds of no pitch.
    verdict=("f4", LANES),
    scene=("f4", -(-(AT_NOTE_READOUT + NOTE_READOUT) // LANES) * LANES),
)


def pack(matrices: dict[str, Array]) -> Array:
    """The kernels' form of one matrix a layer: a row for each input, and last for the bias."""
    weights = np.zeros(1, WEIGHTS)
    for name, (own, shared, outputs) in LAYERS.items():
        matrix = np.insert(matrices[name], [own + shared] * (-shared % 4), 0, axis=0)
        for part, rows in (("own", matrix[:own]), ("shared", matrix[own:])):
            blocks, inputs, width = weights[name][part][0].shape
            padded = np.pad(rows, ((0, 0), (0, blocks * width - outputs)))
            weights[name][part] = padded.reshape(inputs, blocks, width).swapaxes(0, 1)
    return aligned(weights)


@cache
def shipped_weights() -> Array:
    with np.load(WEIGHTS_FILE) as file:
        return pack(dict(file))


@kernel
def _rectified(sums: Lanes, slope: float) -> Lanes:
    return max(sums, sums * slope)


@kernel
def _shared(weights: Array, scene: Array, out: Array, slope: float) -> None:
    """A dense layer on the scene, with an output in each lane."""
    for block in range(weights.shape[0]):
        rows, inputs = weights[block], weights.shape[1] - 1
        a = load(rows, inputs)
        b = c = d = a * 0
        for i in range(0, inputs, 4):
            a, b = a + load(rows, i) * scene[i], b + load(rows, i + 1) * scene[i + 1]
            c, d = c + load(rows, i + 2) * scene[i + 2], d + load(rows, i + 3) * scene[i + 3]
        store(out, block, _rectified(a + b + c + d, slope))


@kernel
def _add_own(
    weights: Array, inputs: Array, span: tuple[int, int], sums: Array, slope: float
) -> None:
    """Add one span of the inputs' part of a dense layer to its sums, for every candidate."""
    for block in range(weights.shape[0]):
        at, rows = BLOCK * block, weights[block]
        a, b, c, d = load(sums, at), load(sums, at + 1), load(sums, at + 2), load(sums, at + 3)
        for i in range(span[0], span[1]):
            x, w = load(inputs, i), rows[np.uint64(i)]
            a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
        for j, total in enumerate((a, b, c, d)):
            store(sums, at + j, _rectified(total, slope))


@kernel
def _dense(
    layer: Record, inputs: Array, scene: Array, bias: Array, out: Array, slope: float
) -> None:
    _shared(layer.shared, scene, bias, LINEAR)
    for row in range(layer.own.shape[0] * BLOCK):
        store(out, row, bias[row])
    _add_own(layer.own, inputs, (0, layer.own.shape[1]), out, slope)


@kernel
def _first_layer(network: Record, layer: Record, kept: Array, looked: tuple[bool, bool]) -> None:
    """The same as `_dense`, but a longer window's part is worked out only when it has `looked`
    again."""
    values, size = network.candidate[0:], sieve.FEATURES
    hidden, bias = values[AT_HIDDEN:], network.bias[0:]
    for index, fresh in enumerate(looked):
        part, share = network.parts[index], load(kept, 0) * (0.0 if fresh else 1.0)
        for row in range(HIDDEN):
            store(part, row, load(part, row) * share)
        if fresh:
            _add_own(layer.own, values, ((index + 1) * size, (index + 2) * size), part, LINEAR)
    _shared(layer.shared, network.scene[0:], bias, LINEAR)
    for row in range(HIDDEN):
        store(hidden, row, load(network.parts[0], row) + load(network.parts[1], row) + bias[row])
    _add_own(layer.own, values, (0, size), hidden, LINEAR)
    _add_own(layer.own, values, (RESOLUTIONS * size, CANDIDATE_FEATURES), hidden, LEAKY)


@kernel
def _gate(sums: Array, memory: Array, rows: int) -> None:
    """Move each row of a memory towards its new value, as far as its gate is open."""
    for row in range(rows):
        gate, value, old = load(sums, row), load(sums, rows + row), load(memory, row)
        opening = 0.5 + 0.5 * gate / (1 + abs(gate))
        store(memory, row, old + opening * opening * (value / (1 + abs(value)) - old))


@kernel
def score(network: Record, weights: Record, kept: Array, looked: tuple[bool, bool]) -> None:
    """Set `odds` and `silence` from the features at the start of `candidate` and `scene`. A lane
    that has not `kept` its candidate starts with an empty memory."""
    values, scene, sums, bias = network.candidate, network.scene, network.sums[0:], network.bias[0:]
    hidden, memory, context = values[AT_HIDDEN:], values[AT_MEMORY:], scene[AT_SCENE_MEMORY:]
    _first_layer(network, weights.hidden, kept, looked)
    for i in range(HIDDEN):
        scene[AT_POOLED + i] = largest(load(hidden, i))
    _shared(weights.scene_hidden.shared, scene[0:], scene[AT_SCENE_HIDDEN:], LEAKY)
    _shared(weights.scene_gates.shared, scene[AT_SCENE_HIDDEN:], bias, LINEAR)
    _gate(bias, context, SCENE_MEMORY // LANES)
    for i in range(MEMORY):
        store(memory, i, load(memory, i) * load(kept, 0))
    _dense(weights.gates, hidden, context, bias, sums, LINEAR)
    _gate(sums, memory, MEMORY)
    for i in range(MEMORY):
        scene[AT_POOLED_MEMORY + i] = largest(load(memory, i))
    _dense(weights.readout, hidden, context, bias, sums, LEAKY)
    _dense(weights.odds, sums, context, bias, network.odds[0:], LINEAR)
    _shared(weights.silence.shared, scene[AT_SCENE_HIDDEN:], network.silence[0:], LINEAR)


@kernel
def judge(network: Record, weights: Record, lane: int) -> None:
    """Set `verdict` from the winner's lane, and from the features at `AT_CHOICE`."""
    scene, bias = network.scene, network.bias[0:]
    for at in range(AT_CHOICE - AT_WINNER):
        scene[AT_WINNER + at] = network.candidate[at, lane]
    hidden, readout = scene[AT_NOTE_HIDDEN:], scene[AT_NOTE_READOUT:]
    _shared(weights.note_hidden.shared, scene[0:], hidden, LEAKY)
    _shared(weights.note_gates.shared, hidden, bias, LINEAR)
    _gate(bias, scene[AT_NOTE_MEMORY:], NOTE_MEMORY // LANES)
    _shared(weights.note_readout.shared, hidden, readout, LEAKY)
    _shared(weights.verdict.shared, readout, network.verdict[0:], LINEAR)
