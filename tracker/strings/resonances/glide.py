"""A drum that is struck hard starts sharp, as a string does. A gliding mode would take several
sinusoids to draw, none of them true, so the glide is taken out first."""

from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats, Samples
from tracker.dsp.narrowband.baseband import baseband
from tracker.dsp.narrowband.pencil import fit_exponentials, refined
from tracker.dsp.narrowband.tape import Tape
from tracker.strings.lines import lines_in
from tracker.strings.sag import find_course, steadied

FOLLOWED = 8  # The pitch is followed in so many of the strongest lines,
WIDTH_HZ = 50.0  # each in a band so wide,
TOP_HZ = 4000.0  # and under this, where a glide would leave the band.
LEAST_CENTS = 4.0  # A doublet's beat can pass for a smaller sag.
CLEAR = 2.0  # A sag must also be this many standard errors.
STEP_SECONDS = 0.002
# Undoing one mode's glide would bend the others. So it must make most lines this much purer, and
# none this much less so, between these times.
GAIN_DB, HARM_DB, JUDGED_SECONDS = 3.0, 2.0, (0.015, 2.0)


class Glide(NamedTuple):
    """Every mode starts so many cents sharp, which fall to 1/e in so many seconds."""

    cents: float = 0.0
    seconds: float = 0.0


def _misfits_db(samples: Samples, rate: float, lines_hz: list[float]) -> Floats:
    """How far each line is from one pure exponential."""
    tape = Tape.holding(samples, rate)
    bands = (baseband(tape, hz, min(2 * WIDTH_HZ, hz), *JUDGED_SECONDS) for hz in lines_hz)
    misfits = [
        refined(band, fit_exponentials(band, 1)[0]).misfit if band.values.size > 5 else 0
        for band in bands
    ]
    return 10 * np.log10(np.add(misfits, 1e-30))


def without_glide(samples: Samples, rate: float) -> tuple[Samples, Glide]:
    lines = lines_in(samples[: samples.size // 3], rate, min(TOP_HZ, 0.45 * rate))
    lines = lines.where(lines.hz > WIDTH_HZ)
    strongest = lines.hz[np.argsort(-lines.power)[:FOLLOWED]].tolist()
    course = find_course(Tape.holding(samples, rate), strongest, WIDTH_HZ, fades=True)
    if not course or (cents := course.sag_cents or 0) < max(LEAST_CENTS, CLEAR * course.sag_sigma):
        return samples, Glide()
    # Only the fitted sag is undone, so that two numbers say all that was done to the sound.
    times = np.arange(0, samples.size / rate, STEP_SECONDS)
    course = course._replace(times=times, cents=cents * np.exp(-times / course.sag_seconds))
    steady = steadied(samples, rate, course)
    gains_db = _misfits_db(samples, rate, strongest) - _misfits_db(steady, rate, strongest)
    if gains_db.min() < -HARM_DB or np.median(gains_db) < GAIN_DB:
        return samples, Glide()
    return steady, Glide(cents, course.sag_seconds)
