"""Lines near a pitch that is known beforehand, whatever else sounds."""

import math

import numpy as np

from tracker.base.frame import DB_A_NEPER
from tracker.dsp.narrowband.baseband import USABLE_BAND, baseband, gain
from tracker.dsp.narrowband.close import Line
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.qifft import bias, windows

SEMITONE = 2 ** (1 / 12)
PERIODS = 60  # The window holds this many periods, so that a semitone is three and a half bins.
SHORTEST_SECONDS, LONGEST_SECONDS = 0.12, 1.5
# The baseband's rate is this share of the pitch, wide enough to tell a line from a hump of noise.
BAND = 0.8
PADDING = 4
CLEAR_DB = 15.0  # A line must stand this far over the median on its noisier side.
RANGE_DB = 70.0  # Further under the strongest, the filter's own leaks would pass for lines.
LEAST_VALUES = 12


def window_seconds(hz: float) -> float:
    return min(max(PERIODS / hz, SHORTEST_SECONDS), LONGEST_SECONDS)


def lines_near(tape: Tape, hz: float, seconds: float, end: float) -> list[Line]:
    """The lines that stand clear of the noise, the strongest first, in a window that ends at `end`.
    They lie within three tenths of `hz`, and within 320 Hz of it."""
    rate = min(BAND * min(hz, 1000), (tape.rate / 2 - hz) / USABLE_BAND)
    if rate * seconds < LEAST_VALUES:
        return []
    band = baseband(tape, hz, rate, end - seconds, end)
    if band.seconds < 0.5 * seconds:
        return []
    taper = windows.taper("hann", band.values.size)
    offsets = np.fft.fftshift(np.fft.fftfreq(PADDING * taper.size))
    spectrum = np.fft.fftshift(np.fft.fft(band.values * taper / 2, offsets.size))
    usable = np.abs(offsets) < USABLE_BAND
    places = hz + band.rate * offsets[usable]
    logs = np.log(np.abs(spectrum[usable]) / gain(offsets[usable]) + 1e-12)
    clear = CLEAR_DB / DB_A_NEPER
    tops = 1 + np.flatnonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:]))
    tops = tops[logs[tops] > max(np.median(logs) + clear, logs.max() - RANGE_DB / DB_A_NEPER)]
    lines, kept = [], list[int]()
    for top in tops[np.argsort(-logs[tops])].tolist():
        if any(logs[top] < logs[other] + _sidelobe(abs(top - other) / PADDING) for other in kept):
            continue
        kept.append(top)
        if logs[top] - max(np.median(logs[:top]), np.median(logs[top + 1 :])) > clear:
            offset, height = bias.interpolate(
                logs[top - 1 : top + 2], bias.correction("hann", PADDING)
            )
            place = places[top] + offset * band.rate / offsets.size
            lines.append(Line(float(place), DB_A_NEPER * float(height)))
    return lines


def _sidelobe(bins: float) -> float:
    """Twice the height of a Hann window's sidelobes so far from its peak, in nepers."""
    return math.log(2 / (math.pi * bins * max(bins**2 - 1, 1)))


def line_near(tape: Tape, hz: float, end: float) -> Line | None:
    """The strongest of those within a semitone of `hz`."""
    lines = lines_near(tape, hz, window_seconds(hz), end)
    return next((line for line in lines if hz / SEMITONE < line.hz < hz * SEMITONE), None)
