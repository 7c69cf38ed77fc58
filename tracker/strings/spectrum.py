"""Spectra for pictures: a note's, cut into a strip for each partial, and a tap's."""

from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.qifft.padding import fast_length
from tracker.dsp.runtime.records import Array
from tracker.dsp.stiffness import stiff_cents
from tracker.stream.taps import Tap
from tracker.strings.result import Inharmonicity

RANGE_DB = 30.0  # Each strip shows this much under its strongest line.
OVER_NOISE_DB = 8.0  # That range ends at least this far over the strip's noise, which stays blank.
MARGIN_CENTS = 25.0
ROWS = 240
LEAST_PARTIALS, SPARE_PARTIALS = 6, 2
SHORTENINGS = (1, 4)  # Windows of the whole note and of its start show lasting and brief lines.
# A tap's spectrum reaches this factor past its modes, in so many steps.
MARGIN, COLUMNS = 1.3, 1500


class PartialSpectra(NamedTuple):
    lowest_cents: float
    highest_cents: float
    level_db: Array
    """A column for each partial, and a row for each step from the lowest cents to the highest."""


class Spectrum(NamedTuple):
    hz: Array
    level_db: Array
    """Against its highest."""


def tap_spectrum(tap: Tap, lowest_hz: float, highest_hz: float) -> Spectrum:
    """From somewhat under the one frequency to somewhat over the other, in equal ratios."""
    size = fast_length(4 * tap.samples.size)
    fade = np.hanning(2 * tap.samples.size)[tap.samples.size :]
    level_db = 20 * np.log10(np.abs(np.fft.rfft(tap.samples * fade, size)) + 1e-12)
    edges = np.geomspace(
        lowest_hz / MARGIN, min(highest_hz * MARGIN, 0.499 * tap.rate), COLUMNS + 1
    )
    highest = np.maximum.reduceat(level_db, np.round(edges * size / tap.rate).astype(int))[:-1]
    return Spectrum(np.sqrt(edges[1:] * edges[:-1]), highest - highest.max())


def _strips(tape: Tape, shortening: int, hz: Array, f0: float) -> Array:
    samples = tape.between(0, tape.end / tape.rate / shortening)[1]
    size = fast_length(8 * samples.size)
    spectrum = np.fft.rfft(samples * np.hanning(samples.size), size)
    level_db, bin_hz = 20 * np.log10(np.abs(spectrum) + 1e-12), tape.true_rate / size
    edges = np.minimum(hz / bin_hz, level_db.size - 2)
    # A row has the highest of the bins that it covers, or a narrow line would fall between two.
    strips = np.transpose([np.maximum.reduceat(level_db, e.astype(int))[:-1] for e in edges.T])
    around = np.linspace(-0.5, 0.5, ROWS)[:, None] * f0 + np.median(hz, axis=0)
    noise_db = np.median(np.interp(around / bin_hz, np.arange(level_db.size), level_db), axis=0)
    top_db = np.maximum(strips.max(axis=0), noise_db + OVER_NOISE_DB + RANGE_DB)
    return np.asarray(np.where(hz[1:] < tape.rate / 2, strips - top_db, -RANGE_DB))


def partial_spectra(tape: Tape, note: Inharmonicity) -> PartialSpectra:
    """`tape` holds the note with the movement of its pitch taken out."""
    count = max(note.partials[-1].number + SPARE_PARTIALS, LEAST_PARTIALS)
    cents = [0, *(partial.cents for partial in note.partials), stiff_cents(note.B, count)[-1]]
    lowest, highest = min(cents) - MARGIN_CENTS, max(cents) + MARGIN_CENTS
    edges = np.linspace(lowest, highest, ROWS + 1)[:, None]
    hz = note.f0 * np.arange(1, count + 1) * 2 ** (edges / 1200)
    level_db = np.max([_strips(tape, each, hz, note.f0) for each in SHORTENINGS], axis=0)
    return PartialSpectra(lowest, highest, level_db.clip(-RANGE_DB, 0).astype(np.float16))
