"""From settings to an engine: every window, table and buffer that the kernels will need."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracker.dsp import bias, candidates, hindsight, network, pyramid, spectrum, windows
from tracker.dsp.chooser import CHOOSER, Chooser
from tracker.dsp.decision import RESOLVED_PERIODS
from tracker.dsp.jit import Array, aligned
from tracker.dsp.padding import ROWS_HZ, fast_length, zero_padding_factor
from tracker.dsp.resolutions import RESOLUTION, RESOLUTIONS, SEARCH_PEAKS
from tracker.dsp.state import PLAN, STATE, Engine
from tracker.errors import SettingsError
from tracker.settings import MAX_FFT_SIZE, AnalysisSettings

SHORT_SECONDS = 0.04  # This is the shortest window, which holds three periods of a low voice.
LEAST_WINDOW_SIZE = 16
# This holds eight periods of A0. A longer one would lag behind a turning peg.
LONGEST_SECONDS = 0.32
# The band of the window that measures a note holds at least this many partials.
MEASURED_PARTIALS = 8
# It also holds at least this many bins, so a short window is decimated less, and lags less.
BAND_PERIODS = 110
LEAST_BAND_HZ = 1000.0  # It is never narrower than this.
# This many more peaks are found than were asked for, as some prove to be side lobes or noise.
SPARE_PEAKS = 8
# No pitch is sought under this level, which is below a 16-bit recording's last bit.
QUIETEST_PITCH_DB = -100.0

# The chooser's network was trained with these values, so a change calls for training it again.
TICK_SECONDS = 0.01
LONG_SECONDS = 0.194  # This is the chooser's longest window.
LONG_PERIODS = 4.2  # That window is made longer if it would not hold this many periods of fmin.
HIGHEST_HZ = 4500.0  # The network knows pitches up to this one best.
# A longer window's band holds this many bins: 40 partials of its lowest note.
SEARCH_BAND_PERIODS = 175
SEARCH_PADDING = 1.05  # Little padding is needed to name a note, and the bias is corrected.
RANGE_SLACK = 1.03  # The chooser looks this far past fmin and fmax, as its guesses are rough.


class _Tables:
    """Makes windows, and gathers their tapers and twiddles into two shared tables."""

    def __init__(self, rate: float, true_rate: float) -> None:
        self._rate, self.true_rate = rate, true_rate
        self._places: dict[object, int] = {}
        self.tapers: list[Array] = []
        self.twiddles: list[Array] = []

    def level_for(self, band_hz: float) -> int:
        """The lowest level whose usable band reaches `band_hz`."""
        return max(0, math.floor(math.log2(pyramid.USABLE_BAND * self._rate / band_hz)))

    def window(
        self, shape: str, seconds: float, level: int, factor: float, corrected: bool
    ) -> Array:
        size = round(seconds * self._rate / 2**level)
        if factor * size > MAX_FFT_SIZE:
            raise SettingsError(
                f"an FFT of {factor * size:.0f} points is over the limit of {MAX_FFT_SIZE}; "
                "lower window_seconds or zero_padding"
            )
        fft_size = fast_length(factor * size)
        curve = bias.correction(shape, fft_size / size) if corrected else bias.NO_CORRECTION
        if (shape, size) not in self._places:
            self._add(self.tapers, (shape, size), windows.taper(shape, size))
        if fft_size not in self._places:
            self._add(self.twiddles, fft_size, spectrum.twiddles_for(fft_size))
        window = np.zeros((), spectrum.WINDOW)
        window["level"], window["size"], window["fft_size"] = level, size, fft_size
        window["bins"] = fft_size * (pyramid.USABLE_BAND if level else 0.5)
        window["stride"] = round(fft_size / size)
        window["taper_at"], window["twiddles_at"] = (
            self._places[shape, size],
            self._places[fft_size],
        )
        window["seconds"] = size * 2**level / self.true_rate
        window["bin_hz"] = self.true_rate / 2**level / fft_size
        window["turn"] = np.exp(1j * np.pi * (size - 1) / fft_size)
        window["offset_curve"], window["height_curve"] = curve
        window["corrected"] = corrected
        window["cosines"] = (*windows.WINDOWS[shape].cosines, 0, 0)[:3]
        window["side_lobes"] = windows.WINDOWS[shape].side_lobes
        return window

    def _add(self, table: list[Array], key: object, values: Array) -> None:
        self._places[key] = sum(map(len, table))
        table.append(values)


class _Design(NamedTuple):
    """What analyzers with the same settings share."""

    plan: Array
    grid: Array
    resolutions: Array
    windows: Array
    tapers: Array
    twiddles: Array


def _time_scale(settings: AnalysisSettings) -> float:
    """By how much the chooser's windows and ticks are stretched, to follow a fixed window."""
    seconds = settings.window_seconds or SHORT_SECONDS
    slower = min(seconds / LONG_SECONDS, HIGHEST_HZ / settings.fmax)
    return min(seconds / SHORT_SECONDS, max(slower, 1.0))


