"""The network of `tracker/dsp/network.py` in JAX, for a batch of streams, and its loss."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tracker.dsp.lanes import LANES
from tracker.dsp.network import LAYERS, MEMORY, ONSET, SCENE_MEMORY, SILENT
from training.examples import UNKNOWN, Example

Weights = dict[str, Any]

NEAR_WEIGHT, ONSET_WEIGHT = 0.3, 2.0  # beside the loss on the note


class Memory(NamedTuple):
    candidates: jax.Array
    scene: jax.Array
    pooled: jax.Array


def empty_memory(streams: int) -> Memory:
    shapes = ((streams, LANES, MEMORY), (streams, SCENE_MEMORY), (streams, MEMORY))
    return Memory(*map(jnp.zeros, shapes))


def initial_weights(rng: np.random.Generator) -> Weights:
    """The gates start with time constants from one tick to a hundred."""
    weights = {}
    for name, (own, shared, outputs) in LAYERS.items():
        matrix = rng.standard_normal((own + shared + 1, outputs)) / np.sqrt(own + shared)
        matrix[-1] = 0
        if name.endswith("gates"):
            matrix[-1, : outputs // 2] = np.linspace(-4, 1.5, outputs // 2)
        weights[name] = matrix.astype(np.float32)
    return weights


def _shared(weights: Weights, name: str, *scene: jax.Array) -> jax.Array:
    rows = weights[name][LAYERS[name][0] :]
    return jnp.asarray(jnp.concatenate(scene, -1) @ rows[:-1] + rows[-1])


def _gated(memory: jax.Array, sums: jax.Array) -> jax.Array:
    gate, value = jnp.split(jax.nn.soft_sign(sums), 2, -1)
    return memory + (0.5 + 0.5 * gate) ** 2 * (value - memory)


def forward(
    weights: Weights, memory: Memory, candidates: jax.Array, scene: jax.Array, kept: jax.Array
) -> tuple[Memory, jax.Array, jax.Array]:
    """The arrays run by tick, stream and lane. Returns the new memory, and both kinds of odds."""
    own = {name: weights[name][: LAYERS[name][0]] for name in LAYERS}
    hidden = jax.nn.relu(candidates @ own["hidden"] + _shared(weights, "hidden", scene)[:, :, None])
    scene_hidden = jax.nn.relu(_shared(weights, "scene_hidden", scene, hidden.max(2)))

    def step(old: Memory, now: tuple[jax.Array, ...]) -> tuple[Memory, Memory]:
        hidden, scene_hidden, kept = now
        scene = _gated(old.scene, _shared(weights, "scene_gates", scene_hidden, old.scene))
        held = old.candidates * kept[:, :, None]
        sums = jnp.concatenate([hidden, held], -1) @ own["gates"]
        held = _gated(held, sums + _shared(weights, "gates", scene, old.pooled)[:, None])
        new = Memory(held, scene, held.max(1))
        return new, new

    recomputed = jax.checkpoint(step)  # which is quicker than storing all that it works out
    memory, each = jax.lax.scan(recomputed, memory, (hidden, scene_hidden, kept))
    readout = jnp.concatenate([hidden, each.candidates], -1) @ own["readout"]
    readout += _shared(weights, "readout", each.scene, each.pooled)[:, :, None]
    odds = jax.nn.relu(readout) @ own["odds"] + weights["odds"][-1]
    return memory, odds, _shared(weights, "scene_odds", scene_hidden, each.scene, each.pooled)


def losses(odds: jax.Array, scene_odds: jax.Array, answers: Example) -> jax.Array:
    """The cross-entropies of the note, of the near f0s and of the onset, weighted."""
    choices = jnp.concatenate(
        [jnp.where(answers.listed, odds[..., 0], -1e4), scene_odds[..., SILENT, None]], -1
    )
    right = jnp.concatenate([answers.right, ~answers.right.any(-1, keepdims=True)], -1)
    note = jax.nn.logsumexp(choices, -1) - jax.nn.logsumexp(jnp.where(right, choices, -1e5), -1)
    near = optax.sigmoid_binary_cross_entropy(odds[..., 1:], answers.near / 100)
    onset = optax.sigmoid_binary_cross_entropy(scene_odds[..., ONSET], answers.onset)
    return jnp.stack(
        [
            jnp.mean(note * answers.judged),
            NEAR_WEIGHT * jnp.mean(jnp.sum(near * (answers.near != UNKNOWN), (-1, -2))),
            ONSET_WEIGHT * jnp.mean(onset * (answers.onset != UNKNOWN)),
        ]
    )
