"""The network of `tracker/dsp/pitch/network.py` in JAX, for a batch of streams."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from tracker.dsp.pitch import chooser, network
from tracker.dsp.pitch.layers import LEAKY, Layers, sizes_of
from tracker.dsp.pitch.network import (
    CANDIDATE,
    MEMORY,
    NOTE_MEMORY,
    SCENE,
    SCENE_MEMORY,
)
from tracker.dsp.pitch.resolutions import RESOLUTIONS
from tracker.dsp.runtime.simd import LANES
from training.examples import Example

Weights = dict[str, Any]

LAYERS = sizes_of(network.Weights)
CENTRE, SCALE = 0.3, 4.0  # These bring the features near to zero mean and unit variance.
# The weights start with this spread, where the optimiser's noise and decay would take them anyway.
SPREAD = 0.25
RAW_INPUTS = {  # These inputs of each layer are features, and not the outputs of another layer.
    "hidden": np.arange(sum(LAYERS["hidden"][:2])),
    "scene_hidden": np.arange(SCENE.pooled),
    "note_hidden": np.r_[
        : SCENE.pooled,
        SCENE.winner : SCENE.winner + CANDIDATE.hidden,
        SCENE.leads : SCENE.note_hidden,
    ],
}


class Memory(NamedTuple):
    candidates: jax.Array
    scene: jax.Array
    pooled: jax.Array
    note: jax.Array
    winner_hz: jax.Array


class Choice(NamedTuple):
    odds: jax.Array
    silence: jax.Array
    winner_hz: jax.Array
    heard: jax.Array
    """All that the note's path reads."""


def empty_memory(streams: int) -> Memory:
    shapes = ((LANES, MEMORY), (SCENE_MEMORY,), (MEMORY,), (NOTE_MEMORY,), (RESOLUTIONS,))
    return Memory(*(jnp.zeros((streams, *shape)) for shape in shapes))


