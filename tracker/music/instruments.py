"""Instruments as their open strings, and transposition."""

import operator
import re
import tomllib
from functools import cache
from typing import NamedTuple

from tracker.base.errors import SettingsError, suggestion
from tracker.base.settings.checks import shorten
from tracker.base.settings.config import SHIPPED
from tracker.music.notes import note_name, parse_note, parse_pitch_class

MAX_STRINGS = 48
MAX_CAPO = 24
OTHER_NAMES = {
    "uke": "ukulele",
    "fiddle": "violin",
    "violoncello": "cello",
    "contrabass": "doublebass",
    "uprightbass": "doublebass",
    "bassguitar": "bass",
    "halfastep": "halfstep",
}
GUITAR_VARIANTS = {"e": "", "eb": "halfstepdown", "e♭": "halfstepdown"}
UKULELE_VARIANTS = {"bari": "baritone", "soprano": "", "concert": "", "tenor": "", "highg": ""}
FAMILIES = "doublebass|bass|guitar|ukulele|mandolin|banjo|violin|viola|cello"
NUMBERS = "one two three four five six seven eight nine ten eleven twelve"
DOUBLED = ("mandolin",)  # Each of its courses has two strings, and people count either.


class Instrument(NamedTuple):
    name: str
    strings: tuple[int, ...]
    """The open strings as MIDI notes, in the order in which they lie on the instrument."""


class _Name(NamedTuple):
    """What a name says, in whatever order its words come."""

    family: str
    variant: str
    strings: int | None


@cache
def _tables() -> tuple[dict[str, str], dict[str, str]]:
    """The usual instruments, and the rarer ones."""
    usual = tomllib.loads((SHIPPED / "data" / "instruments.toml").read_text(encoding="utf-8"))
    return usual, usual.pop("rarer")


def shipped_instruments() -> dict[str, str]:
    usual, rarer = _tables()
    return usual | rarer


def _keys(strings: str) -> tuple[int, ...]:
    return tuple(map(parse_note, strings.split()))


def _parsed(name: str) -> _Name:
    word = re.sub(r"[\s_,-]|string(ed|s)?", "", name.lower())
    for number, spelt in enumerate(NUMBERS.split(), 1):
        word = re.sub(f"(?<!barit){spelt}(?!or)", str(number), word)  # Not in baritone or tenor.
    word = re.sub(r"acoustic|classical|electric|spanish|standard|tuning", "", word)
    for other, usual in OTHER_NAMES.items():
        word = word.replace(other, usual)
    count, family = re.search(r"\d{1,9}", word), re.search(FAMILIES, word)
    for found in filter(None, (count, family)):
        word = word.replace(found[0], "", 1)
    named = family[0] if family else "guitar" * bool(re.search("standard|tuning", name.lower()))
    if named in ("guitar", "bass"):
        word = GUITAR_VARIANTS.get(word, word)
    elif named == "ukulele":
        word = UKULELE_VARIANTS.get(word, word)
    return _Name(named, word, int(count[0]) if count else None)


def _by_name(text: str) -> Instrument | None:
    """A name with no family is a guitar's. One that gives a number of strings must have it."""
    wanted = _parsed(text)
    if not (
        wanted.family or wanted.variant or "string" in text.lower() or wanted.strings in (7, 12)
    ):
        return None  # A number alone is a MIDI note, except for those two guitars.
    for name, strings in shipped_instruments().items():
        family, variant, count = _parsed(name)
        listed = len(keys := _keys(strings))
        counts = [count] if count else [None, listed, listed * (1 + (name in DOUBLED))]
        if (family, variant) == (
            wanted.family or "guitar",
            wanted.variant,
        ) and wanted.strings in counts:
            return Instrument(name, keys)
    return None


def _fits(letters: list[str], instruments: dict[str, str]) -> dict[tuple[int, ...], int]:
    """The letters as keys near each instrument's strings, with the semitones that they moved."""
    fits: dict[tuple[int, ...], int] = {}
    for usual in map(_keys, instruments.values()):
        if len(usual) == len(letters):
            pairs = zip(map(parse_pitch_class, letters), usual, strict=True)
            moves = [(letter - key + 6) % 12 - 6 for letter, key in pairs]
            keys, distance = tuple(map(operator.add, usual, moves)), sum(map(abs, moves))
            fits[keys] = min(distance, fits.get(keys, distance))
    return fits


def _with_octaves(text: str) -> tuple[int, ...] | None:
    """Strings given by their letters alone, as in EADGBE, lie where those of the instrument with
    the nearest letters do."""
    spelled = r"[A-G][#♯b♭]?|[a-g][#♯♭]?" if text.isalpha() else r"[A-Ga-g][#♯b♭]?"
    letters = re.findall(spelled, text)
    if len(letters) < 3 or "".join(letters) != re.sub(r"[\s,;-]", "", text):
        return None
    fits, rarer = (_fits(letters, table) for table in _tables())
    if 0 not in fits.values() and 0 in rarer.values():
        fits = rarer
    best = [keys for keys, distance in fits.items() if distance == min(fits.values())]
    if len(best) != 1:
        either = " or ".join(repr(" ".join(map(note_name, keys))) for keys in best)
        raise SettingsError(f"{text!r} needs octaves, as in {either or repr('D2 G2 D3')}")
    return best[0]


def _unknown(text: str) -> SettingsError:
    known, (family, _, count) = shipped_instruments(), _parsed(text)
    relatives = [name for name in known if _parsed(name).family == family]
    relatives = [name for name in relatives if len(known[name].split()) == count] or relatives
    choices = f"use one of: {', '.join(relatives)}" if relatives else suggestion(text, known)
    return SettingsError(
        f"unknown instrument {shorten(text)}; type its strings' notes, as in "
        f"--instrument 'D2 G2 D3 G3 B3 D4', or {choices}"
    )


def find_instrument(text: str | None) -> Instrument:
    """An instrument by name, or by its strings' notes. None is chromatic: it has no strings."""
    if text is None or text.lower() == "chromatic":
        return Instrument("chromatic", ())
    if instrument := _by_name(text):
        return instrument
    if re.search(r"piano|^grand|^upright$", _parsed(text).variant):
        raise SettingsError(
            "a piano is tuned to its own curve: measure it with `tracker inharmonicity --save "
            "piano.json`, then run `tracker tune --profile piano.json`"
        )
    if keys := _with_octaves(text[: 8 * MAX_STRINGS]):
        return Instrument("own strings", keys)
    notes = re.findall(r"[^\s,;\d-]*\d+|[^\s,;-]+", text)
    is_a_name = "string" in text.lower() or _parsed(text).family
    if is_a_name or not notes or not re.match(r"[A-Ga-g][#♯b♭]?(\d|\b)|\d", notes[0]):
        raise _unknown(text)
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
        semitones = -(-parse_pitch_class(text) % 12)  # A written C sounds as that note, below it.
    except SettingsError:
        raise SettingsError(
            f"transpose cannot be {text!r}; give a key such as Bb, Eb or F, or a capo's fret"
        ) from None
    return Transposition(f"in {text.strip().capitalize()}", semitones)
