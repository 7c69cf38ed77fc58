"""The errors that tracker raises. Each message is one line: the cause, then the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class TrackerError(Exception):
    """The root of every error that tracker raises on purpose."""


class SettingsError(TrackerError, ValueError):
    """A setting, an argument or a settings file is wrong."""


class SourceError(TrackerError):
    """Audio cannot be had from a file, a pipe or a device."""


class ChannelError(SourceError):
    """The source lacks a channel that was asked for."""


class MeasurementError(TrackerError):
    """The sound does not hold what was to be measured."""


class StorageError(TrackerError):
    """A profile, a log or a report cannot be read or written."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likeliest choice, or all of them."""
    known = list(choices)
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(known)}"
