"""The spectrum, its peaks and their tracks, for a browser."""

import threading
from collections import deque

import numpy as np

from tracker.apps.tuner.glyphs import signs
from tracker.dsp import windows
from tracker.dsp.layout import SHORT_SECONDS
from tracker.dsp.zoom.tape import Tape
from tracker.frame import SILENCE_DB, Frame
from tracker.music.notes import midi_to_hz, nearest_key, note_name
from tracker.settings import PitchSettings
from tracker.settings.commands import TrackSettings
from tracker.sinks.rows import Row, rounded
from tracker.sinks.web import Page, Parts
from tracker.sources.base import Block, Source

POINTS = 640  # of the spectrum, evenly spaced in pitch
LOWEST_HZ, HIGHEST_HZ = 25.0, 12_000.0
RECENT = 8  # frames in each message, in case the browser missed the last
EVERY_SECONDS = 0.02
MOST_FFT_SIZE = 1 << 16  # the picture's; it needs no more


def pitch_row(f0: float, pitch: PitchSettings) -> Row:
    key, cents = nearest_key(f0, pitch.a4) if f0 > 0 else (None, None)
    note = None if key is None else signs(note_name(key, pitch.accidentals))
    return {"f0": rounded(f0, 3), "note": note, "cents": rounded(cents, 1)}


class PeaksPage(Page):
    name = "peaks"

    def __init__(self, source: Source, settings: TrackSettings) -> None:
        self._analysis, self._pitch = settings.analysis, settings.pitch
        seconds = 1 + (self._analysis.window_seconds or 0)
        self._tape = Tape(source.rate, seconds, self._analysis.clock_ppm)
        self._frames: deque[Frame] = deque(maxlen=RECENT)
        self._latest: Frame | None = None
        self._guard = threading.Lock()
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

    def take(self, block: Block, frames: list[Frame]) -> None:
        with self._guard:
            self._tape.append(block.samples, block.lost)
            for frame in frames:
                self._latest = frame
                if not self._frames or frame.time - self._frames[-1].time > 0.99 * EVERY_SECONDS:
                    self._frames.append(frame)

    def _spectrum(self, frame: Frame) -> list[int]:
        """Through the frame's own window. Where many bins share a point, it is their highest."""
        tape = self._tape
        end = frame.time + (self._analysis.window_seconds or SHORT_SECONDS) / 2
        _, samples = tape.between(end - frame.window_size / tape.rate, end)
        if samples.size < 2:
            return []
        size = max(min(4 * frame.fft_size, MOST_FFT_SIZE), samples.size)
        taper = windows.taper(self._analysis.window, samples.size)
        db = 20 * np.log10(np.abs(np.fft.rfft(samples * taper, size)) + 1e-9)
        bins = self._edges * size / tape.true_rate
        between = np.interp(np.sqrt(bins[1:] * bins[:-1]), np.arange(db.size), db)
        highest = np.maximum.reduceat(db, np.minimum(np.ceil(bins).astype(int), db.size - 1))[:-1]
        points = np.maximum(np.where(np.diff(bins) > 1, highest, between), SILENCE_DB)
        return np.rint(10 * points).astype(int).tolist()  # type: ignore[no-any-return]

    def parts(self) -> Parts:
        with self._guard:
            if not (frame := self._latest):
                return {"setup": self._setup}
            spectrum, recent = self._spectrum(frame), list(self._frames)
        live = {
            **pitch_row(frame.f0, self._pitch),
            "level_db": round(frame.level_db, 1),
            "window": self._analysis.window,
            "window_ms": round(1000 * frame.window_size / self._tape.rate),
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
    return [(peak.id, round(peak.hz, 2), round(peak.db)) for peak in frame.peaks]
