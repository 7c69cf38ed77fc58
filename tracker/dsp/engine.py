"""The compiled path from samples to frames. It calls each stage in order, and hands its output on.

The first three decide which note this is. They run once a tick, which is about 10 ms whatever the
hop. The fourth makes a frame, once a hop. The loop moves in steps of a tick or a hop, whichever is
shorter, and the fifth follows the peaks at each step. With a lookahead, the last two run behind,
and the note is decided again before them. No stage reads what a later one writes.
"""

import math
from typing import Annotated, Any

from tracker.base.frame import PEAK, READING, SILENCE_DB, Frame
from tracker.dsp.pitch import chooser, lookahead, measurement, resolutions
from tracker.dsp.pitch.decision import NamedNote
from tracker.dsp.pitch.resolutions import FILLING
from tracker.dsp.qifft import images, peaks, pyramid, spectrum
from tracker.dsp.runtime.jit import entry_point, inline_kernel, kernel
from tracker.dsp.runtime.records import Array, Singles
from tracker.dsp.state import Engine, EnginePlan, State
from tracker.dsp.tracks import (
    linking,
    noise_floor,
    partials,
    peak_sources,
    peak_tracker,
    residual,
    snapshots,
)


def stages_in(plan: EnginePlan) -> list[Any]:
    """What an engine with this plan calls. The slowest to compile come first."""
    ahead = [lookahead.decide, lookahead.keep] if plan["lag_steps"] else []
    tracking = [
        peak_tracker.make_pass,
        snapshots.measure,
        residual.correct,
        linking.link,
        peak_sources.keep,
        peak_sources.look,
        peak_sources.look_again,
    ]
    return [
        *(advance, chooser.find_candidates, spectrum.transform, measurement.measure),
        *(chooser.choose, *ahead, *(tracking if plan["reports_peaks"] else [])),
        *(chooser.find_peaks, peaks.find_peaks, peaks.interpolate, images.remove_image),
    ]


@inline_kernel
def _choose_note(engine: Engine, plan: EnginePlan) -> None:
    parts, back, short = engine.chooser, plan.chooser_back, plan.peaks.floor_window
    ticks, heard = parts.state[0].flux.ticks, (engine.pyramid.levels[0].count - back) / plan.rate
    # 1. Peaks: find them through a short, a middle and a long window.
    chooser.find_peaks(parts, engine.spectrum, engine.pyramid, back, ticks, heard)
    # 2. Candidates: list the pitches whose partials those peaks could be.
    chooser.find_candidates(parts, ticks, heard)
    # 3. Choice: let the network pick one, and say whether anything has just been struck.
    chooser.choose(parts, ticks)
    if plan.lag_steps:
        lookahead.keep(engine.lookahead, parts.state[0])
    if plan.reports_peaks and ticks % resolutions.FLOOR_TICKS == 0:
        floor, filling = parts.memory[resolutions.FLOOR], heard < FILLING * short.seconds
        noise_floor.follow(engine.peaks.lasting_floor, floor, filling)


@inline_kernel
def _measure_frame(
    engine: Engine, plan: EnginePlan, state: State, note: NamedNote, frame: Frame
) -> None:
    request, measured, parts = state.request, state.measured, engine.chooser
    request.now = now = state.frame * plan.hop - state.start
    # At the default settings, the chooser's short window has just measured the level.
    power = parts.resolutions[0].power
    if not plan.meter.adaptive or plan.steps_a_tick > 1 or plan.chooser_back or plan.lag_steps:
        back = measurement.samples_back(plan.meter, engine.pyramid, plan.level_window, now)
        power = spectrum.take_window(engine.spectrum, engine.pyramid, plan.level_window, back)
    frame.time = state.frame * plan.hop_seconds
    frame.level_db = max(10 * math.log10(power + 1e-30), SILENCE_DB)
    audible = frame.level_db > plan.min_level_db
    frame.onset, note.onset.found = note.onset.found and audible, False
    request.voiced, request.onset = audible and note.f0 > 0, frame.onset
    longest, request.background = parts.resolutions[resolutions.RESOLUTIONS - 1], 0.0
    if request.voiced and (now + plan.delay) / plan.rate > 2 * FILLING * longest.window.seconds:
        request.background = resolutions.background_near(longest, parts.memory, note.f0)

    # 4. Measurement: find the note's exact pitch, through a window that suits it.
    measurement.measure(
        plan.meter,
        state.meter,
        engine.windows,
        engine.spectrum,
        engine.pyramid,
        note,
        request,
        measured,
    )
    window = engine.windows[measured.row, measured.length]
    out_of_range = request.voiced and math.isnan(measured.f0)
    frame.f0, frame.f0_uncertainty = measured.smoothed_f0, math.nan
    frame.confidence = note.confidence * (audible and not out_of_range)
    frame.window_size, frame.fft_size = window.size << window.level, window.fft_size << window.level
    if plan.reports_peaks:
        back = measurement.samples_back(plan.meter, engine.pyramid, window, now)
        tick = parts.state[0].flux.ticks - 1
        peak_sources.look_again(
            engine.peaks, plan.peaks, engine.spectrum, engine.pyramid, measured, window, back, tick
        )
    state.frame += 1


