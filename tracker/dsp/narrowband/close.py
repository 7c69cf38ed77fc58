"""The close lines of one note: the strings of a unison, or the reeds of a musette.

Any partial can look double: a string swings in two planes, its pitch sags as it fades, and vibrato
has side bands. But only separate sources lie the same number of cents apart in every partial. So
each partial is fitted alone, and a spacing is believed where the partials agree on it, and either
their lines explain all that they hold or the note's level beats at that rate.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband import envelope
from tracker.dsp.narrowband.partials import CENTS, Zoomed, zoom_partials
from tracker.dsp.narrowband.splits import (
    LEAST_CYCLES,
    MOST_LINES,
    Split,
    agreed,
    alike,
    decibels,
    matches,
    splits_of,
    votes_of,
)
from tracker.dsp.narrowband.tape import Tape

LONGEST_SECONDS = 2.0  # A longer span would part closer lines, but follow a turning pin too late.
# This time, and this share of the note so far, are left out at its start.
ATTACK_SECONDS, ATTACK_SHARE = 0.06, 0.05
FITTED_PARTIALS = 5  # The matrix pencil is fitted to this many of the strongest partials.
LEAST_VALUES = 18  # It needs this many baseband values.
# Lines that leave only noise are believed if this share of the partials' weight agrees.
MAJORITY = 0.7

SCATTER_CENTS = 0.02  # A line scatters about its string's series by this, times its number squared.
STRETCH_CENTS = 20.0  # Stiffness adds at most this, times the same.
SINGLE_CENTS = 2.0  # A note can be called single once lines this far apart would have shown.
SINGLE_DEPTH = 0.38  # Its level must also ripple by less than this RMS share.
PLANES_CENTS = 4.0  # The two polarisations of one string can lie nearly this far apart.

# These are bounds on the score of `envelope.find_beat`.
# It takes the first to show two lines, and the second to keep them.
BEAT_SCORE, GOES_ON_SCORE = 0.18, 0.05
# It takes this score to show them if the ripple is less deep than this.
SHALLOW_SCORE, DEEP = 0.24, 0.33
SINGLE_SCORE = 0.1  # A single line scores no more than this.
VOTE_SCORE = 0.1  # Each partial that splits at the beat's spacing adds up to this.


class Line(NamedTuple):
    hz: float
    """The frequency of its first partial."""
    db: float


def spread_cents(lines: Sequence[Line]) -> float:
    return CENTS * math.log(lines[-1].hz / lines[0].hz) if lines else math.nan


def stretch_of(attack: float, now: float) -> tuple[float, float]:
    """The times between which to look at a note."""
    settled = attack + ATTACK_SECONDS + ATTACK_SHARE * (now - attack)
    return max(settled, now - LONGEST_SECONDS), now


def _all_splits(fitted: list[Zoomed], beat: envelope.Beat) -> list[Split]:
    """The splits of the fitted partials. Fitting is slow, so it stops early if the level is even
    and neither the strongest partial nor the highest splits, as the others could not make a
    majority."""
    order = [*fitted[:1], *sorted(fitted[1:], key=lambda partial: -partial.number)]
    splits = [split for partial in order[:2] for split in splits_of(partial)]
    uneven = beat.score > SINGLE_SCORE or beat.depth > SINGLE_DEPTH
    if uneven or any(split.exact for split in splits):
        splits += [split for partial in order[2:] for split in splits_of(partial)]
    return splits


def _placed(splits: list[Split], partials: list[Zoomed], f0: float) -> list[Line]:
    """Fit each line's first partial, and a stiffness that they share, by least squares. The centres
    of the lowest partials count a little too, as only high ones may have been split."""
    count, spread = splits[0].hz.size, splits[0].gaps.sum()
    power = np.sum([split.power for split in splits], axis=0)
    rows = [np.array([*[0] * count, 1 / STRETCH_CENTS, 0])]
    for split in splits:
        number = split.partial.number
        sigma = np.hypot(CENTS * split.sigma_hz / split.hz, SCATTER_CENTS * number**2)
        cents = CENTS * np.log(split.hz / (number * f0))
        rows += [*np.column_stack([np.eye(count), [number**2 - 1] * count, cents]) / sigma[:, None]]
    for partial in partials[:3]:
        centre = CENTS * math.log(partial.hz / (partial.number * f0))
        rows.append(np.append(power / power.sum(), [partial.number**2 - 1, centre]) / spread)
    table = np.array(rows)
    solved = np.linalg.lstsq(table[:, :-1], table[:, -1])[0][:count]
    return sorted(
        Line(f0 * math.exp(c / CENTS), decibels(p)) for c, p in zip(solved, power, strict=True)
    )


def _pairs(partials: list[Zoomed], cents: float) -> list[Split]:
    found: list[Split] = []
    for partial in partials:
        if partial.cycles(cents) > envelope.LEAST_CYCLES and len(found) < FITTED_PARTIALS:
            hz, power = envelope.place_pair(partial, cents)
            sigma_hz = np.full(2, (hz[1] - hz[0]) / 10 / partial.weight)
            found.append(Split(partial, hz, sigma_hz, power, np.array([cents])))
    return found


def _beating(
    partials: list[Zoomed],
    fitted: list[Zoomed],
    splits: list[Split],
    beat: envelope.Beat,
    shown_cents: float,
) -> list[Split]:
    """The lines behind a beat, if it is believed. Three strings beat unevenly, so partials that
    split at its spacing add to the evidence."""
    matching = [split for split in splits if matches(split, beat.cents)]
    agreeing, evidence = agreed(fitted, matching, 0.0), beat.score
    if len(agreeing) > 1 and beat.cents > PLANES_CENTS and beat.depth > SINGLE_DEPTH:
        evidence += VOTE_SCORE * votes_of(agreeing)
    needed = BEAT_SCORE if beat.depth > DEEP else SHALLOW_SCORE
    if evidence < (GOES_ON_SCORE if alike(np.array(beat.cents), shown_cents) else needed):
        return []
    if len(agreeing) >= min(len(fitted), MOST_LINES) and agreeing and agreeing[0].gaps.size == 2:
        return agreeing
    return _pairs(partials, beat.cents)


def close_lines(
    tape: Tape, f0: float, start: float, end: float, shown_cents: float = math.nan
) -> list[Line]:
    """The one, two or three lines of the note near `f0`, lowest first, or none while that is not
    known. A spread that is already shown needs less evidence to stay."""
    partials = zoom_partials(tape, f0, start, end)
    fitted = [partial for partial in partials if partial.band.values.size >= LEAST_VALUES]
    fitted = sorted(fitted, key=lambda partial: -partial.weight)[:FITTED_PARTIALS]
    beat = envelope.find_beat(partials)
    if beat.is_tremolo:
        return []
    splits = _all_splits(fitted, beat)
    if exact := agreed(fitted, [split for split in splits if split.exact], MAJORITY):
        return _placed(exact, partials, f0)
    if lines := _beating(partials, fitted, splits, beat, shown_cents):
        return _placed(lines, partials, f0)
    told = any(partial.cycles(SINGLE_CENTS) > LEAST_CYCLES for partial in fitted)
    if told and beat.score < SINGLE_SCORE and beat.depth < SINGLE_DEPTH:
        return [Line(f0, decibels(sum(partial.power for partial in partials)))]
    return []
