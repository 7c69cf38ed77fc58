"""A line near a pitch that is known beforehand, whatever else sounds."""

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


def window_seconds(hz: float) -> float:
    return min(max(PERIODS / hz, SHORTEST_SECONDS), LONGEST_SECONDS)


def line_near(tape: Tape, hz: float, end: float) -> Line | None:
    """The strongest line within a semitone of `hz`, if it stands clear of the noise in a window
    that ends at `end`."""
    if hz * (1 + BAND * USABLE_BAND) > tape.rate / 2:
        return None
    band = baseband(tape, hz, BAND * min(hz, 1000), end - window_seconds(hz), end)
    if band.seconds < 0.5 * window_seconds(hz):
        return None
    taper = windows.taper("hann", band.values.size)
    offsets = np.fft.fftshift(np.fft.fftfreq(PADDING * taper.size))
    spectrum = np.fft.fftshift(np.fft.fft(band.values * taper / 2, offsets.size))
    usable = np.abs(offsets) < USABLE_BAND
    places = hz + band.rate * offsets[usable]
    logs = np.log(np.abs(spectrum[usable]) / gain(offsets[usable]) + 1e-12)
    tops = 1 + np.flatnonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:]))
    tops = tops[(places[tops] > hz / SEMITONE) & (places[tops] < hz * SEMITONE)]
    if not tops.size:
        return None
    top = tops[np.argmax(logs[tops])]
    floor = max(np.median(logs[:top]), np.median(logs[top + 1 :]))
    if logs[top] - floor < CLEAR_DB * math.log(10) / 20:
        return None
    offset, height = bias.interpolate(logs[top - 1 : top + 2], bias.correction("hann", PADDING))
    return Line(float(places[top] + offset * band.rate / offsets.size), DB_A_NEPER * float(height))
