"""Scenes as the chooser's own kernels see them, with the answers that it should give."""

from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from tracker.dsp import layout, network
from tracker.dsp.engine import READING, Engine, advance
from tracker.dsp.jit import Array
from tracker.dsp.lanes import LANES
from tracker.dsp.network import CANDIDATE_FEATURES, SCENE_FEATURES
from tracker.dsp.resolutions import RESOLUTIONS
from tracker.dsp.tracks import REPORTED_PEAK
from tracker.frame import Floats, Samples
from tracker.settings import AnalysisSettings
from training.players import Part
from training.scenes import TICKS, Scene, make_scene
from training.sounds import Sounds
from training.synthesis import CONTROL_SECONDS

RIGHT_CENTS, KEY_CENTS = 50, 75  # from an exact pitch, and from one that is only the nearest key
NEAR_CENTS = 35  # an f0 this far off is half right as a start for the fit
UNKNOWN = -1  # as an answer: not judged


class Trace(NamedTuple):
    """What the network was given at each tick, and what it gave."""

    candidates: Array
    scene: Array
    listed: Array
    f0: Array
    odds: Array
    scene_odds: Array


class Example(NamedTuple):
    """A row a tick. The features are bytes, to keep hours of them in memory."""

    candidates: Array
    scene: Array
    listed: Array
    right: Array
    """Which lanes hold the note. If none does, the answer is no pitch."""
    judged: Array
    near: Array
    """In percent, for each lane and resolution, or UNKNOWN."""
    onset: Array


@numba.njit  # type: ignore[untyped-decorator]
def _watch(engine: Engine, samples: Samples, out: Trace) -> None:
    state, used = engine.chooser.state[0], 0
    reading, peaks = np.empty(1, READING), np.empty((1, 0), REPORTED_PEAK)
    for tick in range(len(out.scene)):
        used += advance(engine, samples[used:], reading, peaks)[0]
        for lane in range(LANES):
            for i in range(CANDIDATE_FEATURES):
                out.candidates[tick, lane, i] = state.network.candidate[i, lane]
            for i in range(RESOLUTIONS):
                out.f0[tick, lane, i] = state.sieve.f0[i, lane]
            for i in range(1 + RESOLUTIONS):
                out.odds[tick, lane, i] = state.network.odds[i, lane]
            out.listed[tick, lane] = state.candidates.cell[lane] > 0
        for i in range(SCENE_FEATURES):
            out.scene[tick, i] = state.network.scene[i]
        for i in range(2):
            out.scene_odds[tick, i] = state.network.scene_odds[i]


def trace(
    samples: Samples, rate: int, settings: AnalysisSettings, weights: Array, ticks: int
) -> tuple[Trace, Floats]:
    """Run the chooser, at a hop that is one tick; also return the time of each."""
    engine = layout.build_engine(rate, replace(settings, peaks=0, min_level_db=0), weights)
    times = (engine.state[0]["step"] + np.arange(ticks)) * settings.hop_seconds
    out = Trace(
        np.empty((ticks, LANES, CANDIDATE_FEATURES), "f4"),
        np.empty((ticks, SCENE_FEATURES), "f4"),
        np.empty((ticks, LANES), bool),
        np.empty((ticks, LANES, RESOLUTIONS), "f4"),
        np.empty((ticks, LANES, 1 + RESOLUTIONS), "f4"),
        np.empty((ticks, 2), "f4"),
    )
    _watch(engine, samples, out)
    return out, times


def _onsets(part: Part, times: Floats) -> Array:
    """A window sees 20 ms past its time, so an onset can be named from its own instant."""
    answers = np.zeros(times.size, np.int8)
    for start, end in part.unsure + [(time - 0.01, time + 0.045) for time in part.onsets]:
        answers[(times >= start) & (times <= end)] = UNKNOWN
    for time in part.onsets:
        answers[(times >= time) & (times < time + 0.025)] = 1
    return answers


def make_example(scene: Scene) -> Example:
    part = scene.part
    seen, times = trace(
        part.samples, part.rate, scene.settings, np.zeros(1, network.WEIGHTS), TICKS
    )
    pitch = part.pitch[np.round(times / CONTROL_SECONDS).astype(int)]
    cents = 1200 * np.abs(np.log2(seen.f0 / np.where(pitch > 0, pitch, 1e-3)[:, None, None]))
    right = (cents.min(axis=2) < (RIGHT_CENTS if part.exact else KEY_CENTS)) & seen.listed
    near = np.where(right[:, :, None] & part.exact, 100 / (1 + (cents / NEAR_CENTS) ** 4), UNKNOWN)
    candidates, whole = ((255 * np.clip(each, 0, 1) + 0.5).astype(np.uint8) for each in seen[:2])
    return Example(
        candidates,
        whole,
        seen.listed,
        right,
        ~np.isnan(pitch),
        near.astype(np.int8),
        _onsets(part, times),
    )


_sounds = Sounds()  # a worker's own


def set_sounds(sounds: Sounds) -> None:
    vars(_sounds).update(vars(sounds))


def seeded_example(seed: tuple[int, ...]) -> Example:
    return make_example(make_scene(np.random.default_rng(seed), _sounds))
