"""A sound card's clock error, from a tone whose frequency is known."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tracker.base.errors import MeasurementError
from tracker.base.settings import AnalysisSettings
from tracker.dsp.narrowband.estimator import Estimate, NoteEstimator
from tracker.dsp.narrowband.partials import CENTS
from tracker.stream import Stream
from tracker.stream.mode import Heard, Mode
from tracker.strings.expected import string_series

PIECE_SECONDS = 1.0  # The tone is measured anew over each piece of this length.
SEARCH = 0.03  # Its peak is sought within this share of the reference.
# Crystals are within a few hundred ppm, so a tone beyond this is the wrong one.
LARGEST_PPM = 2000.0
UNSTEADIEST_PPM = 300.0  # A reference that scatters by more than this, half a cent, is refused.
WEAKEST_DB = -20.0  # The reference must be this near to the whole sound's level.

ANALYSIS = AnalysisSettings(window_seconds=PIECE_SECONDS, hop_seconds=PIECE_SECONDS / 4)


class Calibration(NamedTuple):
    measured_hz: float
    clock_ppm: float
    uncertainty_ppm: float
    """Half the width of a 95 % interval."""
    seconds: float


class CalibrateMode(Mode[None]):
    """Measures the tone over each piece in which the analyzer has a peak near the reference. Its
    stream must have the settings in `ANALYSIS`."""

    def __init__(self, stream: Stream, reference_hz: float) -> None:
        super().__init__()
        self._tape, self._reference_hz = stream.tape, reference_hz
        self._pieces: list[Estimate] = []
        self._measured_until = -math.inf

    def hear(self, heard: Heard) -> None:
        for frame in heard.frames:
            loud = (peak for peak in frame.peaks if peak.db > frame.level_db + WEAKEST_DB)
            near = [peak.hz for peak in loud if abs(peak.hz / self._reference_hz - 1) < SEARCH]
            if near and frame.time > self._measured_until:
                self._measured_until = frame.time + 0.9 * PIECE_SECONDS
                self._measure(near[0], frame.time - PIECE_SECONDS / 2)

    def _measure(self, hz: float, start: float) -> None:
        series = string_series(1, 0.0, 0.0)
        estimator = NoteEstimator(self._tape, hz, series, start, PIECE_SECONDS, math.inf)
        estimator.update(start + PIECE_SECONDS)
        if estimator.estimate:
            self._pieces.append(estimator.estimate)

    def result(self) -> Calibration:
        return _combined(self._pieces, self._reference_hz)


def _combined(pieces: list[Estimate], reference_hz: float) -> Calibration:
    if not (found := [piece.hz for piece in pieces]):
        raise MeasurementError(
            f"heard no tone near {reference_hz:g} Hz for long enough; play it for a few seconds"
        )
    ppm = 1e6 * (reference_hz / np.array(found) - 1)  # A fast clock makes a tone seem low.
    centre = np.median(ppm)
    scatter = 1.48 * np.median(np.abs(ppm - centre))
    if scatter > UNSTEADIEST_PPM:
        raise MeasurementError(f"the tone wanders by {scatter:.0f} ppm; use a steadier reference")
    if abs(centre) > LARGEST_PPM:
        raise MeasurementError(
            f"the tone is at {np.median(found):.3f} Hz, too far from {reference_hz:g} Hz for a "
            "clock error; check --reference"
        )
    # This leaves out the tone's start and end.
    kept = ppm[np.abs(ppm - centre) <= 4 * scatter + 1e-3]
    mean, interval = float(kept.mean()), 1e6 * pieces[0].uncertainty_cents / CENTS
    if kept.size > 1:  # The pieces' scatter is the better guide, as it shows a tone that wanders.
        interval = float(stdtrit(kept.size - 1, 0.975) * kept.std(ddof=1)) / math.sqrt(kept.size)
    return Calibration(reference_hz / (1 + mean / 1e6), mean, interval, kept.size * PIECE_SECONDS)
