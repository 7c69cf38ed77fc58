"""The files that a recording's analysis becomes, for `Analysis.save` and `tracker analyze` alike.

A recording passes through every writer once, a piece at a time, so its length costs no memory.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from tracker.analysis.formats.pieces import Piece, Recording, with_notes
from tracker.analysis.formats.summary import Summarizer, Summary
from tracker.analysis.formats.writer import OwnFiles, SharedWriter
from tracker.base.atomic import new_draft
from tracker.base.errors import SettingsError, suggestion
from tracker.base.settings import SHARED_FORMATS, SUFFIXES

Files = Mapping[str, Sequence[Path]]
"""The name of each format that is to be written, with a path for each of its `suffixes_of`."""

# Each format has a module and a class here. Some need heavy libraries, so they load when asked for.
_WRITERS = {
    "csv": ("tables", "FrameTable"),
    "notes": ("tables", "NoteTable"),
    "pitchtier": ("annotations", "PitchTier"),
    "textgrid": ("annotations", "TextGrid"),
    "labels": ("annotations", "Labels"),
    "midi": ("midi", "Midi"),
    "sdif": ("partials", "Sdif"),
    "spear": ("partials", "Spear"),
    "wav": ("sound", "Sounds"),
    "png": ("picture", "Picture"),
    "html": ("page", "WebPage"),
}
MADE_OF_PEAKS = ("sdif", "spear", "wav")
_OTHER_SUFFIXES = {".wav": "wav", ".midi": "midi", ".htm": "html"}


def _writer_for(
    name: str, recordings: Sequence[Recording], files: Sequence[BinaryIO]
) -> SharedWriter:
    module, writer = _WRITERS[name]
    kind = getattr(import_module(f"{__name__}.{module}"), writer)
    return (
        kind(recordings, *files) if name in SHARED_FORMATS else OwnFiles(kind, recordings, *files)
    )


def suffixes_of(name: str, channels: Sequence[int | None]) -> list[str]:
    """What the names of a format's files end in, when these channels are tracked."""
    marks = [""] if name in SHARED_FORMATS else [f".ch{each}" if each else "" for each in channels]
    return [mark + suffix for mark in marks for suffix in SUFFIXES[name]]


def needs_peaks(names: Collection[str]) -> bool:
    return any(name in names for name in ("csv", *MADE_OF_PEAKS))


def check_peaks(names: Collection[str], peaks: int) -> None:
    for name in MADE_OF_PEAKS:
        if name in names and not peaks:
            raise SettingsError(f"{name} is made of peaks, and peaks is 0; set it to 64")


def _format_of(path: Path) -> str:
    """The format with the longest suffix that the name ends in."""
    formats = {suffix: name for name, (suffix, *_) in SUFFIXES.items()} | _OTHER_SUFFIXES
    matches = [suffix for suffix in formats if path.name.lower().endswith(suffix.lower())]
    if not matches:
        raise SettingsError(
            f"no format has the suffix of {path}; name a format, or use one of: {' '.join(formats)}"
        )
    return formats[max(matches, key=len)]


def files_for(path: Path, name: str | None) -> Files:
    """What is written when `path` is asked for, in the format with this name or else its own."""
    name = str(name).strip().lower() if name else _format_of(path)
    if name not in SUFFIXES:
        raise SettingsError(f"there is no format {name!r}; {suggestion(name, SUFFIXES)}")
    first, *others = SUFFIXES[name]
    stem = path.name[: -len(first)] if path.name.lower().endswith(first.lower()) else path.stem
    return {name: [path, *(path.with_name(stem + suffix) for suffix in others)]}


def write_results(
    steps: Iterable[Sequence[Piece]], recordings: Sequence[Recording], files: Files
) -> list[Summary]:
    """Each step has a piece for each channel, and each channel is a `Recording`. It leaves a draft
    of each file, for the caller to put in place or discard."""
    summarizers = list(map(Summarizer, recordings))
    with ExitStack() as stack:
        writers = []
        for name, paths in files.items():
            drafts = [stack.enter_context(new_draft(path)) for path in paths]
            writers.append(stack.enter_context(closing(_writer_for(name, recordings, drafts))))
        for pieces in with_notes(steps, recordings):
            for summarizer, piece in zip(summarizers, pieces, strict=True):
                summarizer.take(piece)
            for writer in writers:
                writer.take(pieces)
        summaries = [summarizer.summary() for summarizer in summarizers]
        for writer in writers:
            writer.finish(summaries)
    return summaries
