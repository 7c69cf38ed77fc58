"""Which of a note's lines are its partials.

One strong low partial is the anchor. Every B on a fine grid then predicts where the others lie,
and the B whose places hold the longest run of clear lines wins. Hum and sympathetic strings lie on
no such curve together. A harmonic series does, and `buzz` sets it aside.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.stiffness import HIGHEST_PARTIAL, partial_ratio
from tracker.strings.lines import TREBLE_HZ, Lines

NUMBERS = np.arange(1.0, HIGHEST_PARTIAL + 1)
HIGHEST_ANCHOR = 6  # The anchor is one of this many lowest partials.
ANCHOR_REACH = 0.035  # The first guess at f0 may be off by this share, which is 60 cents.
STIFFNESS_GRID = np.concatenate([[0.0], np.geomspace(4e-6, 0.06, 320)])
MATCH = 2.5e-3  # Real partials lie within this share of the series, which is 4 cents.
UNISON = 4.5e-3  # Lines within this share of each other, 8 cents, are the strings of one key.
UNISON_DB = 15.0  # They must also be this near to each other in level.
# A line this far off, 20 cents, is still listed as the partial, for the fit to reject.
REACH = 0.012
# In the treble, phantom partials at exact multiples of f0 can be stronger than the string's own
# few. There, a stiff series wins if it has this share of a harmonic one's score.
PHANTOM_SHARE = 0.6
RIVAL_SHARE = 0.85  # Another series with this share of the best score widens the interval of B.
# Under the treble, an empty place costs a series this much, so that it cannot reach for strays.
MISS_DB = 8.0
BLUR = 0.1  # A neighbour that is not resolved can move a line by this many of its window's bins.
SHORTER_IF = 0.7  # A shorter window is used if it cuts the standard error to this share.


class Observed(NamedTuple):
    """One partial."""

    number: int
    hz: float
    sigma_hz: float
    spread: float
    """The spread of its unison's strings, where they are resolved, as a share of `hz`."""
    level_db: float
    seconds: float
    """The longest window that has it."""


class Series(NamedTuple):
    f0: float
    stiffness: float
    rival_distance: float
    """How far off the furthest B lies that explains the lines nearly as well."""
    last: int
    """The partial at which it fades."""


def _stiffest(f0: float) -> float:
    """Several times the B of any piano's string at this pitch."""
    return 4e-3 + 0.01 * float(np.power(f0 / 1000, 1.3))


def _anchor(lines: Lines, f0: float) -> tuple[int, float] | None:
    """The strongest low partial whose number no stiffness could change."""
    numbers = np.round(lines.hz / f0)
    off = lines.hz / (f0 * np.maximum(numbers, 1)) - 1
    highest = HIGHEST_ANCHOR if f0 < TREBLE_HZ / 2 else 1
    fits = (numbers >= 1) & (numbers <= highest) & (np.abs(off) < ANCHOR_REACH)
    if not fits.any():
        return None
    best = np.argmax(np.where(fits, lines.power, 0))
    return int(numbers[best]), float(lines.hz[best])


def _clarity(lines: Lines, f0: float) -> Floats:
    """Each line's dB over the noise, less where so many crowd round it that one must fit."""
    numbers = lines.numbers(f0)
    crowd = np.bincount(numbers, np.sqrt(lines.power))[numbers] ** 2 / lines.power
    return np.asarray(np.maximum(lines.snr_db - 10 * np.log10(crowd), 0))


def evidence(lines: Lines, weights: Floats, places: Floats, match: float = MATCH) -> Floats:
    """For each place, the weight of the line there, fading with its distance."""
    if not lines.hz.size:
        return np.zeros_like(places)
    after = np.searchsorted(lines.hz, places)
    near = np.clip([after - 1, after], 0, lines.hz.size - 1)
    distance = (lines.hz[near] - places) / (match * places + BLUR / lines.seconds)
    return np.asarray((weights[near] / (1 + distance**2)).max(axis=0))


