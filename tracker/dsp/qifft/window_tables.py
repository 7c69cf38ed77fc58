"""Making windows, and the tables that they share."""

import math

import numpy as np

from tracker.base.settings import AnalysisSettings
from tracker.dsp.qifft import bias, pyramid, slopes, spectrum, windows
from tracker.dsp.qifft.padding import ROWS_HZ, check_fft_size, fast_length, padding_for
from tracker.dsp.runtime.records import Array

ROWS = (*ROWS_HZ, None)  # These are the rows of Table 4.4, and then one for no pitch.


class WindowTables:
    """Makes windows, and gathers their tapers and twiddles into shared tables."""

    def __init__(self, rate: float, true_rate: float) -> None:
        self.rate, self.true_rate = rate, true_rate
        self._places: dict[object, int] = {}
        self.tapers: list[Array] = []
        self.twiddles: list[Array] = []
        self.paddings: list[tuple[str, float]] = []
        """The shapes and factors for which `slopes` may need polynomials."""

    def level_for(self, band_hz: float) -> int:
        """The lowest level whose usable band reaches `band_hz`."""
        return max(0, math.floor(math.log2(pyramid.USABLE_BAND * self.rate / band_hz)))

    def padded(
        self, settings: AnalysisSettings, seconds: float, level: int, f0: float | None
    ) -> Array:
        """A window with the shape, the padding and the correction that the user has chosen."""
        period = 2**level / self.rate
        factor = padding_for(settings, round(seconds / period) * period, f0)
        return self.window(settings.window, seconds, level, factor, settings.bias_correction)

    def window(
        self, shape: str, seconds: float, level: int, factor: float, corrected: bool
    ) -> Array:
        size = round(seconds * self.rate / 2**level)
        check_fft_size(factor * size)
        fft_size = fast_length(factor * size)
        curve = bias.correction(shape, fft_size / size)
        padding = (shape, slopes.rounded_padding(fft_size / size))
        if padding not in self.paddings:
            self.paddings.append(padding)
        if (shape, size) not in self._places:
            self._add(self.tapers, (shape, size), windows.taper(shape, size))
        if fft_size not in self._places:
            self._add(self.twiddles, fft_size, spectrum.twiddles_for(fft_size))
        window = np.zeros((), spectrum.Window.dtype)
        window["level"], window["size"], window["fft_size"] = level, size, fft_size
        window["bins"] = fft_size * (pyramid.USABLE_BAND if level else 0.5)
        window["stride"] = round(fft_size / size)
        window["taper_at"], window["twiddles_at"] = (
            self._places[shape, size],
            self._places[fft_size],
        )
        window["seconds"] = size * 2**level / self.true_rate
        window["bin_hz"] = self.true_rate / 2**level / fft_size
        window["turn"] = np.exp(1j * np.pi * (size - 1) / fft_size)
        if corrected:
            window["offset_curve"], window["height_curve"] = curve.offset, curve.log_height
        window["width_curve"], window["curves_at"] = curve.width, self.paddings.index(padding)
        window["lobe_ratio"] = windows.duration(shape) / windows.duration("hann")
        window["corrected"] = corrected
        window["cosines"] = (*windows.WINDOWS[shape].cosines, 0, 0)[:3]
        window["side_lobes"] = windows.WINDOWS[shape].side_lobes
        return window

    def _add(self, table: list[Array], key: object, values: Array) -> None:
        self._places[key] = sum(map(len, table))
        table.append(values)
