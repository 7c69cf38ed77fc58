"""OSC over UDP. Only the types i, f and s are sent, and never NaN, as Pure Data and Max need."""

import logging
import math
import socket
from collections.abc import Sequence
from typing import Any, Self

from pythonosc.osc_message_builder import OscMessageBuilder

from tracker.errors import SettingsError
from tracker.frame import Frame
from tracker.music.events import Event, NoteOff, NoteOn
from tracker.music.notes import hz_to_midi
from tracker.settings import OscSettings
from tracker.settings.checks import split_endpoint

log = logging.getLogger(__name__)


def _connect(endpoint: str) -> tuple[socket.socket, Any]:
    """Look the host up once. IPv4 comes first, since that is where most receivers listen."""
    host, port = split_endpoint(endpoint)
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        sender = socket.socket(family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise SettingsError(f"cannot reach OSC host {host!r}: {error}; check the name") from None
    sender.setblocking(False)
    return sender, address


class OscSender:
    """Sends to every receiver in the settings, of which there may be none, and never waits."""

    def __init__(self, settings: OscSettings, a4: float = 440.0) -> None:
        self._prefix, self._a4 = settings.osc_prefix.rstrip("/"), a4
        self._receivers = {endpoint: _connect(endpoint) for endpoint in settings.osc}
        self._warned: set[str] = set()
        self._held: set[int] = set()

    def send(self, name: str, types: str, values: Sequence[float | str]) -> None:
        if not self._receivers:
            return
        message = OscMessageBuilder(f"{self._prefix}/{name}")
        for kind, value in zip(types, values, strict=True):
            if kind == "f":
                value = float(value) if math.isfinite(float(value)) else 0.0
            message.add_arg(int(value) if kind == "i" else value, kind)
        packet = message.build().dgram
        for endpoint, (sender, address) in self._receivers.items():
            try:
                sender.sendto(packet, address)
            except OSError as error:
                if endpoint not in self._warned:
                    self._warned.add(endpoint)
                    log.warning("cannot send OSC to %s: %s; still trying", endpoint, error.strerror)

    def send_frames(self, frames: list[Frame]) -> None:
        for frame in frames if self._receivers else ():
            voiced = not math.isnan(frame.f0)
            midi = hz_to_midi(frame.f0, self._a4)
            self.send("pitch", "iffff", (voiced, frame.f0, midi, frame.confidence, frame.level_db))
            triples = [value for peak in frame.peaks for value in peak[:3]]
            self.send("peaks", "iff" * len(frame.peaks), triples)

    def send_notes(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, NoteOn):
                self._held.add(event.key)
                self.send("note_on", "iff", event)
            elif isinstance(event, NoteOff):
                self.send("note_off", "i", event)
                self._held.discard(event.key)
            else:
                measures = (event.f0, event.cents, event.duration, event.steadiness, event.level_db)
                self.send("note", "ifffffi", (event.key, *measures, event.continued))

    def close(self) -> None:
        """Releases any note that these receivers were last told is on."""
        self.send_notes([NoteOff(key) for key in self._held])
        for sender, _ in self._receivers.values():
            sender.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
