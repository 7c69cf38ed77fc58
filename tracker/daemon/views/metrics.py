"""The daemon's health, and serving it to Prometheus."""

import math
from collections.abc import Iterable, Iterator
from threading import Thread
from typing import TYPE_CHECKING, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from tracker.base.errors import SettingsError, TrackerError
from tracker.base.settings.checks import split_endpoint
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.mode import Health
from tracker.daemon.views.alert_command import AlertCommand
from tracker.daemon.watches.lookout import Lookout
from tracker.ui.web.access import is_loopback, knows_host

if TYPE_CHECKING:
    from prometheus_client import CollectorRegistry, Metric


def _labels(channel: int | None, **labels: str) -> dict[str, str]:
    return labels | ({"channel": str(channel)} if channel else {})


def _watch_metrics(lookout: Lookout) -> Iterator["Metric"]:
    from prometheus_client import Metric

    hz = Metric("tracker_watch_hz", "A watch's frequency; NaN while it is missing.", "gauge")
    level = Metric("tracker_watch_level_dbfs", "A watch's level.", "gauge")
    limit = Metric("tracker_watch_limit", "A watch's limits, in Hz or dBFS.", "gauge")
    active = Metric("tracker_alert_active", "1 while this alert is on.", "gauge")
    begun = Metric("tracker_alerts", "Alerts that have begun.", "counter")
    for watcher in lookout.watchers:
        for metric, value in zip((hz, level), watcher.reading, strict=True):
            labels = _labels(watcher.channel, name=watcher.watch.name)
            metric.add_sample(metric.name, labels, math.nan if value is None else value)
    for alert, count in ((each.alert, each.count) for each in lookout.limits):
        labels = _labels(alert.channel, name=alert.name, kind=alert.kind)
        active.add_sample(active.name, labels, int(alert.active))
        begun.add_sample("tracker_alerts_total", labels, count)
        if alert.threshold is not None:
            limit.add_sample(limit.name, labels, alert.threshold)
    yield from (hz, level, limit, active, begun)


def _register(
    registry: "CollectorRegistry",
    health: Health,
    writer: LogWriter,
    lookout: Lookout,
    command: AlertCommand,
) -> None:
    from prometheus_client import ProcessCollector
    from prometheus_client.core import CounterMetricFamily as Counter
    from prometheus_client.core import GaugeMetricFamily as Gauge
    from prometheus_client.registry import Collector

    class Live(Collector):
        def collect(self) -> Iterator["Metric"]:
            channels = sorted(health.channels.items())
            labels = ["channel"] if channels else []
            pitch = Gauge("tracker_pitch_hz", "The latest pitch; NaN for none.", labels=labels)
            level = Gauge("tracker_level_dbfs", "The latest input level.", labels=labels)
            for channel, (f0, level_db) in channels or [(0, (health.f0, health.level_db))]:
                pitch.add_metric([str(channel)], f0)
                level.add_metric([str(channel)], level_db)
            yield from (pitch, level, *_watch_metrics(lookout))
            failures = command.failures
            yield Counter(
                "tracker_alert_command_failures", "Alerts that it did not take.", failures
            )
            yield Gauge(
                "tracker_zeros_seconds", "How long only zeros have come.", health.zeros_seconds
            )
            yield Gauge("tracker_listening", "1 while audio arrives.", health.listening)
            yield Counter("tracker_lost_samples", "Samples lost in capture.", health.lost_samples)
            yield Counter("tracker_reconnects", "Returns of a lost device.", health.reconnects)
            yield Gauge("tracker_lag_seconds", "From capture to analysis.", health.lag_seconds)
            yield Gauge("tracker_waiting_rows", "Rows not yet in the log.", writer.waiting)
            yield Gauge("tracker_disk_full", "1 while rows wait for room.", writer.is_disk_full)
            room = max(writer.free_bytes, 0)
            yield Gauge("tracker_disk_free_bytes", "Room for the log, less the reserve.", room)
            yield Gauge(
                "tracker_last_write_timestamp_seconds", "The last commit.", writer.last_write
            )

    registry.register(Live())
    ProcessCollector(registry=registry)


def _checking_host(app: WSGIApplication, host: str) -> WSGIApplication:
    """Otherwise any page in a browser here could read it, under a name that it points at us."""

    def checked(request: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        if knows_host(request.get("HTTP_HOST", ""), host):
            return app(request, respond)
        respond("403 Forbidden", [("Content-Type", "text/plain")])
        return [b"This host name is not served; use 127.0.0.1 or localhost."]

    return checked


class MetricsServer:
    def __init__(
        self, health: Health, writer: LogWriter, lookout: Lookout, command: AlertCommand
    ) -> None:
        self._sources = health, writer, lookout, command
        self._endpoint: str | None = None
        self._server: Any = None
        self._thread: Thread | None = None

    def serve(self, endpoint: str | None) -> None:
        """Move to `endpoint`, or raise and stay. The old server goes first, to free its port."""
        if (old := self._endpoint) == endpoint:
            return
        if self._server and self._thread and self._thread.is_alive():
            self._server.shutdown()
        if self._server:
            self._server.server_close()
        self._endpoint = self._server = self._thread = None
        if endpoint:
            from prometheus_client import CollectorRegistry, start_http_server

            host, port = split_endpoint(endpoint)
            registry = CollectorRegistry()
            try:
                self._server, self._thread = start_http_server(port, host, registry)
            except (OSError, UnicodeError) as error:
                self.serve(old)
                raise SettingsError(
                    f"cannot serve metrics on {host}:{port}: {error}; choose another port"
                ) from None
            # On a network, Prometheus may know this machine by any name.
            if is_loopback(self._server.server_address[0]):
                self._server.set_app(_checking_host(self._server.get_app(), host))
            _register(registry, *self._sources)
            self._endpoint = endpoint

    def check(self) -> None:
        if self._thread and not self._thread.is_alive():
            raise TrackerError("the thread that serves the metrics has died")
