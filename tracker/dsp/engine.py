"""The compiled path from samples to readings: find the note, then measure it."""

import math
from typing import NamedTuple

from tracker.dsp import adaptive, pyramid, tracks
from tracker.dsp.chooser import GOES_ON, SAME_NOTE, Chooser, tick
from tracker.dsp.fit import FIT, fit_f0
from tracker.dsp.images import remove_image
from tracker.dsp.jit import Array, Record, entry_point, kernel, record
from tracker.dsp.peaks import BY_LEVEL, PEAKS, find_peaks
from tracker.dsp.resolutions import FILLING, background_near
from tracker.dsp.spectrum import WINDOW, Spectrum, take_window, transform
from tracker.frame import SILENCE_DB

SHORTER = 0.7  # the measuring window is at least this share of the one that showed the note

PLAN = record(  # the settings, as the kernels need them
    rate="f8",  # the true one, with the clock's error in it
    hop="f8",  # in samples, not always whole
    hop_seconds="f8",
    steps_a_frame="i8",  # a step is a hop or a tick of the chooser, whichever is shorter
    steps_a_tick="i8",
    delay="f8",  # samples from a frame's time to the end of its windows
    chooser_back="i8",  # samples by which the chooser's end earlier, to describe the same time
    least_periods="f8",
    fmin="f8",
    fmax="f8",
    min_level_db="f8",
    most_peaks="i8",
    reports_peaks="?",
    adaptive="?",  # the window follows the pitch
    level_window=WINDOW,
)

STATE = record(
    position="i8",  # samples since the start, lost ones included
    start="i8",  # the position at the end of the last gap
    step="i8",  # the number of the next one
    frame="i8",  # the same; its time is this many hops
    last_f0="f8",
    hum="f8",  # the amplitude at the note's pitch before it began
    adaptive=adaptive.ADAPTIVE,
    peaks=PEAKS,
    fit=FIT,
    tracks=tracks.TRACKS,
)

READING = record(
    time="f8",
    f0="f8",
    confidence="f8",
    level_db="f8",
    window_size="i8",
    fft_size="i8",
    onset="?",
    peak_count="i8",
)
FRAME_FIELDS = (READING.names or ())[:-1]


class Engine(NamedTuple):
    plan: Array
    state: Array
    chooser: Chooser
    windows: Array
    """For measuring: by row of Table 4.4, then by length. The last row is for no pitch."""
    pyramid: pyramid.Pyramid
    spectrum: Spectrum


@kernel
def _note_hum(engine: Engine, plan: Record, state: Record, f0: float) -> None:
    """Remember what sounded at a new note's pitch before it. At the start, nothing is known."""
    longest = engine.chooser.resolutions[engine.chooser.resolutions.size - 1]
    known = engine.pyramid.levels[0].count / plan.rate > 2 * FILLING * longest.window.seconds
    state.hum = background_near(longest, engine.chooser.memory, f0) if known else 0.0


@kernel
def _adapt(engine: Engine, plan: Record, state: Record, note: Record, struck: bool) -> None:
    """Set the measuring window's padding for the note, and start it anew if the note has moved."""
    aim = state.adaptive
    aim.steady += plan.hop_seconds
    another = not abs(note.f0 - state.last_f0) < GOES_ON * note.f0
    if another:
        aim.row = adaptive.row_of(note.f0)
    if another or struck:
        _note_hum(engine, plan, state, note.f0)
    seconds = engine.chooser.resolutions[note.resolution].window.seconds
    swerve_hz = adaptive.SWERVE * note.f0 + adaptive.SWERVE_BINS / seconds
    if struck or not abs(note.f0 - state.last_f0) < swerve_hz:
        adaptive.restart(aim, note.f0)
    adaptive.follow_row(aim, note.f0, plan.hop_seconds)


@kernel
def _measure(
    engine: Engine, plan: Record, state: Record, note: Record, sounds: bool
) -> tuple[int, int, float]:
    """Find the peaks through the window that suits the note; return its place, and f0."""
    aim, heard = state.adaptive, engine.pyramid.levels[0].count / plan.rate
    shown_seconds = engine.chooser.resolutions[note.resolution].window.seconds
    while True:
        row, length = engine.windows.shape[0] - 1, 0
        if sounds:
            row, least = aim.row, max(plan.least_periods / aim.anchor_hz, SHORTER * shown_seconds)
            length = adaptive.choose_length(aim, engine.windows[row], least, heard)
        elif not plan.reports_peaks:
            return row, length, math.nan
        window = engine.windows[row, length]
        transform(engine.spectrum, engine.pyramid, window, 0)
        find_peaks(engine.spectrum, window, plan.most_peaks, state.peaks, BY_LEVEL)
        remove_image(engine.spectrum, window, state.peaks)
        if not sounds:
            return row, length, math.nan
        f0 = note.f0
        if fit_f0(state.fit, state.peaks, f0, note.stiffness, window.seconds, state.hum):
            f0 = state.fit.f0
        if not plan.fmin <= f0 <= plan.fmax:
            sounds = False
        elif adaptive.row_of(f0) > row:  # the guess fell just short of the row's edge
            aim.row = adaptive.row_of(f0)
        else:
            return row, length, f0