def initial_weights(rng: np.random.Generator, layers: Layers) -> Weights:
    """The gates start with time constants from one tick to a hundred."""
    weights = {}
    for name, (own, shared, outputs) in layers.items():
        matrix = SPREAD * rng.standard_normal((own + shared + 1, outputs))
        matrix[-1] = 0
        if name.endswith("gates"):
            matrix[-1, : outputs // 2] = np.linspace(-4, 1.5, outputs // 2)
        weights[name] = matrix.astype(np.float32)
    return weights


@jax.custom_vjp  # type: ignore[untyped-decorator]
def product(values: jax.Array, matrix: jax.Array) -> jax.Array:
    """`values @ matrix`. Its own gradient has the matrix's turned about, which XLA does in half
    the time when there are many rows."""
    return values @ matrix


def _product_backwards(inputs: tuple[jax.Array, ...], slope: jax.Array) -> tuple[jax.Array, ...]:
    values, matrix = inputs
    turned = jax.lax.optimization_barrier(slope.reshape(-1, slope.shape[-1]).T)
    return slope @ matrix.T, jax.lax.optimization_barrier(
        turned @ values.reshape(-1, len(matrix))
    ).T


product.defvjp(lambda *inputs: (product(*inputs), inputs), _product_backwards)


def rectified(sums: jax.Array) -> jax.Array:
    return jnp.where(sums > 0, sums, LEAKY * sums)


def _shared(weights: Weights, name: str, *scene: jax.Array) -> jax.Array:
    rows = weights[name][LAYERS[name][0] :]
    return jnp.asarray(jnp.concatenate(scene, -1) @ rows[:-1] + rows[-1])


def gated(memory: jax.Array, sums: jax.Array) -> jax.Array:
    gate, value = jnp.split(jax.nn.soft_sign(sums), 2, -1)
    return memory + (0.5 + 0.5 * gate) ** 2 * (value - memory)


def _recur(weights: Weights, name: str, memory: jax.Array, hidden: jax.Array) -> jax.Array:
    """A single path's memory after each tick."""
    rows, size = weights[name], hidden.shape[-1]

    def step(old: jax.Array, sums: jax.Array) -> tuple[jax.Array, jax.Array]:
        new = gated(old, sums + old @ rows[size:-1])
        return new, new

    return jax.lax.scan(step, memory, hidden @ rows[:size] + rows[-1])[1]


def _recur_in_lanes(
    weights: Weights, memory: Memory, hidden: jax.Array, scene: jax.Array, kept: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The candidates' memories after each tick, and their maximum."""

    def step(old: tuple[jax.Array, ...], now: tuple[jax.Array, ...]) -> Any:
        hidden, scene, kept = now
        held = old[0] * kept[:, :, None]
        sums = product(jnp.concatenate([hidden, held], -1), weights["gates"][: LAYERS["gates"][0]])
        held = gated(held, sums + _shared(weights, "gates", scene, old[1])[:, None])
        return ((held, held.max(1)),) * 2

    # Recomputing a step is quicker than storing all that it works out.
    recomputed = jax.checkpoint(step)
    start = memory.candidates, memory.pooled
    held, pooled = jax.lax.scan(recomputed, start, (hidden, scene, kept))[1]
    return held, pooled


def squeezed(value: jax.Array, half: float) -> jax.Array:
    return 0.5 + 0.5 * value / (abs(value) + half)


def _describe_choice(
    odds: jax.Array, silence: jax.Array, f0: jax.Array, hz: jax.Array, last_hz: jax.Array
) -> jax.Array:
    same = abs(f0[..., 0] - hz[..., :1]) < chooser.SAME_NOTE * hz[..., :1]
    rival = (odds - chooser.UNLISTED * same).max(-1)
    leads = odds.max(-1, keepdims=True) - jnp.stack([silence, rival], -1)
    steps = 1 - jnp.concatenate([last_hz[None], hz[:-1]]) / hz
    features = (
        squeezed(leads, chooser.LEAD),
        *(squeezed(abs(steps[..., :1]), half) for half in (chooser.STEP, chooser.LEAP)),
        *(squeezed(change, chooser.STEP) for change in (steps, 1 - jnp.roll(hz, 1, -1) / hz)),
    )
    return jax.lax.stop_gradient(jnp.concatenate(features, -1))


def score(weights: Weights, memory: Memory, seen: Example) -> tuple[Memory, Choice]:
    """The arrays run by tick, stream and lane, and their features from 0 to 1."""
    own = {name: weights[name][: LAYERS[name][0]] for name in LAYERS}
    candidates, scene, f0 = map(jnp.asarray, (seen.candidates, seen.scene, seen.f0))
    hidden = product(candidates, own["hidden"]) + _shared(weights, "hidden", scene)[:, :, None]
    hidden = rectified(hidden)
    pooled_hidden = hidden.max(2)
    scene_hidden = rectified(_shared(weights, "scene_hidden", scene, pooled_hidden))
    context = _recur(weights, "scene_gates", memory.scene, scene_hidden)
    held, pooled = _recur_in_lanes(weights, memory, hidden, context, candidates[..., -1])
    both = jnp.concatenate([hidden, held], -1)
    readout = _shared(weights, "readout", context, pooled)[:, :, None]
    readout = rectified(readout + product(both, own["readout"]))
    odds = readout @ own["odds"][:, 0] + weights["odds"][-1]
    odds = jnp.where(seen.listed, odds, -chooser.UNLISTED)
    silence = _shared(weights, "silence", scene_hidden, context, pooled)[..., 0]
    lane = odds.argmax(-1)[..., None, None]
    winner, state, hz = (jnp.take_along_axis(x, lane, 2)[:, :, 0] for x in (candidates, both, f0))
    choice = _describe_choice(odds, silence, f0, hz, memory.winner_hz)
    heard = scene, pooled_hidden, scene_hidden, context, pooled, winner, state
    memory = Memory(held[-1], context[-1], pooled[-1], memory.note, hz[-1])
    return memory, Choice(odds, silence, hz, jnp.concatenate([*heard, choice], -1))


def judge(weights: Weights, memory: Memory, heard: jax.Array) -> tuple[Memory, jax.Array]:
    """The note's path, from a `Choice` to the verdict."""
    hidden = rectified(product(heard, weights["note_hidden"][:-1]) + weights["note_hidden"][-1])
    note = _recur(weights, "note_gates", memory.note, hidden)
    readout = rectified(_shared(weights, "note_readout", hidden, note))
    return memory._replace(note=note[-1]), _shared(weights, "verdict", readout)


def for_raw_features(weights: Weights, raw_inputs: dict[str, Any]) -> Weights:
    """Descent learns numbers of one size in every layer, on features that are centred and scaled.
    Make weights of them, for which a sum is about as large as one of its inputs."""
    folded = {}
    for name, learned in weights.items():
        inputs = len(learned) - 1
        raw = np.isin(np.arange(inputs), raw_inputs.get(name, []))[:, None]
        rows = learned[:-1] * (np.where(raw, SCALE, 1) / (SPREAD * np.sqrt(inputs)))
        folded[name] = jnp.vstack([rows, learned[-1] - CENTRE * (rows * raw).sum(0)])
    return folded
