"""The tuner's readings as rows, lines and OSC."""

import math

from tracker.io.sinks.formats import Format, row_format
from tracker.io.sinks.osc import OscSender
from tracker.io.sinks.rows import Row, rounded
from tracker.music.notes import cents_between
from tracker.tuner.mode import TuneMode
from tracker.tuner.reading import TOO_NOISY, Reading
from tracker.tuner.setup import Setup

KEYS = (
    *("time", "note", "cents", "uncertainty_cents", "in_tune", "held"),
    *("f0", "target_hz", "overpull_cents"),
    *("lines", "spread_cents", "beat_hz", "vibrato_hz", "vibrato_cents"),
)
STRUM_KEYS = ("time", "strings")


def _lines(reading: Reading) -> list[tuple[float, float, float]]:
    hz = reading.target.hz if reading.target else math.nan
    return [(line.hz, cents_between(line.hz, hz), line.db) for line in reading.lines]


def _strings(setup: Setup, reading: Reading) -> list[tuple[str, float]]:
    return [(setup.name(string.target), string.cents) for string in reading.strings]


def _vibrato(reading: Reading) -> tuple[float, float]:
    return (reading.vibrato.hz, reading.vibrato.cents) if reading.vibrato else (math.nan, math.nan)


def send_reading(osc: OscSender, setup: Setup, reading: Reading) -> None:
    target = reading.target
    name, hz = (setup.name(target), target.hz) if target else ("-", 0.0)
    osc.send(
        "tuner", "isfffi", (bool(target), name, reading.cents, reading.f0, hz, reading.in_tune)
    )
    osc.send("needle", "fiff", (reading.uncertainty_cents, reading.held, *_vibrato(reading)))
    if setup.settings.tuner.partials:
        triples = [v for k, cents in reading.partials for v in (k, math.isfinite(cents), cents)]
        osc.send("partials", "iif" * len(reading.partials), triples)
    count, each = len(reading.lines), [value for line in _lines(reading) for value in line]
    osc.send("lines", "iff" + "fff" * count, (count, reading.spread_cents, reading.beat_hz, *each))
    if setup.settings.raising.pitch_raise:
        osc.send("overpull", "fi", (target.overpull_cents, target.capped) if target else (0, 0))
    if strings := _strings(setup, reading):
        named = [v for note, cents in strings for v in (note, math.isfinite(cents), cents)]
        osc.send("strings", "sif" * len(strings), named)
        intervals = [string.uncertainty_cents for string in reading.strings]
        osc.send("strings_uncertainty", "f" * len(strings), intervals)


def reading_row(setup: Setup, reading: Reading) -> Row:
    vibrato_hz, vibrato_cents = _vibrato(reading)
    partials = [{"number": k, "cents": rounded(cents, 4)} for k, cents in reading.partials]
    return {
        "time": rounded(reading.time, 6),
        "note": setup.name(reading.target) if reading.target else None,
        "cents": rounded(reading.cents, 4),
        "uncertainty_cents": rounded(reading.uncertainty_cents, 4),
        "in_tune": reading.in_tune,
        "held": reading.held,
        "f0": rounded(reading.f0, 6),
        "target_hz": rounded(reading.target.hz, 6) if reading.target else None,
        "overpull_cents": rounded(reading.target.overpull_cents, 4) if reading.target else None,
        "lines": [
            {"hz": rounded(hz, 6), "cents": rounded(cents, 4), "db": rounded(db, 2)}
            for hz, cents, db in _lines(reading)
        ],
        "spread_cents": rounded(reading.spread_cents, 4),
        "beat_hz": rounded(reading.beat_hz, 4),
        "vibrato_hz": rounded(vibrato_hz, 2),
        "vibrato_cents": rounded(vibrato_cents, 2),
    } | ({"partials": partials} if setup.settings.tuner.partials else {})


def strum_row(setup: Setup, reading: Reading) -> Row:
    strings = [
        {
            "note": setup.name(string.target),
            "cents": rounded(string.cents, 4),
            "uncertainty_cents": rounded(string.uncertainty_cents, 4),
        }
        for string in reading.strings
    ]
    return {"time": rounded(reading.time, 6), "strings": strings}


def _text(setup: Setup, reading: Reading) -> str:
    if not reading.target:
        return f"{reading.time:8.2f}  -"
    line = (
        f"{reading.time:8.2f}  {setup.name(reading.target):4}{reading.cents:+z8.1f}"
        f"{reading.f0:11.3f}{reading.target.hz:11.3f}  {reading.cue}"
    )
    if reading.uncertainty_cents > setup.settings.tuner.tolerance_cents:
        line += f"  ±{reading.uncertainty_cents:.1f}"
    line += "  held" * reading.held
    if reading.vibrato:
        line += f"  vibrato ±{reading.vibrato.cents:.0f} at {reading.vibrato.hz:.1f} Hz"
    line += "".join(
        f"  {k}× {cents:+z.1f}" for k, cents in reading.partials if math.isfinite(cents)
    )
    if setup.settings.raising.pitch_raise:
        line += (
            f"  overpull {reading.target.overpull_cents:+z.1f}" + " (cap)" * reading.target.capped
        )
    if reading.beat_hz > 0:
        listed = " ".join(f"{cents:+z.1f}" for _, cents, _ in _lines(reading))
        line += f"  lines {listed}, {reading.beat_hz:.2f} beats/s"
    return line + f"  {TOO_NOISY}" * reading.too_noisy


def _strum_text(setup: Setup, reading: Reading) -> str:
    return f"{reading.time:8.2f}" + "".join(
        f"{note:>5} " + (f"{cents:<+z5.1f}" if math.isfinite(cents) else "-    ")
        for note, cents in _strings(setup, reading)
    )


def reading_format(name: str, mode: TuneMode) -> Format[Reading]:
    heading = "    time  note   cents         Hz     target"
    keys: tuple[str, ...]
    keys, row, text = KEYS, reading_row, _text
    if mode.setup.settings.tuner.partials:
        keys = (*KEYS, "partials")
    if mode.setup.settings.tuner.strum:
        heading = "    time  each string, and its cents"
        keys, row, text = STRUM_KEYS, strum_row, _strum_text
    for_people = Format[Reading]([heading], lambda reading: text(mode.setup, reading))
    return row_format(name, keys, lambda reading: row(mode.setup, reading), for_people)
