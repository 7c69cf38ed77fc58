"""A string's model, fitted to one ringing note whose pitch is roughly known."""

import math
from typing import NamedTuple

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import Samples
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.qifft.padding import fast_length
from tracker.dsp.stiffness import HIGHEST_PARTIAL, stiffness_from
from tracker.stream.strikes import Strike
from tracker.strings.buzz import Harmonics
from tracker.strings.checks import check_fit, check_modes
from tracker.strings.lines import NEIGHBOUR, TREBLE_HZ, Lines, find_lines, least_seconds
from tracker.strings.regression import FEW, StringFit, fit_string
from tracker.strings.sag import Course, find_course, steadied, wavering_of
from tracker.strings.series import (
    Observed,
    Series,
    collect_partials,
    extended,
    find_series,
)

TOP_HZ = 18_000.0  # No partial is sought above this.
OVERSAMPLED = 2.6  # A low note is decimated to this many times its highest line, which saves time.
FADING_DB = 1.5  # A note that rings freely falls by this much,
SWELL_DB = 1.5  # and no beat lifts it further than this above its start.
DRIVEN_DB = 12.0  # One that falls by less than this may yet be bowed, blown or sung.
# The pitch is followed in the lowest so many partials, as a high one jumps between the two series.
MOST_FOLLOWED = 8
FOLLOWED_DB = 35.0  # They must be this near to the loudest,
WIDEST_HZ = 120.0  # and each is followed in a band no wider than this.
STEADY_CENTS = 2.0  # A voice's mean pitch is less sure than this, and a fingered string's surer.
BLENDED = 0.004  # Low partials blend with their harmonics, which can move B by this share.
LEAST_STIFFNESS = 5e-6  # A B under this, plus twice its interval, may be that of a buzz alone.
# Distortion stays this far under the loudest partial, so the louder ones are the string's own,
OWN_DB = 30.0
HIDDEN = 2.3e-3  # though it can pull the highest of them by this share, which is 4 cents.
# A hard buzz can drown all but the lowest sums too. If the fit shows no trace of stiffness, or the
# string is so low that it rattles, the interval then reaches this B, the most that a bass has.
STIFFEST, SLACK_HZ = 8e-4, 45.0


class FittedNote(NamedTuple):
    tape: Tape
    """The note, with the movement of its pitch taken out."""
    course: Course | None
    partials: list[Observed]
    fit: StringFit
    fades: bool
    """Whether it rings freely, and is not bowed or blown."""
    harmonic_hz: float | None = None
    """The pitch of a harmonic series beside the string's, if there is one."""
    harmonic_db: float | None = None


def _too_few(count: int, f0: float) -> MeasurementError:
    return MeasurementError(
        f"too few partials of the note near {f0:.1f} Hz stand above the noise "
        f"({count}, and B needs 2); strike harder, or move the microphone nearer"
    )


def _fall_db(samples: Samples) -> float:
    """From the note's first sixth to two thirds of the way through; 0 if it swells after that."""
    levels = 10 * np.log10([np.mean(np.square(s)) + 1e-30 for s in np.array_split(samples, 6)])
    return float(levels[0] - levels[3:5].mean()) if levels[0] > levels.max() - SWELL_DB else 0.0