@kernel
def _steady(plan: Record, state: Record, f0: float, seconds: float) -> float:
    aim = state.adaptive
    adaptive.watch_drift(aim, f0, state.fit.discord, seconds, plan.hop_seconds)
    if plan.adaptive and state.fit.count:
        return adaptive.steady_mean(aim, f0, state.fit.sigma_hz, seconds, plan.hop_seconds)
    return f0


@kernel
def _track_peaks(engine: Engine, plan: Record, state: Record, window: Record, f0: float) -> None:
    """Gather the measured peaks, and the chooser's for whatever lies above a decimated band."""
    now = state.frame * plan.hop - state.start
    ahead = (now - pyramid.centre_of(engine.pyramid, window.level, window.size)) / plan.rate
    tracks.begin_frame(state.tracks)
    tracks.collect(state.tracks, state.peaks, window, 0.0, ahead, f0)
    level, edge_hz = window.level, (window.bins - 2) * window.bin_hz
    for index in range(engine.chooser.resolutions.size - 1, -1, -1):
        seen = engine.chooser.resolutions[index]
        if seen.window.level < level and (index == 0 or seen.window.seconds < 1.2 * window.seconds):
            ahead = (now - seen.centre) / plan.rate
            tracks.collect(state.tracks, seen.peaks, seen.window, edge_hz, ahead, f0)
            level, edge_hz = seen.window.level, (seen.window.bins - 2) * seen.window.bin_hz
    glide = f0 / state.last_f0 if abs(f0 - state.last_f0) < SAME_NOTE * f0 else 1.0
    tracks.identify(state.tracks, glide, 0.5 / window.seconds)


@kernel
def _read(engine: Engine, plan: Record, state: Record, reading: Record, peaks: Array) -> None:
    """Make the frame that is due."""
    chosen, power = engine.chooser.state[0], engine.chooser.resolutions[0].power
    if not plan.adaptive or plan.steps_a_tick > 1 or plan.chooser_back:
        power = take_window(engine.spectrum, engine.pyramid, plan.level_window, 0)
    reading.level_db = max(10 * math.log10(power + 1e-30), SILENCE_DB)
    audible = reading.level_db > plan.min_level_db
    reading.onset, chosen.struck = chosen.struck and audible, False
    sounds = audible and chosen.note.f0 > 0
    if sounds:
        _adapt(engine, plan, state, chosen.note, reading.onset)
    row, length, f0 = _measure(engine, plan, state, chosen.note, sounds)
    window, reading.confidence = engine.windows[row, length], chosen.note.confidence * audible
    if not math.isnan(f0):
        f0 = _steady(plan, state, f0, window.seconds)
    elif sounds:  # just outside fmin or fmax
        reading.confidence = 0
    if plan.reports_peaks:
        _track_peaks(engine, plan, state, window, f0)
    reading.peak_count = tracks.report(state.tracks, power, peaks)
    reading.time, reading.f0 = state.frame * plan.hop_seconds, f0
    adaptive.watch_speed(state.adaptive, f0 / state.last_f0 - 1, reading.onset, plan.hop_seconds)
    if plan.adaptive and f0 > 0:
        goes_on = state.last_f0 > 0 and not reading.onset
        calm = adaptive.without_wobble(state.adaptive, f0, goes_on, plan.hop_seconds)
        carried = adaptive.caught_up(state.adaptive, calm, chosen.note.ahead_hz)
        reading.f0 = min(max(carried, plan.fmin), plan.fmax)
    state.last_f0 = f0
    reading.window_size = window.size << window.level
    reading.fft_size = window.fft_size << window.level
    state.frame += 1


@entry_point
def advance(engine: Engine, samples: Array, readings: Array, peaks: Array) -> tuple[int, int]:
    """Take samples until they end or `readings` is full; return how many of each were used."""
    plan, state = engine.plan[0], engine.state[0]
    used = count = 0
    most = int(plan.hop / plan.steps_a_frame) + 1
    while used < samples.size and count < readings.size:
        due = int(state.step / plan.steps_a_frame * plan.hop + plan.delay + 0.5) - state.position
        taken = min(due, samples.size - used, most)
        pyramid.append(engine.pyramid, samples[used : used + taken])
        used += taken
        state.position += taken
        if taken == due or due > most:  # the latter while the first window fills
            pyramid.decimate(engine.pyramid)
        if taken < due:
            continue
        if state.step % plan.steps_a_tick == 0 or engine.chooser.state[0].flux.ticks == 0:
            tick(engine.chooser, engine.spectrum, engine.pyramid, plan.chooser_back, plan.rate)
        if state.step == state.frame * plan.steps_a_frame:
            _read(engine, plan, state, readings[count], peaks[count])
            count += 1
        state.step += 1
    return used, count
