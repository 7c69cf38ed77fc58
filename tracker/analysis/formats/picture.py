"""A spectrogram with the pitch and the notes on it. Importing this loads matplotlib."""

import warnings
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from tracker.analysis.formats.overview import LEAP_KEYS, NOTE_COLOUR, PITCH_COLOUR, Overview
from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import Writer
from tracker.music.notes import A4, note_name
from tracker.ui.rendering import clock_time

INCHES, DOTS_AN_INCH = (14, 6.5), 120
MOST_COLUMNS, MOST_PITCHES = 4096, 32_768
NAME_POINTS = 8
# The axis names every key, the white ones, or the Cs and Gs, whichever is the most that has room.
NAMED_CLASSES = (range(12), (0, 2, 4, 5, 7, 9, 11), (0, 7), (0,))
MINUTES_FROM_SECONDS = 180  # A longer recording has its time written as minutes and seconds.
CLOCK_STEPS = (30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21_600, 86_400)


def _points(axes: Axes) -> tuple[float, float]:
    """The width and the height of the axes."""
    box = axes.bbox
    return 72 * box.width / axes.figure.dpi, 72 * box.height / axes.figure.dpi


def _halo(points: float) -> list[patheffects.AbstractPathEffect]:
    return [patheffects.withStroke(linewidth=points, foreground="white", alpha=0.8)]


def _draw_pitch(axes: Axes, overview: Overview) -> None:
    keys = overview.pitches()
    times = overview.start + overview.pitch_step_seconds * np.arange(keys.size)
    leaps = np.flatnonzero(np.abs(np.diff(keys)) > LEAP_KEYS) + 1
    line = np.insert(times, leaps, np.nan), np.insert(keys, leaps, np.nan)
    # Where a note is only a pixel wide, a line would fill the picture with the ways between them.
    crowded = overview.seconds > _points(axes)[0] / 5
    style: dict[str, Any] = {"linewidth": 1.3, "markersize": 2, "markeredgewidth": 0}
    style["path_effects"] = [] if crowded else _halo(2.6)
    axes.plot(*line, "." if crowded else "-", color=PITCH_COLOUR, label="pitch", **style)


def _draw_notes(axes: Axes, overview: Overview) -> None:
    """A box a semitone high for each note, with its name wherever that has room."""
    boxes = [
        [(time, note.key + side) for time, side in zip(times, (-0.5, -0.5, 0.5, 0.5), strict=True)]
        for note in overview.notes
        for times in [(note.start, note.end, note.end, note.start)]
    ]
    pixel_seconds = overview.seconds / axes.bbox.width
    edges = [0.8 if note.duration > 2 * pixel_seconds else 0 for note in overview.notes] or [0]
    colours: dict[str, Any] = {"facecolor": (NOTE_COLOUR, 0.22), "edgecolor": NOTE_COLOUR}
    axes.add_collection(PolyCollection(boxes, linewidths=edges, label="notes", **colours))
    name_seconds, free_from = 2.2 * NAME_POINTS * overview.seconds / _points(axes)[0], 0.0
    for note in overview.notes:
        if note.start >= free_from and note.duration > name_seconds / 5:
            name = note_name(note.key, overview.recording.pitch.accidentals)
            free_from = note.start + name_seconds
            style: dict[str, Any] = {"color": NOTE_COLOUR, "weight": "bold", "clip_on": True}
            style["path_effects"] = _halo(2)
            axes.text(note.start, note.key + 0.7, name, size=NAME_POINTS, va="bottom", **style)


def _label_pitch(axes: Axes, overview: Overview) -> None:
    (low, high), pitch = overview.shown_keys(), overview.recording.pitch
    key_points = _points(axes)[1] / (high - low)
    named = next(
        (each for each in NAMED_CLASSES if key_points * np.diff([*each, 12]).min() > NAME_POINTS),
        NAMED_CLASSES[-1],
    )
    keys = [key for key in range(overview.spectrogram.top_key) if key % 12 in named]
    axes.set_yticks(keys, [note_name(key, pitch.accidentals) for key in keys], size=NAME_POINTS)
    axes.set(ylim=(low, high), ylabel=f"note, with A4 at {pitch.a4:g} Hz")
    axes.grid(axis="y", color=NOTE_COLOUR, alpha=0.13, linewidth=0.6)
    hertz = axes.secondary_yaxis("right")
    marks = [mark * 10**power for power in range(1, 5) for mark in (1, 1.5, 2, 3, 5, 7)]
    places = A4 + 12 * np.log2(np.divide(marks, pitch.a4))
    hertz.set_yticks(places, [f"{mark:g}" for mark in marks], size=NAME_POINTS)
    hertz.set_ylabel("Hz")


def _label_time(axes: Axes, start: float, seconds: float) -> None:
    axes.set(xlim=(start, start + seconds), xlabel="time, s")
    if seconds >= MINUTES_FROM_SECONDS:
        step = next((step for step in CLOCK_STEPS if seconds / step < 12), CLOCK_STEPS[-1])
        axes.xaxis.set_major_locator(ticker.MultipleLocator(step))
        axes.xaxis.set_major_formatter(lambda at, _: clock_time(at))
        axes.set_xlabel("time")


def _draw(axes: Axes, overview: Overview) -> None:
    spectrogram = overview.spectrogram
    image = spectrogram.finish()
    extent = overview.start, overview.start + spectrogram.seconds, 0, spectrogram.top_key
    axes.imshow(image, "gray", vmin=0, vmax=255, origin="upper", aspect="auto", extent=extent)
    _draw_notes(axes, overview)
    _draw_pitch(axes, overview)
    _label_pitch(axes, overview)
    _label_time(axes, overview.start, overview.seconds)
    axes.set_title(overview.recording.title, loc="left", parse_math=False)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        borderaxespad=0,
        markerscale=5,
    )


def plot(pieces: Iterable[Piece], recording: Recording, axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(11, 5), layout="constrained").add_subplot()
    overview = Overview(recording, MOST_COLUMNS, MOST_PITCHES, recording.start)
    for piece in pieces:
        overview.take(piece)
    _draw(axes, overview)
    return axes


class Picture(Writer):
    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._overview = Overview(recording, MOST_COLUMNS, MOST_PITCHES, recording.start)

    def take(self, piece: Piece) -> None:
        self._overview.take(piece)

    def finish(self, summary: Summary) -> None:
        figure = Figure(INCHES, DOTS_AN_INCH)
        _draw(figure.add_axes((0.05, 0.08, 0.9, 0.86)), self._overview)
        with warnings.catch_warnings():  # A name may be in a script that the font lacks.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
            figure.savefig(self.file, format="png", dpi=DOTS_AN_INCH)