def _decimated(samples: Samples, step: int) -> Samples:
    size = fast_length(samples.size // step + 1)
    spectrum = np.fft.rfft(samples.astype(float), size * step)
    return np.asarray(np.fft.irfft(spectrum, size)[: samples.size // step] / step, np.float32)


def _top_hz(rate: float, f0: float) -> float:
    return min(TOP_HZ, 0.49 * rate, 1.8 * HIGHEST_PARTIAL * f0)


def _search(samples: Samples, rate: float, f0: float) -> tuple[list[Lines], Series]:
    views = find_lines(samples, rate, f0, _top_hz(rate, f0))
    if not views:
        needed = least_seconds(f0)
        raise MeasurementError(
            f"the note lasts {samples.size / rate:.2f} s and needs {needed:.2f} s; let it ring"
        )
    if not (series := find_series(views, f0)):
        raise _too_few(0, f0)
    return views, series


def _low_partials(samples: Samples, rate: float, f0: float) -> list[float]:
    """The frequencies of those that can tell the pitch's course, from the note's first third."""
    opening = max(samples.size // 3, math.ceil(least_seconds(f0) * rate))
    partials = collect_partials(*_search(samples[:opening], rate, f0))
    least_db = max((partial.level_db for partial in partials), default=0) - FOLLOWED_DB
    return [partial.hz for partial in partials if partial.level_db > least_db][:MOST_FOLLOWED]


def _widened(fit: StringFit, uncertainty: float) -> StringFit:
    return fit._replace(stiffness_uncertainty=uncertainty)


def _fit(views: list[Lines], series: Series) -> tuple[list[Observed], StringFit]:
    """The partials are collected where the search puts them, and then where their fit does."""
    for _ in range(2):
        partials = collect_partials(views, series)
        if len(partials) < 2:
            raise _too_few(len(partials), series.f0)
        fit = fit_string(*np.array(partials)[:, :4].T)
        series = series._replace(f0=fit.f0, stiffness=fit.stiffness)
    if fit.used.sum() < FEW:
        fit = _widened(fit, fit.stiffness_uncertainty + series.rival_distance)
    return partials, fit


def _hidden(partials: list[Observed], fit: StringFit, harmonics: Harmonics) -> float:
    """The interval of a B near 0 in a plucked note, where only the buzz may have been fitted."""
    least_db = max(partial.level_db for partial in partials) - OWN_DB
    own = max(2, *(partial.number for partial in partials if partial.level_db > least_db))
    pulled = fit.stiffness_uncertainty + stiffness_from(own * (1 + HIDDEN), own)
    fan = min(harmonics.hidden_stiffness(), STIFFEST)
    if fan and (fit.stiffness < fit.stiffness_uncertainty + LEAST_STIFFNESS or fit.f0 < SLACK_HZ):
        fan = STIFFEST
    return max(pulled, fan - fit.stiffness)


def _is_steady(course: Course | None) -> bool:
    """A vibrato or a voice leaves lines beside each partial, which are no series and no modes."""
    return not course or course.sag_cents is not None or course.sigma_cents < STEADY_CENTS


def _beside_harmonics(
    views: list[Lines], series: Series, tape: Tape, course: Course | None, *, fades: bool
) -> FittedNote:
    harmonics = Harmonics(views, series.f0)
    if two := harmonics.stiff_beside(fades=fades and _is_steady(course)):
        partials, fit = _fit(two.views, two.stiff)
        doubts = fit.stiffness_uncertainty, two.stiff.rival_distance, BLENDED * fit.stiffness
        fit = _widened(fit, math.hypot(*doubts))
    else:
        partials, fit = _fit(views, extended(views, series))
    is_clear = fit.stiffness > 2 * fit.stiffness_uncertainty + LEAST_STIFFNESS
    if two and is_clear:
        return FittedNote(tape, course, partials, fit, fades, harmonics.hz, two.harmonic_db)
    if fades and not is_clear:
        fit = _widened(fit, _hidden(partials, fit, harmonics))
    return FittedNote(tape, course, partials, fit, fades)


def fit_note(strike: Strike, clock_ppm: float, guess: float) -> FittedNote:
    samples, rate = strike.samples, strike.rate
    if (step := int(rate / (OVERSAMPLED * _top_hz(rate, guess)))) > 1:
        samples, rate = _decimated(samples, step), rate / step
    tape, fall_db = Tape.holding(samples, rate, clock_ppm), _fall_db(samples)
    fades = fall_db > FADING_DB
    followed = _low_partials(samples, tape.true_rate, guess)
    course = find_course(tape, followed, min(WIDEST_HZ, NEIGHBOUR * guess), fades=fades)
    if fall_db < DRIVEN_DB and not (course and course.sag_cents is not None):
        course = wavering_of(strike, guess) or course
    if course:
        samples = steadied(samples, rate, course)
        tape = Tape.holding(samples, rate, clock_ppm)
    views, series = _search(samples, tape.true_rate, guess)
    if guess > TREBLE_HZ:  # The search has already preferred a stiff series here.
        partials, fit = _fit(views, extended(views, series))
        note = FittedNote(tape, course, partials, fit, fades)
    else:
        note = _beside_harmonics(views, series, tape, course, fades=fades)
    check_fit(views, note.partials, note.fit)
    if fades and _is_steady(course):
        check_modes(views, note.fit)
    return note
