"""The compiled path from samples to frames. Its five stages are called here, in order.

The first three decide which note this is. They run once a tick, which is about 10 ms whatever the
hop. The fourth makes a frame, once a hop. The loop moves in steps of a tick or a hop, whichever is
shorter, and the fifth follows the peaks at each step. With a lookahead, the last two run behind,
and hindsight decides the note again before them. `state` explains each field of the plan and of the
state.
"""

import math
from collections.abc import Callable

from tracker.dsp import chooser, hindsight, looks, measurement, partials, peak_tracker, pyramid
from tracker.dsp.jit import Array, Record, entry_point, inline_kernel, kernel
from tracker.dsp.spectrum import take_window
from tracker.dsp.state import Engine
from tracker.frame import SILENCE_DB


@inline_kernel
def _choose_note(engine: Engine, plan: Record) -> None:
    parts, back = engine.chooser, plan.chooser_back
    ticks, heard = parts.state[0].flux.ticks, (engine.pyramid.levels[0].count - back) / plan.rate
    # 1. Peaks: find them through a short, a middle and a long window.
    chooser.find_peaks(parts, engine.spectrum, engine.pyramid, back, ticks, heard)
    # 2. Candidates: list the pitches whose partials those peaks could be.
    chooser.find_candidates(parts, ticks)
    # 3. Choice: let the network pick one, and say whether anything has just been struck.
    chooser.choose(parts, ticks, heard)
    hindsight.keep(engine.hindsight, parts)


@inline_kernel
def _measure_frame(engine: Engine, plan: Record, state: Record, frame: Record) -> None:
    note, power = hindsight.decided_note(engine.hindsight, engine.chooser), _power(engine, plan)
    frame.time = state.frame * plan.hop_seconds
    frame.level_db = max(10 * math.log10(power + 1e-30), SILENCE_DB)
    audible = frame.level_db > plan.min_level_db
    frame.onset, note.onset.found = note.onset.found and audible, False
    voiced = audible and note.f0 > 0

    # 4. Measurement: find the note's exact pitch, through a window that suits it.
    row, length, f0 = measurement.measure(engine, note, voiced, frame.onset)
    window = engine.windows[row, length]
    frame.f0 = measurement.smoothed(plan, state, f0, note.ahead_hz, frame.onset)
    out_of_range = voiced and math.isnan(f0)
    frame.confidence = note.confidence * (audible and not out_of_range)
    frame.window_size, frame.fft_size = window.size << window.level, window.fft_size << window.level
    if plan.reports_peaks:
        measurement.share_peaks(engine, window, f0)
    state.last_f0, state.frame = f0, state.frame + 1


@inline_kernel
def _follow_peaks(engine: Engine, plan: Record, state: Record, last_pass: int) -> None:
    """5. Tracks: find the partials and link them, up to this pass or the newest sound."""
    steps, tracked = plan.peaks.steps_a_pass, engine.peaks.state[0]
    while tracked.passes <= last_pass and tracked.passes * steps < state.step:
        time = _seconds_at(plan, state, tracked.passes * steps)
        peak_tracker.make_pass(engine.peaks, plan.peaks, engine.pyramid, engine.spectrum, time)


@kernel
def _seconds_at(plan: Record, state: Record, step: int) -> float:
    """A step's time, in seconds since the last gap."""
    return float((step / plan.steps_a_frame * plan.hop - state.start) / plan.rate)


@inline_kernel
def _power(engine: Engine, plan: Record) -> float:
    """The signal's power around the frame's time. At the default settings, the chooser has just
    measured that through its short window, and its result is used again."""
    if plan.adaptive and plan.steps_a_tick == 1 and not (plan.chooser_back or plan.lag_steps):
        return float(engine.chooser.resolutions[0].power)
    back = measurement.samples_back(engine, plan.level_window)
    return take_window(engine.spectrum, engine.pyramid, plan.level_window, back)


@inline_kernel
def _take_samples(engine: Engine, plan: Record, state: Record, samples: Array) -> int:
    """Go towards the next step, and take it if the samples suffice. Return how many were used."""
    longest_step = int(plan.hop / plan.steps_a_frame) + 1
    due = int(state.step / plan.steps_a_frame * plan.hop + plan.delay + 0.5) - state.position
    taken = min(due, samples.size, longest_step)
    pyramid.append(engine.pyramid, samples[:taken])
    state.position += taken
    # The first step is longer than the others, so its samples are decimated piece by piece.
    if taken == due or due > longest_step:
        pyramid.decimate(engine.pyramid)
    if taken == due:
        if state.step % plan.steps_a_tick == 0 or engine.chooser.state[0].flux.ticks == 0:
            _choose_note(engine, plan)
        if plan.reports_peaks:
            looks.look(engine, state.step, _seconds_at(plan, state, state.step))
        state.step += 1
    return int(taken)


@inline_kernel
def _settle(engine: Engine, plan: Record, state: Record, frame: Record, peaks: Array) -> bool:
    """Finish the oldest step that is waiting, and return whether it made a frame."""
    step, state.settled = state.settled, state.settled + 1
    is_tick = step % plan.steps_a_tick == 0
    hindsight.decide(engine.hindsight, engine.chooser.resolutions, is_tick, plan.tick_seconds)
    is_frame = step == state.frame * plan.steps_a_frame
    if is_frame:
        _measure_frame(engine, plan, state, frame)
    number = step // plan.peaks.steps_a_pass
    if plan.reports_peaks:
        _follow_peaks(engine, plan, state, number + plan.peaks.lead_passes)
    if is_frame:
        found = engine.peaks.waiting[number % engine.peaks.waiting.size]
        frame.peak_count = partials.report(found, frame.level_db, peaks)
    return bool(is_frame)


@inline_kernel
def _advance(engine: Engine, samples: Array, readings: Array, peaks: Array) -> tuple[int, int]:
    plan, state = engine.plan[0], engine.state[0]
    used = count = 0
    while count < readings.size:
        last = state.ending and used == samples.size
        if state.step - state.settled > (0 if last else plan.lag_steps):
            count += _settle(engine, plan, state, readings[count], peaks[count])
        elif used < samples.size:
            used += _take_samples(engine, plan, state, samples[used:])
        else:
            break
    return used, count


@entry_point
def advance(engine: Engine, samples: Array, readings: Array, peaks: Array) -> tuple[int, int]:
    """Take samples until they end or `readings` is full; return how many of each were used."""
    return _advance(engine, samples, readings, peaks)


@entry_point
def look_ahead(engine: Engine, samples: Array, readings: Array, peaks: Array) -> tuple[int, int]:
    """The same for an engine that has hindsight. It is compiled and cached apart, so that only
    those who use it wait for it."""
    return _advance(engine, samples, readings, peaks)


def entry_for(looks_ahead: bool) -> Callable[[Engine, Array, Array, Array], tuple[int, int]]:
    return look_ahead if looks_ahead else advance
