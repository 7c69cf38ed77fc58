"""Sixteen candidate pitches, by subharmonic summation (Hermes 1988).

Every peak votes for the pitches of which it could be a partial, on a logarithmic grid. The most
salient maxima are the candidates. Each keeps its lane from tick to tick while it moves little, so
that the network can remember it. Nothing here chooses the note, which need only be among them.
"""

import math

import numpy as np

from tracker.dsp.pitch.resolutions import RESOLUTIONS, SEARCH_PEAKS, Resolution
from tracker.dsp.qifft.peaks import cut_off, list_above
from tracker.dsp.qifft.spectrum import fast_log
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, each
from tracker.dsp.runtime.simd import LANES, largest, load, store

CELLS_AN_OCTAVE = 36
SPAN = 160  # One peak's votes cover this many cells, down to its 20th subharmonic.
PEAK_CELL = SPAN - 3  # The peak's own place among those cells.
# The grid holds the widest range of pitch, with room for votes on either side.
CELLS = 512 + 2 * SPAN

PARTIALS = (10, 14, 20)  # This many partials are summed at each resolution.
SLOPES = (0.5, 0.4, 0.3)  # Partial k has a weight of k to the minus this power.
# Noise gets votes too, so this share of the mean over this many cells is subtracted.
NOISE_SHARE, NOISE_CELLS = 0.6, 55
# A Hann window shows partials from this many periods, and shows them well from one more.
LEAST_PERIODS = 2.0
# A longer window that holds more periods than this has less weight, since a shorter one would do
# and lags less.
AMPLE_PERIODS = 7
LEAST_WEIGHT = 0.1  # Its weight falls no lower than this.
BACKGROUND_WEIGHT = 0.3  # A peak that is no louder than the background keeps this much weight.
# The mean salience, which keeps a faltering note listed, follows by this share at each tick.
MEAN_RATE = 0.05
# The lasting salience, by which a fading string outlives a spoken word, follows that mean by this
# share.
LASTING_RATE = 0.01
REACH = 4.5  # A candidate can move this many cells in a tick, which is a semitone and a half.


class Grid(Record):
    # These are the votes that a peak gives to the cells below it.
    templates: Array = each("f4", (RESOLUTIONS, SPAN))
    # This is each resolution's share in a cell's salience.
    band_weight: Array = each("f4", (RESOLUTIONS, CELLS))
    lowest_hz: float  # The pitch of cell SPAN.
    cells: int  # This many cells reach from there to the highest pitch.


class Candidates(Record):
    hz: Array = each("f4", LANES)
    cell: Array = each("f4", LANES)  # An empty lane holds 0.
    kept: Array = each("f4", LANES)  # 1 if the lane held the same candidate at the last tick.
    salience: Array = each("f4", LANES)
    lasting: Array = each("f4", LANES)
    found: Array = each("f4", LANES)
    votes: Array = each("f4", (RESOLUTIONS, CELLS))
    total: Array = each("f4", CELLS)
    mean: Array = each("f4", CELLS)
    slow_mean: Array = each("f4", CELLS)
    rank: Array = each("f4", CELLS)
    maxima: Array = each("i4", LANES)
    peak_cells: Array = each("i4", SEARCH_PEAKS)


def make_grid(lowest_hz: float, highest_hz: float, windows: Array) -> Array:
    """The grid for this range of pitch, with a comb of votes for each of the three windows."""
    grid = np.zeros(1, Grid.dtype)
    grid["lowest_hz"] = lowest_hz
    grid["cells"] = max(math.log2(highest_hz / lowest_hz), 0) * CELLS_AN_OCTAVE + 1
    hz = lowest_hz * 2 ** ((np.arange(CELLS) - SPAN) / CELLS_AN_OCTAVE)
    shares = grid["band_weight"][0]
    for index, window in enumerate(windows):
        k = np.arange(1, PARTIALS[index] + 1)[:, None]
        distance = np.arange(SPAN) - PEAK_CELL + CELLS_AN_OCTAVE * np.log2(k)
        lobes = k ** -float(SLOPES[index]) * (1 - (distance / 2) ** 2)
        comb = lobes.max(axis=0, initial=0)
        grid["templates"][0, index] = comb - np.convolve(
            comb, [NOISE_SHARE / NOISE_CELLS] * NOISE_CELLS, "same"
        )
        periods, in_band = hz * window["seconds"], hz < window["bins"] * window["bin_hz"]
        timely = np.clip(AMPLE_PERIODS / periods, LEAST_WEIGHT, 1) if index else 1
        shares[index] = timely * in_band * np.clip(periods - LEAST_PERIODS, 0, 1)
    shares /= shares.sum(axis=0) + 1e-9
    return grid


