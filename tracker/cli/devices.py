import logging

import click

from tracker.base.errors import SourceError, TrackerError
from tracker.io.sinks.rows import printable

log = logging.getLogger(__name__)


def _inputs() -> None:
    from tracker.io.sources.devices import list_inputs

    if not (inputs := list_inputs()):
        raise SourceError("no microphone or other input device found; connect one")
    click.echo("  index  channels    rate  name")
    for device in inputs:
        click.echo(
            f"{'*' if device.default else ' '}{device.number:6}{device.channels:10}"
            f"{device.rate:8}  {printable(device.name)} ({device.host})"
        )


def _ports() -> None:
    from tracker.io.sinks import midi_port

    try:
        names = midi_port.list_ports() if midi_port.is_installed() else []
    except TrackerError as error:
        log.warning("%s", error)
        return
    if names:
        click.echo("\n".join(["", "  MIDI ports", *(f"  {printable(name)}" for name in names)]))


@click.command()
def devices() -> None:
    """List the audio inputs, and any MIDI ports; * marks the default input."""
    try:
        _inputs()
    finally:
        _ports()
