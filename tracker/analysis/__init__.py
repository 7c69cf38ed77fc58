"""A whole signal, analysed at once, and all that can be made of it."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracker.analysis.formats import check_peaks, files_for, write_results
from tracker.analysis.formats.pieces import Piece, Recording, silence, with_notes
from tracker.analysis.formats.summary import Summarizer, summary_row
from tracker.base.atomic import discard, draft_of, is_same_file, put_in_place
from tracker.base.errors import SettingsError
from tracker.base.frame import PEAK, READING_KEYS, SLOPES, Floats, Samples, Tables, new_tables
from tracker.base.replacing import check_replaceable, check_writable
from tracker.base.samples import as_floats
from tracker.base.settings import (
    AnalysisSettings,
    NoteOptions,
    PitchSettings,
    TrackOutputSettings,
)
from tracker.base.settings.commands import NoteSettings
from tracker.dsp.mixdown import Mixdown
from tracker.dsp.tracks.synthesis import Track, split_tracks, synthesize
from tracker.io.sinks.formats import FRAME_KEYS, peak_columns
from tracker.music.events import Note
from tracker.music.notes import A4, note_name
from tracker.stream.analyzer import Analyzer, push_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Analysis:
    """The frames of a whole signal: each field of `Frame` as an array with one row a frame."""

    time: Floats
    f0: Floats
    confidence: Floats
    level_db: Floats
    window_size: NDArray[np.int64]
    fft_size: NDArray[np.int64]
    onset: NDArray[np.bool_]
    f0_uncertainty: Floats
    peaks: np.recarray[Any, Any]
    """Shape (frames, peaks), with the fields of `Peak`. Unused places have id 0 and NaN."""
    sample_rate: float
    samples: Samples = field(repr=False)
    """The signal as it was analysed: one channel, with zeros where a file is damaged."""
    path: str
    """The file that it came from, if it did."""
    hop_seconds: float
    clock_ppm: float
    a4: float
    """The reference pitch in Hz, from which notes are named."""
    accidentals: str
    channel: int | None
    """Its number, if it is one of several that were tracked apart."""
    start: float
    """The time of the first of the samples, in seconds."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A stored pickle may have the slopes beside its peaks, and no sizes, start or
        intervals."""
        if SLOPES[0] in state:
            old = state["peaks"]
            state["peaks"] = np.zeros(old.shape, PEAK).view(np.recarray)
            for key in (*old.dtype.names, *SLOPES):
                state["peaks"][key] = state.pop(key) if key in SLOPES else old[key]
        vars(self).update(
            {"start": 0.0, "f0_uncertainty": np.full_like(state["f0"], np.nan)} | state
        )

    @property
    def sample_count(self) -> int:
        return self.samples.size

    @property
    def _has_intervals(self) -> bool:
        return bool(np.isfinite(self.f0_uncertainty).any())

    def __len__(self) -> int:
        return self.time.size

    def partials(self) -> list[Track]:
        """The peaks as tracks, each of which follows one partial through the frames.

        Returns
        -------
        list of Track
            A track for each id in `peaks`, in the order in which they begin.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> time = np.arange(48_000) / 48_000
        >>> glide = 0.5 * np.sin(2 * np.pi * (400 * time + 100 * time**2))
        >>> [track] = tracker.analyze(glide, 48_000).partials()
        >>> print(f"{track.hz[0]:.0f} to {track.hz[-1]:.0f} Hz in {len(track)} frames")
        404 to 596 Hz in 97 frames
        """
        return split_tracks(self.time, self.peaks)

    def resynthesize(self) -> Floats:
        """The sound of the peaks, in phase with the signal. Subtract it to hear all the rest.

        Returns
        -------
        ndarray
            One channel of floats, as long as the signal and at its rate.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(48_000) / 48_000)
        >>> rest = tone - tracker.analyze(tone, 48_000, peaks=64).resynthesize()
        >>> bool(np.abs(rest).max() < 0.001)
        True
        """
        signal = self.sample_rate, self.sample_count
        return synthesize(
            self.time - self.start, self.peaks, *signal, self.hop_seconds, self.clock_ppm
        )

    def notes(self) -> list[Note]:
        """The notes that were played or sung, as `tracker track --notes` finds them.

        Returns
        -------
        list of Note
            The notes in order of time. They do not overlap.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> hz = np.repeat([440, 495], 24_000)
        >>> notes = tracker.analyze(np.sin(2 * np.pi * hz.cumsum() / 48_000), 48_000).notes()
        >>> [(note.note, round(note.cents)) for note in notes]
        [('A4', 0), ('B4', 4)]
        """
        events = (
            event for piece in self._pieces_with_notes(self._steps()) for event in piece.notes
        )
        return [event.named(self.accidentals) for event in events]

    def summary(self) -> dict[str, float | str | None]:
        """The figures of this signal's row in `summary.csv`.

        Returns
        -------
        dict
            A value for each column from `seconds` to `a4_uncertainty_cents`, or None where the
            table has none. A channel that was tracked apart has its `channel` too.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> row = tracker.analyze(np.sin(np.arange(8000) * 0.3456), 8000).summary()
        >>> row["seconds"], row["notes"], row["median_note"]
        (1.0, 1, 'A4')
        """
        summarizer = Summarizer(recording := self._recording())
        for piece in self._pieces_with_notes(self._steps()):
            summarizer.take(piece)
        row = summary_row(summarizer.summary(), recording.pitch)
        return {"channel": self.channel, **row} if self.channel else row

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The frames as named columns, from which `pandas.DataFrame` makes a table.

        Returns
        -------
        dict of str to ndarray
            The columns of the CSV, then each peak's slopes, and `onset`. A missing number is NaN,
            a missing note None, and a missing id 0.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> columns = tracker.analyze(np.sin(np.arange(8000) * 0.3456), 8000).to_dict()
        >>> print(columns["time"][50], columns["note"][50], round(columns["peak1_hz"][50]))
        0.52 A4 440
        """
        midi = A4 + 12 * np.log2(self.f0 / self.a4)
        keys = np.rint(midi)
        names = [None if math.isnan(k) else note_name(int(k), self.accidentals) for k in keys]
        frames = vars(self) | {"note": np.array(names, object), "cents": 100 * (midi - keys)}
        peaks = peak_columns(self.peaks.shape[1], TrackOutputSettings(slopes=True))
        return {
            **{key: frames[key] for key in FRAME_KEYS},
            **{name: np.asarray(self.peaks[key][:, place]) for name, (key, place) in peaks.items()},
            "onset": self.onset,
            **({"f0_uncertainty": self.f0_uncertainty} if self._has_intervals else {}),
            **({"channel": np.full(len(self), self.channel)} if self.channel else {}),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the spectrogram, with the pitch and the notes on it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default pyplot makes a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its x is in seconds, and its y is the MIDI note number, labelled with the notes' names.

        Examples
        --------
        >>> import numpy as np
        >>> import tracker
        >>> from matplotlib.figure import Figure
        >>> axes = tracker.analyze(np.sin(np.arange(8000) * 0.3456), 8000).plot(Figure().subplots())
        >>> [text.get_text() for text in axes.texts]
        ['A4']
        """
        from tracker.analysis.formats.picture import plot

        return plot(self._pieces_with_notes(self._whole_steps()), self._recording(), ax)

    def save(
        self,
        path: str | PathLike[str],
        format: str | None = None,
        *,
        slopes: bool = False,
        peak_sizes: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write one of the files that `tracker analyze` writes.

        It replaces a file of that name, unless that is a sound, a MIDI file or a web page which
        it did not write.

        Parameters
        ----------
        path : str or path-like
            The file. A resynthesis `a.wav` has its residual beside it, as `a.residual.wav`.
        format : str, optional
            One of the names that `--to` takes, such as "notes" or "textgrid". By default it follows
            from the suffix, such as `.csv`, `.notes.csv`, `.TextGrid` or `.mid`.
        slopes : bool, optional
            Whether a CSV of frames also has each peak's slopes.
        peak_sizes : bool, optional
            Whether it also has the sizes of the window and the FFT that measured each.
        overwrite : bool, optional
            Whether those may be replaced too. The file that was analysed never is.

        Raises
        ------
        TrackerError
            If the format is unknown, the file cannot be written, or it may not be replaced.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import numpy as np
        >>> import tracker
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tone.txt")
        ...     tracker.analyze(np.sin(np.arange(8000) * 0.3456), 8000).save(path)
        ...     print(path.read_text().split()[-1])
        A4
        """
        from tracker.analysis.formats.guards import named_guard, unnamed_guard

        files = files_for(Path(path), format)
        check_peaks(files, self.peaks.shape[1])
        named, *others = chain(*files.values())
        guards = {named: named_guard, **dict.fromkeys(others, unnamed_guard)}
        for file, guard in guards.items():
            check_writable(file)
            if is_same_file(file, Path(self.path)):
                raise SettingsError(f"{file} is the recording itself; give another name")
            if not overwrite:
                check_replaceable(file, guard)
        try:
            extras = TrackOutputSettings(slopes=slopes, peak_sizes=peak_sizes)
            write_results(self._whole_steps(), [self._recording()._replace(extras=extras)], files)
            for file, guard in guards.items():
                put_in_place(draft_of(file), file, None if overwrite else guard)
        finally:
            for file in guards:
                discard(draft_of(file))

    def _recording(self) -> Recording:
        return Recording(
            name=Path(self.path).name,
            rate=self.sample_rate,
            expected_seconds=self.start + self.sample_count / self.sample_rate,
            hop_seconds=self.hop_seconds,
            clock_ppm=self.clock_ppm,
            peaks=self.peaks.shape[1],
            pitch=PitchSettings(a4=self.a4, accidentals=self.accidentals),
            channel=self.channel,
            start=self.start,
            has_intervals=self._has_intervals,
        )

    def _pieces_with_notes(self, steps: Iterator[list[Piece]]) -> Iterator[Piece]:
        return (piece for [piece] in with_notes(steps, [self._recording()]))

    def _whole_steps(self) -> Iterator[list[Piece]]:
        """Silence stands in for all before the start, so that a file lines up with the
        recording."""
        count = round(self.start * self.sample_rate)
        yield from ([piece] for piece in silence(count, self.sample_rate, self.peaks.shape[1]))
        yield from self._steps()

    def _steps(self) -> Iterator[list[Piece]]:
        """The signal and its frames a second at a time, as they would come from a file."""
        size = math.ceil(self.sample_rate)
        for start in range(0, self.sample_count, size):
            span = self.start + np.r_[start, start + size] / self.sample_rate
            rows = slice(*np.searchsorted(self.time, span))
            readings, peaks = tables = new_tables(*self.peaks[rows].shape)
            for name in READING_KEYS:
                readings[name] = getattr(self, name)[rows]
            peaks[:] = self.peaks[rows]
            readings["peak_count"] = np.count_nonzero(peaks["id"], axis=1)
            yield [Piece(self.samples[start : start + size], tables)]


def collected(
    samples: Samples,
    rate: float,
    tables: Tables,
    settings: AnalysisSettings,
    pitch: PitchSettings,
    path: str = "",
    channel: int | None = None,
    start: float = 0.0,
) -> Analysis:
    if not tables.readings.size:
        log.warning(
            "%.3g s of sound is too short for a frame; tracker.qifft measures a single window",
            samples.size / rate,
        )
    return Analysis(
        **{name: tables.readings[name].copy() for name in READING_KEYS},
        peaks=tables.peaks.view(np.recarray),
        sample_rate=rate,
        samples=samples,
        path=path,
        hop_seconds=settings.hop_seconds,
        clock_ppm=settings.clock_ppm,
        a4=pitch.a4,
        accidentals=pitch.accidentals,
        channel=channel,
        start=start,
    )


def analyze(samples: ArrayLike, sample_rate: float, **settings: Unpack[NoteOptions]) -> Analysis:
    """Analyse a whole signal. The frames are those that an `Analyzer` gives, as arrays.

    Parameters
    ----------
    samples : array_like
        The signal, in any form that `Analyzer.push` takes.
    sample_rate : float
        Its rate, in Hz.
    a4 : float, optional
        The reference pitch in Hz, from which notes are named.
    accidentals : str, optional
        Whether they are named with "sharps" or "flats".
    **settings
        Any of the settings that `Analyzer` takes.

    Returns
    -------
    Analysis
        An array for each field of `Frame`, with a row for each frame.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(48_000) / 48_000)
    >>> result = tracker.analyze(tone, 48_000)
    >>> print(f"{np.nanmedian(result.f0):.2f} Hz at {result.peaks.db[-1, 0]:.1f} dBFS")
    440.00 Hz at -6.0 dBFS
    """
    chosen = NoteSettings.pick(NoteSettings.keywords(settings))
    analyzer = Analyzer(sample_rate, **chosen.analysis.options())
    signal = Mixdown(analyzer.sample_rate)(as_floats(samples, is_whole=True))
    tables = push_tables(analyzer, signal, final=True)
    # The signal is copied, since the caller may fill the same buffer again.
    return collected(signal.copy(), analyzer.sample_rate, tables, chosen.analysis, chosen.pitch)
