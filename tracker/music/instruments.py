"""Instruments as their open strings, and transposition."""

import re
import tomllib
from functools import cache
from typing import NamedTuple

from tracker.errors import SettingsError, suggestion
from tracker.music.notes import parse_note, parse_pitch_class
from tracker.settings.config import SHIPPED

MAX_STRINGS = 48
MAX_CAPO = 24


class Instrument(NamedTuple):
    name: str
    strings: tuple[int, ...]
    """As keys, in the order in which they lie on the instrument."""


@cache
def shipped_instruments() -> dict[str, str]:
    return tomllib.loads((SHIPPED / "data" / "instruments.toml").read_text(encoding="utf-8"))


def _squeezed(name: str) -> str:
    word = re.sub(r"[\s_-]|strings?", "", name.lower())
    return word.replace("seven", "7").replace("five", "5").replace("four", "4")


def find_instrument(text: str | None) -> Instrument:
    """An instrument by name, or by its strings' notes. None is chromatic: it has no strings."""
    if text is None or text.lower() == "chromatic":
        return Instrument("chromatic", ())
    word = _squeezed(text)
    for name, strings in shipped_instruments().items():
        spellings = (word, f"guitar{word}", word.removesuffix("standard"), word.removesuffix("4"))
        if _squeezed(name) in spellings:
            return Instrument(name, tuple(map(parse_note, strings.split())))
    notes = re.findall(r"[^\s,;\d-]*\d+|[^\s,;-]+", text)
    if not notes or not re.match(r"[A-Ga-g][#♯b♭]?(\d|\b)|\d", notes[0]):
        known = shipped_instruments()
        raise SettingsError(f"unknown instrument {text!r}; {suggestion(text, known)}")
    if len(notes) > MAX_STRINGS:
        raise SettingsError(f"{len(notes)} strings are too many; give at most {MAX_STRINGS}")
    return Instrument("own strings", tuple(map(parse_note, notes)))


class Transposition(NamedTuple):
    name: str
    semitones: int
    """The sounding pitch less the written one."""


def find_transposition(text: str) -> Transposition:
    """The key of a transposing instrument, or the fret of a capo."""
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
