"""The network of `tracker/dsp/pitch/lookahead.py` in JAX.

It decides every tick of a stretch at once. The first ticks see far ahead and the last see nothing,
so it learns every lookahead together.
"""

import jax
import jax.numpy as jnp

from tracker.dsp.pitch.chooser import LEAD, STEP, UNLISTED
from tracker.dsp.pitch.layers import sizes_of
from tracker.dsp.pitch.lookahead import (
    CENTRES,
    FIRST_CONFIDENCE,
    FIRST_HZ,
    FIRST_LEVEL,
    FIRST_ODDS,
    FIRST_ONSET,
    LEVEL_STEP,
    LIKE,
    LIKE_A_TICK,
    OFFSETS,
    LookaheadWeights,
)
from training import model
from training.examples import Retrospect
from training.model import Choice, Weights, product, rectified, squeezed

LAYERS = sizes_of(LookaheadWeights)
RAW_INPUTS = {"scene_hidden": model.RAW_INPUTS["note_hidden"]}


def _shared(weights: Weights, name: str, *scene: jax.Array) -> jax.Array:
    rows = weights[name][LAYERS[name][0] :]
    return jnp.asarray(product(jnp.concatenate(scene, -1), rows[:-1]) + rows[-1])


def _dense(weights: Weights, name: str, own: jax.Array, *scene: jax.Array) -> jax.Array:
    sums = product(own, weights[name][: LAYERS[name][0]])
    return jnp.asarray(sums + _shared(weights, name, *scene)[:, :, None])


def _backwards(sums: jax.Array, kept: jax.Array) -> jax.Array:
    """A memory at each tick, of that tick and the later ones."""

    def step(old: jax.Array, now: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        new = model.gated(old, now[0])
        return new * now[1], new

    empty = jnp.zeros_like(jnp.split(sums[0], 2, -1)[0])
    return jax.lax.scan(jax.checkpoint(step), empty, (sums, kept), reverse=True)[1]


def _at(values: jax.Array, offset: int) -> jax.Array:
    """The values so many ticks later, or zeros outside the stretch."""
    widths = [(max(-offset, 0), max(offset, 0))] + [(0, 0)] * (values.ndim - 1)
    return jnp.pad(values, widths)[max(offset, 0) :][: len(values)]


def _along_lanes(f0: jax.Array, kept: jax.Array, offset: int) -> jax.Array:
    candidate = 1 + jnp.cumsum(~kept, 0)
    return jnp.where((_at(candidate, offset) == candidate)[..., None], _at(f0, offset), f0)


def centred_pitches(seen: Retrospect) -> jax.Array:
    f0, kept = jnp.asarray(seen.f0), jnp.asarray(seen.kept)
    return jnp.stack([_along_lanes(f0, kept, at)[..., i] for i, at in enumerate(CENTRES)], -1)


def _likeness(first: jax.Array, hz: jax.Array, offset: int) -> jax.Array:
    there = _at(first, offset)[:, :, None]
    apart = abs(1 - there[..., FIRST_HZ] / hz) / (LIKE + LIKE_A_TICK * abs(offset))
    return 2 * there[..., FIRST_CONFIDENCE] * jnp.maximum(1 - apart, 0)


def _contour(first: jax.Array, glides: jax.Array, offset: int) -> jax.Array:
    there, heard = _at(first, offset), _at(jnp.ones(first.shape[:2]), offset)
    louder = 4 * squeezed(there[..., FIRST_LEVEL] - first[..., FIRST_LEVEL], LEVEL_STEP) - 2
    scene = 2 * there[..., FIRST_CONFIDENCE], 2 * there[..., FIRST_ONSET], louder * heard, heard
    return jnp.concatenate([8 * squeezed(glides, 2 * STEP) - 4, jnp.stack(scene, -1)], -1)


def decide(weights: Weights, seen: Retrospect) -> tuple[Choice, jax.Array]:
    """The choice and the verdict. The arrays run by tick, stream and lane."""
    own, inputs, first, f0 = (
        jnp.asarray(each, float) for each in (seen.own, seen.scene, seen.first, seen.f0)
    )
    kept = jnp.asarray(seen.kept)
    scene = rectified(_shared(weights, "scene_hidden", inputs))
    hidden = rectified(_dense(weights, "hidden", own, scene))
    scene = jnp.concatenate([scene, hidden.max(2)], -1)
    memory = _backwards(_dense(weights, "gates", hidden, scene), kept[..., None])
    context = _backwards(_shared(weights, "scene_gates", scene), jnp.ones(len(scene)))
    scene = jnp.concatenate([scene, context, memory.max(2)], -1)
    likeness = jnp.stack([_likeness(first, f0[..., 0], offset) for offset in OFFSETS], -1)
    values = jnp.concatenate([hidden, memory, likeness], -1)
    readout = rectified(_dense(weights, "readout", values, scene))
    odds = readout @ weights["odds"][:-1, 0] + weights["odds"][-1] + FIRST_ODDS * seen.odds
    odds, silence = jnp.where(seen.listed, odds, -UNLISTED), _shared(weights, "silence", scene)

    def winner(lanes: jax.Array) -> jax.Array:
        return jnp.take_along_axis(lanes, odds.argmax(-1)[..., None, None], 2)[:, :, 0]

    hz = winner(centred_pitches(seen))
    contours = [
        _contour(first, winner(_along_lanes(f0, kept, offset))[..., :2] / hz[..., :1] - 1, offset)
        for offset in OFFSETS
    ]
    apart = 8 * squeezed(hz / jnp.roll(hz, 1, -1) - 1, 2 * STEP) - 4
    lead = jax.lax.stop_gradient(4 * squeezed(odds.max(-1, keepdims=True) - silence, LEAD) - 2)
    heard = jnp.concatenate([scene, winner(values), winner(readout), *contours, apart, lead], -1)
    note = rectified(_shared(weights, "note_hidden", heard))
    verdict = _shared(weights, "verdict", rectified(_shared(weights, "note_readout", note)))
    return Choice(odds, silence[..., 0], hz, heard), verdict
