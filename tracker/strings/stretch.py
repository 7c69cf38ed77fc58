"""The tuning that follows from a piano's inharmonicity.

An octave of style 2ρ:ρ is pure where partial 2ρ of the lower key meets partial ρ of the upper.
That fixes each octave's width. The octave below A4 is filled so that the curve has no corner, and
every other key follows from it by octaves.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tracker.errors import SettingsError
from tracker.music.notes import A4, cents_between, midi_to_hz
from tracker.music.tuning import Target, Tuning
from tracker.strings.keyboard import KEYS, KeyboardModel, caution, fit_keyboard, is_usable
from tracker.strings.physics import partial_ratio
from tracker.strings.profile import Profile
from tracker.system.faults import warn_once

BLEND_CENTRE, BLEND_WIDTH = 54, 25  # keys: 4:2 at F#3, towards 6:3 below and 2:1 above
LISTEN_TO = ((36, 6), (48, 4), (57, 2))  # below each of these keys, this partial is heard best


class StretchedKey(NamedTuple):
    key: int
    hz: float
    cents: float
    """From equal temperament."""
    stiffness: float
    """As measured, or else from the model."""
    measured: bool


def octave_partial(style: str, key: float) -> float:
    """ρ for the octave above `key`."""
    if style == "blend":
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


def stretch_curve(profile: Profile, tuning: Tuning, style: str) -> dict[int, StretchedKey]:
    """A target for each of the 88 keys: the temperament's pitch, stretched."""
    if any(target.degree for target in tuning.targets):
        raise SettingsError(f"{tuning.name} has not twelve notes an octave, as a piano needs")
    model = fit_keyboard(profile.notes.values())
    stretch, notes, curve = _stretch_cents(model, style), profile.notes, {}
    if words := caution(notes.values()):
        warn_once(words)
    for key in KEYS:
        hz = tuning.for_key(key).hz * 2 ** (stretch[key] / 1200)
        note = notes.get(key)
        measured = note is not None and is_usable(note)
        stiffness = note.B if note and measured else float(model.stiffness(key))
        cents = cents_between(hz, midi_to_hz(key, tuning.a4))
        curve[key] = StretchedKey(key, hz, cents, stiffness, measured)
    return curve


def _beats(low: StretchedKey, high: StretchedKey | None, partials: tuple[int, int]) -> float | None:
    if high is None:
        return None
    lower, upper = (
        key.hz * partial_ratio(float(number), key.stiffness)
        for key, number in zip((low, high), partials, strict=True)
    )
    return upper - lower


def beat_rates(curve: Mapping[int, StretchedKey], key: int, style: str) -> dict[str, float | None]:
    """Beats a second of the intervals above `key`, positive where they are wide."""
    rho = round(octave_partial(style, key))
    return {
        "octave": _beats(curve[key], curve.get(key + 12), (2 * rho, rho)),
        "fifth": _beats(curve[key], curve.get(key + 7), (3, 2)),
        "twelfth": _beats(curve[key], curve.get(key + 19), (3, 1)),
    }


def stretched_tuning(profile: Profile, tuning: Tuning, style: str) -> Tuning:
    """The curve as the tuner's targets."""
    targets = [
        Target(
            entry.hz,
            key,
            partial=next((number for below, number in LISTEN_TO if key < below), 1),
            stiffness=entry.stiffness,
        )
        for key, entry in stretch_curve(profile, tuning, style).items()
    ]
    how = "ROUGHLY stretched" if caution(profile.notes.values()) else "stretched"
    return Tuning(f"{tuning.name}, {how} for {profile.name}", targets, tuning.a4)
