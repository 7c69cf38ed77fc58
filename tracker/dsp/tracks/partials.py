"""The partials that sound at one time, gathered from the snapshots, and the report of them."""

import math

import numpy as np

from tracker.base.frame import DB_A_NEPER
from tracker.dsp.qifft.peaks import CAPACITY, count_above
from tracker.dsp.runtime.elementary import rows_for
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Record, each
from tracker.dsp.runtime.simd import LANES
from tracker.dsp.tracks.snapshots import Snapshot, hz_at

ROOM = CAPACITY + LANES  # This leaves room for tracks that are carried through a crossing.
RANKS = 1 << (ROOM - 1).bit_length()

_EACH = each("f4", ROOM)


class Partials(Record):
    """They are in no order. One whose amplitude is 0 has been struck out."""

    amplitude: Array = _EACH
    phase: Array = _EACH
    hz_per_second: Array = _EACH
    growth: Array = _EACH
    noise: Array = _EACH
    snr: Array = _EACH  # 0 for a partial that was predicted by its track.
    seconds: Array = _EACH  # The length of the window that found it.
    near_hz: Array = _EACH  # `hz` as lanes can hold it.
    # These three are the corrections that `residual` finds, and `key` is work space for `report`.
    in_phase: Array = _EACH
    in_quadrature: Array = _EACH
    hz_change: Array = _EACH
    key: Array = each("i4", ROOM)
    window_size: Array = each("i4", ROOM)
    fft_size: Array = each("i4", ROOM)
    id: Array = each("i8", ROOM)  # Its track's id, which is negative while the track is on trial.
    hz: Array = each("f8", ROOM)
    count: int
    omitted: float  # Partials of up to this amplitude have been left out for want of room.


@kernel
def add(partials: Partials, snapshot: Snapshot, place: int, time: float) -> None:
    """Add one of a snapshot's partials, as it is at the time that it was carried to."""
    i, j, partials.count = np.uint64(partials.count), np.uint64(place), partials.count + 1
    partials.near_hz[i] = partials.hz[i] = hz_at(snapshot, place, time)
    partials.amplitude[i], partials.phase[i] = snapshot.now_amplitude[j], snapshot.now_phase[j]
    partials.hz_per_second[i], partials.growth[i] = snapshot.hz_per_second[j], snapshot.growth[j]
    partials.noise[i], partials.snr[i] = snapshot.noise[j], snapshot.now_snr[j]
    partials.seconds[i] = snapshot.seconds
    partials.window_size[i], partials.fft_size[i] = snapshot.window_size, snapshot.fft_size


@kernel
def rename(partials: Partials, old_id: int, new_id: int) -> None:
    for i in range(partials.count):
        partials.id[i] = new_id if partials.id[i] == old_id else partials.id[i]


@kernel
def report(partials: Partials, least_db: float, out: Array) -> int:
    """Write the strongest partials that have ids to `out`, the strongest first; return how many."""
    least = math.exp(least_db / DB_A_NEPER)
    keys, bits = partials.key[: rows_for(partials.count) * LANES], partials.amplitude.view(np.int32)
    for i in range(keys.size):  # The keys have the order of the amplitudes, and no two are alike.
        shown = (i < partials.count) & (partials.id[i] > 0) & (partials.amplitude[i] > least)
        keys[i] = (bits[i] & -RANKS) + i if shown else 0
    found = 0
    for i in range(partials.count):
        rank = count_above(keys, keys[i])
        if keys[i] and rank < out.size:
            peak, turns = out[rank], np.float64(partials.phase[i])
            peak.id, peak.hz = partials.id[i], partials.hz[i]
            peak.db = DB_A_NEPER * math.log(partials.amplitude[i])
            peak.phase = math.tau * (turns - np.floor(turns + 0.5))
            peak.hz_per_second = partials.hz_per_second[i]
            peak.db_per_second = DB_A_NEPER * partials.growth[i]
            peak.window_size, peak.fft_size = partials.window_size[i], partials.fft_size[i]
            found += 1
    for rank in range(found, out.size):
        peak = out[rank]
        peak.id, peak.hz, peak.db, peak.phase = 0, math.nan, math.nan, math.nan
        peak.hz_per_second = peak.db_per_second = math.nan
        peak.window_size = peak.fft_size = 0
    return found
