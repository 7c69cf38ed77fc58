"""How much to zero-pad, after J. O. Smith, Spectral Audio Signal Processing.

The factor L is the FFT's length over the window's. The tables give the least L that keeps the
bias of quadratic interpolation under a bound.
"""

import math
from bisect import bisect_left
from functools import lru_cache

from tracker.base.errors import SettingsError
from tracker.base.settings import WINDOWS, checks

ROWS_HZ = (62.5, 125.0, 250.0, 500.0, 1000.0)

TABLE_4_4 = {
    "rectangular": (1.7, 2.1, 2.6, 3.3, 4.1),
    "hann": (1.0, 1.2, 1.5, 1.9, 2.4),
    "hamming": (1.0, 1.2, 1.5, 1.9, 2.4),
    "blackman": (1.0, 1.0, 1.2, 1.5, 1.8),
}
"""L for about 1 Hz of bias when the window spans one period of each of `ROWS_HZ`."""

TABLE_4_3 = {
    "rectangular": {1.0: 2.1, 0.1: 4.1},
    "hann": {1.0: 1.2, 0.1: 2.4},
    "hamming": {1.0: 1.2, 0.1: 2.4},
    "blackman": {1.0: 1.0, 0.1: 1.8},
}
"""L for a bias of 1 % and of 0.1 % of fs/M."""

_POWER_LAWS = {  # Each holds c0, r0 and the least L, for the law L = c0 · (seconds · Hz)^r0.
    "rectangular": (0.4467, -0.3218, 1.7),
    "hann": (0.2436, -0.3288, 1.0),
    "hamming": (0.2456, -0.3282, 1.0),
    "blackman": (0.1868, -0.3307, 1.0),
}


def zero_padding_factor(window: str, f0: float | None) -> float:
    """Table 4.4's zero-padding factor, for about 1 Hz of bias at this fundamental.

    Parameters
    ----------
    window : str
        "rectangular", "hann", "hamming" or "blackman".
    f0 : float or None
        The fundamental in Hz. The row at or next above it is used, and above 1 kHz, Table 4.3's
        factor for 0.1 %. None or NaN means no pitch, and gives the most cautious row.

    Returns
    -------
    float
        The FFT's length divided by the window's.

    Examples
    --------
    >>> import tracker
    >>> tracker.zero_padding_factor("hann", 440)
    1.9
    """
    factors = TABLE_4_4[_known(window)]
    if f0 is None or f0 != f0:
        return max(factors)
    row = bisect_left(ROWS_HZ, _positive("f0", f0))
    return factors[row] if row < len(factors) else zero_padding_for_bias(window, 0.1)


def zero_padding_for_bias(window: str, percent: float) -> float:
    """Table 4.3's zero-padding factor, for a bound on the bias.

    Parameters
    ----------
    window : str
        "rectangular", "hann", "hamming" or "blackman".
    percent : float
        The bound, which is 1 or 0.1. It is a percentage of fs/M, the sample rate divided by the
        window's length in samples.

    Returns
    -------
    float
        The FFT's length divided by the window's.

    Examples
    --------
    >>> import tracker
    >>> tracker.zero_padding_for_bias("blackman", 0.1)
    1.8
    """
    factors = TABLE_4_3[_known(window)]
    if percent not in factors:
        raise SettingsError(f"Table 4.3 has rows for 1 and 0.1 %, not {percent!r}; use zpfmin")
    return factors[percent]


def zpfmin(window: str, window_seconds: float, bias_hz: float) -> float:
    """The least zero-padding factor for any bias, by the power law behind both tables.

    The law is optimistic near 1: for Hann it promises 1.36 % of fs/M there, and the bias is 1.6 %.

    Parameters
    ----------
    window : str
        "rectangular", "hann", "hamming" or "blackman".
    window_seconds : float
        The window's length, in seconds.
    bias_hz : float
        The largest bias that will do, in Hz.

    Returns
    -------
    float
        The FFT's length divided by the window's.

    Examples
    --------
    >>> import tracker
    >>> round(tracker.zpfmin("hann", 0.01, 0.1), 2)
    2.36
    """
    scale, power, least = _POWER_LAWS[_known(window)]
    bias_bins = _positive("window_seconds", window_seconds) * _positive("bias_hz", bias_hz)
    return max(least, scale * math.pow(bias_bins, power))


@lru_cache(maxsize=4096)
def fast_length(least: float) -> int:
    """The next length with no prime factor over 5 that the FFT can halve and vectorise.

    From 16 up it is at most 1.25 times `least`.
    """
    step = 16 if least >= 256 else 2
    bound = math.ceil(least / step - 1e-9)
    odd_parts = (3**i * 5**j for i in range(15) for j in range(11))
    return step * int(min(odd << (math.ceil(bound / odd) - 1).bit_length() for odd in odd_parts))


def _known(window: str) -> str:
    try:
        return checks.choice(WINDOWS)(window)
    except ValueError as problem:
        raise SettingsError(f"unknown window {window!r}; {problem}") from None


def _positive(name: str, value: float) -> float:
    try:
        return checks.number(1e-30, 1e30)(value)
    except ValueError:
        raise SettingsError(f"{name} cannot be {value!r}: give a positive number") from None
