"""A drum that is struck hard starts sharp, as a string does. A gliding mode would take several
sinusoids to draw, none of them true, so the glide is taken out first."""

from typing import NamedTuple

import numpy as np

from tracker.base.frame import Samples
from tracker.dsp.narrowband.tape import Tape
from tracker.strings.lines import lines_in
from tracker.strings.sag import find_course, steadied

FOLLOWED = 8  # The pitch is followed in so many of the strongest lines,
WIDTH_HZ = 50.0  # each in a band so wide,
TOP_HZ = 4000.0  # and under this, where a glide would leave the band.
LEAST_CENTS = 4.0  # A doublet's beat can pass for a smaller sag.
CLEAR = 2.0  # A sag must also be this many standard errors.
STEP_SECONDS = 0.002


class Glide(NamedTuple):
    """Every mode starts so many cents sharp, which fall to 1/e in so many seconds."""

    cents: float = 0.0
    seconds: float = 0.0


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
    return steadied(samples, rate, course), Glide(cents, course.sag_seconds)
