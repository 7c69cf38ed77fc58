"""The note, decided again with later sound in view. `training/hindsight.py` is its twin in JAX.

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

from tracker.dsp import decision, layers, network
from tracker.dsp.chooser import LEAD, STEP, Chooser, best_lane
from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.lanes import LANES, Lanes, fill, largest, load, store
from tracker.dsp.layers import BLOCK, LEAKY, LINEAR, dense, gate_at, shared
from tracker.dsp.resolutions import RESOLUTIONS
from tracker.dsp.spectrum import soft_sign

WEIGHTS_FILE = Path(__file__).with_name("hindsight.npz")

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
FIRST_ROW, LAST_ROW = network.CANDIDATE_FEATURES - 7, network.AT_MEMORY + network.MEMORY
OWN_INPUTS = LAST_ROW - FIRST_ROW + 4
SCENE_INPUTS = network.AT_NOTE_READOUT + network.NOTE_READOUT
WIDTH, SCENE_WIDTH, SCENE_MEMORY, NOTE_HIDDEN, NOTE_READOUT = 24, 48, 32, 96, 48
# At each offset, the winner has its pitch at two resolutions. The scene has the first network's
# confidence, its chance of an onset, its level, and whether that tick has been heard at all.
CONTOUR_FEATURES = 6

# These are the starts of each part of a candidate's values, and of the scene's.
AT_MEMORY, AT_LIKENESS = WIDTH, 2 * WIDTH
AT_READOUT = AT_LIKENESS + len(OFFSETS)
AT_POOLED = SCENE_WIDTH
AT_SCENE_MEMORY = AT_POOLED + WIDTH
AT_POOLED_MEMORY = AT_SCENE_MEMORY + SCENE_MEMORY
AT_WINNER = AT_POOLED_MEMORY + WIDTH
AT_CONTOUR = AT_WINNER + AT_READOUT + WIDTH
AT_CHOICE = AT_CONTOUR + CONTOUR_FEATURES * len(OFFSETS)
AT_NOTE_HIDDEN = AT_CHOICE + 4
AT_NOTE_READOUT = AT_NOTE_HIDDEN + NOTE_HIDDEN
# The verdict is like the first network's. It ends with the odds that a slurred note starts, which
# are only a lesson in training; `docs/training.md` says why.
START = network.BEND + 1

LAYERS = {
    "scene_hidden": (0, SCENE_INPUTS, SCENE_WIDTH),
    "hidden": (OWN_INPUTS, SCENE_WIDTH, WIDTH),
    "gates": (WIDTH, AT_SCENE_MEMORY, 2 * WIDTH),
    "scene_gates": (0, AT_SCENE_MEMORY, 2 * SCENE_MEMORY),
    "readout": (AT_READOUT, AT_WINNER, WIDTH),
    "odds": (WIDTH, 0, 1),
    "silence": (0, AT_WINNER, 1),
    "note_hidden": (0, AT_NOTE_HIDDEN, NOTE_HIDDEN),
    "note_readout": (0, NOTE_HIDDEN, NOTE_READOUT),
    "verdict": (0, NOTE_READOUT, START + 1),
}

TICK = record(  # Its size is a whole number of cache lines.
    hidden=("f4", (WIDTH, LANES)),
    gates=("f4", (2 * WIDTH, LANES)),
    scene=("f4", 5 * LANES),
    scene_gates=("f4", 2 * SCENE_MEMORY),
    f0=("f4", (RESOLUTIONS, LANES)),
    stiffness=("f4", (RESOLUTIONS, LANES)),
    odds=("f4", LANES),
    listed=("f4", LANES),
    age=("f4", LANES),  # Each lane had held its candidate for this many ticks.
    first=("f4", LANES),  # This begins with the four values below, as the first network had them.
)
FIRST_HZ, FIRST_CONFIDENCE, FIRST_ONSET, FIRST_LEVEL = range(4)

HINDSIGHT = record(
    inputs=("f4", (OWN_INPUTS, LANES)),
    candidate=("f4", (AT_READOUT + WIDTH, LANES)),
    odds=("f4", (BLOCK, LANES)),
    bias=("f4", 2 * WIDTH),
    silence=("f4", LANES),
    verdict=("f4", LANES),
    scene=("f4", AT_NOTE_READOUT + NOTE_READOUT),
    hz=("f4", RESOLUTIONS),
    kept="i8",  # This many ticks have been kept, and this many of them decided.
    decided="i8",
    note=decision.NOTE,
)


class Hindsight(NamedTuple):
    """Without a lookahead the engine has None instead, and numba then leaves all of this out."""

    state: Array
    ticks: Array
    """A ring of the latest ticks."""
    weights: Array


@cache
def shipped_weights() -> Array:
    return layers.read_weights(WEIGHTS_FILE, LAYERS)


@kernel
def describe(chosen: Record, own: Array, first: Array) -> None:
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
def _tick(hindsight: Hindsight, number: int) -> Record:
    return hindsight.ticks[number % hindsight.ticks.size]


@kernel
def _open_gates(sums: Array, rows: int) -> None:
    """Replace the sums by the share of a memory that each gate keeps, and by what it adds."""
    for row in range(rows):
        share, value = gate_at(sums, row, rows)
        store(sums, row, 1 - share)
        store(sums, rows + row, share * value)


@kernel
def keep(hindsight: Hindsight | None, chooser: Chooser) -> None:
    """Summarise the chooser's latest tick."""
    if hindsight is None:
        return
    state, weights, chosen = hindsight.state[0], hindsight.weights[0], chooser.state[0]
    tick, last = _tick(hindsight, state.kept), _tick(hindsight, state.kept - 1)
    scene, hidden, bias = tick.scene[0:], tick.hidden[0:], state.bias[0:]
    describe(chosen, state.inputs[0:], tick.first[0:])
    shared(weights.scene_hidden.shared, chosen.network.scene[0:], scene, LEAKY)
    dense(weights.hidden, state.inputs[0:], scene, bias, hidden, LEAKY)
    for i in range(WIDTH):
        scene[AT_POOLED + i] = largest(load(hidden, i))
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
def _run_backwards(hindsight: Hindsight, state: Record) -> None:
    """Fill the memories. A lane forgets its candidate on passing the tick that first listed it."""
    memory, scene_memory = state.candidate[AT_MEMORY:], state.scene[AT_SCENE_MEMORY:]
    in_lane = in_scene = fill(0)
    for number in range(state.kept - 1, state.decided - 1, -1):
        tick = _tick(hindsight, number)
        _remember(tick.gates[0:], memory, WIDTH, in_lane)
        _remember(tick.scene_gates[0:], scene_memory, SCENE_MEMORY // LANES, in_scene)
        in_lane, in_scene = load(tick.age, 0) > 0, fill(1)


@kernel
def _is_heard(state: Record, offset: int) -> bool:
    return bool(0 <= state.decided + offset < state.kept)


@kernel
def _score(hindsight: Hindsight, state: Record, now: Record) -> int:
    """Return the best lane. Each candidate is also told how like its pitch the first network's
    winner is at each offset, which still helps where its lane is broken."""
    weights, values, scene = hindsight.weights[0], state.candidate[0:], state.scene[0:]
    for i in range(AT_SCENE_MEMORY):
        scene[i] = now.scene[i]
    for row in range(WIDTH):
        store(values, row, load(now.hidden, row))
        scene[AT_POOLED_MEMORY + row] = largest(load(values, AT_MEMORY + row))
    for at, offset in enumerate(OFFSETS):
        store(values, AT_LIKENESS + at, 0)
        if _is_heard(state, offset):
            first = _tick(hindsight, state.decided + offset).first
            apart = abs(1 - first[FIRST_HZ] / load(now.f0, 0)) / (LIKE + LIKE_A_TICK * abs(offset))
            store(values, AT_LIKENESS + at, 2 * first[FIRST_CONFIDENCE] * max(1 - apart, 0))
    readout, odds, bias = values[AT_READOUT:], state.odds[0:], state.bias[0:]
    dense(weights.readout, values, scene, bias, readout, LEAKY)
    dense(weights.odds, readout, scene, bias, odds, LINEAR)
    shared(weights.silence.shared, scene, state.silence[0:], LINEAR)
    store(odds, 0, load(odds, 0) + FIRST_ODDS * load(now.odds, 0))
    return best_lane(odds, load(now.listed, 0))


@kernel
def _along_lane(hindsight: Hindsight, state: Record, lane: int, offset: int) -> Record:
    """The tick at this offset if the lane holds the same candidate there, or else the present."""
    later = _tick(hindsight, state.decided + max(offset, 0))
    unbroken = _is_heard(state, offset) and later.age[lane] >= abs(offset)
    return _tick(hindsight, state.decided + offset * unbroken)


@kernel
def _describe_contour(hindsight: Hindsight, state: Record, now: Record, lane: int) -> None:
    for at, offset in enumerate(OFFSETS):
        out = state.scene[AT_CONTOUR + CONTOUR_FEATURES * at :]
        f0 = _along_lane(hindsight, state, lane, offset).f0
        for index in range(2):
            out[index] = 8 * soft_sign(f0[index, lane] / now.f0[0, lane] - 1, 2 * STEP) - 4
        first, heard = _tick(hindsight, state.decided + offset).first, _is_heard(state, offset)
        louder = 4 * soft_sign(first[FIRST_LEVEL] - now.first[FIRST_LEVEL], LEVEL_STEP) - 2
        out[2], out[3] = 2 * first[FIRST_CONFIDENCE] * heard, 2 * first[FIRST_ONSET] * heard
        out[4], out[5] = louder * heard, F32(heard)


@kernel
def _judge(hindsight: Hindsight, state: Record, now: Record, lane: int) -> None:
    """Set `verdict`, and `hz`, which is the winner's pitch in each window centred on `now`."""
    weights, scene = hindsight.weights[0], state.scene[0:]
    for at in range(AT_CONTOUR - AT_WINNER):
        scene[AT_WINNER + at] = state.candidate[at, lane]
    _describe_contour(hindsight, state, now, lane)
    for index, offset in enumerate(CENTRES):
        state.hz[index] = _along_lane(hindsight, state, lane, offset).f0[index, lane]
    for index in range(RESOLUTIONS):
        apart = state.hz[index] / state.hz[(index + 2) % RESOLUTIONS] - 1
        scene[AT_CHOICE + index] = 8 * soft_sign(apart, 2 * STEP) - 4
    scene[AT_CHOICE + 3] = 4 * soft_sign(state.odds[0, lane] - state.silence[0], LEAD) - 2
    hidden, readout = scene[AT_NOTE_HIDDEN:], scene[AT_NOTE_READOUT:]
    shared(weights.note_hidden.shared, scene, hidden, LEAKY)
    shared(weights.note_readout.shared, hidden, readout, LEAKY)
    shared(weights.verdict.shared, readout, state.verdict[0:], LINEAR)


@kernel
def _ticks_held(hindsight: Hindsight, state: Record, resolutions: Array, lane: int) -> float:
    """For how long the note goes on unchanged. It is infinite if no change is in sight."""
    note = state.note
    for offset in range(1, state.kept - state.decided):
        tick = _tick(hindsight, state.decided + offset)
        centred = offset - CENTRES[note.resolution]
        jumps = centred > 0 and decision.has_jumped(
            note, resolutions, tick.f0[note.resolution, lane]
        )
        if jumps or tick.age[lane] < offset:
            return max(centred, 0)
    return math.inf


@kernel
def decide(hindsight: Hindsight | None, resolutions: Array, is_tick: bool, seconds: float) -> None:
    """Set the state's `note` for the oldest tick that is still waiting, if this step `is_tick`, as
    the first always is. A tick lasts so many `seconds`."""
    if hindsight is None:
        return
    state = hindsight.state[0]
    if state.decided and not is_tick:
        return
    now, note, verdict = _tick(hindsight, state.decided), state.note, state.verdict[0:]
    # The chance of an onset rises a tick before the sound begins, so the last tick's is used.
    decision.detect_onset(note.onset, verdict[network.ONSET], state.decided)
    _run_backwards(hindsight, state)
    lane = _score(hindsight, state, now)
    _judge(hindsight, state, now, lane)
    index = decision.name_note(note, resolutions, verdict, state.hz[0:], now.listed[lane] > 0)
    note.stiffness = _along_lane(hindsight, state, lane, CENTRES[index]).stiffness[index, lane]
    note.holds = seconds * _ticks_held(hindsight, state, resolutions, lane)
    state.decided += 1


@kernel
def decided_note(hindsight: Hindsight | None, chooser: Chooser) -> Record:
    if hindsight is None:
        return chooser.state[0].note
    return hindsight.state[0].note
