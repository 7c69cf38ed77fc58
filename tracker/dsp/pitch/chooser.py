"""Which note is this, if any, and has something just been struck?

The chooser ticks about every 10 ms, whatever the hop, since that is the pace at which its network
was trained. `docs/training.md` says how.
"""

import math
from typing import Annotated, NamedTuple

from tracker.dsp.pitch import candidates, decision, flux, motion, network, resolutions, sieve
from tracker.dsp.pitch.candidates import Candidates
from tracker.dsp.pitch.network import CANDIDATE, SCENE
from tracker.dsp.pitch.resolutions import RESOLUTIONS, SUMMARY_FEATURES, Resolution
from tracker.dsp.qifft.pyramid import Pyramid
from tracker.dsp.qifft.spectrum import Spectrum, db_to_unit, fast_log, soft_sign
from tracker.dsp.runtime.jit import inline_kernel, kernel, stage
from tracker.dsp.runtime.records import F32, Array, Record, Table, each
from tracker.dsp.runtime.simd import LANES, Lanes, largest, load, store

SAME_NOTE = 0.04  # Pitches within this share of f0, two thirds of a semitone, are one note.
UNLISTED = 100.0  # Taken from the log odds of a lane that holds no candidate.

# These are the scales on which the features describe a change of pitch, as shares of f0.
LEAP, STEP, GLIDE, WOBBLE = 0.3, 0.03, 0.015, 0.002
LEAD = 6.0  # The scale for a difference of log odds.


class ChooserState(Record):
    network: network.Network
    sieve: sieve.Sieve
    candidates: candidates.Candidates
    flux: flux.Flux
    winner_hz: Array = each("f4", RESOLUTIONS)  # These are from the last tick.
    note: decision.NamedNote


class Chooser(NamedTuple):
    state: Table[ChooserState]
    resolutions: Table[Resolution]
    memory: Annotated[Array, "i4", 2]
    weights: Table[network.Weights]
    grid: Table[candidates.Grid]


@kernel
def is_due(index: int, ticks: int) -> bool:
    """A long window changes slowly, so the two longer ones take turns."""
    return index == 0 or ticks == 0 or (ticks % 3 == 0 if index == 1 else ticks % 6 == 1)


@inline_kernel
def _describe_candidates(chooser: Chooser, state: ChooserState, ticks: int) -> None:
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
    moves, short = features[CANDIDATE.motion :], chooser.resolutions[0]
    motion.describe_motion(short, state.sieve.f0[0], moves)
    glide = kept * (1 - last_f0 / load(state.sieve.f0, 0))
    _describe_salience(found, glide, short.window.seconds, features[0:])


@kernel
def _describe_salience(found: Candidates, glide: Lanes, seconds: float, out: Array) -> None:
    """`glide` is the share by which each pitch has moved in the short window of this length."""
    for lane in range(LANES):
        periods = found.hz[lane] * F32(seconds)
        out[CANDIDATE.log_periods, lane] = db_to_unit(
            fast_log(periods) - fast_log(F32(1)), -3.0, 23.0
        )
    salience, lasting, kept = load(found.salience, 0), load(found.lasting, 0), load(found.kept, 0)
    store(out, CANDIDATE.salience, salience / (largest(salience) + 1e-20))
    store(out, CANDIDATE.lasting_salience, lasting / (largest(lasting) + 1e-20))
    store(out, CANDIDATE.lasting_share, lasting / (lasting + salience + 1e-20))
    store(out, CANDIDATE.signed_glide, soft_sign(glide, GLIDE))
    store(out, CANDIDATE.unsteadiness, abs(glide) / (abs(glide) + WOBBLE) + 1 - kept)
    store(out, CANDIDATE.kept, kept)


@inline_kernel
def _describe_scene(chooser: Chooser, state: ChooserState, ticks: int, heard: float) -> None:
    """Write the features of the whole sound, after those of the flux."""
    out, short, long = state.network.scene, chooser.resolutions[0], chooser.resolutions[-1].window
    for index in range(RESOLUTIONS):
        at = SCENE.summaries + index * SUMMARY_FEATURES
        resolutions.summarise(chooser.resolutions[index], short.power, out[at:])
    out[SCENE.middle_age], out[SCENE.long_age] = ticks % 3 / 2, (ticks - 1) % 6 / 5
    out[SCENE.filled] = min(heard / long.seconds / 2, 1.0)
    out[SCENE.window_ratio] = short.window.seconds / long.seconds
    out[SCENE.pitch_range] = min(chooser.grid[0].cells / (7 * candidates.CELLS_AN_OCTAVE), 1.0)


@kernel
def best_lane(odds: Array, listed: Lanes) -> int:
    """The `listed` lane that has the best odds. The odds of the others become very long."""
    store(odds, 0, load(odds, 0) * listed - UNLISTED * (1 - listed))
    top, best = largest(load(odds, 0)), 0
    for lane in range(LANES - 1, -1, -1):
        best = lane if odds[0, lane] == top else best
    return best


@kernel
def _pick_winner(state: ChooserState, out: Array) -> int:
    """Return the lane with the best odds, and write the features of that choice."""
    hz, best = state.sieve.f0, best_lane(state.network.odds[0:], load(state.candidates.cell, 0) > 0)
    odds, top = load(state.network.odds, 0), state.network.odds[0, best]
    rival = largest(odds - UNLISTED * (abs(load(hz, 0) - hz[0, best]) < SAME_NOTE * hz[0, best]))
    out[SCENE.leads] = soft_sign(top - state.network.silence[0], LEAD)
    out[SCENE.leads + 1] = soft_sign(top - rival, LEAD)
    step = abs(1 - state.winner_hz[0] / hz[0, best])
    out[SCENE.step], out[SCENE.step + 1] = soft_sign(step, STEP), soft_sign(step, LEAP)
    for index in range(RESOLUTIONS):
        f0 = hz[index, best]
        out[SCENE.steps + index] = soft_sign(1 - state.winner_hz[index] / f0, STEP)
        out[SCENE.differences + index] = soft_sign(1 - hz[index - 1, best] / f0, STEP)
        state.winner_hz[index] = f0
    return best


@stage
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
                resolutions.keep_floor(short, spectrum, chooser.memory)
            scene = state.network.scene
            flux.measure_flux(state.flux, spectrum, short.window.bins, short.power, scene)


@stage
def find_candidates(chooser: Chooser, ticks: int, heard: float) -> None:
    """List the likely pitches, and give the network its features of each and of the whole sound."""
    state, grid = chooser.state[0], chooser.grid[0]
    for index in range(RESOLUTIONS):
        if is_due(index, ticks):
            candidates.vote(state.candidates, grid, index, chooser.resolutions[index])
    candidates.propose(state.candidates, grid)
    _describe_candidates(chooser, state, ticks)
    _describe_scene(chooser, state, ticks, heard)


@stage
def choose(chooser: Chooser, ticks: int) -> None:
    """Run the network, and set the state's `note` from its outputs."""
    state, weights = chooser.state[0], chooser.weights[0]
    looked = is_due(1, ticks), is_due(2, ticks)
    network.score(state.network, weights, state.candidates.kept, looked)
    lane = _pick_winner(state, state.network.scene[0:])
    network.judge(state.network, weights, lane)
    verdict, listed = state.network.verdict[0:], state.candidates.cell[lane] > 0
    index = decision.name_note(
        state.note, chooser.resolutions, verdict, state.winner_hz[0:], listed
    )
    state.note.stiffness, state.note.holds = state.sieve.stiffness[index, lane], math.inf
    decision.detect_onset(state.note.onset, verdict[network.ONSET], ticks)
