"""Checks for single settings.

Each takes a value as it comes from a flag, a TOML file or a caller, and returns it in its proper
type, or raises a `ValueError` that says what would work.
"""

import re
from collections.abc import Callable, Sequence
from numbers import Real
from os import PathLike, fspath
from typing import Any

from tracker.base.errors import suggestion
from tracker.base.textfile import FileCopy

Check = Callable[[Any], Any]

LOOPBACK = "127.0.0.1"


UNITS = {"HZ": "hz", "S": "s|sec|seconds?", "CENTS": "c|¢|cents?", "DBFS": "db|dbfs"}
UNITS |= {"PERCENT": "%|percent"}


def shorten(value: Any) -> str:
    """A value as an error message shows it."""
    try:
        shown = repr(value)
    except ValueError:  # Python will not write out so many digits.
        return "a number of thousands of digits"
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def without_unit(value: Any, metavar: str) -> Any:
    """Text such as `442 Hz` as its number, if that is the unit which `metavar` stands for."""
    if isinstance(value, list | tuple):
        return [without_unit(each, metavar) if isinstance(each, str) else each for each in value]
    if not isinstance(value, str) or metavar not in (*UNITS, "PPM", "DAYS", "MB"):
        return value
    word = value.strip().lower()
    if metavar == "HZ" and word.endswith("khz"):
        return 1000 * _as_float(word[:-3])
    return re.sub(rf"({UNITS.get(metavar, metavar.lower())})$", "", word)


def _as_float(value: Any) -> float:
    """NaN, which is in no range, stands for what is not a number. A comma is a decimal one,
    unless it could as well mark thousands."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return float("nan")
    if isinstance(value, str) and re.fullmatch(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*", value):
        raise ValueError("its comma could mark thousands or decimals; leave it out, or use a dot")
    try:
        return float(value.replace("−", "-").replace(",", ".") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return float("nan")


def number(low: float, high: float) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        if not low <= (found := _as_float(value)) <= high:
            raise ValueError(f"give a number from {low:g} to {high:g}")
        return found

    return check


def whole(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if not low <= (found := _as_float(value)) <= high or found % 1:
            raise ValueError(f"give a whole number from {low} to {high}")
        return int(found)

    return check


def choice(choices: Sequence[str]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if (word := str(value).strip().lower()) not in choices:
            raise ValueError(suggestion(word, choices))
        return word

    return check


def word_or(word: str, otherwise: Check) -> Check:
    def check(value: Any) -> Any:
        if str(value).strip().lower() == word:
            return word
        try:
            return otherwise(value)
        except ValueError as problem:
            raise ValueError(f"{problem}, or {word!r}") from None

    return check


def several(each: Check, most: int = 1000) -> Check:
    def check(value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list | tuple | range) else [value]
        if len(values) > most:
            raise ValueError(f"give at most {most}")
        return tuple(map(each, values))

    return check


def listed(each: Check, most: int) -> Check:
    """A list, or text with commas or spaces between its values. They are sorted, and kept once."""

    def check(value: Any) -> tuple[Any, ...]:
        values = re.split(r"[,;\s]+", value.strip(",; ")) if isinstance(value, str) else value
        try:
            found = several(each, most)(values.tolist() if hasattr(values, "tolist") else values)
        except ValueError as problem:
            raise ValueError(f"{problem}, or several as in 1,2") from None
        if not found:
            raise ValueError("give at least one")
        return tuple(sorted(set(found)))

    return check


def some_of(choices: Sequence[str]) -> Check:
    """Any of the choices, as a list or with commas or spaces between them. Each is kept once."""

    def check(value: Any) -> tuple[str, ...]:
        typed = re.findall(r"[^,;\s]+", " ".join(several(text)(value)))
        return tuple(dict.fromkeys(map(choice(choices), typed)))

    return check


def switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("give true or false, without quotes")
    return bool(value)


def text(value: Any) -> str:
    if isinstance(value, FileCopy):
        return value
    if isinstance(value, PathLike):
        value = fspath(value)
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("give some text")
    return str(value).strip()


def words(value: Any) -> str:
    """Text, or a list of words, which is joined."""
    return text(" ".join(several(text)(value)))


def device(value: Any) -> int | str:
    name = text(value)
    return int(name) if name.isdecimal() else name


def split_endpoint(value: str) -> tuple[str, int]:
    """Host and port of `HOST:PORT`, `[IPv6]:PORT` or a bare port on this machine."""
    host, _, port = value.rpartition(":")
    if not port.isdecimal() or not 0 < int(port) < 65_536:
        raise ValueError("give HOST:PORT with a port from 1 to 65535, such as 127.0.0.1:9000")
    return host.strip("[]") or LOOPBACK, int(port)


def endpoint(value: Any) -> str:
    split_endpoint(text(value))
    return text(value)


def token(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.~-]{12,200}", word := text(value)):
        raise ValueError("give 12 to 200 letters, digits, '-', '_', '.' or '~'")
    return word


def osc_prefix(value: Any) -> str:
    path = text(value).strip("/")
    if not re.fullmatch(r"[A-Za-z0-9_./-]{0,200}", path) or "//" in path:
        raise ValueError("give a path of letters, digits, '-', '_' and '.', such as /stage/left")
    return f"/{path}" if path else "/"
