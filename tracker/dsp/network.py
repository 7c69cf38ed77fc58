"""The small recurrent network that names the note. `training/model.py` is its twin in JAX.

Every candidate passes through the same layers, in its own lane, and has its own gated memory. A
second, narrower path follows the scene as a whole: it hears the maximum over the candidates, biases
their layers, and gives the odds of no pitch and of an onset.
"""

from functools import cache
from pathlib import Path

import numpy as np

from tracker.dsp import flux, resolutions, sieve
from tracker.dsp.jit import Array, Record, aligned, kernel, record
from tracker.dsp.lanes import LANES, Lanes, fill, largest, load, store
from tracker.dsp.resolutions import RESOLUTIONS

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")

CANDIDATE_FEATURES = RESOLUTIONS * sieve.FEATURES + 5
SCENE_FEATURES = RESOLUTIONS * resolutions.SUMMARY_FEATURES + flux.FEATURES + 5
HIDDEN, MEMORY, READOUT = 32, 24, 16  # for each candidate
SCENE_HIDDEN, SCENE_MEMORY = 32, 16
BLOCK = 8  # outputs that are summed at once

# Where each layer's values lie. They are in an order that puts any layer's inputs side by side.
AT_HIDDEN = CANDIDATE_FEATURES
AT_MEMORY = AT_HIDDEN + HIDDEN
AT_POOLED = SCENE_FEATURES
AT_SCENE_HIDDEN = AT_POOLED + HIDDEN
AT_SCENE_MEMORY = AT_SCENE_HIDDEN + SCENE_HIDDEN
AT_POOLED_MEMORY = AT_SCENE_MEMORY + SCENE_MEMORY

LAYERS = {  # inputs from the candidate, inputs from the scene, outputs
    "hidden": (CANDIDATE_FEATURES, SCENE_FEATURES, HIDDEN),
    "scene_hidden": (0, SCENE_FEATURES + HIDDEN, SCENE_HIDDEN),
    "scene_gates": (0, SCENE_HIDDEN + SCENE_MEMORY, 2 * SCENE_MEMORY),
    "gates": (HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, 2 * MEMORY),
    "readout": (HIDDEN + MEMORY, SCENE_MEMORY + MEMORY, READOUT),
    "odds": (READOUT, 0, 1 + RESOLUTIONS),
    "scene_odds": (0, SCENE_HIDDEN + SCENE_MEMORY + MEMORY, 2),
}
SILENT, ONSET = range(2)  # in `scene_odds`