def _lowest_hz(settings: AnalysisSettings) -> float:
    return max(settings.fmin, RESOLVED_PERIODS / (settings.window_seconds or math.inf))


def _resolutions(tables: _Tables, settings: AnalysisSettings) -> Array:
    scale = _time_scale(settings)
    longest = max(scale * LONG_SECONDS, LONG_PERIODS / _lowest_hz(settings))
    resolutions = np.zeros(RESOLUTIONS, RESOLUTION)
    for index, seconds in enumerate(np.geomspace(scale * SHORT_SECONDS, longest, RESOLUTIONS)):
        level = tables.level_for(SEARCH_BAND_PERIODS / seconds) if index else 0
        resolutions["window"][index] = tables.window("hann", seconds, level, SEARCH_PADDING, True)
    bins = resolutions["window"]["bins"]
    resolutions["memory_at"] = np.cumsum(bins) - bins
    return resolutions


def _measuring_windows(tables: _Tables, settings: AnalysisSettings) -> Array:
    lengths = [settings.window_seconds or SHORT_SECONDS]
    longest = max(LONGEST_SECONDS, LONG_PERIODS / settings.fmin)
    while not settings.window_seconds and lengths[-1] < longest * 0.99:
        lengths.append(lengths[-1] * math.sqrt(2))
    # Above a decimated band the chooser supplies the peaks. Where those would not do, because the
    # user asks for many, or for the textbook's, every window takes the whole band.
    decimated = (
        not settings.window_seconds
        and settings.bias_correction
        and settings.zero_padding == "auto"
        and settings.peaks <= SEARCH_PEAKS - SPARE_PEAKS
    )
    made = np.zeros((len(ROWS_HZ) + 1, len(lengths)), spectrum.WINDOW)
    for row, row_hz in enumerate((*ROWS_HZ, None)):
        factor = settings.zero_padding
        if factor == "auto":
            factor = zero_padding_factor(settings.window, row_hz)
        for length, seconds in enumerate(lengths):
            level = 0
            if decimated and row_hz:
                top_hz = 1.1 * settings.fmax if row_hz == ROWS_HZ[-1] else BAND_PERIODS / seconds
                level = tables.level_for(max(MEASURED_PARTIALS * row_hz, top_hz, LEAST_BAND_HZ))
            made[row, length] = tables.window(
                settings.window, seconds, level, factor, settings.bias_correction
            )
    return made


