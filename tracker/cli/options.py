"""Flags made from the settings model, and their merging with a config file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker.base.errors import SettingsError
from tracker.base.settings import GROUPS, Channels, Group, InputSettings, MeasureSettings
from tracker.base.settings.commands import Bundle

if TYPE_CHECKING:
    from tracker.io.sources.base import Source

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

SCREEN_BLOCK_SECONDS = 0.025  # This gives two blocks for each picture on the screen.

PATH = click.Path(path_type=Path, readable=False)  # Whatever opens the file says what is wrong.

report_option = click.option(
    "--report", type=PATH, metavar="FILE.html", help="Write a page with plots, fit to print."
)


def check_start(settings: MeasureSettings, sources: Collection[str]) -> None:
    if settings.start and not sources:
        raise SettingsError("start skips into a file, and none was given; give one, or drop start")


def source_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the SOURCE argument and `--demo`, which `chosen_source` takes."""
    demo = click.option("--demo", is_flag=True, help="Listen to a synthesised instrument.")
    return click.argument("source", required=False)(demo(function))


def _flag(entry: Field[Any], default: Any) -> Decorator:
    """Its value is None unless it was typed, so that it overrides a config only then."""
    name, text = entry.name.replace("_", "-"), entry.metadata["help"]
    if not entry.metadata["metavar"]:
        return click.option(f"--{name}/--no-{name}", default=None, help=text)
    if bare := entry.metadata["bare"]:
        optional = {"is_flag": False, "flag_value": bare, "metavar": entry.metadata["metavar"]}
        return click.option(f"--{name}", help=text, **optional)
    if default not in (None, ()):
        shown = f"{default:g}" if isinstance(default, float) else default
        text += f"  [default: {shown}]"
    return click.option(
        f"--{name}", metavar=entry.metadata["metavar"], multiple=entry.default == (), help=text
    )


def settings_options(
    *groups: type[Group | Bundle],
    only: Collection[str] = (),
    defaults: Mapping[str, Any] | None = None,
) -> Decorator:
    """Add `--config`, a flag for each setting of `groups`, and flags for those named in `only`.
    The help shows the command's own `defaults`, where it has any."""
    entries = [entry for group in groups for entry in group.settings() if entry.metadata["flag"]]
    entries += [entry for group in GROUPS for entry in fields(group) if entry.name in only]
    config = click.option(
        "--config", metavar="FILE|NAME", help="TOML settings, or a shipped config; flags win."
    )

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        for entry in reversed(entries):
            function = _flag(entry, (defaults or {}).get(entry.name, entry.default))(function)
        return config(function)

    return decorate


def gather(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The values in the config file, if any, with the typed flags over them. A file that is
    watched on a page plays at its own pace."""
    typed = {key: value for key, value in flags.items() if value not in (None, ())}
    if "config" in typed:
        from tracker.base.settings.config import over_config

        typed = over_config(typed.pop("config"), typed)
    if typed.get("web") and "web" in flags:
        typed["realtime"] = True
    return typed


def chosen_source(
    name: str | None,
    demo: bool,
    settings: InputSettings,
    *,
    watched: bool = False,
    channels: Channels = None,
) -> "Source":
    from tracker.io.sources import open_source
    from tracker.io.sources.base import BLOCK_SECONDS
    from tracker.io.sources.demo import Demo

    if demo and name is not None:
        raise SettingsError(f"both {name} and --demo were given; choose one")
    if demo:
        return Demo(settings, loop=watched).apart(channels)
    return open_source(name, settings, SCREEN_BLOCK_SECONDS if watched else BLOCK_SECONDS, channels)
