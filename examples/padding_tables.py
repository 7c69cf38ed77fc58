"""Smith's Tables 4.3 and 4.4, measured with `tracker.qifft` and plotted.

Usage: python examples/padding_tables.py tables.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import tracker

SIZE = 4000  # This is also the sample rate, so a window bin, fs/M, is 1 Hz wide.
WINDOWS = "rectangular", "hann", "hamming", "blackman"
FACTORS = np.arange(10, 46) / 10
FUNDAMENTALS_HZ = 62.5, 125, 250, 500, 1000


def worst_bias(window: str, factor: float) -> float:
    """In window bins, as a tone moves across half an FFT bin, far from its negative image."""
    time, errors = np.linspace(-0.5, 0.5, SIZE), []
    for bins in np.linspace(0.02, 0.48, 24):
        hz = SIZE / 4 + bins / factor
        tone = np.cos(2 * np.pi * hz * time * (SIZE - 1) / SIZE + np.pi / 4)
        found = tracker.qifft(tone, SIZE, window=window, zero_padding=factor, bias_correction=False)
        errors.append(abs(found.peaks[0].hz - hz))
    return float(max(errors))


print(f"{'window':12}{'table':7}{'row':>8}{'L':>6}  measured bias")
figure = Figure(layout="constrained")
axes = figure.subplots()
for window in WINDOWS:
    [curve] = axes.loglog(FACTORS, [100 * worst_bias(window, L) for L in FACTORS], label=window)
    for percent in 1, 0.1:
        factor = tracker.zero_padding_for_bias(window, percent)
        print(f"{window:12}4.3{percent:10} %{factor:6}  {100 * worst_bias(window, factor):.3f} %")
        axes.plot(factor, percent, "o", color=curve.get_color())
    for f0 in FUNDAMENTALS_HZ:  # The window spans one period, so its bin is f0 wide.
        factor = tracker.zero_padding_factor(window, f0)
        print(f"{window:12}4.4{f0:9} Hz{factor:6}  {f0 * worst_bias(window, factor):.3f} Hz")
        axes.plot(factor, 100 / f0, "x", color=curve.get_color())
axes.set(xlabel="zero-padding factor L", ylabel="worst bias, % of fs/M")
axes.set_xticks([1, 1.5, 2, 3, 4], ["1", "1.5", "2", "3", "4"])
axes.legend(title="o Table 4.3, x Table 4.4")
figure.savefig(sys.argv[1] if sys.argv[1:] else "tables.png")
