"""Where the partials of a note are expected before it is heard."""

import math

import numpy as np

from tracker.dsp.narrowband.offsets import ExpectedOffsets
from tracker.dsp.stiffness import stiff_cents
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.strings.pull import first_partial_pull
from tracker.strings.result import Inharmonicity

# The standard deviation of B for an unknown instrument is the first plus the second times the
# square of the pitch in kilohertz, as on a piano.
BASS_SPREAD, TREBLE_SPREAD = 2e-4, 2e-3
MISFIT_CENTS = 0.5  # A real partial lies about this far from its string's smooth series.
PULL_CENTS = 0.2  # The first partial is usually this near to the series of the rest.
MODEL_SPREAD = 0.15  # A piano key that was not measured has a B within this share of the model's.
MEASURED_CENTS = 0.5  # A measured partial comes back this near to its place at another strike.
OTHER_KEY_CENTS = 400.0  # A sound this far from a locked key is some other string.
CLUSTER_HZ = 2000.0  # Above this pitch, the upper partials are clusters that a room reshapes.
UNMEASURED_CENTS = 2.0  # A partial that the profile lacks is weak, and may be some other line.


def string_series(count: int, stiffness: float, spread: float, anchor: int = 1) -> ExpectedOffsets:
    """The series of a string whose B is within about `spread` of `stiffness`. The pitch is told by
    partial number `anchor`, which is therefore taken to lie exactly on the series."""
    numbers = np.arange(1, count + 1)
    pulled = numbers > 1 if anchor == 1 else numbers == 1
    pull, misfit = np.where(pulled, PULL_CENTS, 0.0), MISFIT_CENTS * (numbers != anchor)
    return ExpectedOffsets(stiff_cents(stiffness, count), stiffness, spread, anchor, pull, misfit)


def _measured_series(count: int, note: Inharmonicity) -> ExpectedOffsets:
    cents, misfit = stiff_cents(note.B, count), np.full(count, UNMEASURED_CENTS)
    found = [partial for partial in note.partials if partial.used and 1 <= partial.number <= count]
    cents -= first_partial_pull(note, range(1, count + 1))
    for partial in found:
        cents[partial.number - 1], misfit[partial.number - 1] = partial.cents, MEASURED_CENTS
    misfit[1:] *= 1 + (note.f0 / CLUSTER_HZ) ** 4 * np.arange(1, count)
    return ExpectedOffsets(cents, note.B, note.B_uncertainty / 2, 1, np.zeros(count), misfit)


def expected_series(
    count: int, hz: float, target: Target, note: Inharmonicity | None
) -> ExpectedOffsets:
    """The first `count` partials of a note at `hz`. `note` is the key's measurement, if any."""
    if abs(cents_between(hz, target.hz)) > OTHER_KEY_CENTS:
        target, note = Target(hz, target.key), None
    if note:
        return _measured_series(count, note)
    if target.stiffness:
        anchor = min(target.partial, count)
        return string_series(count, target.stiffness, MODEL_SPREAD * target.stiffness, anchor)
    return string_series(count, 0.0, BASS_SPREAD + TREBLE_SPREAD * math.pow(hz / 1000, 2))
