"""The peaks that a frame reports, linked by nearest frequency (McAulay and Quatieri 1986)."""

import math

import numpy as np

from tracker.dsp.jit import Array, Record, kernel, record
from tracker.dsp.peaks import CAPACITY, RANGE_DB, count_above

# A peak needs this many times the floor's amplitude, or 13 dB. Noise gets there about once in 100
# frames.
LEAST_SNR = 4.5
LEAST_AMPLITUDE = 1e-6  # This is -120 dBFS.
GLIDE = 0.03  # In one frame, a peak may move by this share of its frequency more than f0 did.
LAST_ID = 2**24 - 1  # Ids up to this one stay exact in the float32 of an OSC receiver.
ROOM = 2 * CAPACITY

TRACKS = record(  # The peaks are in order of frequency.
    count="i8",
    hz=("f8", ROOM),
    amplitude=("f4", ROOM),
    value=("c8", ROOM),
    cycles=("f8", ROOM),  # Adding this to the angle of `value` gives the phase at the frame's time.
    id=("i8", ROOM),
    key=("i4", ROOM),
    old_count="i8",
    old_hz=("f8", ROOM),
    old_id=("i8", ROOM),
    last_id="i8",
)


@kernel
def begin_frame(tracks: Record) -> None:
    for i in range(tracks.count):
        tracks.old_hz[i], tracks.old_id[i] = tracks.hz[i], tracks.id[i]
    tracks.old_count, tracks.count = tracks.count, 0


@kernel
def collect(
    tracks: Record, peaks: Record, window: Record, above_hz: float, ahead: float, f0: float
) -> None:
    """Add the clear peaks above `above_hz`, from a window centred `ahead` seconds before the frame.

    Partials of `f0` are taken even where they stand too close together to show a floor.
    """
    # Two windows may place one peak on either side of their border.
    overlap_hz = 1 / window.seconds
    lowest_hz = above_hz - overlap_hz
    if tracks.count:
        lowest_hz = max(lowest_hz, tracks.hz[tracks.count - 1] + overlap_hz)
    crowded = f0 * window.seconds < 6
    for i in range(peaks.count):
        hz, amplitude, at = peaks.hz[i], peaks.amplitude[i], tracks.count
        clear = amplitude > LEAST_SNR * peaks.noise[i]
        if crowded and not clear:
            clear = abs(hz / f0 - math.floor(hz / f0 + 0.5)) < 0.1
        if clear and hz > lowest_hz and amplitude > LEAST_AMPLITUDE and at < ROOM:
            tracks.hz[at], tracks.amplitude[at], tracks.value[at] = hz, amplitude, peaks.value[i]
            tracks.cycles[at] = (
                peaks.bin[i] * (window.size - 1) / (2 * window.fft_size) + hz * ahead
            )
            tracks.count += 1


@kernel
def identify(tracks: Record, glide: float, slack_hz: float) -> None:
    """Give each peak the id of the old one nearest to it, if it is also the nearest to that one.

    `glide` is the ratio by which f0 has moved since the last frame.
    """
    old = 0
    for i in range(tracks.count):
        hz = tracks.hz[i] / glide
        while old + 1 < tracks.old_count and tracks.old_hz[old] + tracks.old_hz[old + 1] < 2 * hz:
            old += 1
        distance = abs(tracks.old_hz[old] - hz) if old < tracks.old_count else math.inf
        rival = (
            i + 1 < tracks.count and abs(tracks.old_hz[old] - tracks.hz[i + 1] / glide) < distance
        )
        if distance < GLIDE * hz + slack_hz and not rival:
            tracks.id[i] = tracks.old_id[old]
            old += 1
        else:
            tracks.last_id = tracks.last_id % LAST_ID + 1
            tracks.id[i] = tracks.last_id


@kernel
def report(tracks: Record, power: float, out: Array) -> int:
    """Write the strongest peaks to `out`, the strongest first; return how many."""
    least = math.sqrt(power) * 10 ** (-RANGE_DB / 20)
    keys, bits = tracks.key[: (tracks.count + 15) & ~15], tracks.amplitude.view(np.int32)
    for i in range(keys.size):  # The keys have the order of the amplitudes, and no two are alike.
        keys[i] = (bits[i] & ~255) + i if i < tracks.count else 0
    found = 0
    for i in range(tracks.count):
        amplitude, rank = tracks.amplitude[i], count_above(keys, keys[i])
        if rank < out.size and amplitude > least:
            value, peak = tracks.value[i], out[rank]
            cycles = math.atan2(value.imag, value.real) / (2 * math.pi) + tracks.cycles[i]
            peak.id, peak.hz = tracks.id[i], tracks.hz[i]
            peak.db = 20 / math.log(10) * math.log(amplitude)
            peak.phase = 2 * math.pi * (cycles - np.floor(cycles + 0.5))
            found += 1
    for rank in range(found, out.size):
        peak = out[rank]
        peak.id, peak.hz, peak.db, peak.phase = 0, math.nan, math.nan, math.nan
    return found