def best_series(places: Floats, grid: Floats, runs: Floats, rival_share: float) -> Series:
    """The winner of a search. The axes of `places` are the pull of the pitch, the B in `grid`, and
    the partial. `runs` is the evidence for each series up to each partial."""
    pulled = runs[..., 1:].max(axis=2)
    scores = pulled.max(axis=0)
    best = scores.argmax()
    pull = pulled[:, best].argmax()
    tops = 1 + np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:]))
    near = scores[tops] > scores[best] - (1 - rival_share) * abs(scores[best])
    rivals = grid[np.append(tops[near], best)]
    furthest = np.abs(rivals - grid[best]).max()
    last = 2 + int(runs[pull, best, 1:].argmax())
    return Series(float(places[pull, best, 0]), float(grid[best]), float(furthest), last)


def find_series(views: list[Lines], f0: float) -> Series | None:
    anchors = (_anchor(lines, f0) for lines in views)
    if not (anchor := next(filter(None, anchors), None)):
        return None
    number, hz = anchor
    grid = STIFFNESS_GRID[_stiffest(f0) > STIFFNESS_GRID]
    ratios = partial_ratio(NUMBERS, grid[:, None])
    ratios /= ratios[:, [number - 1]]
    # The anchor has a misfit of its own.
    pulls = np.array([0, -MATCH, MATCH] if f0 < TREBLE_HZ else [0])
    places = hz * (1 + pulls[:, None, None]) * ratios
    if f0 < TREBLE_HZ:
        found = np.max([evidence(v, _clarity(v, f0), places) for v in views[1:] or views], axis=0)
        found[..., number - 1] = MISS_DB
        return best_series(places, grid, np.cumsum(found - MISS_DB, axis=2), RIVAL_SHARE)
    found = np.max([evidence(lines, lines.snr_db, places) for lines in views[-2:]], axis=0)
    found[..., number - 1] = 0
    runs = np.cumsum(found, axis=2)
    stiff = 1.5 * grid > 2 * MATCH  # With such a B, the second partial is clear of twice the first.
    if runs[:, stiff].max() > PHANTOM_SHARE * runs.max():
        places, grid, runs = places[:, stiff], grid[stiff], runs[:, stiff]
    return best_series(places, grid, runs, RIVAL_SHARE)


def _sightings(lines: Lines, places: Floats) -> dict[int, Observed]:
    """For each place, the line that best suits it, merged with the other strings of its unison."""
    off = np.abs(lines.hz / places[:, None] - 1)
    seen, near = np.any(off < REACH, axis=1), np.any(off < REACH, axis=0)
    if not seen.any():
        return {}
    off, places, lines = off[seen][:, near], places[seen], lines.where(near)
    best = np.argmax(lines.power * (off < REACH) / (1 + (off / MATCH) ** 2) ** 2, axis=1)[:, None]
    unison = (np.abs(lines.hz - lines.hz[best]) < UNISON * places[:, None]) & (off < REACH)
    unison &= lines.power > lines.power[best] * 10 ** (-UNISON_DB / 10)
    power = unison @ lines.power
    weights = lines.power * unison / power[:, None]
    hz = weights @ lines.hz
    columns = (
        hz,
        np.sqrt(weights**2 @ lines.sigma_hz**2),
        np.sqrt(np.sum(weights * (lines.hz - hz[:, None]) ** 2, axis=1)) / places,
        10 * np.log10(power),
    )
    rows = zip((np.flatnonzero(seen) + 1).tolist(), np.transpose(columns).tolist(), strict=True)
    return {number: Observed._make((number, *row, lines.seconds)) for number, row in rows}


def extended(views: list[Lines], series: Series) -> Series:
    """A real string's highest partials drift off the formula, where the search cannot follow them.
    They are its own for as long as none is missing."""
    numbers = {p.number for p in collect_partials(views, series._replace(last=HIGHEST_PARTIAL))}
    return series._replace(last=next(n for n in count(series.last) if n + 1 not in numbers))


def collect_partials(views: list[Lines], series: Series) -> list[Observed]:
    """Each partial from the window that places it best, with its level from the shortest."""
    places = series.f0 * partial_ratio(NUMBERS[: series.last], max(series.stiffness, 0.0))
    windows, partials = [_sightings(lines, places) for lines in views], []
    for number in range(1, series.last + 1):
        if sightings := [window[number] for window in windows if number in window]:
            costs = [seen.sigma_hz / SHORTER_IF**index for index, seen in enumerate(sightings)]
            best, level_db = sightings[costs.index(min(costs))], sightings[-1].level_db
            partials.append(
                sightings[0]._replace(hz=best.hz, sigma_hz=best.sigma_hz, level_db=level_db)
            )
    return partials