def _plan(rate: float, tables: _Tables, settings: AnalysisSettings, short: Array) -> Array:
    plan = np.zeros(1, PLAN)
    whole = settings.window_seconds or SHORT_SECONDS
    plan["level_window"] = tables.window("hann", whole, 0, SEARCH_PADDING, True)
    plan["rate"], plan["hop_seconds"] = tables.true_rate, settings.hop_seconds
    plan["hop"], plan["delay"] = settings.hop_seconds * rate, plan["level_window"]["size"] / 2
    plan["chooser_back"] = plan["delay"] - short["size"] / 2
    ticks = settings.hop_seconds / (_time_scale(settings) * TICK_SECONDS)
    plan["steps_a_frame"], plan["steps_a_tick"] = max(round(ticks), 1), max(round(1 / ticks), 1)
    plan["tick_seconds"] = settings.hop_seconds / plan["steps_a_frame"] * plan["steps_a_tick"]
    spare_seconds = settings.lookahead_seconds - max(whole, SHORT_SECONDS) / 2
    lag_ticks = np.clip(spare_seconds / plan["tick_seconds"] + 1e-6, 0, hindsight.MOST_TICKS)
    plan["lag_steps"] = lag_ticks.astype(int) * plan["steps_a_tick"]
    plan["least_periods"] = windows.WINDOWS[settings.window].least_periods
    plan["fmin"], plan["fmax"] = settings.fmin * (1 - 1e-4), settings.fmax * (1 + 1e-4)
    gate = settings.min_level_db
    plan["min_level_db"] = max(QUIETEST_PITCH_DB, -math.inf if gate is None else gate)
    plan["most_peaks"] = max(settings.peaks, AnalysisSettings.peaks) + SPARE_PEAKS
    plan["reports_peaks"], plan["adaptive"] = settings.peaks > 0, not settings.window_seconds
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
    tables = _Tables(rate, rate * (1 + settings.clock_ppm * 1e-6))
    measuring, resolutions = _measuring_windows(tables, settings), _resolutions(tables, settings)
    plan = _plan(rate, tables, settings, resolutions["window"][0])
    tapers = np.concatenate(tables.tapers).astype(np.float32)
    twiddles = aligned(np.concatenate(tables.twiddles).astype("c8"))
    span = _lowest_hz(settings) / RANGE_SLACK, settings.fmax * RANGE_SLACK
    grid = aligned(candidates.make_grid(*span, resolutions["window"]))
    return _Design(plan, grid, resolutions, measuring, tapers, twiddles)


def _hindsight(plan: Array, resolutions: Array) -> hindsight.Hindsight:
    slots = plan["lag_steps"] // plan["steps_a_tick"] + hindsight.PAST + 2
    return hindsight.Hindsight(
        state=aligned(np.zeros(1, hindsight.HINDSIGHT)),
        ticks=aligned(np.zeros(slots, hindsight.TICK)),
        resolutions=np.tile(resolutions, (slots, 1)),
        weights=hindsight.shipped_weights(),
    )


def build_engine(rate: float, settings: AnalysisSettings, weights: Array | None = None) -> Engine:
    design = _design(rate, settings)
    plan, searching = design.plan[0], design.resolutions["window"]
    every = np.concatenate([design.windows.ravel(), searching, design.plan["level_window"]])
    keeps = [0] * (every["level"].max() + 1)
    step = plan["hop"] / plan["steps_a_frame"]
    back = int(plan["chooser_back"] + plan["lag_steps"] * step)
    for level, size in every[["level", "size"]].tolist():
        keeps[level] = max(keeps[level], size + (back >> level))
    chooser = Chooser(
        state=aligned(np.zeros(1, CHOOSER)),
        resolutions=design.resolutions.copy(),
        memory=np.zeros((3, searching["bins"].sum()), np.int32),
        weights=network.shipped_weights() if weights is None else weights,
        grid=design.grid,
    )
    engine = Engine(
        plan=design.plan,
        state=np.zeros(1, STATE),
        chooser=chooser,
        hindsight=_hindsight(plan, design.resolutions) if plan["lag_steps"] else None,
        windows=design.windows,
        pyramid=pyramid.allocate(keeps, step + 1),
        spectrum=spectrum.allocate(design.tapers, design.twiddles, every["fft_size"]),
    )
    restart(engine, 0)
    return engine


def restart(engine: Engine, skipped: int) -> None:
    """Forget the sound so far, and wait for a whole window of what follows `skipped` samples."""
    plan, state, chosen = engine.plan[0], engine.state[0], engine.chooser.state[0]
    position, last_id = state["position"] + skipped, state["tracks"]["last_id"]
    for array in (engine.state, engine.chooser.state, engine.chooser.memory):
        array.view(np.uint8)[:] = 0
    if later := engine.hindsight:
        later.state.view(np.uint8)[:] = later.ticks.view(np.uint8)[:] = 0
        later.state["note"]["f0"] = math.nan
    state["position"], state["start"], state["tracks"]["last_id"] = position, position, last_id
    state["last_f0"] = chosen["note"]["f0"] = math.nan
    hops = (position + plan["delay"]) / plan["hop"]
    state["frame"] = math.ceil(hops - 1e-9)
    earlier = hops - plan["chooser_back"] / plan["hop"]
    state["step"] = state["settled"] = math.ceil(earlier * plan["steps_a_frame"] - 1e-9)
    pyramid.clear(engine.pyramid)
