"""The modes of things that are tapped."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import integrate

import tracker
from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run, percent, percentile
from tracker.base.frame import Samples

BELLS = 60
SETTLED_SECONDS = 0.05

Modes = tuple[tracker.Resonance, ...]


def bells(run: Run) -> Iterator[Figure]:
    """Made-up bells with doublets 1 Hz apart, in noise and hum."""
    found, hz_held, t60_held, false, seconds = [], [], [], 0, []
    for bell in [signals.bell(run.rng) for _ in range(BELLS)]:
        start = time.process_time()
        modes = tracker.measure_resonances(bell.samples, signals.RATE)
        seconds.append(time.process_time() - start)
        claimed = set()
        for hz, t60 in zip(bell.hz, bell.t60_seconds, strict=True):
            mode = min(modes, key=lambda each: abs(each.hz - hz))
            found.append(abs(mode.hz - hz) < 0.1 and abs(mode.t60_seconds / t60 - 1) < 0.1)
            if abs(mode.hz - hz) < 0.5:
                claimed.add(mode)
                hz_held.append(abs(mode.hz - hz) <= mode.hz_uncertainty)
                t60_held.append(abs(mode.t60_seconds - t60) <= mode.t60_uncertainty)
        false += len(modes) - len(claimed)
    yield Figure("found within 0.1 Hz and a tenth of T60, %", percent(found), ">= 95")
    yield Figure("interval of Hz holds the truth, %", percent(hz_held), ">= 90, <= 99")
    yield Figure("interval of T60 holds the truth, %", percent(t60_held), ">= 90, <= 99")
    yield Figure("false modes a tap", false / BELLS, "<= 0.33")
    yield Figure("time a note: 95th percentile, ms", 1000 * percentile(seconds, 95), "<= 500")


def over_residual_db(samples: Samples, rate: int, modes: Modes) -> float:
    """The sound made again from the table alone, with nothing fitted here."""
    first = round((modes[0].time + SETTLED_SECONDS) * rate)
    after = np.arange(first, samples.size) / rate - modes[0].time
    if modes[0].sag_cents:
        steps = np.arange(0, after[-1] + 1e-3, 1e-4)
        speed = 2 ** (modes[0].sag_cents * np.exp(-steps / modes[0].sag_seconds) / 1200)
        after = np.interp(after, steps, integrate.cumulative_trapezoid(speed, steps, initial=0))
    left = samples[first:].astype(float)
    for mode in modes:
        level = 10 ** (mode.level_db / 20 - 3 * after / mode.t60_seconds)
        left -= level * np.cos(2 * np.pi * mode.hz * after + mode.phase)
    return float(10 * np.log10(np.sum(samples[first:] ** 2) / np.sum(left**2)))


def _drums(run: Run) -> list[Path]:
    more = run.audio / "field" / "more"
    paths = sorted([*more.glob("timpani/*.flac"), *more.glob("pan/*.flac")])
    return paths[1::3] if run.held_out else paths


def drums(run: Run) -> Iterator[Figure]:
    """Real timpani and a steel pan, made again from their modes, from 50 ms on."""
    for kind in ("timpani", "pan"):
        ratios = []
        for path in _drums(run):
            if path.parent.name != kind:
                continue
            samples, rate = recordings.read(path)
            ratios.append(
                over_residual_db(samples, rate, modes := tracker.measure_resonances(samples, rate))
            )
            run.report_miss(f"{path.name}: {len(modes)} modes, {ratios[-1]:.1f} dB")
        yield Figure(f"{kind}: sound over residual, median, dB", float(np.median(ratios)), ">= 20")
        yield Figure(f"{kind}: sound over residual, least, dB", min(ratios))


def _strong(modes: Modes) -> list[tracker.Resonance]:
    energies_db = [mode.level_db + 10 * np.log10(mode.t60_seconds) for mode in modes]
    return [m for m, db in zip(modes, energies_db, strict=True) if db > max(energies_db) - 15]


def agree(first: tracker.Resonance, second: tracker.Resonance) -> bool:
    hz = np.hypot(first.hz_uncertainty, second.hz_uncertainty)
    t60 = np.hypot(first.t60_uncertainty, second.t60_uncertainty)
    return bool(
        abs(first.hz - second.hz) < hz and abs(first.t60_seconds - second.t60_seconds) < t60
    )


def drums_again(run: Run) -> Iterator[Figure]:
    """The same strokes cut short, and in noise. Nobody knows their modes, but they are the same."""
    listed, held, references, widths = [], [], [], []
    for path in _drums(run):
        samples, rate = recordings.read(path)
        first = tracker.measure_resonances(samples, rate)
        widths += [mode.hz_uncertainty for mode in _strong(first)]
        padded = np.pad(samples, (rate // 2, rate))
        noisy = padded + run.rng.normal(0, samples.std() / 10 ** (45 / 20), padded.size)
        for other in (samples[: round(0.7 * samples.size)], noisy):
            second = tracker.measure_resonances(other, rate)
            for these, those in ((first, second), (second, first)):
                for mode in _strong(these):
                    reach = max(1, 2.2 / mode.t60_seconds, mode.hz_uncertainty)  # Its bandwidth.
                    listed.append(any(abs(each.hz - mode.hz) < reach for each in those))
                    held += [any(agree(mode, each) for each in those)] * listed[-1]
            one, two = (modes[0].hz / modes[0].ratio for modes in (first, second))
            references.append(abs(one / two - 1) < 0.01)
    yield Figure("strong modes that are listed again, %", percent(listed))
    yield Figure("of those, within their intervals, %", percent(held), ">= 90")
    yield Figure("their interval, median, Hz", float(np.median(widths)))
    yield Figure("ratio keeps its reference, %", percent(references))