def _layer(own: int, shared: int, outputs: int) -> np.dtype[np.void]:
    """`shared` has the bias as its last input."""
    return record(
        own=("f4", (-(-outputs // BLOCK), own, BLOCK)),
        shared=("f4", (-(-outputs // LANES), shared + 1, LANES)),
    )


WEIGHTS = record(**{name: _layer(*sizes) for name, sizes in LAYERS.items()})

NETWORK = record(
    candidate=("f4", (AT_MEMORY + MEMORY, LANES)),
    sums=("f4", (2 * MEMORY, LANES)),
    odds=("f4", (BLOCK, LANES)),  # ln odds: that it is the note, then that each f0 of it is near
    bias=("f4", 2 * MEMORY),
    scene_odds=("f4", LANES),
    scene=("f4", -(-(AT_POOLED_MEMORY + MEMORY) // LANES) * LANES),
)


def pack(matrices: dict[str, Array]) -> Array:
    """The kernels' form of one matrix a layer: a row for each input, and last for the bias."""
    weights = np.zeros(1, WEIGHTS)
    for name, (own, _, outputs) in LAYERS.items():
        for part, rows in (("own", matrices[name][:own]), ("shared", matrices[name][own:])):
            blocks, inputs, width = weights[name][part][0].shape
            padded = np.pad(rows, ((0, 0), (0, blocks * width - outputs)))
            weights[name][part] = padded.reshape(inputs, blocks, width).swapaxes(0, 1)
    return aligned(weights)


@cache
def shipped_weights() -> Array:
    with np.load(WEIGHTS_FILE) as file:
        return pack(dict(file))


@kernel
def _shared(weights: Array, scene: Array, out: Array) -> None:
    """A dense layer on the scene, with an output in each lane. Its inputs come in fours."""
    for block in range(weights.shape[0]):
        rows, inputs = weights[block], weights.shape[1] - 1
        a = load(rows, inputs)
        b = c = d = a * 0
        for i in range(0, inputs, 4):
            a, b = a + load(rows, i) * scene[i], b + load(rows, i + 1) * scene[i + 1]
            c, d = c + load(rows, i + 2) * scene[i + 2], d + load(rows, i + 3) * scene[i + 3]
        store(out, block, a + b + c + d)


@kernel
def _own(weights: Array, inputs: Array, bias: Array, out: Array) -> None:
    """A dense layer on every candidate."""
    for block in range(weights.shape[0]):
        a = b = c = d = e = f = g = h = fill(0)
        for i in range(weights.shape[1]):
            x, w = load(inputs, i), weights[block, i]
            a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
            e, f, g, h = e + x * w[4], f + x * w[5], g + x * w[6], h + x * w[7]
        for j, total in enumerate((a, b, c, d, e, f, g, h)):
            store(out, BLOCK * block + j, total + bias[BLOCK * block + j])


@kernel
def _gated(memory: Lanes, gate: Lanes, value: Lanes) -> Lanes:
    opening = 0.5 + 0.5 * gate / (1 + abs(gate))
    return memory + opening * opening * (value / (1 + abs(value)) - memory)


@kernel
def _follow_scene(network: Record, weights: Record) -> None:
    scene, bias = network.scene, network.bias
    _shared(weights.scene_hidden.shared, scene, bias)
    for row in range(SCENE_HIDDEN // LANES):
        store(scene[AT_SCENE_HIDDEN:], row, max(load(bias, row), 0))
    _shared(weights.scene_gates.shared, scene[AT_SCENE_HIDDEN:], bias)
    memory = scene[AT_SCENE_MEMORY:]
    store(memory, 0, _gated(load(memory, 0), load(bias, 0), load(bias, 1)))


@kernel
def _dense(network: Record, layer: Record, inputs: Array, scene_at: int, out: Array) -> None:
    _shared(layer.shared, network.scene[scene_at:], network.bias)
    _own(layer.own, inputs, network.bias, out)


@kernel
def forward(network: Record, weights: Record, kept: Array) -> None:
    """One tick, from the features at the start of `candidate` and `scene` to the odds. A lane
    that has not `kept` its candidate starts with an empty memory."""
    values, sums, scene = network.candidate, network.sums[0:], network.scene
    _dense(network, weights.hidden, values[0:], 0, sums)
    for i in range(HIDDEN):
        store(values, AT_HIDDEN + i, max(load(sums, i), 0))
        scene[AT_POOLED + i] = largest(load(values, AT_HIDDEN + i))
    _follow_scene(network, weights)
    for row in range(AT_MEMORY, AT_MEMORY + MEMORY):
        store(values, row, load(values, row) * load(kept, 0))
    _dense(network, weights.gates, values[AT_HIDDEN:], AT_SCENE_MEMORY, sums)
    for i in range(MEMORY):
        memory = _gated(load(values, AT_MEMORY + i), load(sums, i), load(sums, MEMORY + i))
        store(values, AT_MEMORY + i, memory)
        scene[AT_POOLED_MEMORY + i] = largest(memory)
    _dense(network, weights.readout, values[AT_HIDDEN:], AT_SCENE_MEMORY, sums)
    for i in range(READOUT):
        store(sums, i, max(load(sums, i), 0))
    _dense(network, weights.odds, sums, 0, network.odds[0:])
    _shared(weights.scene_odds.shared, scene[AT_SCENE_HIDDEN:], network.scene_odds)
