"""From settings to a peak tracker: where its snapshots come from, and the room for them."""

import math
from typing import Any, NamedTuple

import numpy as np

from tracker.base.settings import AnalysisSettings
from tracker.dsp.pitch.resolutions import SEARCH_PADDING
from tracker.dsp.qifft import pyramid, slopes
from tracker.dsp.qifft.peaks import FULL_RANGE_DB, RANGE_DB
from tracker.dsp.qifft.window_tables import ROWS, WindowTables
from tracker.dsp.runtime.records import Array, Record, clear, new_table
from tracker.dsp.tracks import noise_floor, residual
from tracker.dsp.tracks.partials import Partials
from tracker.dsp.tracks.peak_tracker import (
    MEASURING,
    OWN,
    SHARED,
    SPARE_PEAKS,
    PeakState,
    PeakTracker,
)
from tracker.dsp.tracks.selection import LONG, MIDDLE, SHORT, WINDOWS
from tracker.dsp.tracks.snapshots import Snapshot

# These are the lengths of its own windows. A longer one would part a vibrato into side bands.
LENGTHS_SECONDS = (0.04, 0.088, 0.194)
NEARLY = 0.9  # A window is as good as another if it has this share of its length.
LOOKS_A_WINDOW = 3.2  # A longer window is taken again this many times within its length.
MOST_SHARED_PEAKS = 16  # The pitch's transforms yield enough partials to report this many.
# Shared windows that are centred in the past reach this high, so `residual` need go no higher.
SHARED_BAND_HZ = 1950.0
# A prominent peak has this share of the sound's amplitude, over the number of partials. Those who
# ask for many peaks want the whole sound, and those who ask for few want only its clear lines.
PROMINENT = 0.2
SPARE_PARTIALS = 4  # This many more are followed than are reported, as some are on trial.
# A fixed window this long is for lasting lines. A faint one then waits out its trial even with no
# lookahead, and the noise of a knock is not measured against the background.
LASTING_SECONDS = 0.5
# Of a lookahead, this much goes to centring the long window, and the rest to the trial of new
# tracks. A short lookahead is split evenly until the trial has the second of these.
CENTRING_SECONDS, LEAST_TRIAL_SECONDS = 0.11, 0.03


class PeakDesign(NamedTuple):
    windows: Any
    residual_windows: Any
    curves: Array


def is_automatic(settings: AnalysisSettings) -> bool:
    """Whether the user has left the windows to the analyzer, which may then decimate them."""
    return not settings.window_seconds and settings.bias_correction


