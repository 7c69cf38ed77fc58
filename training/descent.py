"""Gradient descent, through time, on scenes that are made afresh as it goes."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from training import model
from training.examples import Example
from training.loss import Losses, losses_of
from training.model import Memory, Weights
from training.scenes import TICKS

CORES = 2
# A core takes this many scenes side by side, and this many ticks of each in one step.
STREAMS, UNROLLED = 16, 64
CHUNKS = TICKS // UNROLLED
# This many pools are kept, so that no scene comes again while the weights remember it.
POOLS_KEPT = 4
LEARNING_RATE, WEIGHT_DECAY, LARGEST_GRADIENT = 0.012, 0.025, 1.0

Pool = list[Example]
Report = Callable[[dict[str, float]], None]


class Course(NamedTuple):
    pools: Iterable[Pool]
    rounds: int
    """How many pools there are."""
    steps: int
    """After each pool."""


def use_both_cores() -> None:
    os.environ["PJRT_NPROC"] = "1"  # XLA's own threads would only fight the devices for cores.
    jax.config.update("jax_num_cpu_devices", CORES)


def _loss(weights: Weights, memory: Memory, batch: Example) -> tuple[jax.Array, Any]:
    weights = model.for_raw_features(weights)
    seen = batch._replace(candidates=batch.candidates / 255, scene=batch.scene / 255)
    memory, choice = model.score(weights, memory, seen)
    memory, verdict = model.judge(weights, memory, choice.heard)
    losses = losses_of(choice, verdict, batch)
    return jnp.asarray(sum(losses.values())), (memory, losses)


def _shuffled(rng: np.random.Generator, pool: Pool) -> Iterator[Example]:
    while True:
        yield from (pool[index] for index in rng.permutation(len(pool)))


def _batches(rng: np.random.Generator, pools: Iterable[Pool], steps: int) -> Iterator[Any]:
    """Each stream goes through one scene after another, out of step with the others. Yields the
    next ticks of them all, and which streams go on from their last. A pool comes every `steps`."""
    playing: Pool = []
    latest: deque[Pool] = deque(maxlen=POOLS_KEPT)
    chunk = np.arange(CORES * STREAMS).reshape(CORES, STREAMS) % CHUNKS
    for pool in pools:
        latest.append(pool)
        scenes = _shuffled(rng, list(chain(*latest)))
        playing = playing or list(islice(scenes, chunk.size))
        for _ in range(steps):
            shape = (CORES, UNROLLED, STREAMS)
            batch = Example._make(np.empty(shape + each.shape[1:], each.dtype) for each in pool[0])
            for index, ((core, stream), at) in enumerate(np.ndenumerate(chunk)):
                for whole, part in zip(batch, playing[index], strict=True):
                    whole[core, :, stream] = part[at * UNROLLED :][:UNROLLED]
                if at == CHUNKS - 1:
                    playing[index] = next(scenes)
            yield batch, chunk > 0
            chunk = (chunk + 1) % CHUNKS


def descend(rng: np.random.Generator, course: Course, report: Report) -> Weights:
    """Train new weights, and `report` the mean losses after each pool."""
    weights, total = model.initial_weights(rng), course.rounds * course.steps
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, total // 30 + 1, total + 2)
    optimiser = optax.chain(
        optax.clip_by_global_norm(LARGEST_GRADIENT),
        optax.contrib.muon(schedule, weight_decay=WEIGHT_DECAY, consistent_rms=0.2),
    )

    def step(weights: Weights, state: Any, memory: Memory, batch: Any, goes_on: Any) -> Any:
        memory = jax.tree.map(lambda old: (old.T * goes_on).T, memory)
        gradient, (memory, losses) = jax.grad(_loss, has_aux=True)(weights, memory, batch)
        updates, state = optimiser.update(jax.lax.pmean(gradient, "core"), state, weights)
        return optax.apply_updates(weights, updates), state, memory, losses

    history: list[Losses] = []
    start = weights, optimiser.init(weights), model.empty_memory(STREAMS)
    weights, state, memory = jax.tree.map(lambda value: np.stack([value] * CORES), start)
    on_each_core = jax.pmap(step, "core")
    for batch in _batches(rng, course.pools, course.steps):
        weights, state, memory, losses = on_each_core(weights, state, memory, *batch)
        jax.block_until_ready(history[-2:-1])  # Otherwise the batches would pile up.
        history.append(losses)
        if len(history) == course.steps:
            report({name: float(np.mean([each[name] for each in history])) for name in losses})
            history.clear()
    return {name: np.asarray(matrix)[0] for name, matrix in weights.items()}
