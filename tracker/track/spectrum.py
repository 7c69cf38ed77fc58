"""Tracking while a page shows it: the latest frames, and the spectrum that they came from.

Tracking without a page needs no state at all, and uses `tracker.stream.mode.Plain`.
"""

from typing import NamedTuple

import numpy as np

from tracker.base.frame import SILENCE_DB, Floats, Frame, Samples
from tracker.dsp.qifft import windows
from tracker.stream import Stream
from tracker.stream.mode import Heard, Plain

RECENT_FRAMES = 8  # This many frames are kept, in case a browser has missed some.
EVERY_SECONDS = 0.02  # They lie at least this far apart.
MOST_FFT_SIZE = 1 << 16  # A picture of the spectrum needs no longer an FFT than this.


class SpectrumState(NamedTuple):
    """It is replaced whole and never altered, so any thread may read it."""

    frame: Frame
    samples: Samples
    """What the frame's window held."""
    recent: list[Frame]


class SpectrumMode(Plain):
    def __init__(self, stream: Stream, *, follows_notes: bool, a4: float) -> None:
        super().__init__(follows_notes=follows_notes, a4=a4)
        self._tape, self.settings = stream.tape, stream.settings
        self.rate = stream.tape.rate
        self.picture: SpectrumState | None = None
        self.held = False
        """Whether the user has frozen the picture."""

    def hold(self) -> None:
        self.held = not self.held

    def hear(self, heard: Heard) -> None:
        if self.held or not heard.frames:
            return
        recent, latest = list(self.picture.recent if self.picture else ()), heard.frames[-1]
        for frame in heard.frames:
            if not recent or frame.time - recent[-1].time > 0.99 * EVERY_SECONDS:
                recent.append(frame)
        seconds = latest.window_size / self._tape.rate
        waited = max(self.settings.lookahead_seconds, (self.settings.window_seconds or 0) / 2)
        end = latest.time + min(seconds / 2, waited)
        _, samples = self._tape.between(end - seconds, end)
        self.picture = SpectrumState(latest, samples.copy(), recent[-RECENT_FRAMES:])

    def spectrum_db(self, picture: SpectrumState, edges_hz: Floats) -> Floats:
        """The level between each two edges. Where many bins lie there, it is their highest."""
        if (count := picture.samples.size) < 2:
            return np.zeros(0)
        size = max(min(4 * picture.frame.fft_size, MOST_FFT_SIZE), count)
        windowed = picture.samples * windows.taper(self.settings.window, count)
        db = 20 * np.log10(np.abs(np.fft.rfft(windowed, size)) + 1e-9)
        bins = edges_hz * size / self._tape.true_rate
        between = np.interp(np.sqrt(bins[1:] * bins[:-1]), np.arange(db.size), db)
        highest = np.maximum.reduceat(db, np.minimum(np.ceil(bins).astype(int), db.size - 1))[:-1]
        return np.asarray(np.maximum(np.where(np.diff(bins) > 1, highest, between), SILENCE_DB))
