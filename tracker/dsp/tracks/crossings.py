"""Carrying two tracks through a crossing.

While two partials pass each other, no window can part them, and their peak belongs to neither. So
each goes on along its own trend, and that peak is struck out. `residual` then keeps their
amplitudes and phases true.
"""

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.tracks.linking import CLEAR_TREND, Tracks
from tracker.dsp.tracks.partials import ROOM, Partials

DISTURBING_BINS = 3.0  # Partials that are closer than this many window bins bias each other.
MERGED_BINS = 2.0  # A peak within this many bins of a crossing track is taken to hold it.
# The trends must differ clearly, and by so much that the tracks will have passed each other within
# this many windows.
LONGEST_WINDOWS = 6.0


@kernel
def _are_crossing(tracks: Tracks, a: int, b: int, step: float) -> bool:
    bin_hz, closing = max(tracks.bin_hz[a], tracks.bin_hz[b]), tracks.trend[a] - tracks.trend[b]
    near = abs(tracks.hz[a] - tracks.hz[b] + closing * step) < DISTURBING_BINS * bin_hz
    quick = abs(closing) * LONGEST_WINDOWS > 2 * DISTURBING_BINS * bin_hz**2
    certain = abs(closing) > CLEAR_TREND * (tracks.scatter[a] + tracks.scatter[b])
    return bool(near and quick and certain)


@kernel
def _is_sounding(tracks: Tracks, k: int) -> bool:
    return bool(tracks.id[k] > 0 and not tracks.asleep[k])


@kernel
def _carry(tracks: Tracks, k: int, partials: Partials, measured: int, step: float) -> None:
    """Put a track's prediction in place of those of the first `measured` partials that hold it."""
    hz, i, noise = tracks.hz[k] + tracks.trend[k] * step, partials.count, -1.0
    for j in range(measured):
        if abs(partials.hz[j] - hz) < MERGED_BINS * tracks.bin_hz[k]:
            partials.amplitude[j], noise = 0, partials.noise[j]
    if noise >= 0 and i < ROOM:  # If no peak holds it, it has stopped.
        partials.near_hz[i] = partials.hz[i] = hz
        partials.phase[i] = (tracks.phase[k] + 0.5 * (tracks.hz[k] + hz) * step) % 1
        partials.amplitude[i], partials.seconds[i] = tracks.amplitude[k], 1 / tracks.bin_hz[k]
        partials.hz_per_second[i], partials.growth[i] = tracks.trend[k], 0
        partials.window_size[i] = partials.fft_size[i] = 0
        partials.noise[i], partials.snr[i], partials.count = noise, 0, i + 1


@kernel
def bridge(tracks: Tracks, partials: Partials, step: float) -> None:
    """Replace the peaks of crossing tracks by what the tracks predict, `step` seconds on."""
    crossing, measured = tracks.owner[: tracks.count], partials.count
    for k in range(tracks.count):
        crossing[k] = False
    for a in range(tracks.count):
        # Of two tracks that cross quickly enough, at least one moves at half that speed.
        speed = abs(tracks.trend[a])
        quick = speed * LONGEST_WINDOWS > DISTURBING_BINS * tracks.bin_hz[a] ** 2
        if quick & (speed > CLEAR_TREND * tracks.scatter[a]) and _is_sounding(tracks, a):
            for b in range(tracks.count):
                if _is_sounding(tracks, b) and _are_crossing(tracks, a, b, step):
                    crossing[a] = crossing[b] = True
    for k in range(tracks.count):
        if crossing[k]:
            _carry(tracks, k, partials, measured, step)
