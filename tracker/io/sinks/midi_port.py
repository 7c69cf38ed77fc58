"""A live MIDI port, which never holds up its caller. `midi_host` does the work."""

import json
import logging
import queue
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, Self

from tracker.base.errors import SettingsError, TrackerError
from tracker.base.settings import OWN_PORT
from tracker.base.threads import Worker
from tracker.io.sinks import midi_host
from tracker.io.sinks.midi_host import NOTE_OFF, NOTE_ON, PULSE, PULSE_SECONDS, RECORD

log = logging.getLogger(__name__)

INSTALL = 'MIDI ports need an extra; in the clone, run: pip install ".[midi]"'
ON_WINDOWS = (
    "Windows has no virtual MIDI ports; make one with loopMIDI, and name it, as in "
    "--midi-port loopMIDI"
)
ANSWER_SECONDS, CLOSE_SECONDS = 10.0, 2.0
BACKLOG = 1000  # Beyond this many waiting messages, only the ends of notes are kept.


def is_installed() -> bool:
    return find_spec("rtmidi") is not None


def _start(*arguments: str) -> tuple["subprocess.Popen[bytes]", dict[str, Any]]:
    """The host, and its answer. What its drivers print is of no use to anyone."""
    if not is_installed():
        raise SettingsError(INSTALL)
    host = subprocess.Popen(
        [sys.executable, "-P", midi_host.__file__, *arguments],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # It must outlive a signal that is sent to our whole process group.
    )
    lines: list[bytes] = []
    Worker(lambda: lines.append(host.stdout.readline() if host.stdout else b"")).join(
        ANSWER_SECONDS
    )
    silent = {"error": "the MIDI system does not answer; restart it"}
    answer = json.loads(lines[0]) if lines and lines[0].startswith(b"{") else silent
    if "error" in answer:
        _stop(host)
        raise TrackerError(answer["error"])
    return host, answer


def _stop(host: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), host:
        host.kill()


def list_ports() -> list[str]:
    host, answer = _start("list")
    _stop(host)
    return list(answer["ports"])


class MidiPort:
    def __init__(self, wanted: str) -> None:
        """Open the port with this in its name, or for `OWN_PORT`, make a virtual one."""
        wanted = "" if wanted == OWN_PORT else wanted
        if not wanted and sys.platform == "win32":
            raise SettingsError(ON_WINDOWS)
        self._host = _start("play", wanted)[0]
        self._waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._sounding: set[tuple[int, int]] = set()
        self._has_warned = False
        self._writer = Worker(self._write)

    def _next_record(self) -> bytes:
        try:
            return self._waiting.get(timeout=PULSE_SECONDS)
        except queue.Empty:
            return PULSE

    def _write(self) -> None:
        assert self._host.stdin
        with suppress(OSError), self._host.stdin as pipe:
            while record := self._next_record():
                pipe.write(record)

    def send(self, message: Sequence[int]) -> None:
        """Take a message of three bytes."""
        kind, note = message[0] & 0xF0, (message[0] & 0x0F, message[1])
        ends_a_note = kind == NOTE_OFF and note in self._sounding
        if ends_a_note or (self._writer.is_alive() and self._waiting.qsize() < BACKLOG):
            self._waiting.put(RECORD.pack(time.monotonic(), *message))
            if kind == NOTE_ON:
                self._sounding.add(note)
            elif ends_a_note:
                self._sounding.remove(note)
        elif not self._has_warned:
            self._has_warned = True
            log.warning("the MIDI port has gone or is too slow; dropping its notes")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.put(b"")
        with suppress(subprocess.TimeoutExpired):
            self._host.wait(CLOSE_SECONDS)
        _stop(self._host)
