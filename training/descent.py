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

from tracker.dsp.pitch.layers import Layers
from training import lookahead, model
from training.examples import Example, Retrospect
from training.loss import Losses, losses_of, start_loss
from training.model import Memory, Weights
from training.scenes import TICKS

CORES = 2
# A core takes this many scenes side by side, and this many ticks of each in one step.
STREAMS, UNROLLED = 16, 64
CHUNKS = TICKS // UNROLLED
# This many pools are kept, so that no scene comes again while the weights remember it.
POOLS_KEPT = 4
LEARNING_RATE, WEIGHT_DECAY, LARGEST_GRADIENT = 0.01, 0.025, 1.0

Pool = list[Any]
"""Each is an `Example` for the chooser, or a `Retrospect` for lookahead."""
Report = Callable[[dict[str, float]], None]


class Course(NamedTuple):
    pools: Iterable[Pool]
    rounds: int
    """How many pools there are."""
    steps: int
    """After each pool."""


class Learner(NamedTuple):
    layers: Layers
    raw_inputs: dict[str, Any]
    empty_memory: Callable[[], Any]
    losses: Callable[[Weights, Any, Any], tuple[Any, Losses]]
    """From the weights, the memory and a batch, it gives the next memory and the losses."""


def use_both_cores() -> None:
    os.environ["PJRT_NPROC"] = "1"  # XLA's own threads would only fight the devices for cores.
    jax.config.update("jax_num_cpu_devices", CORES)


def _choosers_losses(weights: Weights, memory: Memory, batch: Example) -> tuple[Memory, Losses]:
    seen = batch._replace(candidates=batch.candidates / 255, scene=batch.scene / 255)
    memory, choice = model.score(weights, memory, seen)
    memory, verdict = model.judge(weights, memory, choice.heard)
    return memory, losses_of(choice, verdict, batch)


def _lookaheads_losses(weights: Weights, _: None, batch: Retrospect) -> tuple[None, Losses]:
    choice, verdict = lookahead.decide(weights, batch)
    truth = batch._replace(f0=lookahead.centred_pitches(batch))
    return None, losses_of(choice, verdict, truth) | start_loss(verdict, batch)


CHOOSER = Learner(
    model.LAYERS, model.RAW_INPUTS, lambda: model.empty_memory(STREAMS), _choosers_losses
)
LOOKAHEAD = Learner(lookahead.LAYERS, lookahead.RAW_INPUTS, lambda: None, _lookaheads_losses)


def _shuffled(rng: np.random.Generator, pool: Pool) -> Iterator[Any]:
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
            batch = pool[0]._make(np.empty(shape + each.shape[1:], each.dtype) for each in pool[0])
            for index, ((core, stream), at) in enumerate(np.ndenumerate(chunk)):
                for whole, part in zip(batch, playing[index], strict=True):
                    whole[core, :, stream] = part[at * UNROLLED :][:UNROLLED]
                if at == CHUNKS - 1:
                    playing[index] = next(scenes)
            yield batch, chunk > 0
            chunk = (chunk + 1) % CHUNKS


def descend(rng: np.random.Generator, learner: Learner, course: Course, report: Report) -> Weights:
    """Train new weights, in the half precision in which they are stored, and
    `report` the mean losses after each pool."""
    weights, total = model.initial_weights(rng, learner.layers), course.rounds * course.steps
    rises = total // 30 + 1
    ramps = (0, LEARNING_RATE, rises), (LEARNING_RATE, 0, total - rises)
    schedule = optax.join_schedules([optax.linear_schedule(*ramp) for ramp in ramps], [rises])
    optimiser = optax.chain(
        optax.clip_by_global_norm(LARGEST_GRADIENT),
        optax.contrib.muon(schedule, weight_decay=WEIGHT_DECAY, consistent_rms=0.2),
    )

    def loss(weights: Weights, memory: Any, batch: Any) -> tuple[jax.Array, Any]:
        raw = model.for_raw_features(weights, learner.raw_inputs)
        memory, losses = learner.losses(raw, memory, batch)
        return jnp.asarray(sum(losses.values())), (memory, losses)

    def step(weights: Weights, state: Any, memory: Any, batch: Any, goes_on: Any) -> Any:
        memory = jax.tree.map(lambda old: (old.T * goes_on).T, memory)
        gradient, (memory, losses) = jax.grad(loss, has_aux=True)(weights, memory, batch)
        updates, state = optimiser.update(jax.lax.pmean(gradient, "core"), state, weights)
        return optax.apply_updates(weights, updates), state, memory, losses

    history: list[Losses] = []
    start = weights, optimiser.init(weights), learner.empty_memory()
    weights, state, memory = jax.tree.map(lambda value: np.stack([value] * CORES), start)
    on_each_core = jax.pmap(step, "core")
    for batch in _batches(rng, course.pools, course.steps):
        weights, state, memory, losses = on_each_core(weights, state, memory, *batch)
        jax.block_until_ready(history[-2:-1])  # Otherwise the batches would pile up.
        history.append(losses)
        if len(history) == course.steps:
            report({name: float(np.mean([each[name] for each in history])) for name in losses})
            history.clear()
    learned = {name: np.asarray(matrix)[0] for name, matrix in weights.items()}
    raw = model.for_raw_features(learned, learner.raw_inputs)
    return {name: np.asarray(matrix, np.float16) for name, matrix in raw.items()}
