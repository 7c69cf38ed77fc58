"""Note names, and equal temperament."""

import math
import re

from tracker.base.errors import SettingsError
from tracker.base.settings.checks import shorten

A4 = 69

_NAMES = {
    "sharps": ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"),
    "flats": ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"),
}
_SIGNS = {"#": 1, "♯": 1, "s": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1, "♮": 0, "x": 2}
_SIGN = "sharp|flat|[#♯sb♭♮x]"
_NOTE = re.compile(rf"([a-g])((?:[ -]?(?:{_SIGN})){{0,2}}) ?(-1|\d)?")


def midi_to_hz(midi: float, a4: float = 440.0) -> float:
    return a4 * math.pow(2, (midi - A4) / 12)


def hz_to_midi(hz: float, a4: float = 440.0) -> float:
    return A4 + 12 * math.log2(hz / a4)


def cents_between(hz: float, reference_hz: float) -> float:
    return 1200 * math.log2(hz / reference_hz)


def nearest_key(hz: float, a4: float = 440.0) -> tuple[int, float]:
    """The nearest key in equal temperament, and how many cents `hz` lies above it."""
    midi = hz_to_midi(hz, a4)
    return round(midi), 100 * (midi - round(midi))


def pitch_class_name(key: int, accidentals: str = "sharps") -> str:
    return _NAMES[accidentals][key % 12]


def note_name(key: int, accidentals: str = "sharps") -> str:
    return f"{pitch_class_name(key, accidentals)}{key // 12 - 1}"


def _split(name: str) -> tuple[int, int | None]:
    """Semitones above C, and the octave if one is written."""
    found = _NOTE.fullmatch(name.strip().lower().replace("\ufe0f", ""))
    if not found:
        raise SettingsError(f"{shorten(name)} is not a note; write one like A4, Bb3 or f#2")
    letter, signs, octave = found.groups()
    shift = sum(_SIGNS[sign] for sign in re.findall(_SIGN, signs))
    return _NAMES["sharps"].index(letter.upper()) + shift, int(octave) if octave else None


def parse_pitch_class(name: str) -> int:
    return _split(name)[0] % 12


def parse_note(name: str | int) -> int:
    """The key of a name such as `Bb3`, `a#2` or `E♭4`, or of a MIDI number."""
    if re.fullmatch(r"\d{1,3}", str(name).strip()) and int(name) <= 127:
        return int(name)
    semitones, octave = _split(str(name))
    if octave is None:
        raise SettingsError(f"note {name!r} needs an octave, as in {str(name).strip()}4")
    return 12 * (octave + 1) + semitones
