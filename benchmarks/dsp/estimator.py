"""How good tracker's estimates are: bias, error in noise, and what confidence means."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Picture

import tracker
from benchmarks import signals
from benchmarks.dsp import field
from benchmarks.dsp.pitch import SAME_NOTE_CENTS
from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.signals import RATE, cents_off
from tracker.base.settings import WINDOWS
from tracker.dsp.qifft.bias import worst_bias
from tracker.music.notes import midi_to_hz

SNRS_DB = range(0, 61, 10)
NOISE_WINDOW_SECONDS = 0.04
CONFIDENCE_EDGES = (0.25, 0.5, 0.7, 0.9, 0.97, 1.0)


def _axes(x_label: str, y_label: str) -> Any:
    axes = Picture(figsize=(7, 4), layout="constrained").subplots()
    axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
    axes.grid(alpha=0.3)
    return axes


def _save(run: Run, axes: Any, name: str) -> None:
    if run.plots:
        axes.figure.legend(loc="outside right center", frameon=False, fontsize=9)
        axes.figure.savefig(run.plots / name, dpi=110)


def bias(run: Run) -> Iterator[Figure]:
    """The worst bias of one complex sinusoid against the padding factor."""
    axes = _axes("zero-padding factor L", "worst bias, in units of fs/M")
    for colour, window in enumerate(WINDOWS):
        factors = np.linspace(1.5 if window == "rectangular" else 1, 5, 29)
        for corrected, name, line in ((False, "plain", "-"), (True, "corrected", "--")):
            worst = [worst_bias(window, factor, corrected=corrected) for factor in factors]
            axes.plot(factors, worst, f"C{colour}{line}", label=f"{window}, {name}")
            at_two = worst_bias(window, 2, corrected=corrected)
            yield Figure(f"{window} at L = 2, {name}, fs/M", at_two)
    axes.set_ylim(1e-10, 0.1)
    _save(run, axes, "bias.png")


def cramer_rao_hz(snr_db: float, size: int) -> float:
    """The least standard deviation of any unbiased estimate of a real sinusoid's frequency."""
    return float(RATE / (2 * np.pi) * np.sqrt(12 / (10 ** (snr_db / 10) * size * (size**2 - 1))))


def _scatter_hz(run: Run, snr_db: float, **settings: Any) -> float:
    """The RMS error of sines from 400 to 2000 Hz. NaN unless 95 % of frames have the note."""
    errors = []
    for hz in run.rng.uniform(400, 2000, 12):
        tone = signals.with_noise(signals.sine(hz, 3), snr_db, run.rng)
        found = tracker.analyze(tone, RATE, peaks=0, **settings).f0[50:]
        errors.append(np.where(cents_off(found, hz) < SAME_NOTE_CENTS, found - hz, np.nan))
    heard = np.isfinite(errors).mean() >= 0.95
    return float(np.sqrt(np.nanmean(np.square(errors)))) if heard else np.nan


def noise(run: Run) -> Iterator[Figure]:
    """A sine in white noise, 0 to 60 dB, over the Cramér–Rao bound for a 40 ms window."""
    axes = _axes("signal-to-noise ratio, dB", "RMS error, Hz")
    bound = np.array([cramer_rao_hz(snr, round(NOISE_WINDOW_SECONDS * RATE)) for snr in SNRS_DB])
    axes.plot(SNRS_DB, bound, "k", label="Cramér–Rao bound, 40 ms")
    cases: dict[str, dict[str, Any]] = {
        f"{w}, 40 ms": {"window": w, "window_seconds": NOISE_WINDOW_SECONDS} for w in WINDOWS
    }
    cases["default settings"] = {}
    for label, settings in cases.items():
        scatter = [_scatter_hz(run, snr, **settings) for snr in SNRS_DB]
        axes.plot(SNRS_DB, scatter, "o-", markersize=3, linewidth=1, label=label)
        yield Figure(
            f"{label}: worst ratio", np.max(scatter / bound), "" if "rect" in label else "<= 2"
        )
    _save(run, axes, "noise.png")


def windows(run: Run) -> Iterator[Figure]:
    """Each window at otherwise default settings, on strings 30 dB over the noise."""
    keys = run.piano_keys()
    pitches = [midi_to_hz(key) for key in keys]
    tones = [signals.string(midi_to_hz(k), signals.usual_stiffness(k), run.rng) for k in keys]
    for window in WINDOWS:
        found = np.array([tracker.analyze(tone, RATE, window=window).f0 for tone in tones])
        errors = cents_off(found, np.array(pitches)[:, None])
        yield Figure(
            f"{window}: 0.1 to 0.2 s in, 95th pct., cents", percentile(errors[:, 8:18], 95)
        )
        yield Figure(
            f"{window}: 0.4 to 0.8 s in, 95th pct., cents", percentile(errors[:, 38:78], 95)
        )


def confidence(run: Run) -> Iterator[Figure]:
    """How often a pitch is right at each confidence, in the performances of `quiet` and `noisy`."""
    sureness, right = [], []
    for kind, noisy in product(field.KINDS, (False, True)):
        for take in field.performances(run, kind, noisy=noisy):
            result = tracker.analyze(take.samples, take.rate, peaks=0)
            (times, truth) = take.labels.T
            nearest = np.interp(result.time, times, np.arange(times.size)).round().astype(int)
            sureness += list(result.confidence[result.f0 > 0])
            right += list((cents_off(result.f0, truth[nearest]) < field.HIT_CENTS)[result.f0 > 0])
    bands = np.digitize(sureness, CONFIDENCE_EDGES[1:-1])
    for band, (low, high) in enumerate(pairwise(CONFIDENCE_EDGES)):
        chosen = np.array(right)[bands == band]
        yield Figure(f"{low:g} to {high:g}: right, %", percent(chosen))
