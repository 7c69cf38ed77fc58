"""What the musician has chosen to tune to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

from tracker.base.errors import SettingsError
from tracker.base.settings.commands import TargetSettings
from tracker.music.instruments import Instrument, Transposition, find_instrument, find_transposition
from tracker.music.keyboard import KeyState
from tracker.music.notes import note_name, parse_note
from tracker.music.tuning import Target, Tuning, build_tuning
from tracker.strings.result import Inharmonicity


class Piano(Protocol):
    """What the tuner needs to know of a piano, whose targets change as the work goes on."""

    tuning: Tuning
    states: Sequence[KeyState]
    key: int | None
    """The key that was last heard."""
    advice: str | None

    @property
    def name(self) -> str: ...

    @property
    def warning(self) -> str: ...

    @property
    def by_ear(self) -> Mapping[int, float]: ...

    def aim(self, settings: TargetSettings, plain: Tuning) -> None:
        """Stretch this tuning, or raise and stay as it was."""

    def choose(self, hz: float) -> Target:
        """The key that has just been struck."""

    def measurement(self, key: int) -> Inharmonicity | None: ...


@dataclass(frozen=True)
class Setup:
    tuning: Tuning
    scale_name: str
    instrument: Instrument
    strings: tuple[Target, ...]
    transposition: Transposition
    lock: Target | None
    settings: TargetSettings
    piano: Piano | None

    @classmethod
    def from_settings(cls, settings: TargetSettings, piano: Piano | None = None) -> Self:
        tuning, tuner = build_tuning(settings.pitch, settings.scale), settings.tuner
        scale_name = tuning.name
        if settings.raising.pitch_raise and not piano:
            raise SettingsError(
                "a pitch raise needs a survey; measure some keys with `tracker inharmonicity "
                "--save piano.json`, then add --save piano.json here"
            )
        instrument = find_instrument(tuner.instrument)
        shift = find_transposition(tuner.transpose, tuner.capo)
        if piano:
            piano.aim(settings, tuning)
            tuning = piano.tuning
        strings = tuple(tuning.for_key(key + shift.semitones) for key in instrument.strings)
        if tuner.strum and not strings:
            raise SettingsError("a strum needs strings; add --instrument, such as guitar")
        lock = tuning.for_key(parse_note(tuner.note) + shift.semitones) if tuner.note else None
        return cls(tuning, scale_name, instrument, strings, shift, lock, settings, piano)

    @cached_property
    def octaves(self) -> dict[Target, Target]:
        """Each note of the twelfth fret that is no open string, with the string that gives it."""
        frets = {self.tuning.nearest(2 * string.hz): string for string in self.strings}
        return {note: string for note, string in frets.items() if note not in self.strings}

    def string_of(self, target: Target | None) -> Target | None:
        """The string whose open note this is, or whose octave."""
        return target and (target if target in self.strings else self.octaves.get(target))

    def number(self, string: Target) -> int:
        """As players count: 1 is the last one listed, which is nearest the floor."""
        return len(self.strings) - self.strings.index(string)

    def string_name(self, string: Target) -> str:
        return f"string {self.number(string)} ({self.name(string)})"

    def written_key(self, target: Target) -> int:
        return target.key - self.transposition.semitones

    def name(self, target: Target) -> str:
        """As the player reads it."""
        return note_name(self.written_key(target), self.settings.pitch.accidentals)
