"""Frames and note events as lines: text for people, and jsonl, csv or aubio for programs."""

import sys
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tracker.base.errors import SettingsError
from tracker.base.frame import SIZES, SLOPES, Peak, Tables
from tracker.base.settings import PitchSettings, PrintSettings, TrackOutputSettings
from tracker.io.sinks.rows import Row, csv_line, json_line, rounded
from tracker.music.events import NoteEvent
from tracker.music.notes import nearest_key, note_name

Item = TypeVar("Item")

TEXT_PEAKS = 3  # This many peaks fit in 80 columns.
FRAME_KEYS = ("time", "f0", "note", "cents", "confidence", "level_db", "window_size", "fft_size")
PEAK_KEYS = Peak._fields[: -len(SLOPES + SIZES)]
PEAK_FORMS = {"hz": "%.6f", "db": "%.3f", "phase": "%.4f"}  # The rest are whole numbers.
PEAK_FORMS |= {"hz_per_second": "%.4f", "db_per_second": "%.3f"}
NOTE_KEYS = ("start", "duration", "note", "f0", "cents", "steadiness", "level_db", "continued")


class Format(NamedTuple, Generic[Item]):
    header: list[str]
    line: Callable[[Item], str]


def row_format(
    name: str, keys: tuple[str, ...], row: Callable[[Item], Row], text: Format[Item]
) -> Format[Item]:
    """The format called `name`, for items that `row` turns into values for `keys`."""
    if name == "jsonl":
        return Format([], lambda item: json_line(row(item)))
    if name == "csv":
        return Format([csv_line(keys)], lambda item: csv_line(map(row(item).get, keys)))
    if name == "text":
        return text
    raise SettingsError(f"format {name!r} is for frames only; use text, jsonl or csv")


def interleaved(parts: Sequence[str]) -> list[str]:
    """The lines of the same frames on several channels, in order of time."""
    if len(parts) < 2:
        return list(parts)
    return [
        line for lines in zip_longest(*(p.split("\n") for p in parts)) for line in lines if line
    ]


def chosen_format(settings: PrintSettings) -> str:
    return settings.format or ("text" if sys.stdout.isatty() else "jsonl")


def _peak_groups(extras: TrackOutputSettings) -> list[tuple[str, ...]]:
    """In a table, each group's columns follow those of the group before it for all the peaks."""
    asked = {PEAK_KEYS: True, SLOPES: extras.slopes, SIZES: extras.peak_sizes}
    return [keys for keys in asked if asked[keys]]


def peak_columns(peaks: int, extras: TrackOutputSettings) -> dict[str, tuple[str, int]]:
    """The name of each column for the peaks, with its key and the place of its peak."""
    groups = _peak_groups(extras)
    return {f"peak{n + 1}_{key}": (key, n) for keys in groups for n in range(peaks) for key in keys}


