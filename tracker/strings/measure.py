"""The inharmonicity of one note."""

import math
from contextlib import suppress
from os import PathLike
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracker.base.blas import one_blas_thread
from tracker.base.errors import MeasurementError, SettingsError
from tracker.base.settings import AnalysisSettings, PitchSettings
from tracker.dsp.narrowband.partials import CENTS
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.stiffness import partial_ratio
from tracker.music.notes import cents_between, hz_to_midi, midi_to_hz, note_name, parse_note
from tracker.music.railsback import usual_stretch
from tracker.stream.strikes import Strike
from tracker.strings.checks import MANY, check_held
from tracker.strings.decay import Decay, decays_of, t60
from tracker.strings.fitting import FittedNote, fit_note
from tracker.strings.locate import frames_of_note, loudest_strike, ringing
from tracker.strings.recording import recording
from tracker.strings.regression import StringFit
from tracker.strings.result import Inharmonicity, Partial
from tracker.strings.series import Observed

FURTHEST_MISTAKE = 4.5  # The analyzer can take a partial up to the fourth for the note.
# A note that was asked for must explain this many times the power of one that was heard.
BETTER = 1.5
FAR_OFF_KEYS = 3  # A piano may be this many semitones off its pitch.
# A first partial further off the series than this, 9 cents, is some other sound.
FURTHEST_PULL = 0.005
# A partial's standard error comes from few values, so a 95 % interval takes this many of them.
COVERAGE = 2.4


def _outweighs(asked: Inharmonicity, heard: Inharmonicity) -> bool:
    """Whether what was heard was only hum under the note asked for, or a low partial of it."""
    own, other = (
        sum(10 ** (p.level_db / 10) for p in each.partials if p.used) for each in (asked, heard)
    )
    part = any(abs(cents_between(partial.hz, asked.f0)) < 50 for partial in heard.partials)
    return bool(own > BETTER * other and heard.f0 < FURTHEST_MISTAKE * asked.f0 and not part)


def _first_partial(first: Observed, fit: StringFit) -> tuple[float, float]:
    """f0 and its uncertainty. The measured partial is used where it is surer than the model, since
    the soundboard can pull it off the series."""
    scatter_hz = fit.misfit * fit.f0
    near = fit.used[0] or abs(first.hz / fit.f0 - 1) < FURTHEST_PULL
    if first.number == 1 and near and first.sigma_hz < scatter_hz:
        return first.hz, 2 * float(
            np.linalg.norm([first.sigma_hz, scatter_hz, fit.unison * fit.f0])
        )
    return fit.f0, fit.f0_uncertainty


def _key(f0: float, a4: float) -> int:
    midi = hz_to_midi(f0, a4)
    return round(midi - float(usual_stretch(midi)) / 100)


def _short(value: float | None) -> float | None:
    """No more digits are known, and a profile keeps many thousands of these."""
    return value and float(f"{value:.4g}")


def _partial(
    note: FittedNote, partial: Observed, decay: Decay, f0: float, *, used: bool
) -> Partial:
    model_hz = note.fit.f0 * partial_ratio(float(partial.number), max(note.fit.stiffness, -1e-3))
    unsettled_hz = partial.hz * note.course.sigma_cents / CENTS if note.course else 0.0
    fall, doubt = decay.db_per_second, decay.uncertainty
    seconds, uncertainty = t60(fall, doubt) if fall > doubt else (None, None)
    return Partial(
        number=partial.number,
        hz=partial.hz,
        hz_uncertainty=_short(
            COVERAGE * math.hypot(partial.sigma_hz, decay.sigma_hz, unsettled_hz)
        ),
        level_db=partial.level_db,
        # A free string only loses energy, so an interval that spans 0 counts from there.
        decay_db_per_second=(fall + doubt) / 2 if note.fades and abs(fall) < doubt else fall,
        t60_seconds=_short(seconds),
        t60_uncertainty=_short(uncertainty),
        beat_hz=_short(decay.beat_hz),
        cents=cents_between(partial.hz, partial.number * f0),
        residual_cents=cents_between(partial.hz, model_hz),
        used=used,
    )


def _result(note: FittedNote, key: int | None, a4: float) -> Inharmonicity:
    fit, course = note.fit, note.course
    f0, f0_uncertainty = _first_partial(note.partials[0], fit)
    key = _key(f0, a4) if key is None else key
    decays = decays_of(note.tape, note.partials, f0, note.harmonic_hz)
    unsettled_hz = f0 * course.sigma_cents / CENTS if course else 0.0
    beating_hz = decays[0].sigma_hz / note.partials[0].number
    sag = course if course and course.sag_cents is not None else None
    return Inharmonicity(
        note=note_name(key),
        midi=key,
        f0=f0,
        f0_uncertainty=math.hypot(f0_uncertainty, 2 * unsettled_hz, 2 * beating_hz),
        B=fit.stiffness,
        B_uncertainty=fit.stiffness_uncertainty,
        sag_cents=sag and sag.sag_cents,
        sag_uncertainty=sag and 2 * sag.sag_sigma,
        harmonic_db=note.harmonic_db,
        partials=tuple(
            _partial(note, partial, decay, f0, used=used)
            for partial, decay, used in zip(note.partials, decays, fit.used.tolist(), strict=True)
        ),
    )


