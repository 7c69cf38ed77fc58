"""Linking partials into tracks, which are born, may sleep, and die (McAulay and Quatieri 1986).

A track and a partial each follow their own sweep to the time halfway between them, and a link costs
more the further apart they are there (Neri and Depalle 2018). The links with the least total cost
are found by auction, as Bertsekas proposed.

A partial that no track takes starts a track on trial. The track gets an id once it has stood well
clear of the noise, or has lasted for several windows.
"""

import numpy as np

from tracker.dsp.runtime.elementary import rows_for
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import F32, Array, Record, Table, each
from tracker.dsp.runtime.simd import LANES, above, load, lowest_bit, store
from tracker.dsp.tracks.partials import ROOM as PARTIALS_ROOM
from tracker.dsp.tracks.partials import Partials, rename

# A partial needs this many times the floor's amplitude, or 9 dB, to continue a track, and this
# many, or 16 dB, to give one its id at once. `docs/benchmarks.md` has what noise then gives.
CONTINUING_SNR, BIRTH_SNR = 2.8, 6.0
LASTING_WINDOWS = 3.0  # A fainter track gets its id when it has lasted for this many windows.
# With a lookahead, no track gets one until it has lasted for this share of a window. A chance peak
# of noise stays in view for about half of one.
TRIAL_WINDOWS = 0.7
CERTAIN_SNR = 20.0  # No chance peak has this SNR, so a track with it needs no trial.
# A track may sleep for this long, plus the length of its window, plus this share of its age. The
# last part is limited, but lets a motor's line outlast a knock that drowns it.
SLEEP_SECONDS, SLEEP_SHARE, LONGEST_SLEEP = 0.02, 0.05, 5.0

# A link is refused when the frequencies differ by this many window bins, plus this share of the
# frequency, plus this share of a pass's sweep. Of the track and the partial, the wider one counts.
LINK_BINS, LINK_SHARE, LINK_SWEEP = 1.2, 0.01, 0.5
SLEEP_BINS = 1.0  # Up to this many bins are added for a track that has slept, one in each window.
# Unlike amplitudes add at most the first of these to the cost, a sleeping track the second, and one
# on trial the third. A cost of 1 is refused.
LEVEL_COST, SLEEP_COST, TRIAL_COST = 0.5, 0.1, 0.25
LEAST_BID = 1e-3  # The auction's total is the least possible to within this much a partial.
# A track's trend is its change of frequency, averaged over this long, or over three passes. It is
# clear if it is this many times its scatter.
TREND_SECONDS, CLEAR_TREND = 0.03, 4.0
LAST_ID = 2**24 - 1  # Ids up to this one stay exact in the float32 of an OSC receiver.

ROOM = 4 * PARTIALS_ROOM
_EACH = each("f4", ROOM)


class Tracks(Record):
    """They are in no order, and their values are for the last time that was linked."""

    hz: Array = _EACH
    amplitude: Array = _EACH
    phase: Array = _EACH
    hz_per_second: Array = _EACH
    trend: Array = _EACH  # In Hz a second, and `scatter` is the mean departure from it.
    scatter: Array = _EACH
    bin_hz: Array = _EACH  # One over the length of the window that last found it.
    asleep: Array = _EACH  # This and the next are in seconds.
    age: Array = _EACH
    best_snr: Array = _EACH
    price: Array = _EACH  # This and the next three are for the auction.
    halfway_hz: Array = _EACH
    reach: Array = _EACH
    owner: Array = each("i4", ROOM)
    id: Array = each("i8", ROOM)
    count: int
    last_trial: int  # The ids of tracks on trial count down from -1.
    last_id: int


NOBODY = -1


@kernel
def _reach(partials: Partials, i: int, half_step: F32) -> F32:
    moved = F32(2 * LINK_SWEEP) * abs(partials.hz_per_second[i]) * half_step
    return F32(F32(LINK_BINS) / partials.seconds[i] + F32(LINK_SHARE) * partials.near_hz[i] + moved)


