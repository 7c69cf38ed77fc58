"""The daemon's main loop: keep a device open, whatever happens to it."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from tracker.base.errors import SettingsError, SourceError, TrackerError
from tracker.base.faults import FaultLog
from tracker.base.frame import SILENCE_DB
from tracker.base.samples import Block
from tracker.base.settings import OscSettings
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon.clock import AudioClock, SystemClock
from tracker.daemon.log.disk import bytes_a_second
from tracker.daemon.log.retention import DAY, Retention
from tracker.daemon.log.times import local
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.mode import Health, LogMode
from tracker.daemon.signals import Requests
from tracker.daemon.systemd import Notifier
from tracker.daemon.views.alerts import Teller
from tracker.daemon.views.metrics import MetricsServer
from tracker.daemon.views.page import DaemonPage
from tracker.daemon.watches.lookout import Lookout
from tracker.io.listening import open_stream, prepare, zeros_watch
from tracker.io.sinks.osc import OscSender
from tracker.io.sources.base import Source
from tracker.io.sources.demo import Demo
from tracker.io.sources.devices import Finder, hung_seconds, rescan
from tracker.io.sources.microphone import Microphone
from tracker.stream.bank import Bank
from tracker.stream.mode import Heard
from tracker.track.views.session import send_heard
from tracker.ui.web import serving

log = logging.getLogger(__name__)

BLOCK_SECONDS = 0.04
RETRY_SECONDS = 0.5
# The alerts' command has this long to finish: after a signal, and when the source has ended.
STOPPING_SECONDS, ENDING_SECONDS = 5.0, 10.0
# A driver that is stuck for this long needs a new process, so the watchdog is left to end this one.
HUNG_SECONDS = 60.0
# Some drivers send zeros once unplugged, so the device is opened again after this long.
DEAD_SECONDS = 60.0
# That wait doubles each time that it makes no difference, up to this.
LONGEST_DEAD_SECONDS = 3600.0


def retention_of(settings: DaemonSettings, channels: int = 1) -> Retention:
    kept, analysis, apart = settings.log, settings.analysis, settings.apart.channels
    channels = len(apart) if isinstance(apart, tuple) else channels
    row_seconds = max(kept.interval_seconds, analysis.hop_seconds)
    growth = bytes_a_second(row_seconds, min(kept.log_peaks, analysis.peaks))
    return Retention(kept.keep_days, kept.max_megabytes, channels * growth)


def _hearing(settings: DaemonSettings) -> tuple[object, ...]:
    """The settings whose change means opening the input again."""
    rows = settings.log.interval_seconds, settings.log.log_peaks
    return settings.analysis, settings.input, settings.apart, settings.pitch, rows


def prepare_analyzer(settings: DaemonSettings) -> None:
    """A device's own rate is not known until it opens, so the usual one stands in."""
    prepare(settings.input.rate or 48_000, settings.analysis)


def _beginning(source: Source | None, log_end: float) -> float:
    """When a run's rows begin. A microphone's times are the clock's, and a recording's follow the
    log's last. A pipe may be either, and is taken for live if that would be over a day late."""
    now = time.time()
    if log_end <= now:
        return now
    if source and not (source.is_piped and log_end > now + DAY):
        log.info("the rows of %s begin after the log's last, at %s", source.name, local(log_end))
        return log_end
    log.warning("the log already runs until %s; is the clock right? Times repeat", local(log_end))
    return now


