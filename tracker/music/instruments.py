"""Instruments as their open strings, and transposition."""

import operator
import re
import tomllib
from functools import cache
from typing import NamedTuple

from tracker.errors import SettingsError, suggestion
from tracker.music.notes import note_name, parse_note, parse_pitch_class
from tracker.settings.checks import shorten
from tracker.settings.config import SHIPPED

MAX_STRINGS = 48
MAX_CAPO = 24
OTHER_NAMES = {
    "uke": "ukulele",
    "fiddle": "violin",
    "violoncello": "cello",
    "contrabass": "doublebass",
    "uprightbass": "doublebass",
}


class Instrument(NamedTuple):
    name: str
    strings: tuple[int, ...]
    """As keys, in the order in which they lie on the instrument."""


@cache
def shipped_instruments() -> dict[str, str]:
    return tomllib.loads((SHIPPED / "data" / "instruments.toml").read_text(encoding="utf-8"))


def _squeezed(name: str) -> str:
    word = re.sub(r"[\s_-]|string(ed|s)?", "", name.lower())
    for number, digits in (
        ("twelve", "12"),
        ("seven", "7"),
        ("six", "6"),
        ("five", "5"),
        ("four", "4"),
    ):
        word = word.replace(number, digits)
    word = re.sub(r"^(acoustic|classical|electric|spanish)|standard$", "", word)
    word = re.sub(r"^(\d+)(\D+)$", r"\2\1", word).replace("bassguitar", "bass")
    return OTHER_NAMES.get(word, word)


def _with_octaves(text: str) -> tuple[int, ...] | None:
    """Strings given by their letters alone, as in EADGBE, lie where those of the instrument with
    the nearest letters do."""
    spelled = r"[A-G][#♯b♭]?|[a-g][#♯♭]?" if text.isalpha() else r"[A-Ga-g][#♯b♭]?"
    letters = re.findall(spelled, text)
    if len(letters) < 3 or "".join(letters) != re.sub(r"[\s,;-]", "", text):
        return None
    fits: dict[tuple[int, ...], int] = {}
    for strings in shipped_instruments().values():
        if len(usual := list(map(parse_note, strings.split()))) == len(letters):
            pairs = zip(map(parse_pitch_class, letters), usual, strict=True)
            moves = [(letter - key + 6) % 12 - 6 for letter, key in pairs]
            fits[tuple(map(operator.add, usual, moves))] = sum(map(abs, moves))
    best = [keys for keys, distance in fits.items() if distance == min(fits.values())]
    if len(best) != 1:
        either = " or ".join(repr(" ".join(map(note_name, keys))) for keys in best)
        raise SettingsError(f"{text!r} needs octaves, as in {either or repr('D2 G2 D3')}")
    return best[0]


def find_instrument(text: str | None) -> Instrument:
    """An instrument by name, or by its strings' notes. None is chromatic: it has no strings."""
    if text is None or text.lower() == "chromatic":
        return Instrument("chromatic", ())
    word = _squeezed(text)
    for name, strings in shipped_instruments().items():
        if _squeezed(name) in (
            word,
            f"guitar{word}",
            word.removesuffix("4"),
            word.removesuffix("6"),
        ):
            return Instrument(name, tuple(map(parse_note, strings.split())))
    if re.search(r"piano|^grand|^upright$", word):
        raise SettingsError(
            "a piano is tuned to its own curve: measure it with `tracker inharmonicity --save "
            "piano.json`, then run `tracker tune --profile piano.json`"
        )
    if keys := _with_octaves(text[: 8 * MAX_STRINGS]):
        return Instrument("own strings", keys)
    notes = re.findall(r"[^\s,;\d-]*\d+|[^\s,;-]+", text)
    if not notes or not re.match(r"[A-Ga-g][#♯b♭]?(\d|\b)|\d", notes[0]):
        known = shipped_instruments()
        raise SettingsError(f"unknown instrument {shorten(text)}; {suggestion(text, known)}")
    if len(notes) > MAX_STRINGS:
        raise SettingsError(f"{len(notes)} strings are too many; give at most {MAX_STRINGS}")
    return Instrument("own strings", tuple(map(parse_note, notes)))


class Transposition(NamedTuple):
    name: str
    semitones: int
    """The sounding pitch less the written one."""


def find_transposition(text: str, capo: int = 0) -> Transposition:
    """The key of a transposing instrument, or the fret of a capo, or both."""
    if capo:
        name, semitones = find_transposition(text)
        return Transposition(f"{name}, " * bool(semitones) + f"capo {capo}", semitones + capo)
    if found := re.fullmatch(r"(?:capo[ :=-]?)?([-+]?\d{1,2})", text.strip().lower()):
        fret = int(found[1])
        if abs(fret) > MAX_CAPO:
            raise SettingsError(f"transpose cannot be {fret}; use -{MAX_CAPO} to {MAX_CAPO}")
        return Transposition(f"capo {fret}" if fret > 0 else f"{fret} semitones", fret)
    try:
        semitones = -(-parse_pitch_class(text) % 12)  # a written C sounds as that note, below it
    except SettingsError:
        raise SettingsError(
            f"transpose cannot be {text!r}; give a key such as Bb, Eb or F, or a capo's fret"
        ) from None
    return Transposition(f"in {text.strip().capitalize()}", semitones)