@kernel
def _value(tracks: Tracks, k: np.uint64, partials: Partials, i: int, half_step: F32) -> F32:
    """What a track is worth to a partial: 1, less the cost of the link and the track's price."""
    forwards, backwards = tracks.hz_per_second[k] * half_step, partials.hz_per_second[i] * half_step
    gap, kink = tracks.halfway_hz[k] - (partials.near_hz[i] - backwards), forwards - backwards
    reach = max(tracks.reach[k], _reach(partials, i, half_step))
    old, new = tracks.amplitude[k], partials.amplitude[i]
    cost = (gap * gap + F32(0.25) * kink * kink) / (reach * reach)
    cost += F32(LEVEL_COST) * ((old - new) / (old + new)) ** 4
    cost += F32(SLEEP_COST) * F32(tracks.asleep[k] > 0) + F32(TRIAL_COST) * F32(tracks.id[k] < 0)
    return F32(F32(1) - cost - tracks.price[k])


@kernel
def _bid(tracks: Tracks, partials: Partials, i: int, half_step: F32) -> int:
    """Give a partial the track that is worth most to it, if any is worth its price. The price
    rises by the lead over the next best. Return the partial that has lost the track, if any."""
    choice, best, second = NOBODY, F32(0), F32(0)
    hz = partials.near_hz[i] - partials.hz_per_second[i] * half_step
    reach = _reach(partials, i, half_step)
    for row in range(rows_for(tracks.count)):
        near = above(
            max(load(tracks.reach, row), reach) - abs(load(tracks.halfway_hz, row) - hz), 0
        )
        near &= (1 << min(tracks.count - row * LANES, LANES)) - 1
        while near:
            k, near = row * LANES + lowest_bit(near), near & (near - 1)
            value = _value(tracks, np.uint64(k), partials, i, half_step)
            choice, second = k if value > best else choice, max(second, min(best, value))
            best = max(best, value)
    if choice == NOBODY:
        return NOBODY
    loser, tracks.owner[choice] = tracks.owner[choice], i
    tracks.price[choice] += best - second + F32(LEAST_BID)
    return int(loser)


@kernel
def assign(tracks: Tracks, partials: Partials, step: float) -> None:
    """Set the `owner` of each track to the partial that continues it."""
    half_step = F32(step / 2)
    for row in range(rows_for(tracks.count)):
        hz, bin_hz = load(tracks.hz, row), load(tracks.bin_hz, row)
        bins = LINK_BINS + min(load(tracks.asleep, row) * bin_hz, SLEEP_BINS)
        moved = load(tracks.hz_per_second, row) * half_step
        store(tracks.reach, row, bins * bin_hz + LINK_SHARE * hz + 2 * LINK_SWEEP * abs(moved))
        store(tracks.halfway_hz, row, hz + moved)
        store(tracks.price, row, 0)
    for k in range(tracks.count):
        tracks.owner[k] = NOBODY
    for i in range(partials.count):
        bidder = i if partials.amplitude[i] else NOBODY
        while bidder != NOBODY:
            bidder = _bid(tracks, partials, bidder, half_step)


@kernel
def _take(tracks: Tracks, k: int, partials: Partials, i: int) -> None:
    tracks.hz[k], tracks.amplitude[k] = partials.near_hz[i], partials.amplitude[i]
    tracks.phase[k], tracks.hz_per_second[k] = partials.phase[i], partials.hz_per_second[i]
    tracks.bin_hz[k], tracks.asleep[k] = F32(1) / partials.seconds[i], 0
    tracks.best_snr[k], partials.id[i] = max(tracks.best_snr[k], partials.snr[i]), tracks.id[k]


@kernel
def _continue(tracks: Tracks, k: int, partials: Partials, i: int, step: float) -> None:
    if partials.snr[i]:
        surprise = (partials.near_hz[i] - tracks.hz[k]) / F32(step) - tracks.trend[k]
        weight = F32(min(step / TREND_SECONDS, 1 / 3))
        tracks.trend[k] += weight * surprise
        tracks.scatter[k] += weight * (abs(surprise) - tracks.scatter[k])
    tracks.age[k] += step
    _take(tracks, k, partials, i)


