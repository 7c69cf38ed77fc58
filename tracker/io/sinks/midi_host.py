"""The process that holds a MIDI port. `midi_port` starts it, and writes it a record a message.

A port's driver can block with Python's lock held, or abort, and then it takes only this process
with it. And when the pipe closes or falls silent, for whatever reason, this one ends every note.
"""

import json
import queue
import signal
import struct
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

NAME = "tracker"
RECORD = struct.Struct("=d3B")  # It holds the message's time by `time.monotonic`, and its bytes.
NOTE_OFF, NOTE_ON = 0x80, 0x90
STALE_SECONDS = 0.5  # A slow port is not made to start notes that are as old as this.
PULSE = RECORD.pack(0, 0, 0, 0)  # It says only that the sender is still running.
PULSE_SECONDS = 0.25
SILENT_SECONDS = 1.0  # A sender that sends no pulse for this long has been stopped, as by Ctrl-Z.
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
        is_file = Path(wanted).is_file()
        remedy = "give a file before --midi-port" if is_file else "`tracker devices` lists them"
        raise LookupError(f"no MIDI port matches {wanted!r}; {remedy}")
    if len({name for *_, name in found}) > 1:
        names = ", ".join(name for *_, name in found)
        raise LookupError(f"MIDI port {wanted!r} could be {names}; give more of the name")
    out, place, _ = found[0]
    out.open_port(place, NAME)
    return out


def _records() -> Iterator[bytes | None]:
    """The sender's messages, and None for each spell of silence. Windows cannot `select` a pipe."""
    arrivals: queue.Queue[bytes] = queue.Queue(maxsize=1)

    def read() -> None:
        while len(record := sys.stdin.buffer.read(RECORD.size)) == RECORD.size:
            arrivals.put(record)
        arrivals.put(b"")

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            if not (record := arrivals.get(timeout=SILENT_SECONDS)):
                return
        except queue.Empty:
            yield None
        else:
            if record != PULSE:
                yield record


def _forward(out: Any) -> None:
    sounding: set[tuple[int, int]] = set()

    def end_every_note() -> None:
        while sounding:
            channel, key = sounding.pop()
            out.send_message([NOTE_OFF | channel, key, 64])

    try:
        for record in _records():
            if record is None:
                end_every_note()
                continue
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
        end_every_note()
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