class Examined(NamedTuple):
    note: Inharmonicity
    tape: Tape
    """Its sound, with the movement of its pitch taken out."""


class Meter:
    def __init__(self, note: str | int | None, a4: float, clock_ppm: float) -> None:
        """The arguments are those of `measure_inharmonicity`."""
        self._a4 = PitchSettings(a4=a4).a4
        self._ppm = AnalysisSettings(clock_ppm=clock_ppm).clock_ppm
        self._key = None if note is None else parse_note(note)
        self.hint_hz = None if self._key is None else midi_to_hz(self._key, self._a4)

    def measure(self, strike: Strike) -> Inharmonicity:
        return self.examine(strike).note

    def examine(self, strike: Strike) -> Examined:
        rate = strike.rate
        if self._key is not None and not 16 < (self.hint_hz or 0) < rate / 4:
            name = note_name(self._key)
            raise SettingsError(f"note {name} is out of range; give one from C0 to {rate / 4:g} Hz")
        asked, most = frames_of_note(strike, self.hint_hz), frames_of_note(strike)
        guess = median(frame.f0 for frame in asked) if asked else self.hint_hz
        if not guess:
            raise MeasurementError(
                "no pitched note was found; name its note, or for a drum, use `tracker resonances`"
            )
        note, heard = ringing(strike, max(asked, most, key=len)), None
        if most and most[len(most) // 2] not in asked:
            with suppress(MeasurementError):
                heard = self._fitted(note, median(frame.f0 for frame in most), None).note
        if not heard:
            if self._key is None:
                check_held(asked, guess)
            found = self._fitted(note, guess, self._key)
            # A note that was named may have had no pitch in its frames, and still be plainly there.
            if asked and sum(partial.used for partial in found.note.partials) < MANY:
                check_held(asked, guess)
            return found
        with suppress(MeasurementError):
            if _outweighs((found := self._fitted(note, guess, self._key)).note, heard):
                return found
        name = note_name(self._key or 0)
        remedy = "check --note and its octave"
        if abs(heard.midi - (self._key or 0)) <= FAR_OFF_KEYS:
            remedy = f"check --note, or for a piano so far off its pitch, use --first {name}"
        raise MeasurementError(f"the note is {heard.note}, not {name}; {remedy}")

    def _fitted(self, note: Strike, guess: float, key: int | None) -> Examined:
        fitted = fit_note(note, self._ppm, guess)
        return Examined(_result(fitted, key, self._a4), fitted.tape)


def measure_inharmonicity(
    samples: ArrayLike,
    sample_rate: float,
    *,
    note: str | int | None = None,
    a4: float | None = None,
    clock_ppm: float | None = None,
    config: str | PathLike[str] | None = None,
) -> Inharmonicity:
    """Measure the first partial and the inharmonicity coefficient B of a plucked or struck note.

    The note and its attack are found in the samples. Of several notes, the one that holds the most
    sound is taken.

    Parameters
    ----------
    samples : array_like
        The recording, in any form that `Analyzer.push` takes.
    sample_rate : float
        Its rate, in Hz.
    note : str or int, optional
        The note to measure instead, as a name such as "A0" or as a MIDI number.
    a4 : float, optional
        The reference pitch in Hz, which decides only the note's name. The default is 440.
    clock_ppm : float, optional
        The error of the recording's clock in parts per million, as `tracker calibrate` gives it.
    config : str or path-like, optional
        A TOML file of settings, or a shipped one, for those two where they are not given.

    Returns
    -------
    Inharmonicity
        f0 in Hz and B, each with its 95 % interval, and the partials that they came from.

    Raises
    ------
    MeasurementError
        If there is no note, or it is not held, or too few of its partials lie on one series.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> time, k = np.arange(48_000) / 48_000, np.arange(1, 13)[:, None]
    >>> partials_hz = 110 * k * np.sqrt((1 + 4e-4 * k**2) / (1 + 4e-4))
    >>> string = np.exp(-time) * np.sum(0.2 / k * np.sin(2 * np.pi * partials_hz * time), axis=0)
    >>> found = tracker.measure_inharmonicity(string, 48_000)
    >>> print(f"{found.note}: f0 = {found.f0:.2f} Hz, B = {found.B:.2e}")
    A2: f0 = 110.00 Hz, B = 4.00e-04
    """
    signal, rate, chosen = recording(samples, sample_rate, a4, clock_ppm, config)
    meter = Meter(note, chosen.pitch.a4, chosen.analysis.clock_ppm)
    with one_blas_thread():
        return meter.measure(loudest_strike(signal, rate, meter.hint_hz))
