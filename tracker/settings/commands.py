"""Each command's settings: the groups that it needs, made once by the command line."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, fields, replace
from typing import Any, Self, cast

from tracker import settings as groups


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """Its fields are groups, or other bundles."""

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        return cls(**{entry.name: cast(Any, entry.type).pick(values) for entry in fields(cls)})

    @classmethod
    def settings(cls) -> list[Field[Any]]:
        return [setting for entry in fields(cls) for setting in cast(Any, entry.type).settings()]

    def changed(self, **changes: Any) -> Self:
        """A copy with these settings replaced, whichever groups they are in, and checked."""
        return replace(self, **{name: part.changed(**changes) for name, part in vars(self).items()})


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
class TuneSettings(ListenSettings):
    """The settings of the tuner, and of the piano's commands."""

    printing: groups.PrintSettings
    targets: TargetSettings


@dataclass(frozen=True, kw_only=True)
class DaemonSettings(ListenSettings):
    apart: groups.ChannelSettings
    log: groups.LogSettings
    pitch: groups.PitchSettings


@dataclass(frozen=True, kw_only=True)
class AnalyzeSettings(Bundle):
    batch: groups.BatchSettings
    apart: groups.ChannelSettings
    input: groups.InputSettings
    analysis: groups.AnalysisSettings
    tracks: groups.TrackOutputSettings
    pitch: groups.PitchSettings


def file_defaults() -> dict[str, Any]:
    """Nobody waits for the frames of a recording, so each is decided with later sound in view."""
    return {"lookahead_seconds": 0.25}


def tuner_defaults() -> dict[str, Any]:
    """It reaches below A0, where a new bass string starts."""
    return {"fmin": 22.0, "peaks": 16}
