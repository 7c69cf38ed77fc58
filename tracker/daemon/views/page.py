"""What the daemon hears, its health and its report, for a browser. Nothing can be changed."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import tracker
from tracker.base.errors import SettingsError, StorageError
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon.log.times import iso, parse_end, parse_time, spoken
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.mode import Health
from tracker.daemon.views.alerts import in_words
from tracker.daemon.watches.lookout import Lookout
from tracker.daemon.watches.watcher import Watcher
from tracker.io.listening import ZEROS_SECONDS
from tracker.io.sinks.rows import rounded
from tracker.track.views.page import pitch_row
from tracker.ui.web import Page, Parts

REPORT_SECONDS = 300
LONGEST_TIME = 60  # A time that is typed may have this many letters.
LATE_SECONDS = 10  # After this long with no write, something is wrong with the log.


def _briefly(seconds: float) -> str:
    return spoken(round(seconds)).replace(".00 ", " ")


def _watch_figure(watcher: Watcher) -> tuple[str, str, bool]:
    name, (hz, db) = watcher.watch.name, watcher.reading
    words = f"{hz:.3f} Hz, {db:.0f} dB" if hz else "not heard"
    is_well = not any(limit.alert.active for limit in watcher.limits)
    return f"{name}, channel {watcher.channel}" if watcher.channel else name, words, is_well


class DaemonPage(Page):
    name = "daemon"

    def __init__(
        self, health: Health, writer: LogWriter, lookout: Lookout, settings: DaemonSettings
    ) -> None:
        self.settings, self._lookout = settings, lookout
        self._health, self._writer, self._started = health, writer, time.time()
        self._path = Path(settings.log.db or "").expanduser().resolve()

    def parts(self) -> Parts:
        health, writer, now = self._health, self._writer, time.time()
        unwritten = now - max(writer.last_write, self._started)
        free_bytes = 0 if writer.is_disk_full else writer.free_bytes
        status, is_well = health.status, health.listening
        if health.listening and health.zeros_seconds > ZEROS_SECONDS:
            status = f"only zeros for {_briefly(health.zeros_seconds)}; is it muted?"
            is_well = False
        alerts = [in_words(limit.alert) for limit in self._lookout.limits if limit.alert.active]
        figures = [
            ("Input", status, is_well),
            *(("Alert", words, False) for words in alerts),
            *map(_watch_figure, self._lookout.watchers),
            ("Running for", _briefly(now - self._started), True),
            ("Last written", f"{_briefly(unwritten)} ago", unwritten < LATE_SECONDS),
            ("Rows waiting", f"{writer.waiting:,}", unwritten < LATE_SECONDS),
            ("Samples lost", f"{health.lost_samples:,}", not health.lost_samples),
            ("Reconnections", f"{health.reconnects:,}", True),
            ("Keeping", str(writer.retention), True),
            ("Disk", writer.retention.outlook(free_bytes), not writer.is_disk_full),
        ]
        for channel, (f0, level_db) in sorted(health.channels.items()):
            note = pitch_row(f0, self.settings.pitch)["note"] or "no pitch"
            words = f"{note}, {level_db:.0f} dB" if health.listening else "not heard"
            figures.append((f"Channel {channel}", words, health.listening))
        warning = "; ".join(alerts) if is_well else status
        return {
            "setup": {
                "title": self._path.name,
                "detail": f"logger · tracker {tracker.__version__}",
            },
            "live": {
                **pitch_row(health.f0, self.settings.pitch),
                "level_db": rounded(health.level_db, 1),
            },
            "health": [
                {"name": name, "value": value, "well": well} for name, value, well in figures
            ],
            "message": {"warning": warning, "notice": ""},
        }

    def document(self, name: str, query: Mapping[str, str]) -> str | None:
        """Another process makes the report, so that the daemon neither waits nor grows."""
        if name != "report":
            return None
        span = {end: query[end] for end in ("since", "until") if query.get(end)}
        if not all(len(text) <= LONGEST_TIME and text.isprintable() for text in span.values()):
            raise SettingsError("that is not a time; give one such as 2h, monday or 2026-03-01")
        times = {
            end: (parse_time if end == "since" else parse_end)(text) for end, text in span.items()
        }
        if times.get("since", -math.inf) >= times.get("until", math.inf):
            raise SettingsError("that span is empty; To must be later than From")
        home = os.pathsep.join([str(Path(tracker.__file__).parents[1]), *sys.path[1:]])
        with TemporaryDirectory() as folder:
            page = Path(folder, "report.html")
            command = [sys.executable, "-P", "-m", "tracker", "report", str(self._path)]
            command += [f"--output={page}", *(f"--{end}={iso(at)}" for end, at in times.items())]
            try:
                done = subprocess.run(
                    command,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    encoding="utf-8",
                    errors="replace",
                    timeout=REPORT_SECONDS,
                    env={"MPLCONFIGDIR": folder, **os.environ, "PYTHONPATH": home},
                )
            except (OSError, subprocess.TimeoutExpired):
                raise StorageError("the report could not be made; try a shorter span") from None
            if done.returncode:
                raise StorageError(done.stderr.rpartition("error: ")[2].strip())
            return page.read_text(encoding="utf-8")
