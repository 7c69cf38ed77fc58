"""tracker and its peers behind one interface, all asked for A0 to C8 every 10 ms."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Unpack

import numpy as np

import tracker
from tracker.base.frame import Floats, Samples
from tracker.base.samples import Block
from tracker.base.settings import AnalysisOptions
from tracker.music.events import ended_notes
from tracker.stream import Stream
from tracker.stream.mode import Plain

Readings = tuple[Floats, Floats]
Method = Callable[[Samples, int], Readings]

AUBIO_WINDOW = 4096  # This is the shortest power of two that holds two periods of A0.
PEERS = ("yinfft", "yinfast", "praat", "swiftf0")
AHEAD = "ahead 0.25"  # Such a name stands for tracker with a lookahead of so many seconds.
RIVAL = "swiftf0"  # This peer's figures are the targets in the field.


class Contender(NamedTuple):
    """Both methods give times and Hz, with 0 or NaN for no pitch."""

    whole: Method
    """The times are those that the readings describe."""
    stream: Method | None = None
    """Fed 10 ms blocks. The times are those at which the readings came out."""
    notes: Callable[[Samples, int], Floats] | None = None
    """A row of start, end and Hz for each note."""


def _streamed(samples: Samples, rate: int, feed: Callable[[Samples], list[float]]) -> Readings:
    hop = rate // 100
    ends = range(hop, samples.size + 1, hop)
    rows = [(end / rate, hz) for end in ends for hz in feed(samples[end - hop : end])]
    times, pitches = np.reshape(rows, (-1, 2)).T
    return times, pitches


def _tracker(**settings: Unpack[AnalysisOptions]) -> Contender:
    def whole(samples: Samples, rate: int) -> Readings:
        result = tracker.analyze(samples, rate, **settings)
        return result.time, result.f0

    def stream(samples: Samples, rate: int) -> Readings:
        analyzer = tracker.Analyzer(rate, **settings)
        return _streamed(samples, rate, lambda block: [frame.f0 for frame in analyzer.push(block)])

    def notes(samples: Samples, rate: int) -> Floats:
        listener = Stream(tracker.Analyzer(rate, **settings), Plain(follows_notes=True))
        events = [event for heard in listener.listen([Block(samples)]) for event in heard.events]
        return np.array([(n.start, n.start + n.duration, n.f0) for n in ended_notes(events)])

    return Contender(whole, stream, notes)


def _aubio(method: str, least_confidence: float) -> Contender:
    import aubio

    def stream(samples: Samples, rate: int) -> Readings:
        detector = aubio.pitch(method, AUBIO_WINDOW, rate // 100, rate)
        detector.set_silence(-70)

        def feed(block: Samples) -> list[float]:
            hz = detector(block)[0]
            sure = not least_confidence or detector.get_confidence() >= least_confidence
            return [hz if sure else 0.0]

        return _streamed(samples, rate, feed)

    def whole(samples: Samples, rate: int) -> Readings:
        times, pitches = stream(samples, rate)
        return times - AUBIO_WINDOW / 2 / rate, pitches

    def notes(samples: Samples, rate: int) -> Floats:
        """aubionotes at its defaults, less 40 ms for its delay."""
        detector = aubio.notes("default", 512, 256, rate)
        times, keys = np.array(
            [
                (at / rate, detector(samples[at : at + 256])[0])
                for at in range(0, samples.size - 255, 256)
            ]
        ).T
        starts = np.maximum(times[keys > 0] - 0.04, 0)
        return np.column_stack([starts, starts + 0.1, aubio.miditofreq(keys[keys > 0])])

    return Contender(whole, stream, notes if method == "yinfast" else None)


def _praat() -> Contender:
    import parselmouth

    def whole(samples: Samples, rate: int) -> Readings:
        sound = parselmouth.Sound(samples.astype(float), rate)
        pitch = sound.to_pitch_ac(time_step=0.01, pitch_floor=26, pitch_ceiling=4500)
        return pitch.xs(), pitch.selected_array["frequency"]

    return Contender(whole)


def _swiftf0() -> Contender:
    import swift_f0

    detector = swift_f0.SwiftF0(threads=1, spin=False)

    def whole(samples: Samples, rate: int) -> Readings:
        result = detector.detect(samples, rate)
        return result.timestamps, np.where(result.confidence >= 0.5, result.pitch_hz, 0.0)

    def notes(samples: Samples, rate: int) -> Floats:
        found = swift_f0.segment_notes(detector.detect(samples, rate))
        return np.array([(note.start, note.end, note.pitch_hz) for note in found])

    return Contender(whole, notes=notes)


@cache
def load(name: str) -> Contender:
    if name.startswith("ahead"):
        return _tracker(lookahead_seconds=float(name.split()[1]))
    if name.startswith("yin"):
        # The confidence of yinfft is unusable.
        return _aubio(name, 0.7 if name == "yinfast" else 0.0)
    return {"tracker": _tracker, "praat": _praat, "swiftf0": _swiftf0}[name]()