@kernel
def _sleep(tracks: Tracks, k: int, step: float) -> bool:
    """Carry a track on without a partial, and return whether it is still alive. Its last sweep may
    have been spoilt by whatever drowned it, so it follows only a clear trend, ever less steeply."""
    if not tracks.asleep[k]:
        tracks.hz_per_second[k] = tracks.trend[k] * (
            abs(tracks.trend[k]) > CLEAR_TREND * tracks.scatter[k]
        )
    tracks.hz[k] += tracks.hz_per_second[k] * step
    tracks.hz_per_second[k] *= max(1 - step * tracks.bin_hz[k], 0.0)
    tracks.asleep[k] += step
    allowed = SLEEP_SECONDS + 1 / tracks.bin_hz[k] + min(SLEEP_SHARE * tracks.age[k], LONGEST_SLEEP)
    if tracks.id[k] < 0 or tracks.count > ROOM - PARTIALS_ROOM:
        allowed = 0.0
    return bool(tracks.asleep[k] < allowed)


@kernel
def _remove(tracks: Tracks, k: int) -> None:
    last = tracks.count = tracks.count - 1
    tracks.hz[k], tracks.amplitude[k] = tracks.hz[last], tracks.amplitude[last]
    tracks.phase[k], tracks.hz_per_second[k] = tracks.phase[last], tracks.hz_per_second[last]
    tracks.trend[k], tracks.scatter[k] = tracks.trend[last], tracks.scatter[last]
    tracks.bin_hz[k], tracks.asleep[k] = tracks.bin_hz[last], tracks.asleep[last]
    tracks.age[k], tracks.best_snr[k] = tracks.age[last], tracks.best_snr[last]
    tracks.id[k] = tracks.id[last]


@kernel
def _start(tracks: Tracks, partials: Partials, i: int) -> None:
    k, tracks.count, tracks.last_trial = tracks.count, tracks.count + 1, tracks.last_trial - 1
    tracks.id[k], tracks.age[k], tracks.best_snr[k] = tracks.last_trial, 0, 0
    # Until it is known, the trend is taken to be uncertain by a bin in each window.
    tracks.trend[k], tracks.scatter[k] = partials.hz_per_second[i], 1 / partials.seconds[i] ** 2
    _take(tracks, k, partials, i)


@stage
def link(tracks: Tracks, partials: Partials, step: float) -> None:
    """Give each partial the id of a track, `step` seconds after the last were linked."""
    assign(tracks, partials, step)
    for i in range(partials.count):
        partials.id[i] = 0
    for k in range(tracks.count - 1, -1, -1):
        if tracks.owner[k] != NOBODY:
            _continue(tracks, k, partials, tracks.owner[k], step)
        elif not _sleep(tracks, k, step):
            _remove(tracks, k)
    for i in range(partials.count):
        if partials.amplitude[i] and not partials.id[i]:
            _start(tracks, partials, i)


@kernel
def _new_id(tracks: Tracks) -> int:
    """The next id. Once the ids have wrapped, an old track may still hold it."""
    taken = True
    while taken:
        tracks.last_id, taken = tracks.last_id % LAST_ID + 1, False
        for k in range(tracks.count):
            taken |= tracks.id[k] == tracks.last_id
    return int(tracks.last_id)


@kernel
def confirm(tracks: Tracks, waiting: Table[Partials], longest_trial: float) -> None:
    """Give an id to each track that has passed its trial, also in the partials that are `waiting`
    to be reported. A clear track's trial ends after `longest_trial` seconds at the latest."""
    for k in range(tracks.count):
        if tracks.id[k] > 0:
            continue
        needed = LASTING_WINDOWS / tracks.bin_hz[k]
        if tracks.best_snr[k] > BIRTH_SNR:
            needed = min(TRIAL_WINDOWS / tracks.bin_hz[k], 0.999 * longest_trial)
        if tracks.age[k] >= needed or tracks.best_snr[k] > CERTAIN_SNR:
            trial_id, tracks.id[k] = tracks.id[k], _new_id(tracks)
            for index in range(waiting.size):
                rename(waiting[index], trial_id, tracks.id[k])
