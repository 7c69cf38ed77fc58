"""The tuner's readings as lines and OSC, for when there is no screen."""

from tracker.apps.console import chosen_format, watched_frames
from tracker.apps.tuner.model import Reading, Tuner
from tracker.apps.tuner.setup import Setup
from tracker.settings.commands import TuneSettings
from tracker.sinks.formats import Format, row_format
from tracker.sinks.lines import line_writer
from tracker.sinks.osc import OscSender
from tracker.sinks.rows import Row, rounded
from tracker.sources.base import Source

KEYS = ("time", "note", "cents", "f0", "target_hz", "in_tune")


def send_reading(osc: OscSender, setup: Setup, reading: Reading) -> None:
    target = reading.target
    name, hz = (setup.name(target), target.hz) if target else ("-", 0.0)
    osc.send(
        "tuner", "isfffi", (bool(target), name, reading.cents, reading.f0, hz, reading.in_tune)
    )


def _format(name: str, setup: Setup) -> Format[Reading]:
    def row(reading: Reading) -> Row:
        return {
            "time": rounded(reading.time, 6),
            "note": setup.name(reading.target) if reading.target else None,
            "cents": rounded(reading.cents, 4),
            "f0": rounded(reading.f0, 6),
            "target_hz": rounded(reading.target.hz, 6) if reading.target else None,
            "in_tune": reading.in_tune,
        }

    def text(reading: Reading) -> str:
        if not reading.target:
            return f"{reading.time:8.2f}  -"
        return (
            f"{reading.time:8.2f}  {setup.name(reading.target):4}{reading.cents:+z8.1f}"
            f"{reading.f0:11.3f}{reading.target.hz:11.3f}  {reading.cue}"
        )

    return row_format(
        name, KEYS, row, Format(["    time  note   cents         Hz     target"], text)
    )


def stream_readings(source: Source, setup: Setup, settings: TuneSettings) -> None:
    analysis, printing = settings.analysis, settings.printing
    lines, tuner = _format(chosen_format(printing), setup), Tuner(setup, analysis.hop_seconds)
    with OscSender(settings.osc) as osc, line_writer(live=source.live) as out:
        heard = watched_frames(source, analysis, prints=not printing.quiet)
        out.write([] if printing.quiet else lines.header)
        for _, frames in heard:
            readings = [tuner.push(frame) for frame in frames]
            for reading in readings:
                send_reading(osc, setup, reading)
            out.write([] if printing.quiet else map(lines.line, readings))
