"""From settings to an engine: every window, table and buffer that the kernels will need."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tracker.base.errors import SettingsError
from tracker.base.settings import AnalysisSettings
from tracker.dsp.engine import stages_in
from tracker.dsp.pitch import candidates, lookahead, network
from tracker.dsp.pitch.chooser import Chooser, ChooserState
from tracker.dsp.pitch.decision import RESOLVED_PERIODS
from tracker.dsp.pitch.resolutions import MEMORY_ROWS, RESOLUTIONS, SEARCH_PADDING, Resolution
from tracker.dsp.qifft import pyramid, spectrum, windows
from tracker.dsp.qifft.padding import LEAST_WINDOW_SIZE, ROWS_HZ
from tracker.dsp.qifft.window_tables import ROWS, WindowTables
from tracker.dsp.runtime import jit
from tracker.dsp.runtime.records import Array, aligned, clear, new_table
from tracker.dsp.state import Engine, EnginePlan, State
from tracker.dsp.tracks import peak_layout

SHORT_SECONDS = 0.04  # The shortest window, which holds three periods of a low voice.
# This holds eight periods of A0. A longer one would lag behind a turning peg.
LONGEST_SECONDS = 0.32
# The band of the window that measures a note holds at least this many partials.
MEASURED_PARTIALS = 8
# It also holds at least this many bins, so a short window is decimated less, and lags less.
BAND_PERIODS = 110
LEAST_BAND_HZ = 1000.0  # It is never narrower than this.
# No pitch is sought under this level, which is below a 16-bit recording's last bit.
QUIETEST_PITCH_DB = -100.0

# The chooser's network was trained with these values, so a change calls for training it again.
TICK_SECONDS = 0.01
LONG_SECONDS = 0.194  # The chooser's longest window.
LONG_PERIODS = 4.2  # That window is made longer if it would not hold this many periods of fmin.
HIGHEST_HZ = 4500.0  # The network knows pitches up to this one best.
# A longer window's band holds this many bins: 40 partials of its lowest note.
SEARCH_BAND_PERIODS = 175
RANGE_SLACK = 1.03  # The chooser looks this far past fmin and fmax, as its guesses are rough.


class _Design(NamedTuple):
    """What analyzers with the same settings share."""

    plan: Any
    grid: Any
    resolutions: Any
    windows: Any
    peaks: peak_layout.PeakDesign
    tapers: Array
    twiddles: Array


def _time_scale(settings: AnalysisSettings) -> float:
    """By how much the chooser's windows and ticks are stretched, to follow a fixed window."""
    seconds = settings.window_seconds or SHORT_SECONDS
    slower = min(seconds / LONG_SECONDS, HIGHEST_HZ / settings.fmax)
    return min(seconds / SHORT_SECONDS, max(slower, 1.0))


def _lowest_hz(settings: AnalysisSettings) -> float:
    return max(settings.fmin, RESOLVED_PERIODS / (settings.window_seconds or math.inf))


def _resolutions(tables: WindowTables, settings: AnalysisSettings) -> Array:
    scale = _time_scale(settings)
    longest = max(scale * LONG_SECONDS, LONG_PERIODS / _lowest_hz(settings))
    resolutions = np.zeros(RESOLUTIONS, Resolution.dtype)
    for index, seconds in enumerate(np.geomspace(scale * SHORT_SECONDS, longest, RESOLUTIONS)):
        level = tables.level_for(SEARCH_BAND_PERIODS / seconds) if index else 0
        resolutions["window"][index] = tables.window("hann", seconds, level, SEARCH_PADDING, True)
    bins = resolutions["window"]["bins"]
    resolutions["memory_at"] = np.cumsum(bins) - bins
    return resolutions


def _measuring_windows(tables: WindowTables, settings: AnalysisSettings) -> Array:
    lengths = [settings.window_seconds or SHORT_SECONDS]
    longest = max(LONGEST_SECONDS, LONG_PERIODS / settings.fmin)
    while not settings.window_seconds and lengths[-1] < longest * 0.99:
        lengths.append(lengths[-1] * math.sqrt(2))
    decimated = peak_layout.is_automatic(settings)
    made = np.zeros((len(ROWS), len(lengths)), spectrum.Window.dtype)
    for row, row_hz in enumerate(ROWS):
        for length, seconds in enumerate(lengths):
            level = 0
            if decimated and row_hz:
                top_hz = 1.1 * settings.fmax if row_hz == ROWS_HZ[-1] else BAND_PERIODS / seconds
                level = tables.level_for(max(MEASURED_PARTIALS * row_hz, top_hz, LEAST_BAND_HZ))
            made[row, length] = tables.padded(settings, seconds, level, row_hz)
    return made


