"""The built-in temperaments, each worked from its definition, with C as the first degree."""

import math
import re
from pathlib import Path

from tracker.base.errors import SettingsError, suggestion
from tracker.base.textfile import FileCopy, copy_of
from tracker.music.scala import MAX_DEGREES, Scale, read_scale

FIFTH = 1200 * math.log2(3 / 2)
PYTHAGOREAN_COMMA = 12 * FIFTH - 7 * 1200
SYNTONIC_COMMA = 1200 * math.log2(81 / 80)
SCHISMA = PYTHAGOREAN_COMMA - SYNTONIC_COMMA

CHAIN = ("Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#", "G#")
JUST_RATIOS = (1, 16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8)


def _narrowed(cents: float, lower_notes: str) -> dict[str, float]:
    return dict.fromkeys(lower_notes.split(), cents)


def _from_fifths(name: str, narrowing: dict[str, float]) -> Scale:
    """Tune up the chain of fifths, each pure unless it is narrowed. G#–Eb takes what is left."""
    pitches = [0.0]
    for lower in CHAIN[:-1]:
        pitches.append(pitches[-1] + FIFTH - narrowing.get(lower, 0))
    return Scale(name, tuple(sorted((p - pitches[CHAIN.index("C")]) % 1200 for p in pitches)))


def equal_division(steps: int) -> Scale:
    name = "equal" if steps == 12 else f"{steps}-EDO"
    return Scale(name, tuple(1200 * step / steps for step in range(steps)))


TEMPERAMENTS = {
    "equal": equal_division(12),
    "pythagorean": _from_fifths("Pythagorean", {}),
    "just": Scale("just", tuple(1200 * math.log2(ratio) for ratio in JUST_RATIOS)),
    "meantone": _from_fifths("¼-comma meantone", dict.fromkeys(CHAIN, SYNTONIC_COMMA / 4)),
    "werckmeister3": _from_fifths("Werckmeister III", _narrowed(PYTHAGOREAN_COMMA / 4, "C G D B")),
    "kirnberger3": _from_fifths(
        "Kirnberger III", _narrowed(SYNTONIC_COMMA / 4, "C G D A") | {"F#": SCHISMA}
    ),
    "vallotti": _from_fifths("Vallotti", _narrowed(PYTHAGOREAN_COMMA / 6, "F C G D A E")),
    "young": _from_fifths("Young II", _narrowed(PYTHAGOREAN_COMMA / 6, "C G D A E B")),
}

_OTHER_NAMES = {
    "et": "equal",
    "justintonation": "just",
    "quartercomma": "meantone",
    "quartercommameantone": "meantone",
    "werckmeister": "werckmeister3",
    "werckmeisteriii": "werckmeister3",
    "kirnberger": "kirnberger3",
    "kirnbergeriii": "kirnberger3",
    "young2": "young",
    "youngii": "young",
}


def _built_in(name: str) -> Scale | None:
    word = re.sub(r"[\s_-]", "", name.lower())
    if found := re.fullmatch(r"(?:edo:?)?(\d{1,9})(?:edo|tet|et)?", word):
        if not 1 <= int(found[1]) <= MAX_DEGREES:
            raise SettingsError(f"an EDO cannot have {found[1]} steps; use 1 to {MAX_DEGREES}")
        return equal_division(int(found[1]))
    return TEMPERAMENTS.get(_OTHER_NAMES.get(word, word))


def is_built_in(name: str) -> bool:
    return _built_in(name) is not None


def scale_file(name: str) -> FileCopy | None:
    """The Scala file that a temperament's name stands for, if it stands for one."""
    if isinstance(name, FileCopy):
        return name
    is_file = not _built_in(name) and (name.lower().endswith(".scl") or Path(name).is_file())
    return copy_of(name, "Scala file") if is_file else None


def find_scale(name: str) -> Scale:
    """A temperament by name, an equal division such as `19edo`, or a Scala file."""
    if file := scale_file(name):
        return read_scale(file)
    if scale := _built_in(name):
        return scale
    choices = [*TEMPERAMENTS, "19edo", "FILE.scl"]
    raise SettingsError(f"unknown temperament {name!r}; {suggestion(name, choices)}")
