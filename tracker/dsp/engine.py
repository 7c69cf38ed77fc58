"""The compiled path from samples to frames. Its five stages are called here, in order.

The first three decide which note this is. They run once a tick, which is about 10 ms whatever the
hop. The last two make a frame, and run once a hop. The loop moves in steps of a tick or a hop,
whichever is shorter. `state` explains each field of the plan and of the state.
"""

import math

from tracker.dsp import chooser, measurement, pyramid, tracks
from tracker.dsp.jit import Array, Record, entry_point, kernel
from tracker.dsp.spectrum import take_window
from tracker.dsp.state import Engine
from tracker.frame import SILENCE_DB


@kernel
def _choose_note(engine: Engine, plan: Record) -> None:
    parts, back = engine.chooser, plan.chooser_back
    ticks, heard = parts.state[0].flux.ticks, (engine.pyramid.levels[0].count - back) / plan.rate
    # 1. Peaks: find them through a short, a middle and a long window.
    chooser.find_peaks(parts, engine.spectrum, engine.pyramid, back, ticks, heard)
    # 2. Candidates: list the pitches whose partials those peaks could be.
    chooser.find_candidates(parts, ticks)
    # 3. Choice: let the network pick one, and say whether anything has just been struck.
    chooser.choose(parts, ticks, heard)


@kernel
def _make_frame(engine: Engine, plan: Record, state: Record, frame: Record, peaks: Array) -> None:
    chosen, power = engine.chooser.state[0], _power(engine, plan)
    frame.time = state.frame * plan.hop_seconds
    frame.level_db = max(10 * math.log10(power + 1e-30), SILENCE_DB)
    audible = frame.level_db > plan.min_level_db
    frame.onset, chosen.onset = chosen.onset and audible, False
    voiced = audible and chosen.note.f0 > 0

    # 4. Measurement: find the note's exact pitch, through a window that suits it.
    row, length, f0 = measurement.measure(engine, chosen.note, voiced, frame.onset)
    window = engine.windows[row, length]
    frame.f0 = measurement.smoothed(plan, state, f0, chosen.note.ahead_hz, frame.onset)
    out_of_range = voiced and math.isnan(f0)
    frame.confidence = chosen.note.confidence * (audible and not out_of_range)
    frame.window_size, frame.fft_size = window.size << window.level, window.fft_size << window.level

    # 5. Tracks: link the peaks to those of the last frame, and report the strongest.
    if plan.reports_peaks:
        measurement.track_peaks(engine, window, f0)
    frame.peak_count = tracks.report(state.tracks, power, peaks)
    state.last_f0, state.frame = f0, state.frame + 1


@kernel
def _power(engine: Engine, plan: Record) -> float:
    """The signal's power around the frame's time. At the default settings, the chooser has just
    measured that through its short window, and its result is used again."""
    if plan.adaptive and plan.steps_a_tick == 1 and not plan.chooser_back:
        return float(engine.chooser.resolutions[0].power)
    return take_window(engine.spectrum, engine.pyramid, plan.level_window, 0)


@entry_point
def advance(engine: Engine, samples: Array, readings: Array, peaks: Array) -> tuple[int, int]:
    """Take samples until they end or `readings` is full; return how many of each were used."""
    plan, state = engine.plan[0], engine.state[0]
    used = count = 0
    longest_step = int(plan.hop / plan.steps_a_frame) + 1
    while used < samples.size and count < readings.size:
        # The next step needs this many more samples.
        due = int(state.step / plan.steps_a_frame * plan.hop + plan.delay + 0.5) - state.position
        taken = min(due, samples.size - used, longest_step)
        pyramid.append(engine.pyramid, samples[used : used + taken])
        used += taken
        state.position += taken
        # The first step is longer than the others, so its samples are decimated piece by piece.
        if taken == due or due > longest_step:
            pyramid.decimate(engine.pyramid)
        if taken < due:
            continue
        if state.step % plan.steps_a_tick == 0 or engine.chooser.state[0].flux.ticks == 0:
            _choose_note(engine, plan)
        if state.step == state.frame * plan.steps_a_frame:
            _make_frame(engine, plan, state, readings[count], peaks[count])
            count += 1
        state.step += 1
    return used, count