def frame_format(
    name: str,
    pitch: PitchSettings,
    peaks: int,
    channel: int | None,
    extras: TrackOutputSettings,
    *,
    intervals: bool,
) -> Format[Tables]:
    """These are written by hand and a block at a time, being the bulk of a long file's time. Six
    decimals of a hertz are a ten-thousandth of a cent at A0. A channel comes last for a program,
    and first for a person."""
    json_end, csv_end, aubio_end, text_start = (
        form % channel if channel else "" for form in (', "channel": %d', ",%d", " %d", "%2d")
    )
    groups = _peak_groups(extras)
    forms = {key: PEAK_FORMS.get(key, "%d") for keys in groups for key in keys}
    json_peak = "{" + ", ".join(f'"{key}": {form}' for key, form in forms.items()) + "}"
    json_peaks = [", ".join([json_peak] * count) for count in range(peaks + 1)]
    cells = ["".join(f",{forms[key]}" for key in keys) for keys in groups]
    csv_peaks = [
        "".join(each * n + "," * each.count(",") * (peaks - n) for each in cells)
        for n in range(peaks + 1)
    ]
    width = len(forms)  # Each peak has this many values in `found`.
    borders = np.cumsum(list(map(len, groups)))[:-1]

    def csv_cells(found: tuple[float, ...]) -> str:
        if borders.size:
            parts = np.hsplit(np.reshape(found, (-1, width)), borders)
            found = tuple(np.concatenate(parts, axis=None))
        return csv_peaks[len(found) // width] % found

    def interval(hz: float, form: str, missing: str) -> str:
        return (form % hz if hz > 0 else missing) if intervals else ""

    def named(f0: float) -> tuple[float, str, float]:
        key, cents = nearest_key(f0, pitch.a4)
        return f0, note_name(key, pitch.accidentals), cents

    def jsonl(time: float, f0: float, rest: tuple[float, ...], found: tuple[float, ...]) -> str:
        reading = '"f0": null, "note": null, "cents": null'
        if f0 > 0:
            reading = '"f0": %.6f, "note": "%s", "cents": %.4f' % named(f0)
        doubt = interval(rest[5], ', "f0_uncertainty": %.6f', ', "f0_uncertainty": null')
        return (
            f'{{"time": {time:.6f}, {reading}, "confidence": {rest[0]:.4f}, '
            f'"level_db": {rest[1]:.2f}, "window_size": {rest[2]}, "fft_size": {rest[3]}, '
            f'"peaks": [{json_peaks[len(found) // width] % found}]{doubt}{json_end}}}'
        )

    def csv(time: float, f0: float, rest: tuple[float, ...], found: tuple[float, ...]) -> str:
        reading = "%.6f,%s,%.4f" % named(f0) if f0 > 0 else ",,"
        end = interval(rest[5], ",%.6f", ",") + csv_end
        return f"{time:.6f},{reading},{'%.4f,%.2f,%d,%d' % rest[:4]}{csv_cells(found)}{end}"

    def text(time: float, f0: float, rest: tuple[float, ...], found: tuple[float, ...]) -> str:
        reading = "{1:4}{2:+z8.2f}{0:11.4f}".format(*named(f0)) if f0 > 0 else f"{'-':23}"
        reading += interval(rest[5], "%7.4f", 7 * " ")
        listed = "".join(f"{hz:9.2f}" for hz in found[1::width][:TEXT_PEAKS])
        return f"{text_start}{time:8.3f}  {reading}{rest[0]:6.2f}{rest[1]:8.1f}  {listed}"

    def each(line: Callable[..., str]) -> Callable[[Tables], str]:
        def lines(tables: Tables) -> str:
            fields = np.empty((*tables.peaks.shape, width))
            for place, key in enumerate(forms):
                fields[..., place] = tables.peaks[key]
            values = fields.reshape(len(fields), peaks * width)
            rows = zip(tables.readings.tolist(), values.tolist(), strict=True)
            return "\n".join(
                [line(*r[:2], r[2:-1], tuple(found[: width * r[-1]])) for r, found in rows]
            )

        return lines

    def aubio(tables: Tables) -> str:
        times, f0 = tables.readings["time"], np.fmax(tables.readings["f0"], 0)
        return "\n".join([f"%.6f %.6f{aubio_end}"] * times.size) % tuple(
            np.ravel([times, f0], "F").tolist()
        )

    optional = {"f0_uncertainty": intervals, "channel": channel}
    keys = *FRAME_KEYS, *peak_columns(peaks, extras), *filter(optional.get, optional)
    heading = "    time  note   cents         Hz" + ("      ±" if intervals else "")
    heading += "  conf    dBFS     strongest peaks, Hz"
    return {
        "jsonl": Format([], each(jsonl)),
        "csv": Format([csv_line(keys)], each(csv)),
        "text": Format([f"ch{heading}" if channel else heading], each(text)),
        "aubio": Format([], aubio),
    }[name]


def note_format(name: str, pitch: PitchSettings, channel: int | None) -> Format[NoteEvent]:
    own, text_start = ({"channel": channel}, f"{channel:2}") if channel else ({}, "")

    def row(event: NoteEvent) -> Row:
        return {
            "start": rounded(event.start, 6),
            "duration": rounded(event.duration, 6),
            "note": note_name(event.key, pitch.accidentals),
            "f0": rounded(event.f0, 6),
            "cents": rounded(event.cents, 4),
            "steadiness": rounded(event.steadiness, 3),
            "level_db": rounded(event.level_db, 2),
            "continued": event.continued,
        } | own

    def text(event: NoteEvent) -> str:
        return text_start + (
            f"{event.start:9.2f}{event.duration:9.2f}  {note_name(event.key, pitch.accidentals):4}"
            f"{event.cents:+z8.2f}{event.f0:11.4f}{event.steadiness:9.2f}{event.level_db:8.1f}"
        )

    heading = "    start  seconds  note   cents         Hz  ± cents    dBFS"
    return row_format(
        name, (*NOTE_KEYS, *own), row, Format([f"ch{heading}" if own else heading], text)
    )
