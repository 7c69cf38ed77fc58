"""How much to zero-pad, after J. O. Smith, Spectral Audio Signal Processing.

The factor L is the FFT's length over the window's. The tables give the least L that keeps the
bias of quadratic interpolation under a bound.
"""

import math
from bisect import bisect_left
from functools import lru_cache

from tracker.base.errors import SettingsError
from tracker.base.settings import MAX_FFT_SIZE, MAX_PADDING, WINDOWS, AnalysisSettings, checks
from tracker.dsp.qifft.bias import worst_bias

LEAST_WINDOW_SIZE = 16
BUDGET_SHARE = 0.97  # The parabola may use this much of a budget. The rest is for rounding errors.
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


@lru_cache(maxsize=1024)
def factor_within(window: str, window_seconds: float, bias_hz: float) -> float:
    """`zpfmin`, raised by a hundredth at a time wherever its law promises too much."""
    factor = zpfmin(window, window_seconds, bias_hz)
    while factor <= MAX_PADDING:
        if worst_bias(window, factor, corrected=False) <= BUDGET_SHARE * bias_hz * window_seconds:
            return factor
        factor *= 1.01
    least_hz = worst_bias(window, MAX_PADDING / 1.05, corrected=False) / window_seconds
    raise SettingsError(
        f"bias_hz {bias_hz:g} needs a window of {window_seconds:.3g} s to be padded over "
        f"{MAX_PADDING} times; give {least_hz:.2g} or more, or a longer window"
    )


def padding_for(settings: AnalysisSettings, window_seconds: float, f0: float | None) -> float:
    """The least factor for a window: the user's, or what their budget needs, or Table 4.4's."""
    by_table = zero_padding_factor(settings.window, f0)  # A bad f0 is refused in any case.
    if settings.zero_padding != "auto":
        return settings.zero_padding
    if settings.bias_hz:
        return factor_within(settings.window, window_seconds, settings.bias_hz)
    return by_table


def reason_for(settings: AnalysisSettings, window_seconds: float, f0: float | None) -> str:
    """What decided `padding_for`, in words."""
    if settings.zero_padding != "auto":
        return "zero_padding"
    if settings.bias_hz:
        scale, power, least = _POWER_LAWS[settings.window]
        by_law = zpfmin(settings.window, window_seconds, settings.bias_hz)
        law = f"{scale} * ({window_seconds:.4g} s * {settings.bias_hz:g} Hz)^{power}"
        words = f"zpfmin: {law}" if by_law > least else f"zpfmin: {law}, but at least {least:g}"
        is_raised = padding_for(settings, window_seconds, f0) > by_law
        return words + (f" = {by_law:.3g}, raised to keep the budget" if is_raised else "")
    if f0 is None or math.isnan(f0):
        return "Table 4.4, its most cautious row, as no f0 was given"
    if f0 > ROWS_HZ[-1]:
        return f"Table 4.3, the row for 0.1 %, as Table 4.4 ends at {ROWS_HZ[-1]:g} Hz"
    return f"Table 4.4, the row for {ROWS_HZ[bisect_left(ROWS_HZ, f0)]:g} Hz"


def check_fft_size(fft_size: float) -> None:
    if fft_size > MAX_FFT_SIZE:
        raise SettingsError(
            f"an FFT of {fft_size:.0f} points is over the limit of {MAX_FFT_SIZE}; "
            "use a shorter window, a lower zero_padding or a higher bias_hz"
        )


def fft_size_for(settings: AnalysisSettings, size: int, rate: float, f0: float | None) -> int:
    """For one window alone. A factor that the user gave is kept, and any other is rounded up."""
    if size < LEAST_WINDOW_SIZE:
        raise SettingsError(
            f"a window of {size} samples is too short; it needs {LEAST_WINDOW_SIZE} or more"
        )
    check_fft_size(least := size * padding_for(settings, size / rate, f0))
    return fast_length(least) if settings.zero_padding == "auto" else math.ceil(least - 1e-9)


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