class Daemon:
    def __init__(
        self,
        settings: DaemonSettings,
        reload: Callable[[], DaemonSettings],
        requests: Requests,
        writer: LogWriter,
        source: Source | None,
    ) -> None:
        """Without a `source`, it listens to a microphone."""
        self._source = source
        self._load, self._requests, self._writer = reload, requests, writer
        self._health, self._systemd, self._system_clock = Health(), Notifier(), SystemClock()
        self._device_fault, self._loss_fault = FaultLog("the device is back"), FaultLog()
        self._finder = Finder(None)
        self._bank = Bank([])
        self._followers: list[LogMode] = []
        self._dead_seconds, self._silent_seconds = DEAD_SECONDS, 0.0
        self._settings = DaemonSettings.pick({})
        self._osc = OscSender(OscSettings())
        started = _beginning(source, writer.past.end)
        self._teller = Teller(lambda *message: self._osc.send(*message))
        self._lookout = Lookout(writer, self._teller.tell, started)
        self._metrics = MetricsServer(self._health, writer, self._lookout, self._teller.command)
        self._page = DaemonPage(self._health, writer, self._lookout, settings)
        self._apply(settings)
        self._mode = LogMode(writer, self._health, settings, started, demo=isinstance(source, Demo))
        self._mode.views += [partial(self._send, self._mode), self._keep_alive]

    def run(self) -> None:
        """Log the source to its end, or the microphone until told to stop."""
        source = self._source
        try:
            with ExitStack() as stack:
                if self._settings.web.web:
                    web = stack.enter_context(serving(self._settings.web, self._page))
                    self._mode.views.append(web.show)
                self._systemd.send("READY=1")
                if source:
                    self._mode.patient = True
                    self._listen(source)
                else:
                    self._keep_listening()
        finally:
            self._systemd.send("STOPPING=1")
            self._mode.close(None if source else time.time())
            self._lookout.close()
            self._teller.command.close(STOPPING_SECONDS if self._requests.stop else ENDING_SECONDS)

    def _apply(self, settings: DaemonSettings) -> None:
        """Take up new settings whole, or raise and change nothing."""
        prepare_analyzer(settings)
        osc = OscSender(settings.osc, settings.pitch.a4, patient=True)
        try:
            self._metrics.serve(settings.log.metrics)
        except SettingsError:
            osc.close()
            raise
        if settings.input.device != self._settings.input.device:
            self._finder = Finder(settings.input.device)
        self._osc.close()
        self._osc, self._settings, self._writer.retention = osc, settings, retention_of(settings)
        self._page.settings = settings
        self._teller.use(settings.alerts.alert_command)
        self._lookout.configure(settings)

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
            if _hearing(new) == _hearing(old):
                self._lookout.check(new)
            self._apply(new)
        except TrackerError as error:
            log.error("reload failed, keeping the old settings: %s", error)
            return False
        log.info("reloaded the config; keeping %s", self._writer.retention)
        if reopens := _hearing(new) != _hearing(old):
            self._bank.flush()
            self._mode.begin_gap("reload", "the settings changed")
        self._mode.record(new)
        if reopens:
            self._mode.configure(new)
        return reopens

    def _watch_clock(self) -> float:
        if step := self._system_clock.stepped():
            log.warning("the system clock stepped by %+.3f s", step)
            self._bank.flush()
            for mode in (*self._followers, self._mode):
                mode.step_clock(step)
            self._lookout.step_clock(step)
        return step

    def _open_microphone(self, seconds: float | None) -> Microphone:
        rescan()
        wanted = replace(self._settings.input, device=self._finder.find().number, duration=seconds)
        microphone = Microphone(wanted, BLOCK_SECONDS, self._settings.apart.channels)
        self._finder.keep(microphone.device)
        return microphone

    def _keep_listening(self) -> None:
        """Any `duration` includes the time with no device."""
        lost, started = False, time.monotonic()
        while not self._requests.stop:
            duration = self._settings.input.duration
            left = duration - round(time.monotonic() - started, 1) if duration else None
            if left is not None and left < 0.1:
                return
            self._metrics.check()
            if hung_seconds() < HUNG_SECONDS:
                self._systemd.alive()
            if self._requests.reload:
                self._reload(live=True)
            try:
                with self._open_microphone(left) as microphone:
                    if self._listen(microphone, returning=lost):
                        return
                lost = False
            except (SourceError, SettingsError) as error:  # A device's rate can rule out a setting.
                if self._health.listening:
                    lost = True
                self._mode.begin_gap("device lost" if lost else "no device", str(error))
                self._device_fault.failed(f"{error} (trying again)")
                self._set_status(f"waiting: {error}")
                self._health.fall_silent()
                self._watch_clock()
                self._mode.pass_time(time.time())
                self._lookout.wait(time.time())
                time.sleep(RETRY_SECONDS)

    def _listen(self, source: Source, *, returning: bool = False) -> bool:
        """Returns whether the source came to its end, as against needing to be opened again."""
        self._silent_seconds = 0.0
        with self._streams(source) as bank:
            # The first channel hears each block last, as it writes how far the run has got.
            for step in bank.listen(
                blocks[::-1] for blocks in self._timed_blocks(source, returning)
            ):
                if not (count := sum(heard.block.samples.size for heard in step[0])):
                    continue
                if self._seems_dead(count / source.rate) and source.live:
                    bank.flush()
                    self._mode.begin_gap("reopened", "the device sent only zeros")
                    return False
                if self._requests.reload and self._reload(live=source.live):
                    return False
        return True

    @contextmanager
    def _streams(self, source: Source) -> Iterator[Bank]:
        """A stream for each channel, from the last to the first."""
        first, *others = source.tracked
        self._lookout.begin_stream(source.rate, source.tracked)
        self._mode.channel, self._health.channels = first, {}
        self._writer.retention = retention_of(self._settings, len(source.tracked))
        self._followers = [self._mode.follower(channel) for channel in reversed(others)]
        for mode in self._followers:
            mode.views.append(partial(self._send, mode))
        modes, analysis = (*self._followers, self._mode), self._settings.analysis
        self._bank = Bank([open_stream(source.rate, analysis, mode) for mode in modes])
        try:
            with self._bank:
                yield self._bank
        finally:
            while self._followers:
                self._followers.pop().save()
            self._lookout.end_stream()

    def _timed_blocks(self, source: Source, returning: bool) -> Iterator[list[Block]]:
        """The source's blocks. Before each one, the log is told the UTC time of the stream."""
        watch, clock, position = zeros_watch(source), None, 0
        for blocks in source.channel_blocks():
            watch(blocks)
            block = blocks[0]
            position += block.lost + block.samples.size
            seconds = position / source.rate
            step = self._watch_clock() if source.live else 0.0
            arrived = block.arrived + self._system_clock.skew if block.arrived else None
            if clock is None:
                began = arrived - seconds if arrived else max(time.time(), self._mode.cursor)
                clock = AudioClock(began)
                self._announce(source, returning)
            elif arrived:
                clock.offset += step
                clock.observe(seconds, arrived)
            for mode in (*self._followers, self._mode):
                mode.offset = clock.offset
            if block.lost and block.arrived:  # A file warns of its own damage.
                self._loss_fault.failed(f"lost {block.lost} samples; is the machine overloaded?")
                self._loss_fault.recovered()
            yield blocks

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

    def _send(self, mode: LogMode, heard: Heard, _: None) -> None:
        send_heard(self._osc, heard, mode.channel, notes=True)  # A reload replaces the sender.
        self._lookout.hear(mode.channel, heard, mode.offset)

    def _keep_alive(self, *_: object) -> None:
        self._metrics.check()
        self._systemd.alive()

    def _seems_dead(self, seconds: float) -> bool:
        levels = [self._health.level_db, *(db for _, db in self._health.channels.values())]
        if any(level > SILENCE_DB for level in levels):
            self._dead_seconds, self._silent_seconds = DEAD_SECONDS, 0.0
            self._health.zeros_seconds = 0.0
            return False
        self._silent_seconds += seconds
        if not math.isnan(self._health.level_db):  # The first frame can be seconds late.
            self._health.zeros_seconds += seconds
        if self._silent_seconds < self._dead_seconds:
            return False
        self._dead_seconds = min(2 * self._dead_seconds, LONGEST_DEAD_SECONDS)
        return True
