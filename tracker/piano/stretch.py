"""The tuning that follows from a piano's inharmonicity.

An octave of style 2ρ:ρ is pure where partial 2ρ of the lower key meets partial ρ of the upper.
That fixes each octave's width. The octave below A4 is filled so that the curve has no corner, and
every other key follows from it by octaves. The style `balanced` is fitted instead, in `balance`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from tracker.base.errors import SettingsError
from tracker.base.settings.piano import StretchSettings
from tracker.dsp.stiffness import partial_ratio, stiff_cents, stiffness_from
from tracker.music.keyboard import KEYS
from tracker.music.notes import A4, cents_between, midi_to_hz
from tracker.music.tuning import Target, Tuning
from tracker.piano.balance import balanced_cents, voices
from tracker.piano.keyboard import KeyboardModel, fit_keyboard, is_usable
from tracker.strings.pull import first_partial_pull
from tracker.strings.result import Inharmonicity

# Octaves are 4:2 at this key, F#3. Over this many keys they go towards 6:3 below and 2:1 above.
BLEND_CENTRE, BLEND_WIDTH = 54, 25
# Below each of these keys, the partial beside it is heard best.
LISTEN_TO = ((36, 6), (48, 4), (57, 2))
LEAST_PULL_CENTS, MOST_PULL_CENTS = 0.5, 20.0  # Less cannot be heard, and more is a wrong line.
# Each interval has its semitones, and the two partials that meet in it.
BEATING = {"fifth": (7, 3, 2), "twelfth": (19, 3, 1), "third": (4, 5, 4), "fourth": (5, 4, 3)}
BEATING |= {"sixth": (9, 5, 3), "tenth": (16, 5, 2)}


class Measurements(Protocol):
    """What a curve needs to know of a piano. A stored profile is one."""

    @property
    def notes(self) -> Mapping[int, Inharmonicity]: ...

    @property
    def by_ear(self) -> Mapping[int, float]: ...


class StretchedKey(NamedTuple):
    key: int
    hz: float
    cents: float
    """Its distance from equal temperament."""
    stiffness: float
    """Its B as measured, or else from the model."""
    measured: bool
    partial_cents: tuple[float, ...]
    """How far each of the first eight partials lies above its multiple of `hz`."""

    def partial_hz(self, number: int) -> float:
        return number * self.hz * math.pow(2, self.partial_cents[number - 1] / 1200)


def octave_partial(style: str, key: float) -> float:
    """ρ for the octave above `key`."""
    if style in ("blend", "balanced"):
        return 2 - math.erf((key - BLEND_CENTRE) / BLEND_WIDTH)
    return float(style[-1])


def _stretch_cents(model: KeyboardModel, style: str) -> dict[int, float]:
    def width(key: float) -> float:
        rho = octave_partial(style, key)
        lower = partial_ratio(2 * rho, float(model.stiffness(key)))
        return cents_between(lower, 2 * partial_ratio(rho, float(model.stiffness(key + 12))))

    a3 = A4 - 12
    bend = (width(a3 + 0.5) - width(a3 - 0.5)) / 24
    cents = {k: (k - A4) * (width(a3) / 12 + bend * (k - a3)) for k in range(a3, A4 + 1)}
    for key in range(A4 + 1, KEYS.stop):
        cents[key] = cents[key - 12] + width(key - 12)
    for key in range(a3 - 1, KEYS.start - 1, -1):
        cents[key] = cents[key + 12] - width(key)
    return cents


def _listened_to(key: int) -> int:
    return next((number for below, number in LISTEN_TO if key < below), 1)


def _pull_cents(note: Inharmonicity, number: int) -> float:
    """How far the soundboard pulls a key's first partial off the series through this partial. Its
    target moves by as much, so that the partials which beat in its octaves lie on the curve."""
    pull = first_partial_pull(note, [number]) if number > 1 else 0.0
    return pull if LEAST_PULL_CENTS < abs(pull) < MOST_PULL_CENTS else 0.0


def stretch_curve(
    piano: Measurements, tuning: Tuning, settings: StretchSettings
) -> dict[int, StretchedKey]:
    """A target for each of the 88 keys: the temperament's pitch, stretched, or one set by ear."""
    if any(target.degree for target in tuning.targets):
        raise SettingsError(f"{tuning.name} has not twelve notes an octave, as a piano needs")
    notes = {key: note for key, note in piano.notes.items() if is_usable(note)}
    model, curve = fit_keyboard(notes.values()), {}
    stiffness = {k: notes[k].B if k in notes else float(model.stiffness(k)) for k in KEYS}
    if settings.octaves == "balanced":
        heard = voices(notes, stiffness)
        stretch = balanced_cents(heard, settings.weights, settings.smoothness)
        partials = {key: voice.cents for key, voice in heard.items()}
    else:
        stretch = _stretch_cents(model, settings.octaves)
        partials = {key: stiff_cents(stiffness[key]) for key in KEYS}
        for key, note in notes.items():
            pull = _pull_cents(note, _listened_to(key))
            stretch[key] += pull
            partials[key][1:] -= pull
    for key in KEYS:
        hz, equal = tuning.for_key(key).hz * 2 ** (stretch[key] / 1200), midi_to_hz(key, tuning.a4)
        if key in piano.by_ear:
            hz = equal * 2 ** (piano.by_ear[key] / 1200)
        figures = (hz, cents_between(hz, equal), stiffness[key], key in notes)
        curve[key] = StretchedKey(key, *figures, tuple(partials[key].tolist()))
    return curve


def beat_rates(curve: Mapping[int, StretchedKey], key: int, style: str) -> dict[str, float | None]:
    """Beats a second of the intervals above `key`, positive where they are wide."""
    rho = round(octave_partial(style, key))
    return {
        name: curve[key + steps].partial_hz(upper) - curve[key].partial_hz(lower)
        if key + steps in curve
        else None
        for name, (steps, lower, upper) in ({"octave": (12, 2 * rho, rho)} | BEATING).items()
    }


def as_target(entry: StretchedKey) -> Target:
    """The key as the tuner's target. Its stiffness is whatever puts the partial that is listened to
    where the curve has it."""
    number = _listened_to(entry.key)
    ratio = entry.partial_hz(number) / entry.hz
    stiffness = stiffness_from(ratio, number) if number > 1 else entry.stiffness
    return Target(entry.hz, entry.key, partial=number, stiffness=stiffness)
