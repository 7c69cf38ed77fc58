"""The tuner's readings as rows, lines and OSC."""

import math
from collections.abc import Iterable
from typing import Any

from tracker.io.sinks.formats import Format, row_format
from tracker.io.sinks.osc import OscSender
from tracker.io.sinks.rows import Row, rounded
from tracker.tuner.mode import TuneMode
from tracker.tuner.named_reading import TunerReading, named
from tracker.tuner.reading import TOO_NOISY, Reading
from tracker.tuner.setup import Setup

KEYS, STRUM_KEYS = TunerReading._fields[:-2], ("time", "strings")
# Any other figure has four decimals.
DECIMALS = {
    "time": 6,
    "f0": 6,
    "target_hz": 6,
    "hz": 6,
    "db": 2,
    "vibrato_hz": 2,
    "vibrato_cents": 2,
}


def send_reading(osc: OscSender, setup: Setup, reading: Reading) -> None:
    target, it = reading.target, named(setup, reading)
    needle = bool(target), it.note or "-", it.cents, it.f0, it.target_hz, it.in_tune
    osc.send("tuner", "isfffi", needle)
    osc.send("needle", "fiff", (it.uncertainty_cents, it.held, it.vibrato_hz, it.vibrato_cents))
    if setup.settings.tuner.partials:
        triples = [v for k, cents in it.partials for v in (k, math.isfinite(cents), cents)]
        osc.send("partials", "iif" * len(it.partials), triples)
    count, each = len(it.lines), [value for line in it.lines for value in line]
    osc.send("lines", "iff" + "fff" * count, (count, it.spread_cents, it.beat_hz, *each))
    if setup.settings.raising.pitch_raise:
        osc.send("overpull", "fi", (target.overpull_cents, target.capped) if target else (0, 0))
    if strings := it.strings:
        values = [v for note, cents, _ in strings for v in (note, math.isfinite(cents), cents)]
        osc.send("strings", "sif" * len(strings), values)
        intervals = [string.uncertainty_cents for string in strings]
        osc.send("strings_uncertainty", "f" * len(strings), intervals)


def _row(record: Any, keys: Iterable[str]) -> Row:
    row = {}
    for key in keys:
        value = getattr(record, key)
        if isinstance(value, tuple):
            value = [_row(each, each._fields) for each in value]
        row[key] = rounded(value, DECIMALS.get(key, 4)) if isinstance(value, float) else value
    return row


def _keys(setup: Setup) -> tuple[str, ...]:
    return (*KEYS, "partials") if setup.settings.tuner.partials else KEYS


def reading_row(setup: Setup, reading: Reading) -> Row:
    return _row(named(setup, reading), _keys(setup))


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
        listed = " ".join(f"{cents:+z.1f}" for _, cents, _ in named(setup, reading).lines)
        line += f"  lines {listed}, {reading.beat_hz:.2f} beats/s"
    return line + f"  {TOO_NOISY}" * reading.too_noisy


def _strum_text(setup: Setup, reading: Reading) -> str:
    return f"{reading.time:8.2f}" + "".join(
        f"{note:>5} " + (f"{cents:<+z5.1f}" if math.isfinite(cents) else "-    ")
        for note, cents, _ in named(setup, reading).strings
    )


def reading_format(name: str, mode: TuneMode) -> Format[Reading]:
    heading = "    time  note   cents         Hz     target"
    keys, text = _keys(mode.setup), _text
    if mode.setup.settings.tuner.strum:
        heading = "    time  each string, and its cents"
        keys, text = STRUM_KEYS, _strum_text
    for_people = Format[Reading]([heading], lambda reading: text(mode.setup, reading))
    return row_format(
        name, keys, lambda reading: _row(named(mode.setup, reading), keys), for_people
    )
