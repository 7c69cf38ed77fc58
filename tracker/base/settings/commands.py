"""Each command's settings: the groups that it needs, made once by the command line."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from typing import Any, ClassVar, Self, cast

from tracker.base import settings as groups
from tracker.base.settings.config import configured
from tracker.base.settings.group import check_known


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """Its fields are groups, or other bundles."""

    DEFAULTS: ClassVar[dict[str, Any]] = {}
    """The command's own, in place of the usual ones."""
    UNUSED: ClassVar[tuple[str, ...]] = ()
    """A config may have these for other commands. Here they keep their defaults."""

    @classmethod
    def used(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in cls.UNUSED}

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        values = cls.DEFAULTS | cls.used(values)
        return cls(**{entry.name: cast(Any, entry.type).pick(values) for entry in fields(cls)})

    @classmethod
    def settings(cls) -> list[Field[Any]]:
        return [setting for entry in fields(cls) for setting in cast(Any, entry.type).settings()]

    @classmethod
    def keywords(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values to `pick` from, for a function's arguments, which may name a `config`."""
        known = [entry.name for entry in cls.settings() if entry.name not in cls.UNUSED]
        return configured(given, known)

    def values(self) -> dict[str, Any]:
        parts = (
            part.values() if isinstance(part, Bundle) else vars(part)
            for part in vars(self).values()
        )
        return {key: value for part in parts for key, value in part.items()}

    def changed(self, **changes: Any) -> Self:
        """A copy with these settings replaced, whichever groups they are in, and checked."""
        check_known(changes, self.used(values := self.values()))
        return self.pick(values | changes)


@dataclass(frozen=True, kw_only=True)
class TargetSettings(Bundle):
    """What an instrument is tuned to."""

    pitch: groups.PitchSettings
    scale: groups.ScaleSettings
    stretch: groups.StretchSettings
    tuner: groups.TunerSettings
    job: groups.JobSettings
    raising: groups.RaiseSettings


@dataclass(frozen=True, kw_only=True)
class ListenSettings(Bundle):
    input: groups.InputSettings
    analysis: groups.AnalysisSettings
    osc: groups.OscSettings
    web: groups.WebSettings


@dataclass(frozen=True, kw_only=True)
class TrackSettings(ListenSettings):
    apart: groups.ChannelSettings
    port: groups.PortSettings
    tracks: groups.TrackOutputSettings
    printing: groups.PrintSettings
    pitch: groups.PitchSettings


@dataclass(frozen=True, kw_only=True)
class SurveySettings(ListenSettings):
    printing: groups.PrintSettings
    targets: TargetSettings


@dataclass(frozen=True, kw_only=True)
class InharmonicitySettings(SurveySettings):
    measuring: groups.MeasureSettings


@dataclass(frozen=True, kw_only=True)
class ResonanceSettings(Bundle):
    input: groups.InputSettings
    analysis: groups.AnalysisSettings
    printing: groups.PrintSettings
    measuring: groups.MeasureSettings
    pitch: groups.PitchSettings


@dataclass(frozen=True, kw_only=True)
class TuneSettings(SurveySettings):
    """It reaches below A0, where a new bass string starts. A needle must not wait."""

    DEFAULTS: ClassVar = {"fmin": 22.0, "peaks": 16}
    UNUSED: ClassVar[tuple[str, ...]] = ("lookahead_seconds",)


@dataclass(frozen=True, kw_only=True)
class AppSettings(TuneSettings):
    """What it leaves unused is done on the page, or not at all."""

    UNUSED = (*TuneSettings.UNUSED, "hop_seconds", "known_hz", "profile", "note", "tone", "visit")


@dataclass(frozen=True, kw_only=True)
class ProfileSettings(Bundle):
    """For the commands that read a profile, and listen to nothing."""

    printing: groups.PrintSettings
    targets: TargetSettings


@dataclass(frozen=True, kw_only=True)
class CalibrateSettings(Bundle):
    input: groups.InputSettings
    printing: groups.PrintSettings


@dataclass(frozen=True, kw_only=True)
class DaemonSettings(ListenSettings):
    apart: groups.ChannelSettings
    log: groups.LogSettings
    alerts: groups.AlertSettings
    pitch: groups.PitchSettings

    def __post_init__(self) -> None:
        if self.apart.channels != "all":
            self.alerts.check_channels(self.apart.channels or ())


@dataclass(frozen=True, kw_only=True)
class AnalyzeSettings(Bundle):
    """Nobody waits for the frames of a recording, so each is decided with later sound in view."""

    DEFAULTS: ClassVar = {"lookahead_seconds": 0.25, "to": "csv"}
    UNUSED = ("device", "realtime")

    batch: groups.BatchSettings
    apart: groups.ChannelSettings
    input: groups.InputSettings
    analysis: groups.AnalysisSettings
    tracks: groups.TrackOutputSettings
    pitch: groups.PitchSettings


@dataclass(frozen=True, kw_only=True)
class NoteSettings(Bundle):
    analysis: groups.AnalysisSettings
    pitch: groups.PitchSettings


@dataclass(frozen=True, kw_only=True)
class TunerOnlySettings(Bundle):
    """The tuner with no input, output or file to keep."""

    DEFAULTS: ClassVar = TuneSettings.DEFAULTS
    UNUSED = (*TuneSettings.UNUSED, "tone", "visit")

    analysis: groups.AnalysisSettings
    targets: TargetSettings
