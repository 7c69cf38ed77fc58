"""The process that holds a MIDI port. `midi_port` starts it, and writes it a record a message.

A port's driver can block with Python's lock held, or abort, and then it takes only this process
with it. And when the pipe closes, for whatever reason, this one still ends every note.
"""

import json
import signal
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

NAME = "tracker"
RECORD = struct.Struct("=d3B")  # It holds the message's time by `time.monotonic`, and its bytes.
NOTE_OFF, NOTE_ON = 0x80, 0x90
STALE_SECONDS = 0.5  # A slow port is not made to start notes that are as old as this.
DRAIN_SECONDS = 0.1  # JACK sends what it is given only in its next cycles.


def _systems() -> Iterator[Any]:
    """An unopened output on each MIDI system that is running, such as ALSA and JACK."""
    import rtmidi

    for api in rtmidi.get_compiled_api():
        with suppress(rtmidi.RtMidiError, SystemError):
            if api != rtmidi.API_RTMIDI_DUMMY:
                yield rtmidi.MidiOut(api, name=NAME)


def _ports() -> list[tuple[Any, int, str]]:
    return [(out, at, name) for out in _systems() for at, name in enumerate(out.get_ports())]


def _open(wanted: str) -> Any:
    """A virtual port, or the one with this in its name. A `LookupError` says why there is none."""
    if not wanted:
        if (out := next(_systems(), None)) is None:
            raise LookupError("no MIDI system is running; load ALSA's snd-seq, or start JACK")
        out.open_virtual_port(NAME)
        return out
    ports, word = _ports(), wanted.casefold()
    found = [port for port in ports if port[2].casefold() == word]
    found = found or [port for port in ports if word in port[2].casefold()]
    if not found:
        raise LookupError(f"no MIDI port matches {wanted!r}; `tracker devices` lists them")
    if len({name for *_, name in found}) > 1:
        names = ", ".join(name for *_, name in found)
        raise LookupError(f"MIDI port {wanted!r} could be {names}; give more of the name")
    out, place, _ = found[0]
    out.open_port(place, NAME)
    return out


def _forward(out: Any) -> None:
    sounding: set[tuple[int, int]] = set()
    try:
        while len(record := sys.stdin.buffer.read(RECORD.size)) == RECORD.size:
            made_at, *message = RECORD.unpack(record)
            kind, note = message[0] & 0xF0, (message[0] & 0x0F, message[1])
            if kind == NOTE_ON and time.monotonic() - made_at > STALE_SECONDS:
                continue
            if kind == NOTE_ON:
                sounding.add(note)
            out.send_message(message)
            if kind == NOTE_OFF:
                sounding.discard(note)
    finally:
        for channel, key in sounding:
            out.send_message([NOTE_OFF | channel, key, 64])
        time.sleep(DRAIN_SECONDS)


def _answer(**words: object) -> None:
    print(json.dumps(words), flush=True)


def main(task: str, wanted: str = "") -> None:
    """Answer with one line of JSON: an `error`, or the `ports`. To `play`, then take records."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        with suppress(AttributeError):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    try:
        out = _open(wanted) if task == "play" else None
        _answer(ports=[] if out else [name for *_, name in _ports()])
    except LookupError as error:
        _answer(error=str(error))
    except Exception as error:  # The library raises many kinds, and so may its import.
        _answer(error=f"cannot use a MIDI port: {error}; check the MIDI system")
    else:
        if out:
            _forward(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
