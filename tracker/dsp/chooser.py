"""Which note is this, if any, and has something just been struck?

The chooser ticks about every 10 ms, whatever the hop, since that is the pace at which its network
was trained. `docs/training.md` says how.
"""

import math
from typing import NamedTuple

from tracker.dsp import candidates, flux, motion, network, resolutions, sieve
from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.lanes import LANES, largest, load, store
from tracker.dsp.pyramid import Pyramid
from tracker.dsp.resolutions import RESOLUTIONS, SUMMARY_FEATURES
from tracker.dsp.spectrum import Spectrum, bits_of, squeezed, unit

VOICING = 0.5  # the least confidence with which a pitch begins,
KEEP_VOICING = 0.25  # and goes on, so that a doubtful note does not flicker
GOES_ON = 0.1  # of f0: the most that a voice moves in a tick
RESOLVED_PERIODS = 2.9  # a Hann window shows no valley between partials closer than this in bins
ONSET_EVIDENCE = 1.0  # a sum of chances beyond one tick's, for which a finger's noise convinces
ONSET_MEMORY = 0.7  # the share of that sum which is left after a tick
ONSET_OVER = 0.5  # the chance must fall to this before there is another
ONSET_TICKS = 5  # the least between two onsets, so that one attack is not counted twice
SAME_NOTE = 0.04  # of f0: two thirds of a semitone
STIFF_PERIODS = 1.3  # more in the middle window, for the sieve to learn a bass string's B
LEAP, STEP, GLIDE, WOBBLE = 0.3, 0.03, 0.015, 0.002  # of f0: scales on which changes are described
LEAD = 6.0  # and for a difference of ln odds
UNLISTED = 100.0  # taken from the ln odds of a lane that is not in the running
NEARLY_AS_GOOD = 0.9  # of the best chance of a near f0: enough to prefer a shorter window

NOTE = record(
    f0="f8",  # roughly; NaN for none
    ahead_hz="f8",  # where it should be by now, if it is moving; NaN unless the short window has it
    stiffness="f8",
    confidence="f8",
    resolution="i8",  # the shortest that shows it well
)

CHOOSER = record(
    network=network.NETWORK,
    sieve=sieve.SIEVE,
    candidates=candidates.CANDIDATES,
    flux=flux.FLUX,
    note=NOTE,
    winner_hz=("f4", RESOLUTIONS),  # at the last tick
    struck="?",  # set at an onset, and cleared by whoever reports it
    last_onset="i8",  # in ticks
    in_onset="?",
    onset_evidence="f8",
)


class Chooser(NamedTuple):
    state: Array
    resolutions: Array
    memory: Array
    weights: Array
    grid: Array


@kernel
def _is_due(index: int, ticks: int) -> bool:
    """A long window changes slowly, so the two longer ones take turns."""
    return index == 0 or ticks == 0 or (ticks % 3 == 0 if index == 1 else ticks % 6 == 1)


@kernel
def _describe_candidates(chooser: Chooser, state: Record, ticks: int) -> None:
    found, features = state.candidates, state.network.candidate
    kept, last_f0 = load(found.kept, 0), load(state.sieve.f0, 0)
    for index in range(RESOLUTIONS):
        rows = features[index * sieve.FEATURES :]
        if _is_due(index, ticks):
            sieve.sift(state.sieve, index, chooser.resolutions[index], found.hz, rows)
            continue
        for row in range(sieve.FEATURES):  # nothing is known yet of a new candidate
            store(rows, row, load(rows, row) * kept)
        f0 = kept * load(state.sieve.f0, index) + (1 - kept) * load(found.hz, 0)
        store(state.sieve.f0, index, f0)
        store(state.sieve.stiffness, index, kept * load(state.sieve.stiffness, index))
    moves, short = features[RESOLUTIONS * sieve.FEATURES :], chooser.resolutions[0]
    motion.describe_motion(short, state.sieve.f0[0], moves)
    own, seconds = moves[motion.FEATURES :], short.window.seconds
    for lane in range(LANES):
        own[0, lane] = unit(bits_of(found.hz[lane] * F32(seconds)) - bits_of(F32(1)), -3.0, 23.0)
    salience, lasting = load(found.salience, 0), load(found.lasting, 0)
    store(own, 1, salience / (largest(salience) + 1e-20))
    store(own, 2, lasting / (largest(lasting) + 1e-20))
    store(own, 3, lasting / (lasting + salience + 1e-20))
    glide = kept * (1 - last_f0 / load(state.sieve.f0, 0))
    store(own, 4, squeezed(glide, GLIDE))
    store(own, 5, abs(glide) / (abs(glide) + WOBBLE) + 1 - kept)
    store(own, 6, kept)


