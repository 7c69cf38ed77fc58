"""The pitches that count as in tune: a scale, placed at a root and a reference pitch."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from tracker.base.errors import SettingsError
from tracker.base.settings import PitchSettings, ScaleSettings
from tracker.base.textfile import copy_of
from tracker.music.notes import A4, midi_to_hz, nearest_key, parse_pitch_class, pitch_class_name
from tracker.music.scala import KeyMap, Scale, file_name, read_key_map
from tracker.music.temperaments import find_scale

LOWEST_HZ, HIGHEST_HZ = 8.0, 24_000.0
MIDDLE_C = 60


class Target(NamedTuple):
    hz: float
    key: int
    """The key that names it: where a scale has not twelve notes, the nearest in pitch."""
    degree: int | None = None
    """Its place in such a scale, from 1."""
    partial: int = 1
    """The partial to listen to."""
    stiffness: float = 0.0
    overpull_cents: float = 0.0
    """The part of `hz` that is there for a pitch raise."""
    capped: bool = False
    """Whether that would be more, but for its cap."""


class Tuning:
    def __init__(self, name: str, targets: Iterable[Target], a4: float) -> None:
        self.name, self.a4 = name, a4
        self.targets = sorted(target for target in targets if LOWEST_HZ < target.hz < HIGHEST_HZ)
        if not self.targets:
            raise SettingsError(f"{name} has no note in the audible range; check its mapping")
        self._hz = [target.hz for target in self.targets]

    def nearest(self, hz: float) -> Target:
        above = bisect_left(self._hz, hz)
        neighbours = self.targets[max(above - 1, 0) : above + 1]
        return min(neighbours, key=lambda target: abs(math.log(hz / target.hz)))

    def for_key(self, key: int) -> Target:
        """What a string or a note called `key` is tuned to."""
        named = (target for target in self.targets if target.key == key and not target.degree)
        return next(named, None) or self.nearest(midi_to_hz(key, self.a4))


def _hz(reference_hz: float, cents: float) -> float:
    return reference_hz * math.pow(2, max(-99, min(cents / 1200, 99)))


def _mapped(scale: Scale, keys: KeyMap, a4: float) -> Iterable[Target]:
    size = len(keys.pattern) or len(scale.degrees)
    reference = keys.cents(scale, keys.reference) or 0.0
    for key in range(keys.first, keys.last + 1):
        if (cents := keys.cents(scale, key)) is not None:
            hz = _hz(keys.reference_hz, cents - reference)
            if size == 12:
                yield Target(hz, key)
            else:
                yield Target(hz, nearest_key(hz, a4)[0], (key - keys.middle) % size + 1)


def _by_degree(scale: Scale, root: int, a4: float, *, equal: bool) -> Iterable[Target]:
    """For a scale that has not twelve notes. The degree nearest to A4 is put at `a4`; but if a
    gapped scale has no A, its root is put where equal temperament has it."""
    size = len(scale.degrees)
    reach = size * math.ceil(8 * 1200 / scale.period)
    pitches = {degree: scale.cents(degree) for degree in range(-reach, reach)}
    a_cents = 100.0 * (A4 - MIDDLE_C - root)
    nearest = min(pitches.values(), key=lambda cents: abs(cents - a_cents))
    anchor = nearest if equal or abs(nearest - a_cents) <= 50 else a_cents
    for degree, cents in pitches.items():
        hz = _hz(a4, cents - anchor)
        yield Target(hz, nearest_key(hz, a4)[0], degree % size + 1)


def build_tuning(pitch: PitchSettings, settings: ScaleSettings) -> Tuning:
    scale, root = find_scale(settings.temperament), parse_pitch_class(settings.root)
    if settings.kbm:
        keys = read_key_map(copy_of(settings.kbm, "keyboard mapping"), scale)
        name = f"{scale.name}, {file_name(settings.kbm)}"
        return Tuning(name, _mapped(scale, keys, pitch.a4), pitch.a4)
    if len(scale.degrees) == 12:
        targets = _mapped(scale, KeyMap(0, 140, MIDDLE_C + root, A4, pitch.a4, 12, ()), pitch.a4)
    else:
        targets = _by_degree(scale, root, pitch.a4, equal=scale.name.endswith("-EDO"))
    on_root = "" if scale.name == "equal" else f" on {pitch_class_name(root, pitch.accidentals)}"
    return Tuning(scale.name + on_root, targets, pitch.a4)
