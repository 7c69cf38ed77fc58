"""Which of a note's lines are its partials.

One strong low partial is the anchor. Every B on a fine grid then predicts where the others lie,
and the B whose places hold the most lines wins. Phantom partials, hum and sympathetic strings
lie on no such curve together.
"""

from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.stiffness import HIGHEST_PARTIAL, partial_ratio
from tracker.strings.lines import Lines

HIGHEST_ANCHOR = 6  # The anchor is one of this many lowest partials.
ANCHOR_REACH = 0.035  # The first guess at f0 may be off by this share, which is 60 cents.
STIFFNESS_GRID = np.concatenate([[0.0], np.geomspace(4e-6, 0.06, 320)])
MATCH = 2.5e-3  # Real partials lie within this share of the series, which is 4 cents.
UNISON = 4.5e-3  # Lines within this share of each other, 8 cents, are the strings of one key.
UNISON_DB = 15.0  # They must also be this near to each other in level.
# A line this far off, 20 cents, is still listed as the partial, for the fit to reject.
REACH = 0.012
# Above this pitch, phantom partials at exact multiples of f0 can be stronger than the string's own
# few.
PHANTOM_ABOVE_HZ = 800.0
PHANTOM_SHARE = 0.6  # There, a stiff series wins if it has this share of a harmonic one's score.
RIVAL_SHARE = 0.85  # Another series with this share of the best score widens the interval of B.
SHORTER_IF = 0.7  # A shorter window is used if it cuts the standard error to this share.


class Observed(NamedTuple):
    """One partial."""

    number: int
    hz: float
    sigma_hz: float
    spread: float
    """The spread of its unison's strings, where they are resolved, as a share of `hz`."""
    level_db: float
    decay_db_per_second: float


class Series(NamedTuple):
    f0: float
    stiffness: float
    rival_stiffness: float
    """The furthest B that explains the lines nearly as well; `stiffness` if there is none."""


def _stiffest(f0: float) -> float:
    """Several times the B of any piano's string at this pitch."""
    return 4e-3 + 0.01 * float(np.power(f0 / 1000, 1.3))


def _anchor(lines: Lines, f0: float) -> tuple[int, float] | None:
    """The strongest low partial whose number no stiffness could change."""
    numbers = np.round(lines.hz / f0)
    off = lines.hz / (f0 * np.maximum(numbers, 1)) - 1
    highest = HIGHEST_ANCHOR if f0 < PHANTOM_ABOVE_HZ / 2 else 1
    fits = (numbers >= 1) & (numbers <= highest) & (np.abs(off) < ANCHOR_REACH)
    if not fits.any():
        return None
    best = np.argmax(np.where(fits, lines.power, 0))
    return int(numbers[best]), float(lines.hz[best])


def _evidence(lines: Lines, places: Floats) -> Floats:
    """For each place, the clarity of the line there, fading with its distance."""
    if not lines.hz.size:
        return np.zeros_like(places)
    after = np.searchsorted(lines.hz, places)
    near = np.clip(after + np.array([-1, 0])[:, None, None, None], 0, lines.hz.size - 1)
    distance = (lines.hz[near] - places) / (MATCH * places + 0.1 / lines.seconds)
    return np.asarray((lines.snr_db[near] / (1 + distance**2)).max(axis=0))


def find_series(views: list[Lines], f0: float) -> Series | None:
    anchors = (_anchor(lines, f0) for lines in views)
    if not (anchor := next(filter(None, anchors), None)):
        return None
    number, hz = anchor
    grid = STIFFNESS_GRID[_stiffest(f0) > STIFFNESS_GRID]
    numbers = np.arange(1.0, HIGHEST_PARTIAL + 1)
    ratios = partial_ratio(numbers, grid[:, None])
    ratios /= ratios[:, [number - 1]]
    # The anchor has a misfit of its own.
    pulls = np.array([0, -MATCH, MATCH] if f0 < PHANTOM_ABOVE_HZ else [0])
    places = hz * (1 + pulls[:, None, None]) * ratios
    evidence = np.max([_evidence(lines, places) for lines in views[-2:]], axis=0)
    pulled = np.delete(evidence, number - 1, axis=2).sum(axis=2)
    scores = pulled.max(axis=0)
    # With such a B, the second partial lies clear of twice the first.
    stiff = 1.5 * grid > 2 * MATCH
    if f0 > PHANTOM_ABOVE_HZ and scores[stiff].max() > PHANTOM_SHARE * scores.max():
        scores = np.where(stiff, scores, 0)
    best = scores.argmax()
    tops = 1 + np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:]))
    rivals = grid[np.append(tops[scores[tops] > RIVAL_SHARE * scores[best]], best)]
    furthest = rivals[np.abs(rivals - grid[best]).argmax()]
    return Series(
        float(places[pulled[:, best].argmax(), best, 0]), float(grid[best]), float(furthest)
    )


def _partial_near(lines: Lines, number: int, hz: float) -> Observed | None:
    """The line that best suits `hz`, merged with the other strings of its unison."""
    reach = hz * REACH
    near = slice(*np.searchsorted(lines.hz, (hz - reach, hz + reach)))
    found, power = lines.hz[near], lines.power[near]
    if not found.size:
        return None
    best = np.argmax(power / (1 + ((found - hz) / (MATCH * hz)) ** 2) ** 2)
    unison = (np.abs(found - found[best]) < UNISON * hz) & (
        power > power[best] * 10 ** (-UNISON_DB / 10)
    )
    weights = power * unison / (power @ unison)
    return Observed(
        number,
        float(weights @ found),
        float(np.linalg.norm(weights * lines.sigma_hz[near])),
        float(np.sqrt(weights @ (found - weights @ found) ** 2) / hz),
        float(10 * np.log10(power @ unison)),
        float(weights @ lines.decay_db_per_second[near]),
    )


def collect_partials(views: list[Lines], f0: float, stiffness: float) -> list[Observed]:
    """Each partial from the window that places it best, with its level from the shortest."""
    partials = []
    for number in range(1, HIGHEST_PARTIAL + 1):
        hz = f0 * partial_ratio(float(number), stiffness)
        sightings = [seen for lines in views if (seen := _partial_near(lines, number, hz))]
        if sightings:
            costs = [seen.sigma_hz / SHORTER_IF**index for index, seen in enumerate(sightings)]
            best = sightings[int(np.argmin(costs))]
            partials.append(
                best._replace(spread=sightings[0].spread, level_db=sightings[-1].level_db)
            )
    return partials
