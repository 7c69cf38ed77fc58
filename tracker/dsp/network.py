"""The small recurrent network that names the note. `training/model.py` is its twin in JAX.

It has three paths, each with a gated memory. Every candidate passes through the same layers, in its
own lane, and gets its odds. The scene's path hears the maximum over the candidates, biases their
layers, and gives the odds of no pitch. The note's path follows whichever candidate wins, and gives
the verdict on it.
"""

from functools import cache
from pathlib import Path

from tracker.dsp import flux, layers, motion, resolutions, sieve
from tracker.dsp.jit import Array, Record, kernel, record
from tracker.dsp.lanes import LANES, largest, load, store
from tracker.dsp.layers import BLOCK, LEAKY, LINEAR, add_own, dense, gate, shared
from tracker.dsp.resolutions import RESOLUTIONS

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")

CANDIDATE_FEATURES = RESOLUTIONS * sieve.FEATURES + motion.FEATURES + 7
SCENE_FEATURES = RESOLUTIONS * resolutions.SUMMARY_FEATURES + flux.FEATURES + 5
CHOICE_FEATURES = 2 * RESOLUTIONS + 4
HIDDEN, MEMORY, READOUT = 32, 24, 16  # These are the widths of the layers for each candidate.
SCENE_HIDDEN, SCENE_MEMORY = 32, 16
NOTE_HIDDEN, NOTE_MEMORY, NOTE_READOUT = 48, 32, 32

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

WEIGHTS = layers.weights_type(LAYERS)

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


@cache
def shipped_weights() -> Array:
    return layers.read_weights(WEIGHTS_FILE, LAYERS)


@kernel
def _first_layer(network: Record, layer: Record, kept: Array, looked: tuple[bool, bool]) -> None:
    """The same as `dense`, but a longer window's part is worked out only when it has `looked`
    again."""
    values, size = network.candidate[0:], sieve.FEATURES
    hidden, bias = values[AT_HIDDEN:], network.bias[0:]
    for index, fresh in enumerate(looked):
        part, share = network.parts[index], load(kept, 0) * (0.0 if fresh else 1.0)
        for row in range(HIDDEN):
            store(part, row, load(part, row) * share)
        if fresh:
            add_own(layer.own, values, ((index + 1) * size, (index + 2) * size), part, LINEAR)
    shared(layer.shared, network.scene[0:], bias, LINEAR)
    for row in range(HIDDEN):
        store(hidden, row, load(network.parts[0], row) + load(network.parts[1], row) + bias[row])
    add_own(layer.own, values, (0, size), hidden, LINEAR)
    add_own(layer.own, values, (RESOLUTIONS * size, CANDIDATE_FEATURES), hidden, LEAKY)


@kernel
def score(network: Record, weights: Record, kept: Array, looked: tuple[bool, bool]) -> None:
    """Set `odds` and `silence` from the features at the start of `candidate` and `scene`. A lane
    that has not `kept` its candidate starts with an empty memory."""
    values, scene, sums, bias = network.candidate, network.scene, network.sums[0:], network.bias[0:]
    hidden, memory, context = values[AT_HIDDEN:], values[AT_MEMORY:], scene[AT_SCENE_MEMORY:]
    _first_layer(network, weights.hidden, kept, looked)
    for i in range(HIDDEN):
        scene[AT_POOLED + i] = largest(load(hidden, i))
    shared(weights.scene_hidden.shared, scene[0:], scene[AT_SCENE_HIDDEN:], LEAKY)
    shared(weights.scene_gates.shared, scene[AT_SCENE_HIDDEN:], bias, LINEAR)
    gate(bias, context, SCENE_MEMORY // LANES)
    for i in range(MEMORY):
        store(memory, i, load(memory, i) * load(kept, 0))
    dense(weights.gates, hidden, context, bias, sums, LINEAR)
    gate(sums, memory, MEMORY)
    for i in range(MEMORY):
        scene[AT_POOLED_MEMORY + i] = largest(load(memory, i))
    dense(weights.readout, hidden, context, bias, sums, LEAKY)
    dense(weights.odds, sums, context, bias, network.odds[0:], LINEAR)
    shared(weights.silence.shared, scene[AT_SCENE_HIDDEN:], network.silence[0:], LINEAR)


@kernel
def judge(network: Record, weights: Record, lane: int) -> None:
    """Set `verdict` from the winner's lane, and from the features at `AT_CHOICE`."""
    scene, bias = network.scene, network.bias[0:]
    for at in range(AT_CHOICE - AT_WINNER):
        scene[AT_WINNER + at] = network.candidate[at, lane]
    hidden, readout = scene[AT_NOTE_HIDDEN:], scene[AT_NOTE_READOUT:]
    shared(weights.note_hidden.shared, scene[0:], hidden, LEAKY)
    shared(weights.note_gates.shared, hidden, bias, LINEAR)
    gate(bias, scene[AT_NOTE_MEMORY:], NOTE_MEMORY // LANES)
    shared(weights.note_readout.shared, hidden, readout, LEAKY)
    shared(weights.verdict.shared, readout, network.verdict[0:], LINEAR)
