"""The ways in which one partial can be read as two or three lines, and whether partials agree."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband import envelope
from tracker.dsp.narrowband.baseband import USABLE_BAND
from tracker.dsp.narrowband.partials import CENTS, REACH, Zoomed
from tracker.dsp.narrowband.pencil import Exponentials, fit_exponentials
from tracker.dsp.runtime.records import Array

MOST_LINES = 3
# Only this many of the latest values are fitted. A high partial has many, and resolves its lines
# sooner.
MOST_VALUES = 220
LINE_RANGE_DB = 14.0  # A line further under the strongest than this is no string that anyone tunes.
LEAST_CENTS = 1.0  # Lines must lie at least this far apart.
LEAST_CYCLES = 0.2  # The signal must hold at least this many cycles of their beat.
# A sagging pitch fits two poles whose decays differ by more than this share of their beat.
SAG = 0.8
BETTER_DB = 6.0  # The lines must leave this much less unexplained than a single line does.
SURE_DB = 20.0  # If they leave this much less, the partial has its whole vote.
EXACT_DB = 1.5  # If one more line explains less than this, only noise is left.
ROUNDING = 1e-7  # The filter lets this share of the power through in any case.
LEVEL = 0.03  # Three evenly spaced lines are a vibrato if their ripple has less variance than this.
AGREE_CENTS, AGREE_SHARE = 0.3, 0.06  # Two spacings agree within these cents plus this share.
# A partial that holds this many beats and shows no split counts against the spacing.
RESOLVED_CYCLES = 0.5


class Split(NamedTuple):
    """One partial as two lines or three."""

    partial: Zoomed
    hz: Array
    sigma_hz: Array
    power: Array
    gaps: Array
    """The spacings of the lines, in cents."""
    vote: float = 1.0
    exact: bool = False


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def _split(partial: Zoomed, seconds: float, fits: list[Exponentials], order: int) -> Split | None:
    fit, band = fits[order - 1], partial.band
    near = np.abs(fit.hz - band.hz) < min(REACH * band.hz, USABLE_BAND * band.rate)
    kept = near & (fit.power > fit.power.max() * 10 ** (-LINE_RANGE_DB / 10))
    hz, gain_db = fit.hz[kept], decibels(fits[0].misfit / (fit.misfit + 1e-30))
    if not 2 <= hz.size <= MOST_LINES or gain_db < BETTER_DB:
        return None
    beats = np.diff(hz)
    if beats.min() < max(LEAST_CYCLES / seconds, LEAST_CENTS / CENTS * band.hz):
        return None
    if (np.abs(np.diff(fit.decay[kept])) > SAG * 2 * np.pi * beats).any():
        return None
    gaps, vote = CENTS * np.diff(np.log(hz)), min(gain_db / SURE_DB, 1.0)
    if gaps.size == 2 and alike(gaps[:1], gaps[1]) and envelope.ripple(partial).var() < LEVEL:
        return None
    least = fits[-1].misfit + ROUNDING * partial.power
    exact = order == hz.size and decibels(fit.misfit / least) < EXACT_DB
    return Split(partial, hz, fit.sigma_hz[kept], fit.power[kept], gaps, vote, exact)


def splits_of(partial: Zoomed) -> list[Split]:
    band = partial.band._replace(values=partial.band.values[-MOST_VALUES:])
    fits = fit_exponentials(band, MOST_LINES + 1)
    found = (_split(partial, band.seconds, fits, order) for order in range(2, len(fits) + 1))
    return [split for split in found if split]


def alike(gaps: Array, others: Array | float) -> Array:
    return np.asarray(np.abs(gaps - others) < AGREE_CENTS + AGREE_SHARE * gaps)


def matches(split: Split, cents: float) -> bool:
    return bool(alike(np.append(split.gaps, split.gaps.sum()), cents).any())


def votes_of(splits: Iterable[Split]) -> float:
    return sum(split.vote * split.partial.weight for split in splits)


def agreed(partials: list[Zoomed], splits: list[Split], majority: float) -> list[Split]:
    """The partials' splits that share the best supported spacing, if that has such a majority."""
    best: tuple[float, list[Split]] = (0.0, [])
    for gaps in (split.gaps for split in splits):
        agreeing = {
            split.partial.number: split
            for split in reversed(splits)
            if split.gaps.size == gaps.size and alike(gaps, split.gaps).all()
        }
        votes = votes_of(agreeing.values())
        heard = sum(
            partial.weight
            for partial in partials
            if partial.number in agreeing or partial.cycles(gaps.min()) > RESOLVED_CYCLES
        )
        if len(agreeing) >= min(len(partials), 2) and votes > max(majority * heard, best[0]):
            best = votes, list(agreeing.values())
    return best[1]
