"""A whole file, analysed at once."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack, overload

import numpy as np

from tracker.analysis import Analysis, collected
from tracker.analysis.formats.pieces import read_pieces
from tracker.base.frame import Tables
from tracker.base.settings import MeasureSettings, NoteOptions
from tracker.base.settings.commands import AnalyzeSettings
from tracker.base.settings.config import configured
from tracker.io.sources.files import open_file


class FileOptions(NoteOptions, total=False):
    """The keyword arguments of `analyze_file`, for type checkers."""

    start: float
    channel: int | None
    duration: float | None
    rate: int | None
    raw_format: str
    raw_channels: int


@overload
def analyze_file(path: str | PathLike[str], **settings: Unpack[FileOptions]) -> Analysis: ...
@overload
def analyze_file(
    path: str | PathLike[str], *, channels: Sequence[int] | str, **settings: Unpack[FileOptions]
) -> dict[int, Analysis]: ...
def analyze_file(
    path: str | PathLike[str],
    *,
    channels: Sequence[int] | str | None = None,
    **settings: Unpack[FileOptions],
) -> Analysis | dict[int, Analysis]:
    """Analyse a recording as `tracker analyze` does. Damage is logged as a warning, and skipped.

    Parameters
    ----------
    path : str or path-like
        A file of any kind that the command reads, such as WAV, FLAC, MP3, M4A or a video.
    config : str or path-like, optional
        A TOML file of settings, or the name of a shipped one. The other arguments win over it.
    channel : int, optional
        The channel to use, counted from 1. By default they are averaged.
    channels : sequence of int or "all", optional
        Channels to track apart.
    start : float, optional
        The seconds to pass over first. Times still count from the beginning of the file.
    duration : float, optional
        The seconds to read from there. By default the whole file is read.
    rate : int, optional
        The sample rate of a `.raw` or `.pcm` file, in Hz.
    raw_format : str, optional
        The type of its samples, such as "s16le" or "f32le".
    raw_channels : int, optional
        The number of its channels.
    a4 : float, optional
        The reference pitch in Hz, from which notes are named.
    accidentals : str, optional
        Whether they are named with "sharps" or "flats".
    **settings
        Any of the settings that `Analyzer` takes. Here `lookahead_seconds` is 0.25 by default.

    Returns
    -------
    Analysis, or dict of int to Analysis
        The frames of the whole file; or with `channels`, those of each by its number.

    Raises
    ------
    SourceError
        If the file cannot be read, or holds no sound.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np, soundfile
    >>> import tracker
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     soundfile.write(f"{folder}/a.flac", np.sin(np.arange(8000) * 0.3456) / 2, 8000)
    ...     print(tracker.analyze_file(f"{folder}/a.flac").notes()[0].note)
    A4
    """
    given = settings if channels is None else {**settings, "channels": channels}
    values = configured(given, [*FileOptions.__annotations__, "channels"])
    chosen = AnalyzeSettings.pick(values)
    start = MeasureSettings(start=settings.get("start") or 0).start
    checked, pitch, apart = chosen.analysis, chosen.pitch, chosen.apart.channels
    with open_file(Path(path), chosen.input).apart(apart) as source:
        start = source.start_seconds = round(start * source.rate) / source.rate
        steps = list(read_pieces(source, checked))
    results, origin = {}, str(Path(path).absolute())
    for channel, pieces in zip(source.tracked, zip(*steps, strict=True), strict=True):
        samples = np.concatenate([piece.samples for piece in pieces])
        tables = Tables(*map(np.concatenate, zip(*(each.tables for each in pieces), strict=True)))
        tables.readings["time"] += start
        rate = float(source.rate)
        results[channel or 0] = collected(
            samples, rate, tables, checked, pitch, origin, channel, start
        )
    return results if apart else results[0]
