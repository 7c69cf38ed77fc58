"""The resonances of one tap."""

import cmath
import math
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from tracker.base.blas import one_blas_thread
from tracker.base.errors import MeasurementError
from tracker.base.frame import DB_A_NEPER, Samples
from tracker.base.samples import Block
from tracker.music.notes import nearest_key, note_name
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer
from tracker.stream.mode import Plain
from tracker.stream.taps import Tap
from tracker.strings.recording import ANALYSIS, recording
from tracker.strings.resonances.bounce import between_blows
from tracker.strings.resonances.checks import LEAST_SECONDS, check_rang, check_tapped
from tracker.strings.resonances.confirm import Confirmed, confirmed
from tracker.strings.resonances.fit import fit_sinusoids
from tracker.strings.resonances.glide import Glide, without_glide
from tracker.strings.resonances.sinusoids import Sinusoid, projections, sized

CONTACT_SECONDS = 0.015  # The mallet has left, and the body rings freely, after this long.
CLIPPED = 0.999  # Samples this large have lost their tops, and the fit starts after the last.
COVERAGE = 2.0  # This many standard errors make a 95 % interval.

CLEAR = 2.0  # A decay must be this many standard errors above 0.
LEAST_FALL_DB = 1.0  # What falls by less than this over the tap is a hum or a motor.
LEAST_Q = 8.0  # What dies within fewer cycles than this is the knock.
RISE = 2.0  # A mode must start with this many times the amplitude that was there before the tap.
JUST_BEFORE_SECONDS = 0.08  # That is read over this time, and over all that was kept.
RANGE_DB = 60.0  # Modes further under the strongest are not listed.
# A mode is strong if it stands this near to the highest in a spectrum of about the first so long.
STRONG_DB, STRONG_SECONDS = 10.0, 0.2
NEIGHBOURS = 1.1  # Of strong ones within this ratio, as in a room, the strongest counts as lowest.


@dataclass(frozen=True, kw_only=True)
class Resonance:
    """One mode: 10^(level_db / 20) · 10^(-3·t / t60_seconds) · cos(2π·hz·t + phase), t seconds
    after `time`. Each uncertainty is half the width of a 95 % interval."""

    time: float
    """When the tap began, in seconds."""
    hz: float
    hz_uncertainty: float
    note: str
    cents: float
    ratio: float
    """Its frequency over that of the lowest strong mode."""
    level_db: float
    t60_seconds: float
    t60_uncertainty: float
    q: float
    """The quality factor: its frequency over its bandwidth."""
    phase: float
    sag_cents: float
    """How sharp all the tap's modes began, or 0. Time then runs that much faster at first."""
    sag_seconds: float
    """The time in which that falls to 1/e."""


def _rings(each: Sinusoid, seconds: float) -> bool:
    falls = each.decay > CLEAR * each.sigma and DB_A_NEPER * each.decay * seconds > LEAST_FALL_DB
    return falls and math.pi * each.hz > LEAST_Q * each.decay


def _began_with(tap: Tap, rate: float, sinusoids: list[Sinusoid]) -> list[Sinusoid]:
    if not sinusoids or tap.before.size < CONTACT_SECONDS * rate:
        return sinusoids
    steady = np.array([2j * np.pi * each.hz for each in sinusoids])
    # A long look tells a mode from hum beside it, and a short one leaves out a ring that has ended.
    looks = tap.before, tap.before[-round(JUST_BEFORE_SECONDS * rate) :]
    tapered = (look * np.hanning(look.size) * 4 / look.size for look in looks)
    before = np.min([np.abs(projections(look, rate, steady)[0]) for look in tapered], axis=0)
    return [
        each for each, size in zip(sinusoids, before, strict=True) if abs(each.size) > RISE * size
    ]


def _free_from(tap: Tap) -> int:
    """The first sample that is neither the blow nor clipped."""
    clipped = np.flatnonzero(np.abs(tap.samples) > CLIPPED)
    start = round(CONTACT_SECONDS * tap.rate)
    return max(start, int(clipped[-1]) + start) if clipped.size > 2 else start


