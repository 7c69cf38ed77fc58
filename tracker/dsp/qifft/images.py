"""Removing a low peak's negative-frequency image.

A real sinusoid has a image at minus its frequency. With few periods in the window, the image's side
lobes move the peak by hundredths of a cent. The image is known once the peak is, so it can be
subtracted from the three bins and the parabola fitted again.
"""

import cmath
import math

from tracker.dsp.qifft.peaks import Peaks, interpolate, strongest
from tracker.dsp.qifft.spectrum import Window
from tracker.dsp.runtime.jit import kernel, stage

FEWEST_PERIODS = 2.5  # With fewer periods the two main lobes merge, and the first estimate is poor.
MOST_PERIODS = 40.0  # With more, side lobes that fall as 1/d³ are below float32's rounding.


@kernel
def _far_transform(window: Window, bins: float) -> float:
    """The same as `windows.transform`, but valid only beyond the main lobe."""
    a, square = window.cosines, bins * bins
    lobes = a[0] / square - a[1] / (square - 1) + a[2] / (square - 4)
    return float(math.sin(math.pi * bins) * bins * lobes / (math.pi * a[0]))


@stage
def remove_image(window: Window, peaks: Peaks) -> None:
    """Place the strongest peak again, without its image."""
    if peaks.count == 0 or not window.corrected:
        return
    i = strongest(peaks)
    periods, step = peaks.hz[i] * window.seconds, window.size / window.fft_size
    fades = window.side_lobes[1] == 0
    if periods < FEWEST_PERIODS or (fades and periods > MOST_PERIODS):
        return
    k, column = peaks.bin[i], peaks.column[i]
    turn = cmath.rect(1.0, -2 * math.pi * k * (window.size - 1) / window.fft_size)
    image = peaks.value[i].conjugate() * turn
    for side in range(3):
        lobe = image * _far_transform(window, periods + (k + side - 1) * step)
        lobe *= (window.turn, 1 + 0j, window.turn.conjugate())[side]
        peaks.around[side, 0, column] -= lobe.real
        peaks.around[side, 1, column] -= lobe.imag
    interpolate(window, peaks, i, 1)
