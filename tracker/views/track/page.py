"""The spectrum, its peaks and their tracks, for a browser."""

import numpy as np

from tracker.frame import Frame
from tracker.modes.track import SpectrumMode
from tracker.music.notes import midi_to_hz, nearest_key, note_name
from tracker.settings import PitchSettings
from tracker.settings.commands import TrackSettings
from tracker.sinks.rows import Row, rounded
from tracker.sources.base import Source
from tracker.views.glyphs import signs
from tracker.views.web import Page, Parts

POINTS = 640  # The spectrum is drawn at this many points, evenly spaced in pitch.
MOST_PEAKS = 32  # No more than this many of a frame's peaks are drawn, as they would merge.
LOWEST_HZ, HIGHEST_HZ = 25.0, 12_000.0  # It spans at least this range, if the rate allows.


def pitch_row(f0: float, pitch: PitchSettings) -> Row:
    key, cents = nearest_key(f0, pitch.a4) if f0 > 0 else (None, None)
    note = None if key is None else signs(note_name(key, pitch.accidentals))
    return {"f0": rounded(f0, 3), "note": note, "cents": rounded(cents, 1)}


class PeaksPage(Page):
    name = "peaks"

    def __init__(self, mode: SpectrumMode, source: Source, settings: TrackSettings) -> None:
        self._analysis, self._pitch = settings.analysis, settings.pitch
        self._mode, self._rate = mode, source.rate
        low, high = min(LOWEST_HZ, self._analysis.fmin), min(HIGHEST_HZ, source.rate / 2)
        self._edges = np.geomspace(low, high, POINTS + 1)
        grid = [
            {
                "name": signs(note_name(key, self._pitch.accidentals)),
                "hz": hz,
                "octave": key % 12 == 0,
            }
            for key in range(132)
            if low < (hz := round(midi_to_hz(key, self._pitch.a4), 3)) < high
        ]
        detail = f"{source.name} · {source.rate} Hz"
        self._setup = {"title": "Peaks", "detail": detail, "low": low, "high": high, "grid": grid}

    def parts(self) -> Parts:
        if not (picture := self._mode.picture):
            return {"setup": self._setup}
        frame, _, recent = picture
        spectrum = np.rint(10 * self._mode.spectrum_db(picture, self._edges)).astype(int).tolist()
        live = {
            **pitch_row(frame.f0, self._pitch),
            "level_db": round(frame.level_db, 1),
            "window": self._analysis.window,
            "window_ms": round(1000 * frame.window_size / self._rate),
            "window_size": frame.window_size,
            "fft_size": frame.fft_size,
            "tenths_db": spectrum,
            "peaks": _peaks(frame),
        }
        frames = [
            {"time": round(each.time, 3), "f0": rounded(each.f0, 2), "peaks": _peaks(each)}
            for each in recent
        ]
        return {"setup": self._setup, "live": live, "frames": frames}


def _peaks(frame: Frame) -> list[tuple[int, float, int]]:
    return [(peak.id, round(peak.hz, 2), round(peak.db)) for peak in frame.peaks[:MOST_PEAKS]]
