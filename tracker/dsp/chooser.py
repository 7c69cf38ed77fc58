"""Which note is this, if any, and has something just been struck?

The chooser ticks about every 10 ms, whatever the hop, since that is the pace at which its network
was trained. `docs/training.md` says how.
"""

import math
from typing import NamedTuple

from tracker.dsp import candidates, decision, flux, motion, network, resolutions, sieve
from tracker.dsp.jit import F32, Array, Record, inline_kernel, kernel, record
from tracker.dsp.lanes import LANES, Lanes, largest, load, store
from tracker.dsp.pyramid import Pyramid
from tracker.dsp.resolutions import RESOLUTIONS, SUMMARY_FEATURES
from tracker.dsp.spectrum import Spectrum, db_to_unit, fast_log, soft_sign

SAME_NOTE = 0.04  # Pitches within this share of f0, two thirds of a semitone, are one note.
UNLISTED = 100.0  # This is taken from the log odds of a lane that holds no candidate.

# These are the scales on which the features describe a change of pitch, as shares of f0.
LEAP, STEP, GLIDE, WOBBLE = 0.3, 0.03, 0.015, 0.002
LEAD = 6.0  # This is the scale for a difference of log odds.

# These name the last rows of a candidate's features.
LOG_PERIODS, SALIENCE, LASTING_SALIENCE, LASTING_SHARE, SIGNED_GLIDE, UNSTEADINESS, KEPT = range(7)
# These name the last of the scene's features. An age counts the ticks since that window was taken.
MIDDLE_AGE, LONG_AGE, FILLED, WINDOW_RATIO, PITCH_RANGE = range(5)

CHOOSER = record(
    network=network.NETWORK,
    sieve=sieve.SIEVE,
    candidates=candidates.CANDIDATES,
    flux=flux.FLUX,
    winner_hz=("f4", RESOLUTIONS),  # These are from the last tick.
    note=decision.NOTE,
)


class Chooser(NamedTuple):
    state: Array
    resolutions: Array
    memory: Array
    weights: Array
    grid: Array


@kernel
def is_due(index: int, ticks: int) -> bool:
    """A long window changes slowly, so the two longer ones take turns."""
    return index == 0 or ticks == 0 or (ticks % 3 == 0 if index == 1 else ticks % 6 == 1)


@inline_kernel
def _describe_candidates(chooser: Chooser, state: Record, ticks: int) -> None:
    """Write each candidate's features: the sieve's at each resolution, its motion, and its own."""
    found, features = state.candidates, state.network.candidate
    kept, last_f0 = load(found.kept, 0), load(state.sieve.f0, 0)
    for index in range(RESOLUTIONS):
        rows = features[index * sieve.FEATURES :]
        if is_due(index, ticks):
            sieve.sift(state.sieve, index, chooser.resolutions[index], found.hz, rows)
            continue
        for row in range(sieve.FEATURES):  # This resolution knows nothing yet of a new candidate.
            store(rows, row, load(rows, row) * kept)
        f0 = kept * load(state.sieve.f0, index) + (1 - kept) * load(found.hz, 0)
        store(state.sieve.f0, index, f0)
        store(state.sieve.stiffness, index, kept * load(state.sieve.stiffness, index))
    moves, short = features[RESOLUTIONS * sieve.FEATURES :], chooser.resolutions[0]
    motion.describe_motion(short, state.sieve.f0[0], moves)
    glide = kept * (1 - last_f0 / load(state.sieve.f0, 0))
    _describe_salience(found, glide, short.window.seconds, moves[motion.FEATURES :])


@kernel
def _describe_salience(found: Record, glide: Lanes, seconds: float, out: Array) -> None:
    """`glide` is the share by which each pitch has moved in the short window of this length."""
    for lane in range(LANES):
        periods = found.hz[lane] * F32(seconds)
        out[LOG_PERIODS, lane] = db_to_unit(fast_log(periods) - fast_log(F32(1)), -3.0, 23.0)
    salience, lasting, kept = load(found.salience, 0), load(found.lasting, 0), load(found.kept, 0)
    store(out, SALIENCE, salience / (largest(salience) + 1e-20))
    store(out, LASTING_SALIENCE, lasting / (largest(lasting) + 1e-20))
    store(out, LASTING_SHARE, lasting / (lasting + salience + 1e-20))
    store(out, SIGNED_GLIDE, soft_sign(glide, GLIDE))
    store(out, UNSTEADINESS, abs(glide) / (abs(glide) + WOBBLE) + 1 - kept)
    store(out, KEPT, kept)