def _plan(rate: float, tables: WindowTables, settings: AnalysisSettings, short: Array) -> Array:
    plan = np.zeros(1, EnginePlan.dtype)
    whole = settings.window_seconds or SHORT_SECONDS
    plan["level_window"] = tables.window("hann", whole, 0, SEARCH_PADDING, True)
    plan["rate"], plan["hop_seconds"] = tables.true_rate, settings.hop_seconds
    plan["hop"], plan["delay"] = settings.hop_seconds * rate, plan["level_window"]["size"] / 2
    plan["chooser_back"] = plan["delay"] - short["size"] / 2
    ticks = settings.hop_seconds / (_time_scale(settings) * TICK_SECONDS)
    plan["steps_a_frame"], plan["steps_a_tick"] = max(round(ticks), 1), max(round(1 / ticks), 1)
    plan["tick_seconds"] = settings.hop_seconds / plan["steps_a_frame"] * plan["steps_a_tick"]
    spare_seconds = settings.lookahead_seconds - max(whole, SHORT_SECONDS) / 2
    lag_ticks = np.clip(spare_seconds / plan["tick_seconds"] + 1e-6, 0, lookahead.MOST_TICKS)
    plan["lag_steps"] = lag_ticks.astype(int) * plan["steps_a_tick"]
    meter = plan["meter"]
    meter["rate"], meter["hop_seconds"] = tables.true_rate, settings.hop_seconds
    meter["least_periods"] = windows.WINDOWS[settings.window].least_periods
    meter["fmin"], meter["fmax"] = settings.fmin * (1 - 1e-4), settings.fmax * (1 + 1e-4)
    meter["adaptive"], meter["centres"] = not settings.window_seconds, plan["lag_steps"] > 0
    gate = settings.min_level_db
    plan["min_level_db"] = max(QUIETEST_PITCH_DB, -math.inf if gate is None else gate)
    plan["reports_peaks"] = settings.peaks > 0
    return plan


@lru_cache(maxsize=8)
def _design(rate: float, settings: AnalysisSettings) -> _Design:
    for name, hz in (("fmin", settings.fmin), *(("known_hz", hz) for hz in settings.known_hz)):
        if hz >= rate / 2:
            raise SettingsError(
                f"{name} ({hz:g} Hz) must be below half the sample rate ({rate / 2:g} Hz)"
            )
    if (settings.window_seconds or SHORT_SECONDS) * rate < LEAST_WINDOW_SIZE:
        raise SettingsError(
            f"window_seconds is too short for {rate:g} Hz; use {LEAST_WINDOW_SIZE / rate:g} or more"
        )
    tables = WindowTables(rate, rate * (1 + settings.clock_ppm * 1e-6))
    measuring, resolutions = _measuring_windows(tables, settings), _resolutions(tables, settings)
    plan = _plan(rate, tables, settings, resolutions["window"][0])
    peaks = peak_layout.design(tables, plan[0], resolutions["window"], settings)
    tapers = np.concatenate(tables.tapers).astype(np.float32)
    twiddles = aligned(np.concatenate(tables.twiddles).astype("c8"))
    span = _lowest_hz(settings) / RANGE_SLACK, settings.fmax * RANGE_SLACK
    grid = aligned(candidates.make_grid(*span, resolutions["window"]))
    return _Design(plan, grid, resolutions, measuring, peaks, tapers, twiddles)


def stages_for(rate: float, settings: AnalysisSettings) -> list[Any]:
    return stages_in(_design(rate, settings).plan[0])


def _lookahead(plan: Array) -> lookahead.Lookahead:
    count = int(plan["lag_steps"] > 0)
    slots = plan["lag_steps"] // plan["steps_a_tick"] + lookahead.PAST + 2
    return lookahead.Lookahead(
        state=new_table(lookahead.LookaheadState, count),
        ticks=new_table(lookahead.Tick, count * slots),
        weights=lookahead.shipped_weights() if count else new_table(lookahead.LookaheadWeights, 0),
    )


def build_engine(rate: float, settings: AnalysisSettings, weights: Any = None) -> Engine:
    jit.load(stages_for(rate, settings))
    design = _design(rate, settings)
    plan, searching = design.plan[0], design.resolutions["window"]
    groups = design.windows, searching, design.plan["level_window"], *design.peaks[:2]
    every = np.concatenate([group.ravel() for group in groups])
    keeps = [0] * (every["level"].max() + 1)
    step = plan["hop"] / plan["steps_a_frame"]
    back = int(plan["chooser_back"] + plan["lag_steps"] * step)
    for level, size in every[["level", "size"]].tolist():
        keeps[level] = max(keeps[level], size + (back >> level))
    chooser = Chooser(
        state=new_table(ChooserState),
        resolutions=design.resolutions.copy(),
        memory=np.zeros((MEMORY_ROWS, searching["bins"].sum()), np.int32),
        weights=network.shipped_weights() if weights is None else weights,
        grid=design.grid,
    )
    engine = Engine(
        plan=design.plan,
        state=new_table(State),
        chooser=chooser,
        lookahead=_lookahead(plan),
        windows=design.windows,
        peaks=peak_layout.allocate(design.peaks, plan),
        pyramid=pyramid.allocate(keeps, step + 1),
        spectrum=spectrum.allocate(design.tapers, design.twiddles, every["fft_size"]),
    )
    restart(engine, 0)
    return engine


def restart(engine: Engine, skipped: int) -> None:
    """Forget the sound so far, and wait for a whole window of what follows `skipped` samples."""
    plan, state, chosen = engine.plan[0], engine.state[0], engine.chooser.state[0]
    position = state["position"] + skipped
    clear(engine.state, engine.chooser.state, engine.chooser.memory, *engine.lookahead[:2])
    state["position"] = state["start"] = position
    state["meter"]["last_f0"] = chosen["note"]["f0"] = math.nan
    engine.lookahead.state["note"]["f0"] = math.nan
    hops = (position + plan["delay"]) / plan["hop"]
    state["frame"] = math.ceil(hops - 1e-9)
    earlier = hops - plan["chooser_back"] / plan["hop"]
    state["step"] = state["settled"] = math.ceil(earlier * plan["steps_a_frame"] - 1e-9)
    first_step = state["frame"] * plan["steps_a_frame"]
    peak_layout.restart(engine.peaks, first_step // plan["peaks"]["steps_a_pass"])
    pyramid.clear(engine.pyramid)
