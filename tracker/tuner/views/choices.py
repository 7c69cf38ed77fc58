"""The controls that every page with a scale has: reference pitch, temperament and note names."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from tracker.io.sinks.rows import Row
from tracker.music.notes import parse_pitch_class, pitch_class_name
from tracker.music.scala import file_name
from tracker.tuner.setup import Setup
from tracker.ui.glyphs import signs
from tracker.ui.web import Commands

STEPS = range(-1, 2, 2)
TRANSPOSITIONS = ("C", "Bb", "Eb", "F")


class HasScale(Protocol):
    @property
    def temperaments(self) -> list[str]: ...

    @property
    def setup(self) -> Setup: ...

    def change(self, **changes: Any) -> None: ...


def choice(choices: Sequence[Any], chosen: Any, names: Sequence[str] | None = None) -> Row:
    return {"names": names or choices, "chosen": choices.index(chosen)}


def choosing(
    mode: HasScale, name: str, choices: Sequence[Any]
) -> tuple[Callable[[int], None], range]:
    return lambda index: mode.change(**{name: choices[index]}), range(len(choices))


def _transpositions(setup: Setup) -> list[str]:
    return list(dict.fromkeys([*TRANSPOSITIONS, setup.settings.tuner.transpose]))


def scale_setup(mode: HasScale, *remarks: str) -> Row:
    """The part of a page's `setup` that these controls show. The remarks end its `detail`."""
    setup = mode.setup
    scale, pitch, tuner = setup.settings.scale, setup.settings.pitch, setup.settings.tuner
    scales = [str(file_name(name)) for name in mode.temperaments]
    roots = [signs(pitch_class_name(key, pitch.accidentals)) for key in range(12)]
    keys = _transpositions(setup)
    transposed = [setup.transposition.name] * bool(setup.transposition.semitones)
    return {
        "detail": " · ".join([f"A4 {pitch.a4:g} Hz", setup.scale_name, *transposed, *remarks]),
        "a4": pitch.a4,
        "temperament": choice(mode.temperaments, scale.temperament, scales),
        "root": choice(list(range(12)), parse_pitch_class(scale.root), roots),
        "transpose": choice(keys, tuner.transpose, list(map(signs, keys))),
        "switches": {"flats": pitch.accidentals == "flats"},
    }


def scale_commands(mode: HasScale) -> Commands:
    pitch = mode.setup.settings.pitch
    other_names = "flats" if pitch.accidentals == "sharps" else "sharps"
    return {
        "a4": (lambda step: mode.change(a4=pitch.a4 + step), STEPS),
        "temperament": choosing(mode, "temperament", mode.temperaments),
        "root": choosing(mode, "root", [pitch_class_name(key) for key in range(12)]),
        "transpose": choosing(mode, "transpose", _transpositions(mode.setup)),
        "flats": (lambda: mode.change(accidentals=other_names), None),
    }
