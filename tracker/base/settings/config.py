"""Settings from a TOML file: the user's own, or one that ships with the package."""

import tomllib
from collections.abc import Collection, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from tracker.base.errors import SettingsError, suggestion
from tracker.base.settings import GROUPS
from tracker.base.settings.checks import shorten
from tracker.base.settings.group import check_known, plain_key
from tracker.base.textfile import read_text

FORMAT_VERSION = 1
MAX_DOTS = 2000  # The memory that tomllib takes grows as the square of the dots in a key.
# Each pair has two ways to say one thing, so giving either replaces both of a file's.
ALTERNATIVES = ("channel", "channels"), ("zero_padding", "bias_hz")

_PACKAGE = Path(__file__).parents[2]
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def _locate(name: str) -> Path:
    path = Path(name).expanduser()
    shipped = {file.stem: file for file in sorted(SHIPPED.glob("*.toml"))}
    stem = name.removesuffix(".toml")
    if stem in shipped and not path.is_file():
        return shipped[stem]
    if path.name == name and not path.exists():
        raise SettingsError(
            f"no config file or shipped config {name!r}; {suggestion(stem, shipped)}"
        )
    return path


def _anchor_paths(values: dict[str, Any], folder: Path) -> None:
    """Make the files that a config names relative to it, as a service has no useful folder."""
    for key in ("db", "kbm", "profile", "temperament"):
        value = values.get(key)
        if isinstance(value, str) and (key != "temperament" or value.lower().endswith(".scl")):
            values[key] = str(folder / Path(value.strip()).expanduser())
    if (words := values.get("alert_command")) and Path(words[0]).name != words[0]:
        words[0] = str(folder.absolute() / Path(words[0]).expanduser())


def _check(values: dict[str, Any]) -> None:
    version = values.pop("version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise SettingsError(
            f"it has version {shorten(version)} and this release reads {FORMAT_VERSION}; "
            "upgrade tracker"
        )
    for key, value in values.items():
        if isinstance(value, dict) and key != "watch":
            raise SettingsError(f"there are no sections; remove the [{key}] line")
    check_known(values, [key for group in GROUPS for key in group.names()])
    for group in GROUPS:
        group.check_each(values)


def load_config(name: str) -> dict[str, Any]:
    """The checked settings in a file. It may hold those of any command."""
    path = _locate(name)
    text = read_text(path, "config")
    if sum(line.count(".") for line in text.split("\n") if line.lstrip()[:1] != "#") > MAX_DOTS:
        raise SettingsError(f"{path} has over {MAX_DOTS} dots; write lines like fmin = 27.5")
    try:
        written = tomllib.loads(text)
        values = {plain_key(key): value for key, value in written.items()}
        if len(values) < len(written):
            raise SettingsError("a setting is given twice, in two spellings; remove one")
        _check(values)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        cause = "a number has thousands of digits" if "digits" in str(error) else error
        raise SettingsError(
            f'{path} is not valid TOML: {cause}; write lines like fmin = 27.5 or window = "hann"'
        ) from None
    _anchor_paths(values, path.parent)
    return values


def over_config(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given settings, and the file's others."""
    values = load_config(name)
    for choice in ALTERNATIVES:
        if any(given.get(key) is not None for key in choice):
            values = {key: value for key, value in values.items() if key not in choice}
    return {**values, **given}


def configured(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """A function's keyword arguments, over the settings in their `config` if they name one."""
    check_known(given, [*known, "config"])
    values = dict(given)
    if (name := values.pop("config", None)) is None:
        return values
    if not isinstance(name, str | PathLike):
        raise SettingsError(f"config cannot be {shorten(name)}: give a file, or a shipped name")
    return over_config(fspath(name), values)