@kernel
def _seconds_at(plan: EnginePlan, state: State, step: int) -> float:
    """A step's time, in seconds since the last gap."""
    return float((step / plan.steps_a_frame * plan.hop - state.start) / plan.rate)


@inline_kernel
def _take_samples(engine: Engine, plan: EnginePlan, state: State, samples: Array) -> int:
    """Go towards the next step, and take it if the samples suffice. Return how many were used."""
    longest_step, chosen = int(plan.hop / plan.steps_a_frame) + 1, engine.chooser.state[0]
    due = int(state.step / plan.steps_a_frame * plan.hop + plan.delay + 0.5) - state.position
    taken = min(due, samples.size, longest_step)
    pyramid.append(engine.pyramid, samples[:taken])
    state.position += taken
    # The first step is longer than the others, so its samples are decimated piece by piece.
    if taken == due or due > longest_step:
        pyramid.decimate(engine.pyramid)
    if taken < due:
        return int(taken)
    if state.step % plan.steps_a_tick == 0 or chosen.flux.ticks == 0:
        _choose_note(engine, plan)
    number, phase = divmod(state.step, plan.peaks.steps_a_pass)
    if plan.reports_peaks and not phase:
        tracker, found, tick = engine.peaks, engine.chooser.resolutions, chosen.flux.ticks - 1
        time = _seconds_at(plan, state, state.step)
        peak_sources.look(
            tracker,
            plan.peaks,
            engine.spectrum,
            engine.pyramid,
            found,
            chosen.note,
            tick,
            number,
            time,
        )
    state.step += 1
    return int(taken)


@inline_kernel
def _settle(engine: Engine, plan: EnginePlan, state: State, frame: Any, reported: Array) -> bool:
    """Finish the oldest step that is waiting, and return whether it made a frame."""
    step, state.settled, note = state.settled, state.settled + 1, engine.chooser.state[0].note
    if plan.lag_steps:
        note = engine.lookahead.state[0].note
        if step % plan.steps_a_tick == 0 or not engine.lookahead.state[0].decided:
            lookahead.decide(engine.lookahead, engine.chooser.resolutions, plan.tick_seconds)
    is_frame = step == state.frame * plan.steps_a_frame
    if is_frame:
        _measure_frame(engine, plan, state, note, frame)

    # 5. Tracks: find the partials and link them, up to the pass that leads or the newest sound.
    tracker, steps = engine.peaks, plan.peaks.steps_a_pass
    last = min(step // steps + plan.peaks.lead_passes, (state.step - 1) // steps)
    while plan.reports_peaks and tracker.state[0].passes <= last:
        time = _seconds_at(plan, state, tracker.state[0].passes * steps)
        peak_tracker.make_pass(tracker, plan.peaks, engine.pyramid, engine.spectrum, time)
    if is_frame:
        found = tracker.waiting[step // steps % tracker.waiting.size]
        frame.peak_count = partials.report(found, frame.level_db - plan.peaks.range_db, reported)
    return bool(is_frame)


@entry_point
def advance(
    engine: Engine,
    samples: Singles,
    readings: Annotated[Array, READING, 1],
    reported: Annotated[Array, PEAK, 2],
) -> tuple[int, int]:
    """Take samples until they end or `readings` is full; return how many of each were used."""
    plan, state = engine.plan[0], engine.state[0]
    used = count = 0
    while count < readings.size:
        last = state.ending and used == samples.size
        if state.step - state.settled > (0 if last else plan.lag_steps):
            count += _settle(engine, plan, state, readings[count], reported[count])
        elif used < samples.size:
            used += _take_samples(engine, plan, state, samples[used:])
        else:
            break
    return used, count