def resonances_of(tap: Tap, a4: float, clock_ppm: float) -> tuple[Resonance, ...]:
    check_tapped(tap)
    tap = between_blows(tap)
    rate, start = tap.rate * (1 + clock_ppm * 1e-6), _free_from(tap)
    if (tap.samples.size - start) / rate < LEAST_SECONDS:
        raise MeasurementError("the tap is clipped throughout; turn the input down")
    steady, glide = without_glide(tap.samples, rate)
    free = steady[start:]
    ringing = [each for each in fit_sinusoids(free, rate) if _rings(each, free.size / rate)]
    found, explained = sized(free, rate, _began_with(tap, rate, ringing))
    check_rang(tap, free, explained)
    if not (modes := confirmed(found, free, rate)):
        raise MeasurementError("no mode rings for long enough to be measured; let it ring")
    lowest = _lowest_strong(free, rate, sorted(each.sinusoid.hz for each in modes))
    rows = [_described(each, tap.time, start / rate, lowest, glide, a4) for each in modes]
    least_db = max(row.level_db for row in rows) - RANGE_DB
    return tuple(sorted((row for row in rows if row.level_db > least_db), key=lambda row: row.hz))


def _lowest_strong(free: Samples, rate: float, modes_hz: list[float]) -> float:
    """It is judged by the sound's own spectrum, which is steadier than a crowded fit's sizes."""
    exponents = 2j * np.pi * np.array(modes_hz) - 1 / STRONG_SECONDS
    heights = np.abs(projections(free, rate, exponents)[0]).tolist()
    least = max(heights) / 10 ** (STRONG_DB / 20)
    strong = [pair for pair in zip(heights, modes_hz, strict=True) if pair[0] > least]
    return float(max(pair for pair in strong if pair[1] < NEIGHBOURS * strong[0][1])[1])


def _described(
    sure: Confirmed, time: float, delay: float, lowest_hz: float, glide: Glide, a4: float
) -> Resonance:
    """The tap began at `time`, and the fit `delay` seconds later."""
    mode = sure.sinusoid
    size = mode.size * cmath.exp(-mode.exponent * delay)
    key, cents = nearest_key(mode.hz, a4)
    seconds = 60 / (DB_A_NEPER * mode.decay)
    return Resonance(
        time=time,
        hz=mode.hz,
        hz_uncertainty=COVERAGE * sure.sigma_hz,
        note=note_name(key),
        cents=cents,
        ratio=mode.hz / lowest_hz,
        level_db=20 * math.log10(abs(size)),
        t60_seconds=seconds,
        t60_uncertainty=seconds * math.expm1(COVERAGE * sure.sigma_nepers),
        q=math.pi * mode.hz / mode.decay,
        phase=cmath.phase(size),
        sag_cents=glide.cents,
        sag_seconds=glide.seconds,
    )


def measure_resonances(
    samples: ArrayLike,
    sample_rate: float,
    *,
    a4: float | None = None,
    clock_ppm: float | None = None,
    config: str | PathLike[str] | None = None,
) -> tuple[Resonance, ...]:
    """Measure the modes of a tapped plate, bar, bell, drum or pan.

    The tap is found in the samples. Of several, the one that holds the most sound is taken. Hum and
    whatever else sounded before it are left out.

    Parameters
    ----------
    samples : array_like
        The recording, in any form that `Analyzer.push` takes.
    sample_rate : float
        Its rate, in Hz.
    a4 : float, optional
        The reference pitch in Hz, which decides only `note` and `cents`. The default is 440.
    clock_ppm : float, optional
        The error of the recording's clock in parts per million, as `tracker calibrate` gives it.
    config : str or path-like, optional
        A TOML file of settings, or a shipped one, for those two where they are not given.

    Returns
    -------
    tuple of Resonance
        The modes, lowest first.

    Raises
    ------
    MeasurementError
        If there is no tap, or nothing rings after it.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> time = np.arange(96_000) / 48_000
    >>> hz = np.array([[400], [1102]])
    >>> bar = np.sum(0.2 * np.exp(-hz * time / 200) * np.sin(2 * np.pi * hz * time), axis=0)
    >>> for mode in tracker.measure_resonances(bar, 48_000):
    ...     print(f"{mode.hz:.1f} Hz, ratio {mode.ratio:.3f}, T60 {mode.t60_seconds:.2f} s")
    400.0 Hz, ratio 1.000, T60 3.45 s
    1102.0 Hz, ratio 2.755, T60 1.25 s
    """
    signal, rate, chosen = recording(samples, sample_rate, a4, clock_ppm, config)
    stream = Stream(Analyzer(rate, **ANALYSIS.options()), Plain(follows_taps=True))
    taps = [tap for heard in stream.listen([Block(signal)]) for tap in heard.taps]
    if not taps:
        raise MeasurementError("no tap was found; record the blow too, and let it ring")
    loudest = max(taps, key=lambda tap: float(tap.samples @ tap.samples))
    with one_blas_thread():
        return resonances_of(loudest, chosen.pitch.a4, chosen.analysis.clock_ppm)
