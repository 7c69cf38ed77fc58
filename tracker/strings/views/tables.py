"""Measured notes, their partials and the modes of a tap, as lines."""

from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import NamedTuple

from tracker.base.settings import PitchSettings
from tracker.io.sinks.formats import Format, row_format
from tracker.io.sinks.rows import Row, printable
from tracker.music.notes import cents_between, midi_to_hz, nearest_key, note_name
from tracker.strings.resonances.measure import Resonance
from tracker.strings.result import Inharmonicity, Partial
from tracker.strings.takes import Measured

MEASURED_KEYS = (
    *("source", "time", "note", "midi", "f0", "f0_uncertainty", "cents"),
    *("B", "B_uncertainty", "partials_used", "sag_cents", "sag_uncertainty", "harmonic_db"),
)
PARTIAL_KEYS = ("source", "time", "note", *(each.name for each in fields(Partial)))
MODE_KEYS = (
    *("source", "time", "hz", "hz_uncertainty", "note", "cents", "ratio", "level_db"),
    *("t60_seconds", "t60_uncertainty", "q"),
)
PARTIAL_HEADING = "partial          Hz       ±    dBFS  T60, s       ± beat, Hz    cents residual"


class Table(NamedTuple):
    header: list[str]
    lines: Callable[[Measured], list[str]]


def cents_off(note: Inharmonicity, a4: float) -> float:
    return cents_between(note.f0, midi_to_hz(note.midi, a4))


def _cell(value: float | None, width: int, digits: int) -> str:
    return f"{'-':>{width}}" if value is None else f" {value:z{width - 1}.{digits}f}"


def _doubt(value: float | None, width: int, digits: int) -> str:
    """An interval is never shown as 0."""
    return _cell(value and max(value, 10**-digits), width, digits)


def _file_name(source: str) -> str:
    return printable(Path(source).name)


def _partial_text(partial: Partial) -> str:
    return (
        f"{partial.number:7}{partial.hz:12.3f}{_doubt(partial.hz_uncertainty, 8, 3)}"
        f"{partial.level_db:8.1f}{_cell(partial.t60_seconds, 8, 2)}"
        f"{_doubt(partial.t60_uncertainty, 8, 2)}{_cell(partial.beat_hz, 9, 2)}"
        f"{partial.cents:+z9.2f}{partial.residual_cents:+z9.2f}"
        f"{'' if partial.used else ' rejected'}"
    )


def detail_lines(note: Inharmonicity) -> list[str]:
    """What is added under a note that was measured alone."""
    lines = [""]
    if note.sag_cents is not None:
        lines.append(f"It began {note.sag_cents:z.1f} ± {note.sag_uncertainty:.1f} cents sharp.")
    if note.harmonic_db is not None:
        lines.append(
            f"A harmonic series sounds beside the string's, at {note.harmonic_db:+z.0f} dB."
        )
    return [*lines, PARTIAL_HEADING, *map(_partial_text, note.partials)]


def _identity(measured: Measured, pitch: PitchSettings) -> Row:
    name = note_name(measured.note.midi, pitch.accidentals)
    return {"source": measured.source, "time": round(measured.time, 3), "note": name}


def note_table(name: str, pitch: PitchSettings) -> Table:
    def row(measured: Measured) -> Row:
        note, identity = measured.note, _identity(measured, pitch)
        return {
            **identity,
            **asdict(note),
            "note": identity["note"],
            "cents": round(cents_off(note, pitch.a4), 4),
            "partials_used": sum(partial.used for partial in note.partials),
        }

    def text(measured: Measured) -> str:
        note, values = measured.note, row(measured)
        return (
            f"{values['note']:4}{note.f0:10.3f}{note.f0_uncertainty:7.3f}{values['cents']:+z7.1f}"
            f"{note.B:11.3e}{note.B_uncertainty:9.1e}{values['partials_used']:6}/"
            f"{len(note.partials):<2}{_cell(note.sag_cents, 6, 1)}{_cell(note.harmonic_db, 9, 0)}"
            f"  {_file_name(measured.source)}"
        )

    heading = "note    f0, Hz      ±  cents          B        ± partials   sag harmonic  source"
    table = row_format(name, MEASURED_KEYS, row, Format([heading], text))
    return Table(table.header, lambda measured: [table.line(measured)])


def partial_table(name: str, pitch: PitchSettings) -> Table:
    def row(item: tuple[Measured, Partial]) -> Row:
        return {**_identity(item[0], pitch), **asdict(item[1])}

    def text(item: tuple[Measured, Partial]) -> str:
        return f"{row(item)['note']:4}{_partial_text(item[1]):87}  {_file_name(item[0].source)}"

    table = row_format(name, PARTIAL_KEYS, row, Format([f"note{PARTIAL_HEADING:87}  source"], text))
    return Table(table.header, lambda each: [table.line((each, p)) for p in each.note.partials])


TABLES = {"notes": note_table, "partials": partial_table}


def mode_name(mode: Resonance, pitch: PitchSettings) -> str:
    return note_name(nearest_key(mode.hz, pitch.a4)[0], pitch.accidentals)


def mode_format(name: str, pitch: PitchSettings) -> Format[tuple[str, Resonance]]:
    """An item is a source's name and a mode. Text has no header, as each tap has its own."""

    def row(item: tuple[str, Resonance]) -> Row:
        source, mode = item
        return {"source": source, **asdict(mode), "note": mode_name(mode, pitch)}

    def text(item: tuple[str, Resonance]) -> str:
        mode = item[1]
        return (
            f"{mode.hz:10.3f}{_doubt(mode.hz_uncertainty, 8, 3)}  {mode_name(mode, pitch):5}"
            f"{mode.cents:+z6.1f}{mode.ratio:9.4f}{mode.level_db:z8.1f}{mode.t60_seconds:9.3f}"
            f"{_doubt(mode.t60_uncertainty, 8, 3)}{mode.q:8.0f}"
        )

    return row_format(name, MODE_KEYS, row, Format([], text))


def tap_heading(source: str, mode: Resonance) -> list[str]:
    sag = f"; it began {mode.sag_cents:.0f} cents sharp" if mode.sag_cents else ""
    return [
        f"{_file_name(source)} at {mode.time:.2f} s{sag}",
        "        Hz       ±  note  cents    ratio    dBFS   T60, s       ±       Q",
    ]