@inline_kernel
def _describe_scene(chooser: Chooser, state: Record, ticks: int, heard: float) -> None:
    """Write the features of the whole sound, after those of the flux."""
    out, short, long = state.network.scene, chooser.resolutions[0], chooser.resolutions[-1].window
    for index in range(RESOLUTIONS):
        at = flux.FEATURES + index * SUMMARY_FEATURES
        resolutions.summarise(chooser.resolutions[index], short.power, out[at:])
    rest = out[flux.FEATURES + RESOLUTIONS * SUMMARY_FEATURES :]
    rest[MIDDLE_AGE], rest[LONG_AGE] = ticks % 3 / 2, (ticks - 1) % 6 / 5
    rest[FILLED] = min(heard / long.seconds / 2, 1.0)
    rest[WINDOW_RATIO] = short.window.seconds / long.seconds
    rest[PITCH_RANGE] = min(chooser.grid[0].cells / (7 * candidates.CELLS_AN_OCTAVE), 1.0)


@kernel
def best_lane(odds: Array, listed: Lanes) -> int:
    """The `listed` lane that has the best odds. The odds of the others become very long."""
    store(odds, 0, load(odds, 0) * listed - UNLISTED * (1 - listed))
    top, best = largest(load(odds, 0)), 0
    for lane in range(LANES - 1, -1, -1):
        best = lane if odds[0, lane] == top else best
    return best


@kernel
def _pick_winner(state: Record, out: Array) -> int:
    """Return the lane with the best odds, and write the features of that choice.

    They are its lead over no pitch and over the best other note, the step from the last winner on
    two scales, that step at each resolution, and how far the resolutions differ.
    """
    hz, best = state.sieve.f0, best_lane(state.network.odds[0:], load(state.candidates.cell, 0) > 0)
    odds, top = load(state.network.odds, 0), state.network.odds[0, best]
    rival = largest(odds - UNLISTED * (abs(load(hz, 0) - hz[0, best]) < SAME_NOTE * hz[0, best]))
    out[0], out[1] = soft_sign(top - state.network.silence[0], LEAD), soft_sign(top - rival, LEAD)
    step = abs(1 - state.winner_hz[0] / hz[0, best])
    out[2], out[3] = soft_sign(step, STEP), soft_sign(step, LEAP)
    for index in range(RESOLUTIONS):
        f0 = hz[index, best]
        out[4 + index] = soft_sign(1 - state.winner_hz[index] / f0, STEP)
        out[4 + RESOLUTIONS + index] = soft_sign(1 - hz[index - 1, best] / f0, STEP)
        state.winner_hz[index] = f0
    return best


@inline_kernel
def find_peaks(
    chooser: Chooser, spectrum: Spectrum, pyramid: Pyramid, back: int, ticks: int, heard: float
) -> None:
    """Find and describe the peaks in the windows that end `back` input samples ago, when so many
    seconds had been `heard`."""
    state, short = chooser.state[0], chooser.resolutions[0]
    for index in range(RESOLUTIONS):
        if is_due(index, ticks):
            resolution = chooser.resolutions[index]
            resolutions.look(resolution, spectrum, pyramid, back)
            resolutions.describe(resolution, spectrum, chooser.memory, short.power, heard)
        if index == 0:
            if ticks % resolutions.FLOOR_TICKS == 0:
                resolutions.follow_floor(short, spectrum, chooser.memory, heard)
            scene = state.network.scene
            flux.measure_flux(state.flux, spectrum, short.window.bins, short.power, scene)


@inline_kernel
def find_candidates(chooser: Chooser, ticks: int) -> None:
    found, grid = chooser.state[0].candidates, chooser.grid[0]
    for index in range(RESOLUTIONS):
        if is_due(index, ticks):
            candidates.vote(found, grid, index, chooser.resolutions[index])
    candidates.propose(found, grid)


@inline_kernel
def choose(chooser: Chooser, ticks: int, heard: float) -> None:
    """Give the network its features, and set the state's `note` from its outputs."""
    state, weights = chooser.state[0], chooser.weights[0]
    _describe_candidates(chooser, state, ticks)
    _describe_scene(chooser, state, ticks, heard)
    looked = is_due(1, ticks), is_due(2, ticks)
    network.score(state.network, weights, state.candidates.kept, looked)
    lane = _pick_winner(state, state.network.scene[network.AT_CHOICE :])
    network.judge(state.network, weights, lane)
    verdict, listed = state.network.verdict[0:], state.candidates.cell[lane] > 0
    index = decision.name_note(
        state.note, chooser.resolutions, verdict, state.winner_hz[0:], listed
    )
    state.note.stiffness, state.note.holds = state.sieve.stiffness[index, lane], math.inf
    decision.detect_onset(state.note.onset, verdict[network.ONSET], ticks)