@kernel
def _describe_scene(chooser: Chooser, state: Record, ticks: int, heard: float) -> None:
    out, short, long = state.network.scene, chooser.resolutions[0], chooser.resolutions[-1].window
    for index in range(RESOLUTIONS):
        at = flux.FEATURES + index * SUMMARY_FEATURES
        resolutions.summarise(chooser.resolutions[index], short.power, out[at:])
    rest = out[flux.FEATURES + RESOLUTIONS * SUMMARY_FEATURES :]
    rest[0], rest[1] = ticks % 3 / 2, (ticks - 1) % 6 / 5
    rest[2], rest[3] = min(heard / long.seconds / 2, 1.0), short.window.seconds / long.seconds
    rest[4] = min(chooser.grid[0].cells / (7 * candidates.CELLS_AN_OCTAVE), 1.0)


@kernel
def _choose(state: Record, out: Array) -> int:
    """The lane with the best odds. Write how far it leads, and how its pitch differs."""
    hz, listed = state.sieve.f0, load(state.candidates.cell, 0) > 0
    store(state.network.odds, 0, load(state.network.odds, 0) * listed - UNLISTED * (1 - listed))
    odds, best = load(state.network.odds, 0), 0
    top = largest(odds)
    for lane in range(LANES - 1, -1, -1):
        best = lane if state.network.odds[0, lane] == top else best
    rival = largest(odds - UNLISTED * (abs(load(hz, 0) - hz[0, best]) < SAME_NOTE * hz[0, best]))
    out[0], out[1] = squeezed(top - state.network.silence[0], LEAD), squeezed(top - rival, LEAD)
    step = abs(1 - state.winner_hz[0] / hz[0, best])
    out[2], out[3] = squeezed(step, STEP), squeezed(step, LEAP)
    for index in range(RESOLUTIONS):
        f0 = hz[index, best]
        out[4 + index] = squeezed(1 - state.winner_hz[index] / f0, STEP)
        out[4 + RESOLUTIONS + index] = squeezed(1 - hz[index - 1, best] / f0, STEP)
        state.winner_hz[index] = f0
    return best


@kernel
def _chance(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))


@kernel
def _name_note(chooser: Chooser, state: Record, lane: int) -> None:
    """Take the winner's f0 from the shortest window that resolves it about as well as any."""
    note, verdict, hz = state.note, state.network.verdict, state.winner_hz
    index, surest = 0, _chance(max(verdict[0], verdict[1], verdict[2]))
    while index < RESOLUTIONS - 1 and (
        hz[index] * chooser.resolutions[index].window.seconds
        < RESOLVED_PERIODS + STIFF_PERIODS * index
        or _chance(verdict[index]) < NEARLY_AS_GOOD * surest
    ):
        index += 1
    note.confidence = _chance(verdict[index]) * (state.candidates.cell[lane] > 0)
    goes_on = abs(hz[index] - note.f0) < GOES_ON * note.f0
    sounds = note.confidence > (KEEP_VOICING if goes_on else VOICING)
    note.f0 = hz[index] if sounds else math.nan
    note.ahead_hz = math.nan if index else hz[0] * (1 + network.BENDS * verdict[network.BEND])
    note.stiffness, note.resolution = state.sieve.stiffness[index, lane], index


@kernel
def _detect_onset(state: Record, ticks: int) -> None:
    chance = _chance(state.network.verdict[network.ONSET])
    state.onset_evidence = 0 if state.in_onset else ONSET_MEMORY * state.onset_evidence + chance
    if state.onset_evidence > ONSET_EVIDENCE and ticks - state.last_onset >= ONSET_TICKS:
        state.struck, state.in_onset, state.last_onset = True, True, ticks
    state.in_onset = state.in_onset and chance > ONSET_OVER


@kernel
def tick(chooser: Chooser, spectrum: Spectrum, pyramid: Pyramid, back: int, rate: float) -> None:
    """Update the note from the sound that ends `back` input samples ago."""
    state = chooser.state[0]
    ticks, heard = state.flux.ticks, (pyramid.levels[0].count - back) / rate
    for index in range(RESOLUTIONS):
        if _is_due(index, ticks):
            seen = chooser.resolutions[index]
            resolutions.look(seen, spectrum, pyramid, back)
            resolutions.describe(
                seen, spectrum, chooser.memory, chooser.resolutions[0].power, heard
            )
            candidates.vote(state.candidates, chooser.grid[0], index, seen)
            if index == 0:
                scene = state.network.scene
                flux.measure_flux(state.flux, spectrum, seen.window.bins, seen.power, scene)
    candidates.propose(state.candidates, chooser.grid[0])
    _describe_candidates(chooser, state, ticks)
    _describe_scene(chooser, state, ticks, heard)
    looked = _is_due(1, ticks), _is_due(2, ticks)
    network.score(state.network, chooser.weights[0], state.candidates.kept, looked)
    lane = _choose(state, state.network.scene[network.AT_CHOICE :])
    network.judge(state.network, chooser.weights[0], lane)
    _name_note(chooser, state, lane)
    _detect_onset(state, ticks)
