"""`tracker resonances`, on the microphone or on many files in turn."""

import logging
from collections.abc import Sequence

from tracker.base.errors import MeasurementError
from tracker.base.settings.commands import ResonanceSettings
from tracker.dsp.narrowband.baseband import demodulate
from tracker.io.listening import listen, open_stream, read_each
from tracker.io.sinks.formats import chosen_format
from tracker.io.sinks.lines import line_writer
from tracker.io.sources import open_source
from tracker.stream.mode import Heard
from tracker.strings.recording import ANALYSIS
from tracker.strings.resonances.mode import Findings, TapMode, Tapped
from tracker.strings.takes import Refused, unexplained
from tracker.strings.views.tables import mode_format, tap_heading

log = logging.getLogger(__name__)


class Tapping:
    """Measures sources, and prints each tap's modes as it ends."""

    def __init__(self, settings: ResonanceSettings, *, reported: bool) -> None:
        self._reported = reported
        self.taps: list[Tapped] = []
        self.refusals: list[Refused] = []
        self._settings, self._format = settings, chosen_format(settings.printing)
        self._table = mode_format(self._format, settings.pitch)

    def _lines(self, tap: Tapped) -> list[str]:
        if self._format == "text":
            header = [""] * bool(self.taps) + tap_heading(tap.source, tap.modes[0])
        else:
            header = [] if self.taps else self._table.header
        return header + [self._table.line((tap.source, mode)) for mode in tap.modes]

    def listen(self, name: str | None) -> None:
        """Hear this file, or with None the microphone. A file with no tap in it is an error."""
        settings, count = self._settings, len(self.taps)
        with (
            open_source(name, settings.input).starting_at(settings.measuring.start) as source,
            line_writer(live=source.live) as writer,
        ):

            def show(_: Heard, findings: Findings) -> None:
                for finding in findings:
                    if isinstance(finding, Refused):
                        log.warning("%s at %.1f s: %s", *finding)
                        self.refusals.append(finding)
                    else:
                        writer.write([] if settings.printing.quiet else self._lines(finding))
                        self.taps.append(finding)

            mode = TapMode(source.name, source.start_seconds, settings, reported=self._reported)
            mode.views.append(show)
            stream = open_stream(source.rate, ANALYSIS, mode, [demodulate])
            if source.live:
                log.info("listening to %s; tap once, and let it ring", source.name)
            listen(source, stream, prints=not settings.printing.quiet)
        if name and len(self.taps) == count:
            raise MeasurementError("no tap could be measured; record the blow too, and let it ring")

    def read(self, names: Sequence[str]) -> int:
        """Return how many of the files failed."""
        failures = read_each(names, self.listen)
        self.refusals += unexplained(failures, self.refusals)
        return len(failures)
