"""The quadratically interpolated FFT, after J. O. Smith, Spectral Audio Signal Processing.

`qifft` is the whole method in NumPy, for one frame: window it, pad it with zeros, transform it, and
put a parabola through the log magnitudes around each maximum. `padding` says how many zeros, and
`bias` what error the parabola leaves. `masking` drops the maxima that are no sinusoids. `pyramid`,
`spectrum`, `fft` and `peaks` are the same steps compiled, for a stream.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracker.base.frame import DB_A_NEPER, Floats
from tracker.base.samples import as_frame
from tracker.base.settings import AnalysisSettings, check_sample_rate
from tracker.dsp.qifft import bias, masking, windows
from tracker.dsp.qifft.padding import fft_size_for

AROUND = np.array([-1, 0, 1])
NULL_NEPERS = 9.0  # A bin this far under its neighbour lies on a null of the window.


class SpectralPeak(NamedTuple):
    """A sinusoid in one frame: its frequency, its level in dBFS, and the phase in radians of a
    cosine at the frame's centre."""

    hz: float
    db: float
    phase: float


class FrameSpectrum(NamedTuple):
    """What `qifft` found in a frame, and how."""

    peaks: tuple[SpectralPeak, ...]
    """The strongest come first."""
    spectrum: NDArray[np.complex128]
    """From 0 Hz to half the sample rate. A sine of amplitude 1 makes a peak of magnitude 1."""
    sample_rate: float
    window_size: int
    fft_size: int

    @property
    def frequencies(self) -> Floats:
        """The frequency of each bin of the spectrum, in Hz."""
        return np.arange(self.spectrum.size, dtype=float) * (self.sample_rate / self.fft_size)

    @property
    def zero_padding(self) -> float:
        """The factor that was used."""
        return self.fft_size / self.window_size


def qifft(
    frame: ArrayLike,
    sample_rate: float,
    *,
    window: str = "hann",
    f0: float | None = None,
    zero_padding: float | None = None,
    bias_hz: float | None = None,
    bias_correction: bool = True,
    peaks: int = 12,
) -> FrameSpectrum:
    """The spectral peaks of one frame. What side lobes or white noise can explain is left out.

    Parameters
    ----------
    frame : array_like
        The samples of one channel. The window spans them all.
    sample_rate : float
        Their rate, in Hz.
    window : str, optional
        "rectangular", "hann", "hamming" or "blackman".
    f0 : float, optional
        The fundamental in Hz, whose row of Table 4.4 gives the padding. Without it, the most
        cautious row does.
    zero_padding : float, optional
        The FFT's length over the frame's, to be used as it is, in place of the table's.
    bias_hz : float, optional
        Or else pad just enough that the parabola's bias stays within this many Hz.
    bias_correction : bool, optional
        Whether to remove that bias as well. False gives the textbook's result.
    peaks : int, optional
        The most peaks to give.

    Returns
    -------
    FrameSpectrum
        The `peaks`, the padded `spectrum` with its `frequencies`, and the `zero_padding` used.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> frame = 0.5 * np.cos(2 * np.pi * 440 * np.arange(2048) / 48_000)
    >>> found = tracker.qifft(frame, 48_000, f0=440)
    >>> [peak] = found.peaks
    >>> print(f"{peak.hz:.2f} Hz at {peak.db:.1f} dBFS, padded {found.zero_padding:.2f} times")
    440.00 Hz at -6.0 dBFS, padded 1.95 times
    """
    samples, rate = as_frame(frame), check_sample_rate(sample_rate)
    chosen = window, zero_padding, bias_hz, bias_correction, peaks
    try:
        settings = _checked(*chosen)
    except TypeError:  # The cache takes no list or array, and the checks can say what is wrong.
        settings = _checked.__wrapped__(*chosen)
    size = samples.size
    fft_size = fft_size_for(settings, size, rate, f0)

    spectrum = padded_spectrum(samples, settings.window, fft_size)
    magnitude = np.abs(spectrum)
    bins = maxima(magnitude, masking.noise_ceiling(magnitude))
    bins = masking.strongest(magnitude, bins, settings.window, size, fft_size, settings.peaks)

    curve = bias.correction(settings.window, fft_size / size) if settings.bias_correction else None
    logs = np.log(magnitude[bins[:, None] + AROUND] + 1e-300)
    found, bin_hz, delay = [], rate / fft_size, math.pi * (size - 1) / fft_size
    for k, (before, top, after) in zip(bins.tolist(), logs.tolist(), strict=True):
        if before < top - NULL_NEPERS or after < top - NULL_NEPERS:
            before = after = top - NULL_NEPERS  # A null says nothing of the main lobe's shape.
        offset, log_height = bias.interpolate((before, top, after), curve)
        db = DB_A_NEPER * min(log_height, top + bias.STEEPEST_RISE)
        # Seen from the window's centre, a steady sinusoid has one phase across its main lobe.
        phase = cmath.phase(spectrum.item(k) * cmath.rect(1, k * delay))
        found.append(SpectralPeak((k + offset) * bin_hz, db, phase))
    found.sort(key=lambda peak: -peak.db)
    return FrameSpectrum(tuple(found), spectrum, rate, size, fft_size)


def padded_spectrum(
    samples: NDArray[np.floating], window: str, size: int
) -> NDArray[np.complex128]:
    return np.fft.rfft(samples * windows.taper(window, samples.size), size)


def maxima(values: Floats, least: float) -> masking.Bins:
    """The bins that top both their neighbours, and `least`."""
    middle = values[1:-1]
    return ((middle > values[:-2]) & (middle >= values[2:]) & (middle > least)).nonzero()[0] + 1


@lru_cache(maxsize=256, typed=True)
def _checked(
    window: str, factor: float | None, bias_hz: float | None, corrects: bool, peaks: int
) -> AnalysisSettings:
    return AnalysisSettings(
        window=window,
        zero_padding="auto" if factor is None else factor,
        bias_hz=bias_hz,
        bias_correction=corrects,
        peaks=peaks,
    )
