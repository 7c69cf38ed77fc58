"""The note, decided again with later sound in view. `training/lookahead.py` is its twin in JAX.

With `lookahead_seconds`, each tick of the chooser is kept for a while, as a second network's
summary of all that the first one made of it. When the tick falls due, a gated memory runs backwards
to it from the newest, for the scene and along each candidate's lane. The candidates are scored
again with those memories, and the winner is judged by its pitch before and after.

The gates depend on their own tick alone (Feng and others 2024), so they are worked out only once,
and the backward run is cheap. It may be of any length, so one network serves every lookahead.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tracker.dsp.pitch import decision, layers, network
from tracker.dsp.pitch.chooser import LEAD, STEP, ChooserState, best_lane
from tracker.dsp.pitch.layers import (
    BLOCK,
    LEAKY,
    LINEAR,
    Layer,
    dense,
    gate_at,
    layer,
    shared,
    starts,
)
from tracker.dsp.pitch.resolutions import RESOLUTIONS, Resolution
from tracker.dsp.qifft.spectrum import soft_sign
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import F32, Array, Record, Table, each
from tracker.dsp.runtime.simd import LANES, Lanes, fill, largest, load, store

WEIGHTS_FILE = Path(__file__).with_name("lookahead.npz")

MOST_TICKS = 72  # It looks no further ahead than this, which is 0.5 s unless the window is short.
OFFSETS = (-6, -3, -2, -1, 1, 2, 3, 4, 6, 9, 14, 22)  # The ticks so far away are described singly.
PAST = -OFFSETS[0]
CENTRES = (0, 3, 9)  # Each resolution's window is centred on a tick this many ticks later.
# A pitch at an offset is like a candidate's within this share of f0, and this much more a tick.
LIKE, LIKE_A_TICK = 0.05, 0.012
FIRST_ODDS = 0.5  # The new odds start from this share of the first network's.
LEVEL, LEVEL_STEP = 4, 0.1  # This feature of the flux is the level, and this is a scale for it.

# A candidate's inputs are these rows of the first network's values, then its odds against the best
# and against no pitch, and how its pitch differs at the longer resolutions.
FIRST_ROW, LAST_ROW = network.CANDIDATE.log_periods, network.CANDIDATE.end
OWN_INPUTS = LAST_ROW - FIRST_ROW + 4
SCENE_INPUTS = network.SCENE.end
WIDTH, SCENE_WIDTH, SCENE_MEMORY, NOTE_HIDDEN, NOTE_READOUT = 24, 48, 32, 96, 48
# At each offset, the winner has its pitch at two resolutions. The scene has the first network's
# confidence, its chance of an onset, its level, and whether that tick has been heard at all.
CONTOUR_FEATURES = 6


class _Candidate(NamedTuple):
    hidden: int = WIDTH
    memory: int = WIDTH
    likeness: int = len(OFFSETS)
    readout: int = WIDTH
    end: int = 0


CANDIDATE = starts(_Candidate())


class _Scene(NamedTuple):
    hidden: int = SCENE_WIDTH
    pooled: int = WIDTH
    memory: int = SCENE_MEMORY
    pooled_memory: int = WIDTH
    winner: int = CANDIDATE.end
    contour: int = CONTOUR_FEATURES * len(OFFSETS)
    differences: int = RESOLUTIONS
    lead: int = 1
    note_hidden: int = NOTE_HIDDEN
    note_readout: int = NOTE_READOUT
    end: int = 0


SCENE = starts(_Scene())
# The verdict is like the first network's. It ends with the odds that a slurred note starts, which
# are only a lesson in training; `docs/training.md` says why.
START = network.BEND + 1


class LookaheadWeights(Record):
    """Each layer has so many inputs from the candidate, so many from the scene, and its outputs."""

    scene_hidden: Layer = layer(0, SCENE_INPUTS, SCENE_WIDTH)
    hidden: Layer = layer(OWN_INPUTS, SCENE_WIDTH, WIDTH)
    gates: Layer = layer(WIDTH, SCENE.memory, 2 * WIDTH)
    scene_gates: Layer = layer(0, SCENE.memory, 2 * SCENE_MEMORY)
    readout: Layer = layer(CANDIDATE.readout, SCENE.winner, WIDTH)
    odds: Layer = layer(WIDTH, 0, 1)
    silence: Layer = layer(0, SCENE.winner, 1)
    note_hidden: Layer = layer(0, SCENE.note_hidden, NOTE_HIDDEN)
    note_readout: Layer = layer(0, NOTE_HIDDEN, NOTE_READOUT)
    verdict: Layer = layer(0, NOTE_READOUT, START + 1)


class Tick(Record):
    """Its size is a whole number of cache lines."""

    hidden: Array = each("f4", (WIDTH, LANES))
    gates: Array = each("f4", (2 * WIDTH, LANES))
    scene: Array = each("f4", 5 * LANES)
    scene_gates: Array = each("f4", 2 * SCENE_MEMORY)
    f0: Array = each("f4", (RESOLUTIONS, LANES))
    stiffness: Array = each("f4", (RESOLUTIONS, LANES))
    odds: Array = each("f4", LANES)
    listed: Array = each("f4", LANES)
    age: Array = each("f4", LANES)  # Each lane had held its candidate for this many ticks.
    # This begins with the four values below, as the first network had them.
    first: Array = each("f4", LANES)


FIRST_HZ, FIRST_CONFIDENCE, FIRST_ONSET, FIRST_LEVEL = range(4)


class LookaheadState(Record):
    inputs: Array = each("f4", (OWN_INPUTS, LANES))
    candidate: Array = each("f4", (CANDIDATE.end, LANES))
    odds: Array = each("f4", (BLOCK, LANES))
    bias: Array = each("f4", 2 * WIDTH)
    silence: Array = each("f4", LANES)
    verdict: Array = each("f4", LANES)
    scene: Array = each("f4", SCENE.end)
    hz: Array = each("f4", RESOLUTIONS)
    kept: int  # This many ticks have been kept, and this many of them decided.
    decided: int
    note: decision.NamedNote


class Lookahead(NamedTuple):
    """Without a lookahead its tables are empty."""

    state: Table[LookaheadState]
    ticks: Table[Tick]
    """A ring of the latest ticks."""
    weights: Table[LookaheadWeights]


@cache
def shipped_weights() -> Table[LookaheadWeights]:
    return layers.read_weights(WEIGHTS_FILE, LookaheadWeights)


@kernel
def describe(chosen: ChooserState, own: Array, first: Array) -> None:
    """Write each candidate's inputs, and the first network's conclusion, from the chooser."""
    for row in range(FIRST_ROW, LAST_ROW):
        store(own, row - FIRST_ROW, load(chosen.network.candidate, row))
    odds, hz, at = load(chosen.network.odds, 0), chosen.sieve.f0, LAST_ROW - FIRST_ROW
    store(own, at, 4 * soft_sign(odds - largest(odds), LEAD))
    store(own, at + 1, 4 * soft_sign(odds - chosen.network.silence[0], LEAD) - 1)
    for index in range(1, RESOLUTIONS):
        store(own, at + 1 + index, 4 * soft_sign(1 - load(hz, index) / load(hz, 0), STEP) - 2)
    first[FIRST_HZ], first[FIRST_CONFIDENCE] = chosen.winner_hz[0], chosen.note.confidence
    first[FIRST_ONSET] = decision.probability(chosen.network.verdict[network.ONSET])
    first[FIRST_LEVEL] = chosen.network.scene[LEVEL]


@kernel
def _tick(lookahead: Lookahead, number: int) -> Tick:
    return lookahead.ticks[number % lookahead.ticks.size]


@kernel
def _open_gates(sums: Array, rows: int) -> None:
    """Replace the sums by the share of a memory that each gate keeps, and by what it adds."""
    for row in range(rows):
        share, value = gate_at(sums, row, rows)
        store(sums, row, 1 - share)
        store(sums, rows + row, share * value)


@stage
def keep(lookahead: Lookahead, chosen: ChooserState) -> None:
    """Summarise the chooser's latest tick."""
    state, weights = lookahead.state[0], lookahead.weights[0]
    tick, last = _tick(lookahead, state.kept), _tick(lookahead, state.kept - 1)
    scene, hidden, bias = tick.scene[0:], tick.hidden[0:], state.bias[0:]
    describe(chosen, state.inputs[0:], tick.first[0:])
    shared(weights.scene_hidden.shared, chosen.network.scene[0:], scene, LEAKY)
    dense(weights.hidden, state.inputs[0:], scene, bias, hidden, LEAKY)
    for i in range(WIDTH):
        scene[SCENE.pooled + i] = largest(load(hidden, i))
    dense(weights.gates, hidden, scene, bias, tick.gates[0:], LINEAR)
    shared(weights.scene_gates.shared, scene, tick.scene_gates[0:], LINEAR)
    _open_gates(tick.gates[0:], WIDTH)
    _open_gates(tick.scene_gates[0:], SCENE_MEMORY // LANES)
    store(tick.age, 0, (load(last.age, 0) + 1) * load(chosen.candidates.kept, 0))
    store(tick.odds, 0, load(chosen.network.odds, 0) - chosen.network.silence[0])
    store(tick.listed, 0, load(chosen.candidates.cell, 0) > 0)
    for index in range(RESOLUTIONS):
        store(tick.f0, index, load(chosen.sieve.f0, index))
        store(tick.stiffness, index, load(chosen.sieve.stiffness, index))
    state.kept += 1


@kernel
def _remember(gates: Array, memory: Array, rows: int, unbroken: Lanes) -> None:
    for row in range(rows):
        store(
            memory, row, load(memory, row) * unbroken * load(gates, row) + load(gates, rows + row)
        )


@kernel
def _run_backwards(lookahead: Lookahead, state: LookaheadState) -> None:
    """Fill the memories. A lane forgets its candidate on passing the tick that first listed it."""
    memory, scene_memory = state.candidate[CANDIDATE.memory :], state.scene[SCENE.memory :]
    in_lane = in_scene = fill(0)
    for number in range(state.kept - 1, state.decided - 1, -1):
        tick = _tick(lookahead, number)
        _remember(tick.gates[0:], memory, WIDTH, in_lane)
        _remember(tick.scene_gates[0:], scene_memory, SCENE_MEMORY // LANES, in_scene)
        in_lane, in_scene = load(tick.age, 0) > 0, fill(1)


@kernel
def _is_heard(state: LookaheadState, offset: int) -> bool:
    return bool(0 <= state.decided + offset < state.kept)


@kernel
def _score(lookahead: Lookahead, state: LookaheadState, now: Tick) -> int:
    """Return the best lane. Each candidate is also told how like its pitch the first network's
    winner is at each offset, which still helps where its lane is broken."""
    weights, values, scene = lookahead.weights[0], state.candidate[0:], state.scene[0:]
    for i in range(SCENE.memory):
        scene[i] = now.scene[i]
    for row in range(WIDTH):
        store(values, row, load(now.hidden, row))
        scene[SCENE.pooled_memory + row] = largest(load(values, CANDIDATE.memory + row))
    for at, offset in enumerate(OFFSETS):
        store(values, CANDIDATE.likeness + at, 0)
        if _is_heard(state, offset):
            first = _tick(lookahead, state.decided + offset).first
            apart = abs(1 - first[FIRST_HZ] / load(now.f0, 0)) / (LIKE + LIKE_A_TICK * abs(offset))
            store(values, CANDIDATE.likeness + at, 2 * first[FIRST_CONFIDENCE] * max(1 - apart, 0))
    readout, odds, bias = values[CANDIDATE.readout :], state.odds[0:], state.bias[0:]
    dense(weights.readout, values, scene, bias, readout, LEAKY)
    dense(weights.odds, readout, scene, bias, odds, LINEAR)
    shared(weights.silence.shared, scene, state.silence[0:], LINEAR)
    store(odds, 0, load(odds, 0) + FIRST_ODDS * load(now.odds, 0))
    return best_lane(odds, load(now.listed, 0))


@kernel
def _along_lane(lookahead: Lookahead, state: LookaheadState, lane: int, offset: int) -> Tick:
    """The tick at this offset if the lane holds the same candidate there, or else the present."""
    later = _tick(lookahead, state.decided + max(offset, 0))
    unbroken = _is_heard(state, offset) and later.age[lane] >= abs(offset)
    return _tick(lookahead, state.decided + offset * unbroken)


@kernel
def _describe_contour(lookahead: Lookahead, state: LookaheadState, now: Tick, lane: int) -> None:
    for at, offset in enumerate(OFFSETS):
        out = state.scene[SCENE.contour + CONTOUR_FEATURES * at :]
        f0 = _along_lane(lookahead, state, lane, offset).f0
        for index in range(2):
            out[index] = 8 * soft_sign(f0[index, lane] / now.f0[0, lane] - 1, 2 * STEP) - 4
        first, heard = _tick(lookahead, state.decided + offset).first, _is_heard(state, offset)
        louder = 4 * soft_sign(first[FIRST_LEVEL] - now.first[FIRST_LEVEL], LEVEL_STEP) - 2
        out[2], out[3] = 2 * first[FIRST_CONFIDENCE] * heard, 2 * first[FIRST_ONSET] * heard
        out[4], out[5] = louder * heard, F32(heard)


@kernel
def _judge(lookahead: Lookahead, state: LookaheadState, now: Tick, lane: int) -> None:
    """Set `verdict`, and `hz`, which is the winner's pitch in each window centred on `now`."""
    weights, scene = lookahead.weights[0], state.scene[0:]
    for at in range(SCENE.contour - SCENE.winner):
        scene[SCENE.winner + at] = state.candidate[at, lane]
    _describe_contour(lookahead, state, now, lane)
    for index, offset in enumerate(CENTRES):
        state.hz[index] = _along_lane(lookahead, state, lane, offset).f0[index, lane]
    for index in range(RESOLUTIONS):
        apart = state.hz[index] / state.hz[(index + 2) % RESOLUTIONS] - 1
        scene[SCENE.differences + index] = 8 * soft_sign(apart, 2 * STEP) - 4
    scene[SCENE.lead] = 4 * soft_sign(state.odds[0, lane] - state.silence[0], LEAD) - 2
    hidden, readout = scene[SCENE.note_hidden :], scene[SCENE.note_readout :]
    shared(weights.note_hidden.shared, scene, hidden, LEAKY)
    shared(weights.note_readout.shared, hidden, readout, LEAKY)
    shared(weights.verdict.shared, readout, state.verdict[0:], LINEAR)


@kernel
def _ticks_held(lookahead: Lookahead, state: LookaheadState, lane: int) -> float:
    """For how long the note goes on unchanged. It is infinite if no change is in sight."""
    note = state.note
    for offset in range(1, state.kept - state.decided):
        tick = _tick(lookahead, state.decided + offset)
        centred = offset - CENTRES[note.resolution]
        jumps = centred > 0 and decision.has_jumped(note, tick.f0[note.resolution, lane])
        if jumps or tick.age[lane] < offset:
            return max(centred, 0)
    return math.inf


@stage
def decide(lookahead: Lookahead, resolutions: Table[Resolution], seconds: float) -> None:
    """Set the state's `note` for the oldest tick that is still waiting. A tick lasts so many
    `seconds`."""
    state = lookahead.state[0]
    now, note, verdict = _tick(lookahead, state.decided), state.note, state.verdict[0:]
    # The chance of an onset rises a tick before the sound begins, so the last tick's is used.
    decision.detect_onset(note.onset, verdict[network.ONSET], state.decided)
    _run_backwards(lookahead, state)
    lane = _score(lookahead, state, now)
    _judge(lookahead, state, now, lane)
    index = decision.name_note(note, resolutions, verdict, state.hz[0:], now.listed[lane] > 0)
    note.stiffness = _along_lane(lookahead, state, lane, CENTRES[index]).stiffness[index, lane]
    note.holds = seconds * _ticks_held(lookahead, state, lane)
    state.decided += 1
