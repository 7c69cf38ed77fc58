"""From samples to spectral peaks, by quadratically interpolated FFT.

`pyramid` keeps the recent samples at halved rates. `spectrum` windows them, with the `padding` that
the pitch needs, and takes their `fft`. `peaks` interpolates the maxima and corrects their `bias`.
"""
