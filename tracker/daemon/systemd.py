"""Telling systemd how the daemon is. Outside systemd this does nothing."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._ping_seconds = int(period) / 3e6 if ours and period.isdecimal() else None
        self._ping_at = 0.0

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message.encode(errors="replace"), self._address)

    def alive(self) -> None:
        """Call from the loop whose hanging should restart the daemon."""
        if self._ping_seconds and time.monotonic() >= self._ping_at:
            self._ping_at = time.monotonic() + self._ping_seconds
            self.send("WATCHDOG=1")
