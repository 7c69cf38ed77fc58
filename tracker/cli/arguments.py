"""What a shell does to a command's arguments, for Windows, whose shells leave it to the program."""

import glob
import os
from collections.abc import Sequence

WILDCARDS = "*?"  # No file on Windows has these in its name, whereas many have brackets.
TEXT_FLAGS = ("--name", "--rename")  # What follows these is never a file.


def _matches(argument: str) -> list[str]:
    if argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)  # noqa: PTH111 - the rest stays as it was typed
    if argument.startswith("-") or not any(mark in argument for mark in WILDCARDS):
        return [argument]
    found = glob.glob(argument.replace("[", "[[]"), recursive=True)  # noqa: PTH207 - it may be absolute
    return sorted(found) or [argument]


def expanded(arguments: Sequence[str]) -> list[str]:
    """With `~` as the user's folder, and each pattern as the files that match it, if any do."""
    return [
        each
        for before, argument in zip(["", *arguments], arguments, strict=False)
        for each in ([argument] if before in TEXT_FLAGS else _matches(argument))
    ]
