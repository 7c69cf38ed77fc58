"""The daemon's health, and serving it to Prometheus."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tracker.errors import SettingsError
from tracker.log.writer import LogWriter
from tracker.settings.checks import split_endpoint


@dataclass
class Health:
    f0: float = math.nan
    level_db: float = math.nan
    listening: bool = False
    lost_samples: int = 0
    reconnects: int = 0
    lag_seconds: float = 0.0


def serve_metrics(endpoint: str, health: Health, writer: LogWriter) -> Callable[[], None]:
    """Start serving, and return the function that stops it."""
    from prometheus_client import CollectorRegistry, Metric, ProcessCollector, start_http_server
    from prometheus_client.core import CounterMetricFamily as Counter
    from prometheus_client.core import GaugeMetricFamily as Gauge
    from prometheus_client.registry import Collector

    class Live(Collector):
        def collect(self) -> Iterator[Metric]:
            yield Gauge("tracker_pitch_hz", "The latest pitch; NaN for none.", health.f0)
            yield Gauge("tracker_level_dbfs", "The latest input level.", health.level_db)
            yield Gauge("tracker_listening", "1 while audio arrives.", health.listening)
            yield Counter("tracker_lost_samples", "Samples lost in capture.", health.lost_samples)
            yield Counter("tracker_reconnects", "Returns of a lost device.", health.reconnects)
            yield Gauge("tracker_lag_seconds", "From capture to analysis.", health.lag_seconds)
            yield Gauge("tracker_waiting_rows", "Rows not yet in the log.", writer.waiting)
            yield Gauge(
                "tracker_last_write_timestamp_seconds", "The last commit.", writer.last_write
            )

    registry = CollectorRegistry()
    registry.register(Live())
    ProcessCollector(registry=registry)
    host, port = split_endpoint(endpoint)
    try:
        server, _ = start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise SettingsError(
            f"cannot serve metrics on {host}:{port}: {error}; choose another port"
        ) from None

    def stop() -> None:
        server.shutdown()
        server.server_close()

    return stop
