"""Steady tones such as programs, telephones and small loudspeakers make, and no instrument does."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

from benchmarks import signals
from benchmarks.figures import Figure, Run, percent
from benchmarks.signals import RATE, cents_off, steady, voice
from tracker.base.frame import Floats

PITCHES, LOWEST_HZ = 200, 41.0


def _on_a_telephone(hz: float) -> Floats:
    return voice(steady(hz), [(300 < k * hz < 3400) / k for k in range(1, 31)])


def _aliased(wave: Callable[[Floats], Floats]) -> Callable[[float], Floats]:
    return lambda hz: wave(2 * np.pi * hz * signals.times(1))


# Each timbre has its partials' levels, and its highest pitch.
TIMBRES: dict[str, tuple[Callable[[float], Floats], float]] = {
    "300 to 3400 Hz": (_on_a_telephone, 1000),
    "partials 2 to 6": (lambda hz: voice(steady(hz), [0, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 6]), 3000),
    "partials 3 to 8": (lambda hz: voice(steady(hz), [0, 0, *[1] * 6]), 1000),
    "100 equal partials": (lambda hz: voice(steady(hz), [1] * 100), 4200),
    "aliased sawtooth": (_aliased(signal.sawtooth), 4200),
    "aliased square": (_aliased(signal.square), 4200),
}


def timbres(run: Run) -> Iterator[Figure]:
    """Tones without their lowest partials, or with very many, 40 dB over the noise."""
    for label, (make, highest_hz) in TIMBRES.items():
        right, detuning = [], run.rng.uniform(0.97, 1.03, PITCHES)
        for hz in np.geomspace(LOWEST_HZ, highest_hz, PITCHES) * detuning:
            tone = signals.with_noise(make(hz), 40, run.rng)
            times, pitches = run.who.whole((0.1 * tone / tone.std()).astype(np.float32), RATE)
            right.append(percent(cents_off(pitches[(times > 0.3) & (times < 0.8)], hz) < 50))
        yield Figure(f"{label}: right, % of frames", float(np.mean(right)))
