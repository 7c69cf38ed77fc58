"""Scenes as the chooser's own kernels see them, with the answers that it should give."""

import os
from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from tracker.base.frame import Floats, Samples, new_tables
from tracker.base.settings import AnalysisSettings
from tracker.dsp import layout
from tracker.dsp.engine import advance
from tracker.dsp.pitch import lookahead, network
from tracker.dsp.pitch.network import BEND, CANDIDATE_FEATURES, SCENE_FEATURES
from tracker.dsp.pitch.resolutions import RESOLUTIONS
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Table, aligned, new_table
from tracker.dsp.runtime.simd import LANES
from tracker.dsp.state import Engine
from training.players import Part
from training.scenes import TICKS, Scene, make_scene
from training.sounds import Sounds
from training.synthesis import CONTROL_SECONDS

UNKNOWN = -1  # This label means that the tick is not judged.
LOOKAHEAD_SECONDS = 0.015  # With later sound in view, an onset can be named this much sooner.


class Trace(NamedTuple):
    """What the network was given at each tick, and what it gave."""

    candidates: Array
    scene: Array
    listed: Array
    f0: Array
    odds: Array
    verdict: Array
    own: Array
    """This and the rest are what the lookahead is given."""
    values: Array
    first: Array
    silence: Array


class Example(NamedTuple):
    """A row a tick. The features are bytes, to keep hours of them in memory."""

    candidates: Array
    scene: Array
    listed: Array
    f0: Array
    pitch: Array
    """0 for none, and NaN where it is not judged."""
    exact: Array
    onset: Array
    worth: Array


class Retrospect(NamedTuple):
    """The same for the lookahead: what the trained chooser made of each tick, and the answers."""

    own: Array
    scene: Array
    first: Array
    odds: Array
    kept: Array
    listed: Array
    f0: Array
    pitch: Array
    exact: Array
    onset: Array
    start: Array
    worth: Array


@kernel
def _watch(engine: Engine, samples: Samples, reading: Array, peaks: Array, out: Trace) -> None:
    state, used = engine.chooser.state[0], 0
    for tick in range(len(out.scene)):
        used += advance(engine, samples[used:], reading, peaks)[0]
        for lane in range(LANES):
            for i in range(CANDIDATE_FEATURES):
                out.candidates[tick, lane, i] = state.network.candidate[i, lane]
            for i in range(RESOLUTIONS):
                out.f0[tick, lane, i] = state.sieve.f0[i, lane]
            out.odds[tick, lane] = state.network.odds[0, lane]
            out.listed[tick, lane] = state.candidates.cell[lane] > 0
        for i in range(SCENE_FEATURES):
            out.scene[tick, i] = state.network.scene[i]
        for i in range(BEND + 1):
            out.verdict[tick, i] = state.network.verdict[i]
        lookahead.describe(state, out.own[tick], out.first[tick])
        for i in range(lookahead.SCENE_INPUTS):
            out.values[tick, i] = state.network.scene[i]
        out.silence[tick] = state.network.silence[0]


def trace(
    samples: Samples,
    rate: int,
    settings: AnalysisSettings,
    weights: Table[network.Weights],
    ticks: int,
) -> tuple[Trace, Floats]:
    """Run the chooser, at a hop that is one tick; also return the time of each."""
    engine = layout.build_engine(rate, replace(settings, peaks=0, min_level_db=0), weights)
    times = (engine.state[0]["step"] + np.arange(ticks)) * settings.hop_seconds
    out = Trace(
        np.empty((ticks, LANES, CANDIDATE_FEATURES), "f4"),
        np.empty((ticks, SCENE_FEATURES), "f4"),
        np.empty((ticks, LANES), bool),
        np.empty((ticks, LANES, RESOLUTIONS), "f4"),
        np.empty((ticks, LANES), "f4"),
        np.empty((ticks, BEND + 1), "f4"),
        np.empty((ticks, lookahead.OWN_INPUTS, LANES), "f4"),
        np.empty((ticks, lookahead.SCENE_INPUTS), "f4"),
        np.empty((ticks, lookahead.FIRST_LEVEL + 1), "f4"),
        np.empty(ticks, "f4"),
    )
    _watch(engine, samples, *new_tables(1, 0), out)
    return out, times


def _onsets(part: Part, times: Floats) -> Array:
    """A window sees 20 ms past its time, so an onset can be named from its own instant. The first
    tick is left open, as it takes one or two more to tell a pluck from a finger's noise."""
    answers = np.zeros(times.size, np.int8)
    for start, end in part.unsure + [(time - 0.01, time + 0.055) for time in part.onsets]:
        answers[(times >= start) & (times <= end)] = UNKNOWN
    for time in part.onsets:
        answers[(times >= time + 0.005) & (times < time + 0.035)] = 1
    return answers


@numba.vectorize  # type: ignore[untyped-decorator]
def _bytes(share: float) -> np.uint8:
    return np.uint8(255 * min(max(share, 0), 1) + 0.5)


def make_example(scene: Scene) -> Example:
    part = scene.part
    seen, times = trace(part.samples, part.rate, scene.settings, new_table(network.Weights), TICKS)
    pitch = part.pitch[np.round(times / CONTROL_SECONDS).astype(int)]
    candidates, whole = map(_bytes, seen[:2])
    exact, worth = np.full(TICKS, part.exact), np.full(TICKS, scene.worth, "f4")
    answers = pitch.astype("f4"), exact, _onsets(part, times), worth
    return Example(candidates, whole, seen.listed, seen.f0, *answers)


def _starts(part: Part, times: Floats) -> Array:
    """Where each note begins, with an onset or not. Speech and machines have no notes to judge."""
    if not part.notes and part.pitch.any():
        return np.full(times.size, UNKNOWN, np.int8)
    later = np.append(part.pitch, np.zeros(20))
    heard = [time for time, _ in part.notes if later[round(time / CONTROL_SECONDS) + 10] > 0]
    unsure = [(time - 0.02, time + 0.1) for time, _ in part.notes if time not in heard]
    return _onsets(replace(part, onsets=heard, unsure=unsure), times)


def seen_with_lookahead(seen: Trace) -> tuple[Array, ...]:
    """The fields of a `Retrospect` that come before its answers."""
    own, scene = seen.own.swapaxes(1, 2).astype("f2", order="C"), seen.values.astype("f2")
    odds, kept = seen.odds - seen.silence[:, None], seen.candidates[..., -1] > 0
    return own, scene, seen.first, odds, kept, seen.listed, seen.f0


def make_retrospect(scene: Scene, weights: Table[network.Weights]) -> Retrospect:
    part = scene.part
    seen, times = trace(part.samples, part.rate, scene.settings, weights, TICKS)
    pitch = part.pitch[np.round(times / CONTROL_SECONDS).astype(int)].astype("f4")
    begin = (labels(part, times + LOOKAHEAD_SECONDS) for labels in (_onsets, _starts))
    answers = pitch, np.full(TICKS, part.exact), *begin, np.full(TICKS, scene.worth, "f4")
    return Retrospect._make([*seen_with_lookahead(seen), *answers])


_sounds = Sounds()  # Each worker has its own.


def start_worker(sounds: Sounds) -> None:
    os.nice(19)
    vars(_sounds).update(vars(sounds))


def seeded_example(seed: tuple[int, ...]) -> Example:
    return make_example(make_scene(np.random.default_rng(seed), _sounds))


def seeded_retrospect(weights: Table[network.Weights], seed: tuple[int, ...]) -> Retrospect:
    return make_retrospect(make_scene(np.random.default_rng(seed), _sounds), aligned(weights))
