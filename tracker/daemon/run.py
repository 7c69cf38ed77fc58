"""Starting the daemon on a log, and ending it."""

import logging
from collections.abc import Callable
from pathlib import Path

from tracker import __version__
from tracker.base import ending
from tracker.base.errors import ChannelError, SettingsError, SourceError, StorageError
from tracker.base.settings.commands import DaemonSettings
from tracker.base.stderr import hush_for_good
from tracker.daemon.log.file import claimed
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.service import Daemon, prepare_analyzer, retention_of
from tracker.daemon.signals import Requests
from tracker.io.sources.base import Source
from tracker.io.sources.demo import Demo
from tracker.io.sources.devices import portaudio
from tracker.io.sources.microphone import Microphone

log = logging.getLogger(__name__)


def _check_channels(settings: DaemonSettings) -> None:
    """Channels that the device lacks at the very start are a mistake, which no wait mends."""
    try:
        Microphone(settings.input, apart=settings.apart.channels).close()
    except ChannelError:
        raise
    except (SourceError, SettingsError):
        pass


def run_daemon(
    source: Source | None,
    settings: DaemonSettings,
    reload: Callable[[], DaemonSettings],
    requests: Requests,
) -> None:
    path = Path(settings.log.db or "").expanduser()
    if source is None:
        portaudio()  # No waiting would bring a missing library, so that fails at once.
        hush_for_good()
        if settings.apart.channels:
            _check_channels(settings)
    with claimed(path):
        with ending.waiting():
            prepare_analyzer(settings)
        retention = retention_of(settings, len(source.tracked) if source else 1)
        writer = LogWriter(path, retention)
        try:
            writer.past.check_kind(path, demo=isinstance(source, Demo))
            kept = f"{retention}; {retention.outlook(writer.free_bytes)}"
            daemon = Daemon(settings, reload, requests, writer, source)
            log.info("version %s, logging to %s, keeping %s", __version__, path, kept)
            daemon.run()
        finally:
            stored = writer.close()
    if not stored:
        cause = ", as the disk is full" if writer.is_disk_full else ""
        raise StorageError(f"the last rows could not be written to {path}{cause}; they are a gap")
    log.info("stopped")
