"""The spectrum, its peaks and their tracks, for a browser."""

import numpy as np

from tracker.base.frame import Frame
from tracker.base.settings import PitchSettings
from tracker.io.sinks.rows import Row, rounded
from tracker.music.notes import midi_to_hz, nearest_key, note_name
from tracker.track.spectrum import SpectrumMode
from tracker.ui.glyphs import signs
from tracker.ui.web import Commands, Page, Parts

POINTS = 640  # The spectrum is drawn at this many points, evenly spaced in pitch.
MOST_PEAKS = 32  # No more than this many of a frame's peaks are drawn, as they would merge.
TABLE_SECONDS = 0.3  # A table that changed more often could not be read.
LOWEST_HZ, HIGHEST_HZ = 25.0, 12_000.0  # It spans at least this range, if the rate allows.


def pitch_row(f0: float, pitch: PitchSettings) -> Row:
    key, cents = nearest_key(f0, pitch.a4) if f0 > 0 else (None, None)
    note = None if key is None else signs(note_name(key, pitch.accidentals))
    return {"f0": rounded(f0, 3), "note": note, "cents": rounded(cents, 1)}


class PeaksPage(Page):
    name = "peaks"

    def __init__(self, mode: SpectrumMode, source_name: str, pitch: PitchSettings) -> None:
        self._mode, self._analysis, self._pitch, self._rate = mode, mode.settings, pitch, mode.rate
        low, high = min(LOWEST_HZ, self._analysis.fmin), min(HIGHEST_HZ, mode.rate / 2)
        self._edges = np.geomspace(low, high, POINTS + 1)
        self._table: tuple[float, list[Row]] = -TABLE_SECONDS, []
        grid = [
            {
                "name": signs(note_name(key, self._pitch.accidentals)),
                "hz": hz,
                "octave": key % 12 == 0,
            }
            for key in range(132)
            if low < (hz := round(midi_to_hz(key, self._pitch.a4), 3)) < high
        ]
        detail = f"{source_name} · {mode.rate:g} Hz"
        self._setup = {
            "title": "Spectrum",
            "detail": detail,
            "low": low,
            "high": high,
            "grid": grid,
        }

    def parts(self) -> Parts:
        if not (picture := self._mode.picture):
            return {"setup": self._setup, "held": self._mode.held}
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
        age, held = frame.time - self._table[0], self._mode.held
        if age >= TABLE_SECONDS or (held and age):
            self._table = frame.time, self._partials(frame)
        table = {"held": held, "partials": self._table[1]}
        return {"setup": self._setup, "live": live, "frames": frames, **table}

    def commands(self) -> Commands:
        return {"hold": (self._mode.hold, None)}

    def _partials(self, frame: Frame) -> list[Row]:
        return [
            {**pitch_row(peak.hz, self._pitch), "db": round(peak.db, 1), "ratio": ratio}
            for peak in sorted(frame.peaks[:MOST_PEAKS], key=lambda peak: peak.hz)
            for ratio in [rounded(peak.hz / frame.f0, 3)]
        ]


def _peaks(frame: Frame) -> list[tuple[int, float, int]]:
    return [(peak.id, round(peak.hz, 2), round(peak.db)) for peak in frame.peaks[:MOST_PEAKS]]
