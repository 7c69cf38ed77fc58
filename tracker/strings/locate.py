"""Which strike of a recording to measure, and which pitch it has."""

import math

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import SILENCE_DB, Frame, Samples
from tracker.base.samples import Block
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer
from tracker.stream.mode import Plain
from tracker.stream.strikes import Strike
from tracker.strings.recording import ANALYSIS

LONGEST_SECONDS = 4.0  # A longer note adds no precision, as a real string's misfit swamps it.
# At least this much is measured, as a treble note's partials outlast its pitch.
FAINT_SECONDS = 0.5
FADED_DB = 30.0  # The note ends this far under its peak, where the upper partials are long gone.
SAME_NOTE = 0.4  # A frame is of the note if it is within these semitones of the prevailing pitch.
HINT_REACH = 0.8  # It may be this many semitones from a note that was asked for.
ATTACK_SHARE = 0.2  # The note starts at the first sample that has this share of the highest.


def _sound(frame: Frame) -> float:
    return frame.confidence * math.pow(10, frame.level_db / 20)


def frames_of_note(strike: Strike, hint_hz: float | None = None) -> list[Frame]:
    """The frames with the pitch that holds the most sound, or with the pitch that was asked for."""
    voiced = [frame for frame in strike.frames if frame.f0 > 0]
    semitones = 12 * np.log2([frame.f0 for frame in voiced])
    if hint_hz or not voiced:
        centre, reach = 12 * math.log2(hint_hz or 1), HINT_REACH
    else:
        votes = np.bincount((4 * semitones).astype(int), list(map(_sound, voiced)))
        centre, reach = (np.convolve(votes, [1, 2, 1], "same").argmax() + 0.5) / 4, SAME_NOTE
    return [frame for frame, at in zip(voiced, semitones, strict=True) if abs(at - centre) < reach]


def loudest_strike(samples: Samples, rate: float, hint_hz: float | None) -> Strike:
    """The strike with the most sound at the pitch asked for, or else at any pitch. If no pitch
    lasts long enough to be a note, this is the stretch around the loudest moment."""
    stream = Stream(Analyzer(rate, **ANALYSIS.options()), Plain(strike_seconds=LONGEST_SECONDS))
    heard = list(stream.listen([Block(samples)]))
    frames = heard[0].frames
    if not frames:
        raise MeasurementError("the recording is too short; give at least a quarter of a second")
    loudest = max(frames, key=lambda frame: frame.level_db)
    if loudest.level_db <= SILENCE_DB:
        raise MeasurementError("the recording is silent; check the microphone")
    if strikes := [strike for each in heard for strike in each.strikes]:
        return max(
            strikes,
            key=lambda each: [sum(map(_sound, frames_of_note(each, hz))) for hz in (hint_hz, None)],
        )
    start = max(loudest.time - FAINT_SECONDS / 5, 0)
    frames = [frame for frame in frames if 0 <= frame.time - start < LONGEST_SECONDS]
    stretch = samples[round(start * rate) :][: round(LONGEST_SECONDS * rate)]
    return Strike(start, stretch, rate, frames, -math.inf)


def ringing(strike: Strike, frames: list[Frame]) -> Strike:
    """The strike from its attack to the end of the note that has these frames."""
    least_db = max((frame.level_db for frame in frames), default=0) - FADED_DB
    frames = [frame for frame in frames if frame.level_db > least_db]
    first, last = (frames[0].time, frames[-1].time) if frames else (strike.time, strike.time)
    end = max(last + 0.03, first + FAINT_SECONDS) - strike.time
    note = np.nan_to_num(strike.samples[: round(end * strike.rate)], posinf=0, neginf=0)
    note -= note.mean()
    size = np.abs(note)
    attack = int(np.argmax(size > ATTACK_SHARE * size.max()))
    return strike._replace(time=strike.time + attack / strike.rate, samples=note[attack:])