@kernel
def _cell_of(grid: Grid, hz: float) -> int:
    octaves = np.log2(F32(hz / grid.lowest_hz))
    return int(SPAN + 0.5 + CELLS_AN_OCTAVE * octaves)


@kernel
def vote(candidates: Candidates, grid: Grid, index: int, resolution: Resolution) -> None:
    """Count the votes of one resolution's peaks."""
    votes, end = candidates.votes[index], SPAN + grid.cells
    for cell in range(end + SPAN):
        votes[cell] = 0
    # The logarithms come first, so that no sum waits for one.
    for i in range(resolution.peaks.count):
        candidates.peak_cells[i] = _cell_of(grid, resolution.peaks.hz[i])
    for i in range(resolution.peaks.count):
        cell = candidates.peak_cells[i]
        if PEAK_CELL <= cell < end + PEAK_CELL - 1:
            novelty = F32(BACKGROUND_WEIGHT) + resolution.prominence[i]
            weight = resolution.band_weight * resolution.weight[i] * novelty
            under = votes[cell - PEAK_CELL :]
            for row in range(SPAN // LANES):
                store(under, row, load(under, row) + load(grid.templates[index], row) * weight)
    for row in range(SPAN // LANES, end // LANES + 1):
        store(votes, row, load(votes, row) * load(grid.band_weight[index], row))


@kernel
def _find_maxima(candidates: Candidates, cells: int) -> int:
    """Fill `found` with the cells of the most salient maxima; return how many there are."""
    votes, total, mean = candidates.votes, candidates.total[SPAN - 1 :], candidates.mean[SPAN - 1 :]
    short, middle, long = votes[0, SPAN:], votes[1, SPAN:], votes[2, SPAN:]
    rank, slow = candidates.rank[:cells], candidates.slow_mean[SPAN:]
    for c in range(rank.size):
        total[c + 1] = max(short[c] + middle[c] + long[c], F32(0))
        mean[c + 1] += F32(MEAN_RATE) * (total[c + 1] + F32(1e-6) - mean[c + 1])
        slow[c] += F32(LASTING_RATE) * (mean[c + 1] - slow[c])
    for c in range(rank.size):
        highest = (total[c + 1] > total[c]) & (total[c + 1] >= total[c + 2])
        rank[c] = total[c + 1] + mean[c + 1] if highest else F32(0)
    keys = rank.view(np.int32)  # Positive floats compare as their bits do.
    least = cut_off(keys, 0, fast_log(F32(8)), LANES, LANES)
    count = list_above(keys, least, SPAN, candidates.maxima[0:])
    for i in range(LANES):
        candidates.found[i] = candidates.maxima[i] if i < count else -CELLS
    return count


@kernel
def _place(candidates: Candidates, grid: Grid, lane: int, cell: float) -> None:
    candidates.cell[lane], candidates.salience[lane] = cell, candidates.total[int(cell)]
    candidates.lasting[lane] = candidates.slow_mean[int(cell)]
    octaves = F32((cell - SPAN) / CELLS_AN_OCTAVE)
    candidates.hz[lane] = grid.lowest_hz * np.exp2(octaves)


@kernel
def _match_to_previous_candidates(candidates: Candidates, count: int) -> int:
    """Move each lane to the new maximum that is nearest to it, or else empty it.

    The masks do a nearest-neighbour assignment in all the lanes at once. Where two lanes want one
    maximum, the nearer has it. The maxima that no lane took are left at the front of `found`, and
    their number is returned.
    """
    old, found = load(candidates.cell, 0), candidates.found
    nearest, distance = old * 0, old * 0 + REACH
    for i in range(count):
        nearer = abs(old - found[i]) < distance
        nearest += nearer * (found[i] - nearest)
        distance = min(distance, abs(old - found[i]))
    distance += old * 1e-3  # This breaks ties.
    kept, unmatched = old * 0, 0
    for i in range(count):
        claim = (nearest == found[i]) * (CELLS - distance)
        best = largest(claim)
        kept += (claim == best) * (claim > 0)
        found[unmatched] = found[i]
        unmatched += best == 0
    store(candidates.kept, 0, kept)
    store(candidates.cell, 0, kept * nearest)
    return unmatched


@kernel
def propose(candidates: Candidates, grid: Grid) -> None:
    """Put the most salient pitches in the lanes. A new one takes any lane that is empty."""
    unmatched = _match_to_previous_candidates(candidates, _find_maxima(candidates, grid.cells))
    for lane in range(LANES):
        if candidates.cell[lane] == 0 and unmatched:
            unmatched -= 1
            candidates.cell[lane] = candidates.found[unmatched]
        _place(candidates, grid, lane, candidates.cell[lane])
