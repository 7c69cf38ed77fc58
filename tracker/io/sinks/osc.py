"""OSC over UDP. Only the types i, f and s are sent, and never NaN, as Pure Data and Max need."""

import logging
import math
import re
import socket
import threading
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

from pythonosc.osc_message_builder import OscMessageBuilder

from tracker.base.errors import SettingsError
from tracker.base.faults import FaultLog
from tracker.base.frame import Frame
from tracker.base.settings import OscSettings
from tracker.base.settings.checks import split_endpoint
from tracker.base.threads import Worker
from tracker.music.events import Event, NoteOff, NoteOn
from tracker.music.notes import hz_to_midi

log = logging.getLogger(__name__)

LOOK_UP_SECONDS = 3.0


def _needs_looking_up(endpoint: str) -> bool:
    host = split_endpoint(endpoint)[0]
    return host != "localhost" and not re.fullmatch(r"[\d.]+|.*:.*", host)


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


def _packet(address: str, types: str, values: Sequence[float | str]) -> bytes:
    message = OscMessageBuilder(address)
    for kind, value in zip(types, values, strict=True):
        if kind == "f":
            value = float(value) if math.isfinite(float(value)) else 0.0
        message.add_arg(int(value) if kind == "i" else value, kind)
    return message.build().dgram


class OscSender:
    """Sends to every receiver in the settings, of which there may be none, and never waits."""

    def __init__(self, settings: OscSettings, a4: float = 440.0, *, patient: bool = False) -> None:
        """If `patient`, names are looked up by a thread, again and again until they are found."""
        self._prefix, self._a4 = settings.osc_prefix.rstrip("/"), a4
        later = [each for each in settings.osc if patient and _needs_looking_up(each)]
        self._receivers = {each: _connect(each) for each in settings.osc if each not in later}
        self._closed, self._adding = threading.Event(), threading.Lock()
        self._finders = [Worker(partial(self._keep_trying, endpoint)) for endpoint in later]
        self._warned: set[str] = set()
        self._held: set[tuple[int | None, int]] = set()  # Each is a channel and a key.

    def _keep_trying(self, endpoint: str) -> None:
        fault = FaultLog(f"found OSC receiver {endpoint}")
        while not self._closed.is_set():
            try:
                found = _connect(endpoint)
            except SettingsError as error:
                fault.failed(f"{error} (trying again)")
                self._closed.wait(LOOK_UP_SECONDS)
            else:
                with self._adding:
                    self._receivers = self._receivers | {endpoint: found}
                fault.recovered()
                return

    def send(
        self, name: str, types: str, values: Sequence[float | str], channel: int | None = None
    ) -> None:
        if not self._receivers:
            return
        address = f"{self._prefix}/{channel}/{name}" if channel else f"{self._prefix}/{name}"
        packet = _packet(address, types, values)
        for endpoint, (sender, receiver) in self._receivers.items():
            try:
                sender.sendto(packet, receiver)
            except OSError as error:
                if endpoint not in self._warned:
                    self._warned.add(endpoint)
                    log.warning("cannot send OSC to %s: %s; still trying", endpoint, error.strerror)

    def send_frames(
        self, frames: list[Frame], *, slopes: bool = False, channel: int | None = None
    ) -> None:
        send = partial(self.send, channel=channel)
        for finder in self._finders:
            finder.check()
        for frame in frames if self._receivers else ():
            voiced = not math.isnan(frame.f0)
            midi = hz_to_midi(frame.f0, self._a4)
            send("pitch", "iffff", (voiced, frame.f0, midi, frame.confidence, frame.level_db))
            triples = [value for peak in frame.peaks for value in peak[:3]]
            send("peaks", "iff" * len(frame.peaks), triples)
            if slopes:
                rates = [(peak.id, peak.hz_per_second, peak.db_per_second) for peak in frame.peaks]
                send("slopes", "iff" * len(rates), [value for each in rates for value in each])

    def send_notes(self, events: list[Event], channel: int | None = None) -> None:
        send = partial(self.send, channel=channel)
        for event in events:
            if isinstance(event, NoteOn):
                self._held.add((channel, event.midi))
                send("note_on", "iff", (event.midi, event.f0, event.level_db))
            elif isinstance(event, NoteOff):
                send("note_off", "i", [event.midi])
                self._held.discard((channel, event.midi))
            else:
                measures = (event.f0, event.cents, event.duration, event.steadiness, event.level_db)
                send("note", "ifffffi", (event.key, *measures, event.continued))

    def close(self) -> None:
        """Releases any note that these receivers were last told is on."""
        for channel, key in list(self._held):
            self.send_notes([NoteOff(math.inf, key)], channel)
        self._closed.set()
        for sender, _ in self._receivers.values():
            sender.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
