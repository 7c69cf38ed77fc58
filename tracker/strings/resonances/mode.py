"""Each tap of a stream, measured as it ends."""

from typing import NamedTuple

from tracker.base.errors import MeasurementError
from tracker.base.settings.commands import ResonanceSettings
from tracker.stream.mode import Heard, Mode
from tracker.stream.taps import Tap
from tracker.strings.resonances.measure import Resonance, resonances_of
from tracker.strings.spectrum import Spectrum, tap_spectrum
from tracker.strings.takes import Refused


class Tapped(NamedTuple):
    source: str
    modes: tuple[Resonance, ...]
    spectrum: Spectrum | None
    """It is made only for a report."""


Findings = list[Tapped | Refused]


class TapMode(Mode[Findings]):
    follows_taps = True

    def __init__(
        self, source: str, start: float, settings: ResonanceSettings, *, reported: bool
    ) -> None:
        """`start` is how many seconds of the source were skipped."""
        super().__init__()
        self._source, self._start, self._settings = source, start, settings
        self._reported = reported

    def hear(self, heard: Heard) -> Findings:
        findings: Findings = []
        for tap in heard.taps:
            try:
                findings.append(self._measure(tap._replace(time=self._start + tap.time)))
            except MeasurementError as error:
                # With nothing before it, it may be only the room's first sound.
                if tap.before.size:
                    findings.append(Refused(self._source, self._start + tap.time, error))
        return findings

    def _measure(self, tap: Tap) -> Tapped:
        modes = resonances_of(tap, self._settings.pitch.a4, self._settings.analysis.clock_ppm)
        spectrum = tap_spectrum(tap, modes[0].hz, modes[-1].hz) if self._reported else None
        return Tapped(self._source, modes, spectrum)
