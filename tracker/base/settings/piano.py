"""The settings of a piano's curve, and of the job of tuning it."""

from dataclasses import dataclass

from tracker.base.errors import SettingsError
from tracker.base.settings import checks
from tracker.base.settings.group import Group, setting

STYLES = ("2:1", "4:2", "6:3", "blend", "balanced")
INTERVALS = ("octave", "twelfth", "double_octave", "fifth", "fourth")


def _weight(default: float, interval: str) -> float:
    text = f"Weight of the {interval} in the balanced curve."
    return setting(default, checks.number(0, 100), "W", text)  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class StretchSettings(Group):
    octaves: str = setting(
        "blend",
        checks.choice(STYLES),
        "STYLE",
        "The stretch curve: 2:1, 4:2, 6:3, blend, or balanced for a fit to the measured partials.",
    )
    octave_weight: float = _weight(1.0, "octaves")
    twelfth_weight: float = _weight(0.6, "twelfths")
    double_octave_weight: float = _weight(0.5, "double octaves")
    fifth_weight: float = _weight(0.3, "fifths")
    fourth_weight: float = _weight(0.15, "fourths")
    smoothness: float = setting(
        1.0, checks.number(0, 1000), "W", "Weight of an even curve and even thirds, likewise."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.weights.values()) < 0.01:
            raise SettingsError("every interval's weight is under 0.01; raise one")

    @property
    def weights(self) -> dict[str, float]:
        return {name: getattr(self, f"{name}_weight") for name in INTERVALS}


@dataclass(frozen=True, kw_only=True)
class JobSettings(Group):
    visit: str = setting(
        "auto",
        checks.choice(("auto", "new", "resume")),
        "WHICH",
        "Begin a new visit, or resume the last; auto resumes it for two days.",
    )


@dataclass(frozen=True, kw_only=True)
class RaiseSettings(Group):
    pitch_raise: bool = setting(
        False, checks.switch, "", "Pull each string past its target. Strings can break."
    )
    overpull_bass: float = setting(
        12.0, checks.number(0, 60), "PERCENT", "Share of the flatness to add, on wound strings."
    )
    overpull_middle: float = setting(25.0, checks.number(0, 60), "PERCENT", "The same, up to C4.")
    overpull_treble: float = setting(33.0, checks.number(0, 60), "PERCENT", "The same, from C6.")
    bass_break: str = setting("C3", checks.text, "NOTE", "The lowest key with plain strings.")
    overpull_cap: float = setting(25.0, checks.number(0, 50), "CENTS", "The most overpull.")
    wound_cap: float = setting(
        10.0, checks.number(0, 50), "CENTS", "The most on wound strings, if that is less."
    )