def _lead_steps(plan: Record, settings: AnalysisSettings) -> int:
    step_seconds, lag = plan["hop_seconds"] / plan["steps_a_frame"], int(plan["lag_steps"])
    if not settings.bias_correction:
        return 0
    if settings.window_seconds:
        return lag
    least = min(lag // 2, math.ceil(LEAST_TRIAL_SECONDS / step_seconds - 1e-9))
    return max(lag - round(float(CENTRING_SECONDS / step_seconds)), least)


def _fill_plan(plan: Record, searching: Array, settings: AnalysisSettings) -> None:
    own, adapts = plan["peaks"], is_automatic(settings)
    shares = adapts and settings.window == "hann" and plan["steps_a_tick"] == 1
    shares &= settings.peaks <= MOST_SHARED_PEAKS
    # One window with no lookahead is the very window that measures the pitch.
    measures = not settings.bias_correction or not (adapts or plan["lag_steps"])
    own["source"] = SHARED if shares else MEASURING if measures else OWN
    # That window comes too late for passes that run ahead of the frames, and too seldom at a long
    # hop.
    in_step = shares and plan["steps_a_frame"] == 1 and not plan["lag_steps"]
    own["borrowed_seconds"] = NEARLY * searching[MIDDLE]["seconds"] if in_step else math.inf
    own["rate"], own["floor_window"] = plan["rate"], searching[SHORT]
    own["windows"], own["corrects"] = WINDOWS if adapts else 1, adapts
    own["steps_a_pass"] = 1 if adapts else plan["steps_a_frame"]
    own["pass_seconds"] = plan["hop"] / plan["steps_a_frame"] * own["steps_a_pass"] / plan["rate"]
    own["lead_passes"] = _lead_steps(plan, settings) // own["steps_a_pass"]
    looks = np.array(LENGTHS_SECONDS[1:]) / LOOKS_A_WINDOW / own["pass_seconds"]
    own["passes_a_look"] = 1, *np.maximum(looks.round(), 1)
    own["most_partials"] = max(settings.peaks, AnalysisSettings.peaks) + SPARE_PARTIALS
    own["most_peaks"] = own["most_partials"] + SPARE_PEAKS
    own["pads_anew"] = settings.chooses_padding
    own["range_db"] = RANGE_DB if shares else FULL_RANGE_DB
    long, watch = searching[LONG], own["watch"]
    watch["above_hz"], watch["window_seconds"] = long["bins"] * long["bin_hz"], long["seconds"]
    watch["look_seconds"] = (own["passes_a_look"][LONG] - 0.5) * own["pass_seconds"]
    own["nyquist_hz"] = plan["rate"] / 2
    patient = (settings.window_seconds or 0) >= LASTING_SECONDS
    own["longest_trial"] = math.inf if patient else own["lead_passes"] * own["pass_seconds"]


def _fill_rules(plan: Record, settings: AnalysisSettings) -> None:
    rules, many = plan["peaks"]["rules"], settings.peaks > MOST_SHARED_PEAKS
    fixed = settings.window_seconds
    foresight = plan["lag_steps"] * settings.hop_seconds / plan["steps_a_frame"]
    rules["prominent_share"] = PROMINENT / plan["peaks"]["most_partials"]
    rules["uses_background"] = not fixed or (many and fixed < LASTING_SECONDS)
    rules["keeps_tonal"] = rules["keeps_consonants"] = many
    rules["keeps_attacks"] = many and foresight < noise_floor.ATTACK_SECONDS


def _windows(
    tables: WindowTables, plan: Record, searching: Array, settings: AnalysisSettings
) -> Array:
    if plan["source"] == MEASURING or not settings.peaks:
        return np.zeros((1, 0), searching.dtype)
    if plan["source"] == OWN:
        lengths = [settings.window_seconds] if settings.window_seconds else LENGTHS_SECONDS
        return np.array([[tables.padded(settings, s, 0, hz) for s in lengths] for hz in ROWS])
    shared = [(int(each["size"]) << each["level"], int(each["level"])) for each in searching]
    wide_size = shared[LONG][0]
    if plan["pads_anew"]:
        every = (*shared, (wide_size, 0))
        return np.array([[tables.padded(settings, n / tables.rate, at, None) for n, at in every]])
    wide = tables.window("hann", wide_size / tables.rate, 0, SEARCH_PADDING, True)
    return np.array([[*searching, wide]])


def _residual_windows(tables: WindowTables, plan: Record) -> Array:
    """There is one for each level whose filters' delay leaves time to centre it."""
    spare = LENGTHS_SECONDS[0] / 2 - residual.SECONDS / 2
    last = max(math.floor(math.log2(spare * tables.rate / (pyramid.DELAY + 3))), 0)
    first = tables.level_for(SHARED_BAND_HZ) if plan["peaks"]["source"] == SHARED else 0
    pairs = [2 ** (level + 1) / tables.rate for level in range(last + 1)]
    return np.array(
        [
            tables.window("hann", round(residual.SECONDS / pair) * pair, level, 1, True)
            for level, pair in list(enumerate(pairs))[min(first, last) :]
        ]
    )


def design(
    tables: WindowTables, plan: Record, searching: Array, settings: AnalysisSettings
) -> PeakDesign:
    """Fill in the plan's `peaks`. Every other window must have been made already."""
    _fill_plan(plan, searching, settings)
    _fill_rules(plan, settings)
    windows = _windows(tables, plan["peaks"], searching, settings)
    curves = np.zeros((len(tables.paddings), slopes.POLYNOMIALS, slopes.TERMS), np.float32)
    if settings.peaks:
        curves[:] = [slopes.polynomials(*padding) for padding in tables.paddings]
    return PeakDesign(windows, _residual_windows(tables, plan), curves)


def allocate(made: PeakDesign, plan: Record) -> PeakTracker:
    own = plan["peaks"]
    keeps_past = plan["reports_peaks"] and own["source"] != MEASURING
    slots = keeps_past * -(-plan["lag_steps"] // own["steps_a_pass"]) + 1
    return PeakTracker(
        new_table(PeakState),
        np.zeros((WINDOWS, 1 << int(slots - 1).bit_length()), Snapshot.dtype),
        new_table(Partials, own["lead_passes"] + 1),
        np.zeros(own["floor_window"]["bins"], np.int32),
        *made,
    )


def restart(tracker: PeakTracker, first_pass: int) -> None:
    """Forget every track. Their ids are not used again."""
    state = tracker.state[0]
    last_id = state["tracks"]["last_id"]
    clear(tracker.state, tracker.lasting_floor)
    state["tracks"]["last_id"], state["passes"] = last_id, first_pass
