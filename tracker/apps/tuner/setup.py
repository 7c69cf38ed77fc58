"""What the musician has chosen to tune to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from tracker.errors import SettingsError
from tracker.music.instruments import Instrument, Transposition, find_instrument, find_transposition
from tracker.music.notes import note_name, parse_note
from tracker.music.tuning import Target, Tuning, build_tuning
from tracker.settings.commands import TargetSettings

if TYPE_CHECKING:
    from tracker.apps.piano.job import Job


@dataclass(frozen=True)
class Setup:
    tuning: Tuning
    scale_name: str
    instrument: Instrument
    strings: tuple[Target, ...]
    transposition: Transposition
    lock: Target | None
    settings: TargetSettings
    job: "Job | None"
    """For a piano, whose targets change as the work goes on."""

    @classmethod
    def from_settings(cls, settings: TargetSettings, job: "Job | None" = None) -> Self:
        tuning, tuner = build_tuning(settings.pitch, settings.scale), settings.tuner
        scale_name = tuning.name
        if settings.raising.pitch_raise and not tuner.profile:
            raise SettingsError(
                "a pitch raise needs a survey; measure some keys with `tracker inharmonicity "
                "--save piano.json`, then add --save piano.json here"
            )
        instrument, shift = (
            find_instrument(tuner.instrument),
            find_transposition(tuner.transpose, tuner.capo),
        )
        if tuner.profile:
            from tracker.apps.piano.job import open_job

            job = job or open_job(Path(tuner.profile).expanduser(), settings.job, saves=False)
            job.aim(settings, tuning)
            tuning = job.tuning
        strings = tuple(tuning.for_key(key + shift.semitones) for key in instrument.strings)
        if tuner.strum and not strings:
            raise SettingsError("a strum needs strings; add --instrument, such as guitar")
        lock = tuning.for_key(parse_note(tuner.note) + shift.semitones) if tuner.note else None
        return cls(tuning, scale_name, instrument, strings, shift, lock, settings, job)

    def written_key(self, target: Target) -> int:
        return target.key - self.transposition.semitones

    def name(self, target: Target) -> str:
        """As the player reads it."""
        return note_name(self.written_key(target), self.settings.pitch.accidentals)
