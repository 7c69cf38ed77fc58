"""Sixteen candidate pitches, by subharmonic summation.

Every peak votes for the pitches of which it could be a partial, on a logarithmic grid. The most
salient maxima are the candidates. Each keeps its lane from tick to tick while it moves little, so
that the network can remember it. Nothing here chooses the note: it need only be among them.
"""

import math

import numpy as np

from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.lanes import LANES, largest, load, store
from tracker.dsp.peaks import cut_off, list_above
from tracker.dsp.resolutions import RESOLUTIONS, SEARCH_PEAKS
from tracker.dsp.spectrum import bits_of

CELLS_AN_OCTAVE = 36
SPAN = 160  # cells that one peak's votes cover: down to its 20th subharmonic
PEAK_CELL = SPAN - 3  # its own place among them
CELLS = 512 + 2 * SPAN  # for the widest range of pitch, with room for votes on either side

PARTIALS = (10, 14, 20)  # that are counted, at each resolution,
SLOPES = (0.5, 0.4, 0.3)  # each with its number to the minus this power,
AGAINST, AROUND = 0.6, 55  # less this share of the mean over so many cells, which noise gets too
LEAST_PERIODS = 2.0  # a Hann window shows partials from so many bins apart, and well from one more
AMPLE_PERIODS = 7  # with more in a longer window, a shorter one would do and lags less,
LAGGING = 0.1  # so it is trusted less, down to this
USUAL_WEIGHT = 0.3  # what is left of a peak that is no louder than the background
FOLLOW = 0.05  # of the way, each tick, for the mean salience that keeps a faltering note listed
LINGER = 0.01  # the same for the lasting salience, by which a fading string outlives a word
REACH = 4.5  # cells that a candidate can move in a tick: a semitone and a half

GRID = record(
    templates=("f4", (RESOLUTIONS, SPAN)),  # the votes that a peak gives to the cells under it
    trust=("f4", (RESOLUTIONS, CELLS)),  # each resolution's share in a cell's salience
    lowest_hz="f8",  # the pitch of cell SPAN
    cells="i8",  # from there to the highest pitch
)

CANDIDATES = record(
    hz=("f4", LANES),
    cell=("f4", LANES),  # 0 for an empty lane
    kept=("f4", LANES),  # 1 if the lane held this candidate at the last tick too
    salience=("f4", LANES),
    lasting=("f4", LANES),
    found=("f4", LANES),
    votes=("f4", (RESOLUTIONS, CELLS)),
    total=("f4", CELLS),
    mean=("f4", CELLS),
    slow_mean=("f4", CELLS),
    rank=("f4", CELLS),
    maxima=("i4", LANES),
    peak_cells=("i4", SEARCH_PEAKS),
)


def make_grid(lowest_hz: float, highest_hz: float, windows: Array) -> Array:
    grid = np.zeros(1, GRID)
    grid["lowest_hz"] = lowest_hz
    grid["cells"] = max(math.log2(highest_hz / lowest_hz), 0) * CELLS_AN_OCTAVE + 1
    hz, trust = lowest_hz * 2 ** ((np.arange(CELLS) - SPAN) / CELLS_AN_OCTAVE), grid["trust"][0]
    for index, window in enumerate(windows):
        k = np.arange(1, PARTIALS[index] + 1)[:, None]
        distance = np.arange(SPAN) - PEAK_CELL + CELLS_AN_OCTAVE * np.log2(k)
        lobes = k ** -float(SLOPES[index]) * (1 - (distance / 2) ** 2)
        comb = lobes.max(axis=0, initial=0)
        grid["templates"][0, index] = comb - np.convolve(comb, [AGAINST / AROUND] * AROUND, "same")
        periods, in_band = hz * window["seconds"], hz < window["bins"] * window["bin_hz"]
        timely = np.clip(AMPLE_PERIODS / periods, LAGGING, 1) if index else 1
        trust[index] = timely * in_band * np.clip(periods - LEAST_PERIODS, 0, 1)
    trust /= trust.sum(axis=0) + 1e-9
    return grid


