"""Gradient descent, through time, on scenes that are made afresh as it goes."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tracker.dsp.jit import Array
from tracker.dsp.network import SCENE_FEATURES
from training import model
from training.examples import Example
from training.model import Memory, Weights
from training.scenes import TICKS

CORES = 2
STREAMS, UNROLLED = 16, 64  # scenes that a core hears side by side, and ticks of each in one step
CHUNKS = TICKS // UNROLLED
LEARNING_RATE, WEIGHT_DECAY, LARGEST_GRADIENT = 1e-2, 0.02, 1.0
CENTRE, SCALE = 0.3, 4.0  # bring the features near to zero mean and unit variance


def _inputs(features: jax.Array) -> jax.Array:
    return (features / 255 - CENTRE) * SCALE


def for_raw_features(weights: Weights) -> dict[str, Array]:
    """With `_inputs` folded into the layers that read the features."""
    folded = {name: np.array(matrix) for name, matrix in weights.items()}
    for name, rows in (("hidden", -1), ("scene_hidden", SCENE_FEATURES)):
        folded[name][:rows] *= SCALE
        folded[name][-1] -= CENTRE * folded[name][:rows].sum(axis=0)
    return folded


def _loss(weights: Weights, memory: Memory, batch: Example) -> tuple[jax.Array, Any]:
    kept = jnp.asarray(batch.candidates[..., -1] / 255)
    features = map(_inputs, map(jnp.asarray, batch[:2]))
    memory, *odds = model.forward(weights, memory, next(features), next(features), kept)
    each = model.losses(odds[0], odds[1], batch)
    return each.sum(), (memory, each)


def _shuffled(rng: np.random.Generator, pool: list[Example]) -> Iterator[Example]:
    while True:
        yield from (pool[index] for index in rng.permutation(len(pool)))


def _batches(rng: np.random.Generator, pools: Iterator[list[Example]], steps: int) -> Iterator[Any]:
    """Each stream goes through one scene after another, out of step with the others. Yields the
    next ticks of them all, and which streams go on from their last. A pool lasts `steps`."""
    playing: list[Example] = []
    chunk = np.arange(CORES * STREAMS).reshape(CORES, STREAMS) % CHUNKS
    for pool in pools:
        scenes = _shuffled(rng, pool)
        playing = playing or list(islice(scenes, chunk.size))
        for _ in range(steps):
            shape = (CORES, UNROLLED, STREAMS)
            batch = Example(*(np.empty(shape + each.shape[1:], each.dtype) for each in pool[0]))
            for index, ((core, stream), at) in enumerate(np.ndenumerate(chunk)):
                for whole, part in zip(batch, playing[index], strict=True):
                    whole[core, :, stream] = part[at * UNROLLED :][:UNROLLED]
                if at == CHUNKS - 1:
                    playing[index] = next(scenes)
            yield batch, chunk > 0
            chunk = (chunk + 1) % CHUNKS
        del pool, scenes


def descend(
    rng: np.random.Generator,
    pools: Iterator[list[Example]],
    rounds: int,
    steps: int,
    report: Callable[[int, Array], None],
) -> dict[str, Array]:
    """Take `steps` on each of `rounds` pools, and `report` the mean losses after each."""
    jax.config.update("jax_num_cpu_devices", CORES)
    total = rounds * steps
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, total // 30 + 1, total + 2)
    optimiser = optax.chain(
        optax.clip_by_global_norm(LARGEST_GRADIENT),
        optax.contrib.muon(schedule, weight_decay=WEIGHT_DECAY, consistent_rms=0.2),
    )

    def step(weights: Weights, state: Any, memory: Memory, batch: Example, goes_on: Array) -> Any:
        memory = jax.tree.map(lambda old: (old.T * goes_on).T, memory)
        gradient, (memory, each) = jax.grad(_loss, has_aux=True)(weights, memory, batch)
        gradient = jax.lax.pmean(gradient, "core")
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, memory, each

    weights, memory = model.initial_weights(rng), model.empty_memory(STREAMS)
    history: list[Array] = []
    start = weights, optimiser.init(weights), memory
    weights, state, memory = jax.tree.map(lambda value: np.stack([value] * CORES), start)
    on_each_core = jax.pmap(step, "core")
    for count, batch in enumerate(_batches(rng, pools, steps), 1):
        weights, state, memory, each = on_each_core(weights, state, memory, *batch)
        jax.block_until_ready(history[-2:-1])  # or the batches would pile up
        history.append(each)
        if count % steps == 0:
            report(count // steps, np.mean(history, axis=(0, 1)))
            history.clear()
    return for_raw_features(jax.tree.map(lambda value: np.asarray(value)[0], weights))
