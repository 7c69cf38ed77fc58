"""Telling of each alert: on standard error, over OSC and to the user's command."""

import logging
import shutil
from collections.abc import Callable, Sequence

from tracker.daemon.log.times import iso, spoken
from tracker.daemon.views.alert_command import AlertCommand
from tracker.daemon.watches.limit import Alert
from tracker.io.sinks.rows import json_line

log = logging.getLogger(__name__)

SendOsc = Callable[[str, str, Sequence[float | str], int | None], None]

_WORDS = {"missing": "is missing", "no_sound": "sends no sound", "zeros": "sends only zeros"}


def in_words(alert: Alert) -> str:
    """Such as: bearing is over 160 Hz, at worst 163.02."""
    subject = alert.name + (f" on channel {alert.channel}" if alert.channel else "")
    if alert.threshold is None:
        return f"{subject} {_WORDS.get(alert.kind, alert.kind)}"
    side = "under" if alert.kind.startswith("low") else "over"
    unit, digits = ("Hz", 3) if alert.kind.endswith("hz") else ("dBFS", 1)
    worst = "" if alert.worst is None else f", at worst {alert.worst:.{digits}f}"
    return f"{subject} is {side} {alert.threshold:g} {unit}{worst}"


class Teller:
    def __init__(self, send_osc: SendOsc) -> None:
        self.command = AlertCommand()
        self._words: tuple[str, ...] = ()
        self._send_osc = send_osc

    def use(self, words: tuple[str, ...]) -> None:
        """Take up a command. One that is not there may yet be installed, and must stop no
        logging."""
        self._words = words
        if words and not shutil.which(words[0]):
            log.warning("alert_command names %r, which is no program here", words[0])

    def tell(self, alert: Alert) -> None:
        """It has just begun or ended."""
        if alert.active:
            log.warning("alert: %s", in_words(alert))
        else:
            log.info("alert ended, after %s: %s", spoken(alert.seconds), in_words(alert))
        self._send_osc(
            "alert", "ssif", (alert.name, alert.kind, alert.active, alert.worst or 0), alert.channel
        )
        if self._words:
            values = {
                "event": "begin" if alert.active else "end",
                "message": in_words(alert),
                "utc": iso(alert.start),
                "start": round(alert.start, 3),
                "duration": alert.seconds,
                "name": alert.name,
                "kind": alert.kind,
                "threshold": alert.threshold,
                "worst": alert.worst,
                "clip": alert.clip,
                "channel": alert.channel,
            }
            self.command.run(self._words, json_line(values))