@kernel
def _cell_of(grid: Record, hz: float) -> int:
    octaves = np.log2(F32(hz / grid.lowest_hz))
    return int(SPAN + 0.5 + CELLS_AN_OCTAVE * octaves)


@kernel
def vote(candidates: Record, grid: Record, index: int, seen: Record) -> None:
    """Count the votes of one resolution's peaks."""
    votes, end = candidates.votes[index], SPAN + grid.cells
    for cell in range(end + SPAN):
        votes[cell] = 0
    for i in range(seen.peaks.count):  # first, so that no sum below waits for a logarithm
        candidates.peak_cells[i] = _cell_of(grid, seen.peaks.hz[i])
    for i in range(seen.peaks.count):
        cell = candidates.peak_cells[i]
        if PEAK_CELL <= cell < end + PEAK_CELL - 1:
            weight = seen.trust * seen.weight[i] * (F32(USUAL_WEIGHT) + seen.prominence[i])
            under = votes[cell - PEAK_CELL :]
            for row in range(SPAN // LANES):
                store(under, row, load(under, row) + load(grid.templates[index], row) * weight)
    for row in range(SPAN // LANES, end // LANES + 1):
        store(votes, row, load(votes, row) * load(grid.trust[index], row))


@kernel
def _find_maxima(candidates: Record, cells: int) -> int:
    """Fill `found` with the cells of the most salient maxima; return how many there are."""
    votes, total, mean = candidates.votes, candidates.total[SPAN - 1 :], candidates.mean[SPAN - 1 :]
    short, middle, long = votes[0, SPAN:], votes[1, SPAN:], votes[2, SPAN:]
    rank, slow = candidates.rank[:cells], candidates.slow_mean[SPAN:]
    for c in range(rank.size):
        total[c + 1] = max(short[c] + middle[c] + long[c], F32(0))
        mean[c + 1] += F32(FOLLOW) * (total[c + 1] + F32(1e-6) - mean[c + 1])
        slow[c] += F32(LINGER) * (mean[c + 1] - slow[c])
    for c in range(rank.size):
        highest = (total[c + 1] > total[c]) & (total[c + 1] >= total[c + 2])
        rank[c] = total[c + 1] + mean[c + 1] if highest else F32(0)
    keys = rank.view(np.int32)  # these compare as the floats do
    least = cut_off(keys, 0, bits_of(F32(8)), LANES, LANES)
    count = list_above(keys, least, SPAN, candidates.maxima[0:])
    for i in range(LANES):
        candidates.found[i] = candidates.maxima[i] if i < count else -CELLS
    return count


@kernel
def _place(candidates: Record, grid: Record, lane: int, cell: float) -> None:
    candidates.cell[lane], candidates.salience[lane] = cell, candidates.total[int(cell)]
    candidates.lasting[lane] = candidates.slow_mean[int(cell)]
    octaves = F32((cell - SPAN) / CELLS_AN_OCTAVE)
    candidates.hz[lane] = grid.lowest_hz * np.exp2(octaves)


@kernel
def propose(candidates: Record, grid: Record) -> None:
    """Put the most salient pitches in the lanes, each in that of the old one nearest to it."""
    count, found = _find_maxima(candidates, grid.cells), candidates.found
    old = load(candidates.cell, 0)
    nearest, gap = old * 0, old * 0 + REACH
    for i in range(count):
        nearer = abs(old - found[i]) < gap
        nearest, gap = nearest + nearer * (found[i] - nearest), min(gap, abs(old - found[i]))
    gap += old * 1e-3  # no two alike
    kept, homeless = old * 0, 0
    for i in range(count):
        claim = (nearest == found[i]) * (CELLS - gap)
        best = largest(claim)
        kept += (claim == best) * (claim > 0)
        found[homeless] = found[i]
        homeless += best == 0
    store(candidates.kept, 0, kept)
    store(candidates.cell, 0, kept * nearest)
    for lane in range(LANES):
        if candidates.cell[lane] == 0 and homeless:
            homeless -= 1
            candidates.cell[lane] = found[homeless]
        _place(candidates, grid, lane, candidates.cell[lane])
