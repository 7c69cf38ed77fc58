"""The daemon's main loop: keep a device open, whatever happens to it."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tracker import __version__
from tracker.analyzer import Analyzer
from tracker.apps.console import make_analyzer, zeros_watch
from tracker.apps.daemon.clock import AudioClock, SystemClock
from tracker.apps.daemon.metrics import Health, MetricsServer
from tracker.apps.daemon.page import DaemonPage
from tracker.apps.daemon.recorder import Recorder
from tracker.apps.daemon.signals import Requests
from tracker.apps.daemon.systemd import Notifier
from tracker.errors import SettingsError, SourceError, StorageError, TrackerError
from tracker.frame import SILENCE_DB, Frame
from tracker.log.retention import Retention, megabytes_a_day
from tracker.log.schema import claimed
from tracker.log.writer import LogWriter
from tracker.settings import OscSettings
from tracker.settings.commands import DaemonSettings
from tracker.sinks.osc import OscSender
from tracker.sinks.web import serving
from tracker.sources.base import Block, Source
from tracker.sources.devices import Finder, hung_seconds, portaudio, rescan
from tracker.sources.hearing import NOTHING, analyzed
from tracker.sources.microphone import Microphone
from tracker.system.faults import FaultLog
from tracker.system.stderr import hush_for_good

log = logging.getLogger(__name__)

BLOCK_SECONDS = 0.04
RETRY_SECONDS = 0.5
HUNG_SECONDS = 60.0  # a driver stuck for this long needs a new process, so the watchdog may bite
DEAD_SECONDS = 60.0  # some drivers send zeros once unplugged, so after this long, open it again,
LONGEST_DEAD_SECONDS = 3600.0  # doubling the wait each time that it makes no difference


def _retention(settings: DaemonSettings) -> Retention:
    kept, analysis = settings.log, settings.analysis
    row_seconds = max(kept.interval_seconds, analysis.hop_seconds)
    daily = megabytes_a_day(row_seconds, min(kept.log_peaks, analysis.peaks))
    return Retention(kept.keep_days, kept.max_megabytes, daily)


def _hearing(settings: DaemonSettings) -> tuple[object, ...]:
    """The settings whose change means opening the input again."""
    rows = settings.log.interval_seconds, settings.log.log_peaks
    return settings.analysis, settings.input, settings.pitch, rows


class Daemon:
    def __init__(
        self,
        settings: DaemonSettings,
        reload: Callable[[], DaemonSettings],
        requests: Requests,
        writer: LogWriter,
    ) -> None:
        self._load, self._requests, self._writer = reload, requests, writer
        self._health, self._systemd, self._system_clock = Health(), Notifier(), SystemClock()
        self._device_fault, self._loss_fault = FaultLog("the device is back"), FaultLog()
        self._finder = Finder(None)
        self._dead_seconds, self._silent_seconds = DEAD_SECONDS, 0.0
        self._settings = DaemonSettings.pick({})
        self._osc = OscSender(OscSettings())
        self._metrics = MetricsServer(self._health, writer)
        self._page = DaemonPage(self._health, writer, settings)
        started = time.time()
        self._apply(settings)
        self._recorder = Recorder(writer, settings, started)

    def run(self, source: Source | None) -> None:
        """Log `source` to its end, or with none, the microphone until told to stop."""
        try:
            with serving(self._settings.web, self._page) as self._web:
                self._systemd.send("READY=1")
                if source:
                    self._recorder.patient = True
                    self._listen(source)
                else:
                    self._keep_listening()
        finally:
            self._systemd.send("STOPPING=1")
            self._osc.send_notes(self._recorder.finish(None if source else time.time()))

    def _apply(self, settings: DaemonSettings) -> None:
        """Take up new settings whole, or raise and change nothing."""
        make_analyzer(settings.input.rate or 48_000, settings.analysis)
        osc = OscSender(settings.osc, settings.pitch.a4, patient=True)
        try:
            self._metrics.serve(settings.log.metrics)
        except SettingsError:
            osc.close()
            raise
        if settings.input.device != self._settings.input.device:
            self._finder = Finder(settings.input.device)
        self._osc.close()
        self._osc, self._settings, self._writer.retention = osc, settings, _retention(settings)
        self._page.settings = settings

    def _reload(self, *, live: bool) -> bool:
        """Returns whether the input must be opened again."""
        self._requests.reload = False
        old = self._settings
        try:
            new = self._load()
            if (new.log.db, new.web) != (old.log.db, old.web):
                raise SettingsError("db cannot change, nor web, while the daemon runs; restart it")
            if not live and _hearing(new) != _hearing(old):
                raise SettingsError("a file or a pipe cannot be opened again; restart the daemon")
            self._apply(new)
        except TrackerError as error:
            log.error("reload failed, keeping the old settings: %s", error)
            return False
        log.info("reloaded the config; keeping %s", self._writer.retention)
        if _hearing(new) == _hearing(old):
            return False
        self._gap("reload", "the settings changed")
        self._recorder.configure(new)
        return True

    def _gap(self, cause: str, detail: str) -> None:
        self._osc.send_notes(self._recorder.begin_gap(cause, detail))

    def _watch_clock(self) -> float:
        if step := self._system_clock.stepped():
            log.warning("the system clock stepped by %+.3f s", step)
            self._osc.send_notes(self._recorder.step_clock(step))
        return step

    def _open_microphone(self) -> Microphone:
        rescan()
        microphone = Microphone(
            replace(self._settings.input, device=self._finder.find().number), BLOCK_SECONDS
        )
        self._finder.keep(microphone.device)
        return microphone

    def _keep_listening(self) -> None:
        lost = False
        while not self._requests.stop:
            self._metrics.check()
            if hung_seconds() < HUNG_SECONDS:
                self._systemd.alive()
            if self._requests.reload:
                self._reload(live=True)
            try:
                with self._open_microphone() as microphone:
                    if self._listen(microphone, returning=lost):
                        return
                lost = False
            except (SourceError, SettingsError) as error:  # a device's rate can rule out a setting
                if self._health.listening:
                    lost = True
                self._gap("device lost" if lost else "no device", str(error))
                self._device_fault.failed(f"{error} (trying again)")
                self._set_status(f"waiting: {error}")
                self._health.listening, self._health.f0 = False, math.nan
                self._health.level_db = math.nan
                self._watch_clock()
                self._recorder.pass_time(time.time())
                time.sleep(RETRY_SECONDS)

    def _listen(self, source: Source, *, returning: bool = False) -> bool:
        """Returns whether the source came to its end, as against needing to be opened again."""
        analyzer = Analyzer(source.rate, **self._settings.analysis.options())
        watch = zeros_watch(source)
        clock, position, self._silent_seconds = None, 0, 0.0
        for block, tables in analyzed(source.blocks(), analyzer):
            watch(block)
            position += block.lost + block.samples.size
            seconds = position / source.rate
            step = self._watch_clock() if source.live else 0.0
            arrived = block.arrived + self._system_clock.skew if block.arrived else None
            if clock is None:
                clock = AudioClock(arrived - seconds if arrived else time.time())
                self._announce(source, returning)
            elif arrived:
                clock.offset += step
                clock.observe(seconds, arrived)
            self._take(block, tables.frames(), clock.offset)
            dead = source.live and self._seems_dead(block.samples.size / source.rate)
            if dead or self._requests.reload:
                self._take(NOTHING, analyzer.flush(), clock.offset)
            if dead:
                self._gap("reopened", "the device sent only zeros")
            if dead or (self._requests.reload and self._reload(live=source.live)):
                return False
        return True

    def _announce(self, source: Source, returning: bool) -> None:
        message = f"listening to {source.name} at {source.rate} Hz"
        if not self._health.listening and not returning:
            log.info("%s", message)
        self._device_fault.recovered()
        self._health.reconnects += returning
        self._health.listening = True
        self._set_status(message)

    def _set_status(self, message: str) -> None:
        self._health.status = message
        self._systemd.send(f"STATUS={message}")

    def _take(self, block: Block, frames: list[Frame], offset: float) -> None:
        if block.lost:
            self._health.lost_samples += block.lost
            self._gap("samples lost", f"{block.lost} samples")
            if block.arrived:  # a file tells of its own damage
                self._loss_fault.failed(f"lost {block.lost} samples; is the machine overloaded?")
            self._loss_fault.recovered()
        self._osc.send_frames(frames)
        self._osc.send_notes(self._recorder.hear(frames, offset))
        if frames:
            self._health.f0, self._health.level_db = frames[-1].f0, frames[-1].level_db
        if block.arrived:
            self._health.lag_seconds = time.monotonic() - block.arrived
        self._web.heard(block.arrived)
        self._metrics.check()
        self._systemd.alive()

    def _seems_dead(self, seconds: float) -> bool:
        if self._health.level_db > SILENCE_DB:
            self._dead_seconds, self._silent_seconds = DEAD_SECONDS, 0.0
        self._silent_seconds += seconds
        if self._silent_seconds < self._dead_seconds:
            return False
        self._dead_seconds = min(2 * self._dead_seconds, LONGEST_DEAD_SECONDS)
        return True


def run_daemon(
    source: Source | None,
    settings: DaemonSettings,
    reload: Callable[[], DaemonSettings],
    requests: Requests,
) -> None:
    path = Path(settings.log.db or "").expanduser()
    with claimed(path):
        if source is None:
            portaudio()  # no waiting will bring a missing library
            hush_for_good()
        writer = LogWriter(path, _retention(settings))
        try:
            daemon = Daemon(settings, reload, requests, writer)
            log.info("version %s, logging to %s, keeping %s", __version__, path, writer.retention)
            daemon.run(source)
        finally:
            stored = writer.close()
    if not stored:
        raise StorageError(f"the last rows could not be written to {path}; they will show as a gap")
    log.info("stopped")
