"""What the daemon watches, and what it does when a limit is passed."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from tracker.base.errors import SettingsError
from tracker.base.settings import checks
from tracker.base.settings.group import Group, check_known, plain_key, setting

MAX_WATCHES = 32
MAX_CLIP_SECONDS = 120
INPUT = "input"  # Alerts about the input itself have this name.

_HZ, _DB, _SECONDS = checks.number(5, 90_000), checks.number(-120, 3), checks.number(0, 604_800)


def _name(value: Any) -> str:
    name = checks.text(value)
    if (
        len(name) > 60
        or not name.replace("\N{ZERO WIDTH JOINER}", "").isprintable()
        or name == INPUT
    ):
        raise ValueError(f"give up to 60 letters on one line, and not {INPUT!r}")
    return name


@dataclass(frozen=True, kw_only=True)
class Watch(Group):
    name: str = setting("", _name, "NAME", "What the log, the metrics and the alerts call it.")
    hz: float | None = setting(
        None, _HZ, "HZ", "Follow the line nearest to this, or else the pitch."
    )
    low_hz: float | None = setting(None, _HZ, "HZ", "Alert under this frequency.")
    high_hz: float | None = setting(None, _HZ, "HZ", "Alert over this frequency.")
    low_db: float | None = setting(None, _DB, "DBFS", "Alert under this level.")
    high_db: float | None = setting(None, _DB, "DBFS", "Alert over this level.")
    missing: bool = setting(False, checks.switch, "", "Alert when it is not heard.")
    for_seconds: float = setting(10.0, _SECONDS, "S", "How long a limit must be passed.")
    channel: int | None = setting(None, checks.whole(1, 64), "N", "Only this one of several.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for low, high in (("low_hz", "high_hz"), ("low_db", "high_db")):
            if None not in (pair := (vars(self)[low], vars(self)[high])) and pair[0] >= pair[1]:
                raise SettingsError(f"{low} must be below {high}; change either")


def _watch(table: Any) -> Watch:
    if isinstance(table, Watch):
        return table
    if not isinstance(table, dict):
        raise SettingsError("watch must be a table; begin each one with the line [[watch]]")
    values = {plain_key(key): value for key, value in table.items()}
    if "name" not in values:
        raise SettingsError('a watch has no name; give it a line like name = "bearing"')
    try:
        check_known(values, Watch.names())
    except SettingsError as error:
        raise SettingsError(
            f"in a watch, {error} (other settings go above the first [[watch]])"
        ) from None
    try:
        return Watch(**values)
    except SettingsError as error:
        raise SettingsError(f"in the watch {checks.shorten(values['name'])}, {error}") from None


def _watches(value: Any) -> tuple[Watch, ...]:
    watches: tuple[Watch, ...] = checks.several(_watch, MAX_WATCHES)(value)
    for one, other in combinations(watches, 2):
        if one.name == other.name:
            raise SettingsError(f"two watches are called {one.name!r}; rename one")
    return watches


def _command(value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, list | tuple)
    if not is_list or not all(isinstance(word, str) and "\0" not in word for word in value):
        raise ValueError('give a list of words in quotes, such as ["logger", "-t", "tracker"]')
    return tuple(value)


@dataclass(frozen=True, kw_only=True)
class AlertSettings(Group):
    watch: tuple[Watch, ...] = setting((), _watches, "", "Lines to follow.", flag=False)
    alert_command: tuple[str, ...] = setting(
        (), _command, "", "A program that is given each alert as JSON.", flag=False
    )
    no_sound_seconds: float = setting(
        0.0, _SECONDS, "S", "Alert after this long with no microphone; 0 for never."
    )
    zeros_seconds: float = setting(
        0.0, _SECONDS, "S", "Alert after this long with only zeros; 0 for never."
    )
    clip_seconds: float = setting(
        0.0,
        checks.number(0, MAX_CLIP_SECONDS),
        "S",
        "Keep this much sound round each alert; 0 for none.",
    )

    def check_channels(self, channels: Collection[int | None]) -> None:
        for watch in self.watch:
            if watch.channel and watch.channel not in channels:
                raise SettingsError(
                    f"the watch {watch.name!r} is of channel {watch.channel}; add that to channels"
                )
