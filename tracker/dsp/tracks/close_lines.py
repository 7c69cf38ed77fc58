"""When is a long window over the whole band worth its cost?

The pitch's own long window is decimated, and parts close lines only in the low band. Above that,
two close lines make one short peak, which beats. Once a peak has beaten for a long window's length,
such a window is tried. It stays in use for as long as it parts a pair. An attack or a vibrato can
pass for a beat, so each trial that finds no pair doubles the wait for the next.
"""

from tracker.dsp.runtime.elementary import rows_for
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Record
from tracker.dsp.runtime.simd import fill, largest, load
from tracker.dsp.tracks.snapshots import Snapshot

# A peak beats if its error is over this share of itself, and over this many times the floor. It
# counts if it has this share of the whole sound's amplitude.
BEAT_SHARE, BEAT_FLOORS, LOUD_SHARE = 0.005, 4.0, 0.01
LULL_SECONDS = 0.1  # At the top of each beat, a pair looks like one line for less than this.
LONGEST_WAIT_SECONDS = 0.4
# Two lines are a pair if they are within this many of the short window's bins, and have this SNR.
PAIR_BINS, PAIR_SNR = 2.5, 6.0


class WatchPlan(Record):
    above_hz: float  # The decimated long window reaches this high.
    window_seconds: float
    look_seconds: float  # A window that parts a pair is taken again this often.


class Watch(Record):
    """Times are in seconds since the last gap."""

    beats_until: float
    next_look: float
    wait: float
    parts_a_pair: bool


@kernel
def _beats(short: Snapshot, above_hz: float) -> bool:
    found = fill(0)
    for row in range(rows_for(short.count)):
        amplitude = load(short.amplitude, row)
        explained = max(BEAT_SHARE * amplitude, BEAT_FLOORS * load(short.floor, row))
        is_high = load(short.near_hz, row) > above_hz
        counts = is_high * (amplitude > LOUD_SHARE * short.whole_amplitude)
        found += counts * (load(short.error, row) > explained * explained)
    return bool(largest(found) > 0)


@kernel
def is_due(watch: Watch, plan: WatchPlan, short: Snapshot, time: float) -> bool:
    """Take the newest short snapshot, and say whether to take the long window now."""
    if not watch.parts_a_pair and _beats(short, plan.above_hz):
        if time > watch.beats_until:
            watch.next_look, watch.wait = time + plan.window_seconds, plan.look_seconds
        watch.beats_until = time + LULL_SECONDS
    return time >= watch.next_look and (watch.parts_a_pair or time < watch.beats_until)


@kernel
def judge(watch: Watch, plan: WatchPlan, long: Snapshot, short_seconds: float, time: float) -> bool:
    """Take that window's snapshot, and say whether it parts a pair of steady lines."""
    last_hz, watch.parts_a_pair = 0.0, False
    for i in range(long.count):
        if long.steady[i] and long.snr[i] > PAIR_SNR:
            is_close = (long.hz[i] - last_hz) * short_seconds < PAIR_BINS
            watch.parts_a_pair |= is_close and long.hz[i] > plan.above_hz
            last_hz = long.hz[i]
    if watch.parts_a_pair:
        watch.wait, watch.beats_until = plan.look_seconds, time + 2 * LULL_SECONDS
    watch.next_look = time + watch.wait
    watch.wait = min(2 * watch.wait, LONGEST_WAIT_SECONDS)
    return watch.parts_a_pair
