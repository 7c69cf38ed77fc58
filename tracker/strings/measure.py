"""The inharmonicity of one note."""

from contextlib import suppress
from itertools import compress
from os import PathLike
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from tracker.base.errors import MeasurementError, SettingsError
from tracker.base.frame import Samples
from tracker.base.samples import as_floats
from tracker.base.settings import AnalysisSettings, PitchSettings, check_sample_rate
from tracker.base.settings.commands import NoteSettings
from tracker.dsp.mixdown import Mixdown
from tracker.dsp.stiffness import HIGHEST_PARTIAL, partial_ratio
from tracker.music.notes import cents_between, hz_to_midi, midi_to_hz, note_name, parse_note
from tracker.music.railsback import usual_stretch
from tracker.stream.strikes import Strike
from tracker.strings.lines import LEAST_PERIODS, LEAST_SECONDS, Lines, find_lines
from tracker.strings.locate import frames_of_note, loudest_strike, ringing
from tracker.strings.regression import FEW, StringFit, fit_string
from tracker.strings.result import Inharmonicity, Partial
from tracker.strings.series import Observed, collect_partials, find_series

TOP_HZ = 18_000.0  # No partial is sought above this.
LEAST_SHARE = 0.02  # Partials with less than this share of the lines' power were found by accident.
FURTHEST_MISTAKE = 4.5  # The analyzer can take a partial up to the fourth for the note.
# A note that was asked for must explain this many times the power of one that was heard.
BETTER = 1.5
FAR_OFF_KEYS = 3  # A piano may be this many semitones off its pitch.
# No string's partials scatter by this share of their frequency, which is 20 cents.
WORST_MISFIT = 0.012
# A first partial further off the series than this, 9 cents, is some other sound.
FURTHEST_PULL = 0.005


def _fit(partials: list[Observed], f0: float) -> StringFit:
    if len(partials) < 2:
        raise MeasurementError(
            f"too few partials of the note near {f0:.1f} Hz stand above the noise "
            f"({len(partials)}, and B needs 2); strike harder, or move the microphone nearer"
        )
    return fit_string(*np.array(partials)[:, :4].T)


def _views(samples: Samples, rate: float, f0: float) -> list[Lines]:
    views = find_lines(samples, rate, f0, min(TOP_HZ, 0.49 * rate, 1.8 * HIGHEST_PARTIAL * f0))
    if not views:
        needed = max(LEAST_PERIODS / f0, LEAST_SECONDS)
        raise MeasurementError(
            f"the note lasts {samples.size / rate:.2f} s and needs {needed:.2f} s; let it ring"
        )
    return views


def _check(views: list[Lines], partials: list[Observed], fit: StringFit) -> None:
    used = list(compress(partials, fit.used))
    if np.gcd.reduce([partial.number for partial in used]) > 1:
        raise MeasurementError(
            f"the partials found belong to a note above {fit.f0:.1f} Hz; check the note's octave"
        )
    power = sum(10 ** (partial.level_db / 10) for partial in partials)
    if fit.misfit > WORST_MISFIT or power < LEAST_SHARE * views[-1].power.sum():
        raise MeasurementError(
            f"the sound does not fit a string at {fit.f0:.1f} Hz; play one note, and mute the rest"
        )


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


def _result(
    partials: list[Observed], fit: StringFit, rival_distance: float, key: int | None, a4: float
) -> Inharmonicity:
    f0, f0_uncertainty = _first_partial(partials[0], fit)
    key = _key(f0, a4) if key is None else key

    def described(partial: Observed, used: bool) -> Partial:
        model_hz = fit.f0 * partial_ratio(float(partial.number), max(fit.stiffness, -1e-3))
        return Partial(
            number=partial.number,
            hz=partial.hz,
            level_db=partial.level_db,
            decay_db_per_second=partial.decay_db_per_second,
            cents=cents_between(partial.hz, partial.number * f0),
            residual_cents=cents_between(partial.hz, model_hz),
            used=used,
        )

    return Inharmonicity(
        note=note_name(key),
        midi=key,
        f0=f0,
        f0_uncertainty=f0_uncertainty,
        B=fit.stiffness,
        B_uncertainty=fit.stiffness_uncertainty + rival_distance,
        partials=tuple(map(described, partials, fit.used.tolist())),
    )


class Meter:
    def __init__(self, note: str | int | None, a4: float, clock_ppm: float) -> None:
        """The arguments are those of `measure_inharmonicity`."""
        self._a4 = PitchSettings(a4=a4).a4
        self._ppm = AnalysisSettings(clock_ppm=clock_ppm).clock_ppm
        self._key = None if note is None else parse_note(note)
        self.hint_hz = None if self._key is None else midi_to_hz(self._key, self._a4)

    def measure(self, strike: Strike) -> Inharmonicity:
        rate = strike.rate
        if self._key is not None and not 16 < (self.hint_hz or 0) < rate / 4:
            name = note_name(self._key)
            raise SettingsError(f"note {name} is out of range; give one from C0 to {rate / 4:g} Hz")
        asked, most = frames_of_note(strike, self.hint_hz), frames_of_note(strike)
        guess = median(frame.f0 for frame in asked) if asked else self.hint_hz
        if not guess:
            raise MeasurementError("no pitched note was found; record one string, or name its note")
        samples, heard = ringing(strike, max(asked, most, key=len)), None
        if most and most[len(most) // 2] not in asked:
            with suppress(MeasurementError):
                heard = self._fitted(samples, rate, median(frame.f0 for frame in most), None)
        if not heard:
            return self._fitted(samples, rate, guess, self._key)
        with suppress(MeasurementError):
            if _outweighs(note := self._fitted(samples, rate, guess, self._key), heard):
                return note
        name = note_name(self._key or 0)
        remedy = "check --note and its octave"
        if abs(heard.midi - (self._key or 0)) <= FAR_OFF_KEYS:
            remedy = f"check --note, or for a piano so far off its pitch, use --first {name}"
        raise MeasurementError(f"the note is {heard.note}, not {name}; {remedy}")

    def _fitted(
        self, samples: Samples, rate: float, guess: float, key: int | None
    ) -> Inharmonicity:
        views = _views(samples, rate * (1 + self._ppm * 1e-6), guess)
        series = find_series(views, guess)
        partials = collect_partials(views, series.f0, series.stiffness) if series else []
        fit = _fit(partials, guess)
        partials = collect_partials(views, fit.f0, max(fit.stiffness, 0.0))
        fit = _fit(partials, guess)
        _check(views, partials, fit)
        assert series
        rival_distance = (
            abs(series.rival_stiffness - series.stiffness) if fit.used.sum() < FEW else 0.0
        )
        return _result(partials, fit, rival_distance, key, self._a4)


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
        If there is no note, or if fewer than two of its partials stand above the noise.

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
    given = {"a4": a4, "clock_ppm": clock_ppm, "config": config}
    chosen = NoteSettings.pick(
        NoteSettings.keywords({k: value for k, value in given.items() if value is not None})
    )
    meter = Meter(note, chosen.pitch.a4, chosen.analysis.clock_ppm)
    rate = check_sample_rate(sample_rate)
    signal = Mixdown(rate)(as_floats(samples, is_whole=True))
    return meter.measure(loudest_strike(signal, rate, meter.hint_hz))
