"""Which sounds get a B at all. Any two lines fit a stiff string, so a fit alone proves nothing."""

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import Frame
from tracker.dsp.stiffness import partial_ratio
from tracker.stream.strikes import HOP_SECONDS
from tracker.strings.lines import TREBLE_HZ, Lines
from tracker.strings.regression import StringFit
from tracker.strings.series import Observed

HELD_SECONDS = 0.35  # A note must keep its pitch this long, since a syllable can for less.
# No voice is higher than this. A note above it may be a quarter as long.
HIGHEST_VOICE_HZ = 1050.0
LEAST_SHARE = 0.02  # Partials with less than this share of the lines' power were found by accident.
# No string's partials scatter by this share of their frequency, which is 20 cents.
WORST_MISFIT = 0.012
OTHER_MODE_DB = 20.0  # A line between the partials is a mode if it is this near the strongest.
BETWEEN = 0.015  # It lies more than this share, 26 cents, from partials and harmonics alike.
# Beside such a mode, it takes this many partials within this share, 5 cents, to show a string.
MANY, CLOSE = 8, 3e-3
LIMPEST_TREBLE = 5e-5  # A treble string has few partials, so it must show a B above this.

REMEDY = "play one note and mute the rest, or for a drum, a bar or a bell, use `tracker resonances`"


def check_held(frames: list[Frame], f0: float) -> None:
    """`frames` are those that have the note's pitch."""
    seconds, needed = len(frames) * HOP_SECONDS, HELD_SECONDS / (4 if f0 > HIGHEST_VOICE_HZ else 1)
    if seconds < needed:
        raise MeasurementError(
            f"the sound is no held note: it stays near {f0:.0f} Hz for {seconds:.2f} s, "
            f"and B needs {needed:.2f} s; let it ring"
        )


def check_fit(views: list[Lines], partials: list[Observed], fit: StringFit) -> None:
    numbers = np.array([partial.number for partial in partials])[fit.used]
    if np.gcd.reduce(numbers) > 1:
        raise MeasurementError(
            f"the partials found belong to a note above {fit.f0:.1f} Hz; check the note's octave"
        )
    power = sum(10 ** (partial.level_db / 10) for partial in partials)
    faint = power < LEAST_SHARE * views[-1].power.sum()
    # Even a string that is plucked at its middle has every other partial.
    sparse = 2 * numbers.size <= np.ptp(numbers) + 1
    sparse |= numbers.size < 3 and fit.f0 < TREBLE_HZ  # Only a treble string has just two.
    if fit.misfit > WORST_MISFIT or faint or sparse:
        raise MeasurementError(f"the sound does not fit a string at {fit.f0:.1f} Hz; {REMEDY}")


def check_modes(views: list[Lines], fit: StringFit) -> None:
    """A pan or a kettledrum is tuned to nearly whole ratios, but has other modes between them."""
    lines, numbers = views[:2][-1], np.arange(1, 60)
    lowest = fit.f0 * numbers * (1 - BETWEEN)
    highest = fit.f0 * partial_ratio(numbers, max(fit.stiffness, 0)) * (1 + BETWEEN)
    own = ((lowest < lines.hz[:, None]) & (lines.hz[:, None] < highest)).any(axis=1)
    other = lines.power[~own & (lines.hz > 0.7 * fit.f0)].max(initial=0)
    least_stiffness = fit.stiffness - fit.stiffness_uncertainty
    if fit.f0 > TREBLE_HZ:
        plainly_a_string = least_stiffness > LIMPEST_TREBLE
    else:
        plainly_a_string = least_stiffness > 0 and fit.used.sum() >= MANY and fit.misfit < CLOSE
    if (
        other > lines.power[own].max(initial=0) / 10 ** (OTHER_MODE_DB / 10)
        and not plainly_a_string
    ):
        raise MeasurementError(f"the sound at {fit.f0:.1f} Hz has modes of no string; {REMEDY}")
