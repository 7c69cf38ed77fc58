"""How a setting is declared, and a group of them checked."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Self

from tracker.base.errors import SettingsError, suggestion
from tracker.base.settings import checks


def setting(
    default: Any,
    check: checks.Check,
    metavar: str,
    description: str,
    *,
    bare: str = "",
    flag: bool = True,
) -> Any:
    """Declare a setting. An empty `metavar` makes it a switch on the command line. With `bare`, its
    flag may be given alone, and then has that value. Without `flag`, only a config can give it."""
    metadata = {"check": check, "metavar": metavar, "help": description, "bare": bare, "flag": flag}
    return field(default=default, metadata=metadata)


def plain_key(key: str) -> str:
    """A key of a config, however it was typed."""
    return key.strip().lower().replace("-", "_")


def check_known(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise SettingsError(f"unknown setting {checks.shorten(key)}; {suggestion(key, known)}")


@dataclass(frozen=True, kw_only=True)
class Group:
    """Related settings, checked and brought to their proper types when they are made."""

    def __post_init__(self) -> None:
        for name, value in self.check_each(vars(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def check_each(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """The group's own settings among `values`, each checked apart from the others."""
        checked = {}
        for entry in fields(cls):
            value = values.get(entry.name, entry.default)
            try:
                bare = checks.without_unit(value, entry.metadata["metavar"])
                unset = value is None and entry.default is None
                checked[entry.name] = None if unset else entry.metadata["check"](bare)
            except SettingsError:  # That of a group within this one names its own setting.
                raise
            except ValueError as problem:
                shown = checks.shorten(
                    value[0] if type(value) is tuple and len(value) == 1 else value
                )
                raise SettingsError(f"{entry.name} cannot be {shown}: {problem}") from None
        return checked

    @classmethod
    def settings(cls) -> list[Field[Any]]:
        return list(fields(cls))

    @classmethod
    def names(cls) -> list[str]:
        return [entry.name for entry in fields(cls)]

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        """Build the group from its own keys among `values`."""
        own = cls.names()
        return cls(**{key: value for key, value in values.items() if key in own})

    def changed(self, **changes: Any) -> Self:
        """A checked copy, with these settings replaced."""
        check_known(changes, self.names())
        return self.pick(vars(self) | changes)
