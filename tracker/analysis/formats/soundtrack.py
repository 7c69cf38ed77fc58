"""A recording's sound, compressed to fit in a page however long it is."""

import io
from typing import Any, NamedTuple

import av
import numpy as np

from tracker.base.frame import Samples

MOST_BYTES = 12_000_000


class Encoding(NamedTuple):
    codec: str
    container: str
    media_type: str
    rate: int
    bits_a_second: int
    options: dict[str, str]


def _mp3(rate: int, kilobits: int) -> Encoding:
    return Encoding("libmp3lame", "mp3", "audio/mpeg", rate, 1000 * kilobits, {})


def _opus(kilobits: int) -> Encoding:
    options = {"frame_duration": "60", "vbr": "constrained", "compression_level": "3"}
    return Encoding("libopus", "webm", "audio/webm", 16_000, 1000 * kilobits, options)


# Every browser plays MP3. Only Opus is still of use at the rates that hours of sound need.
ENCODINGS = (_mp3(44_100, 96), _mp3(44_100, 64), _mp3(22_050, 32), _opus(16), _opus(8), _opus(6))
UNKNOWN_SECONDS = 1800  # A file that does not state its length is taken to be this long.


class Soundtrack:
    def __init__(self, rate: float, expected_seconds: float) -> None:
        most_bits_a_second = 8 * MOST_BYTES / (expected_seconds or UNKNOWN_SECONDS)
        fitting = (each for each in ENCODINGS if 1.05 * each.bits_a_second <= most_bits_a_second)
        self.encoding = encoding = next(fitting, ENCODINGS[-1])
        self._rate, self._count = round(rate), 0
        self._file = io.BytesIO()
        self._container = av.open(self._file, "w", encoding.container)
        self._stream: Any = self._container.add_stream(
            encoding.codec,
            encoding.rate,
            encoding.options,
            layout="mono",
            bit_rate=encoding.bits_a_second,
        )

    @property
    def seconds(self) -> float:
        """How much it holds. What comes once it is full is left out."""
        return self._count / self._rate

    def push(self, samples: Samples) -> None:
        if samples.size and self._file.tell() < MOST_BYTES:
            frame = av.AudioFrame.from_ndarray(np.clip(samples, -1, 1)[None], "flt", "mono")
            frame.sample_rate, frame.pts = self._rate, self._count
            self._container.mux(self._stream.encode(frame))
            self._count += samples.size

    def finish(self) -> bytes:
        self._container.mux(self._stream.encode(None))
        self.close()
        return self._file.getvalue()

    def close(self) -> None:
        self._container.close()
