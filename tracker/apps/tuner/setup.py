"""What the musician has chosen to tune to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tracker.errors import SettingsError
from tracker.music.instruments import Instrument, Transposition, find_instrument, find_transposition
from tracker.music.notes import note_name, parse_note
from tracker.music.tuning import Target, Tuning, build_tuning
from tracker.settings.commands import TargetSettings


@dataclass(frozen=True)
class Setup:
    tuning: Tuning
    instrument: Instrument
    strings: tuple[Target, ...]
    transposition: Transposition
    lock: Target | None
    settings: TargetSettings

    @classmethod
    def from_settings(cls, settings: TargetSettings) -> Self:
        tuning, tuner = build_tuning(settings.pitch, settings.scale), settings.tuner
        if tuner.profile:
            from tracker.strings.profile import load_profile
            from tracker.strings.stretch import stretched_tuning

            profile = load_profile(Path(tuner.profile).expanduser())
            tuning = stretched_tuning(profile, tuning, settings.stretch.octaves)
        instrument, shift = (
            find_instrument(tuner.instrument),
            find_transposition(tuner.transpose, tuner.capo),
        )
        strings = tuple(tuning.for_key(key + shift.semitones) for key in instrument.strings)
        if tuner.strum and not strings:
            raise SettingsError("a strum needs strings; add --instrument, such as guitar")
        lock = tuning.for_key(parse_note(tuner.note) + shift.semitones) if tuner.note else None
        return cls(tuning, instrument, strings, shift, lock, settings)

    def written_key(self, target: Target) -> int:
        return target.key - self.transposition.semitones

    def name(self, target: Target) -> str:
        """As the player reads it."""
        return note_name(self.written_key(target), self.settings.pitch.accidentals)
