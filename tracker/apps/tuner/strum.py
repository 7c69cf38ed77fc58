"""Each string's reading, kept up to date from strums and from single plucks."""

import math

from tracker.apps.tuner.reading import Reading
from tracker.dsp.zoom.tape import Tape
from tracker.frame import SILENCE_DB, Frame
from tracker.music.tuning import Target
from tracker.strings.strum import read_strum

ATTACK_SECONDS = 0.25  # left out: the pick is still crossing the strings, and each starts sharp
LOOKS = (1.0, 1.4, 1.8)  # seconds after the attack
STRUM_SECONDS = 0.5  # the onsets within this are one strum
RISE_DB = 3.0  # that a later one must bring, as a chord's beats can pass for onsets
RISE_SECONDS = 0.1
FALL_DB = 20.0  # a second, of the level that it must rise over
ALONE_SHARE = 0.85  # of the power: a string with this much was plucked alone


class Strum:
    def __init__(self, tape: Tape, hop_seconds: float, strings: tuple[Target, ...]) -> None:
        self.strings = strings
        self.cents = [math.nan] * len(strings)
        self.alone: Target | None = None
        """The string that was last plucked, if it was plucked alone."""
        self._tape, self._step = tape, hop_seconds
        self._struck_at = self._onset = -math.inf
        self._level_db = self._before_db = SILENCE_DB
        self._looks: list[float] = []

    def push(self, frame: Frame, reading: Reading) -> None:
        opening = self._level_db <= SILENCE_DB
        if frame.onset or opening:
            self._onset, self._before_db = frame.time, self._level_db
        self._level_db = max(frame.level_db, self._level_db - FALL_DB * self._step)
        rose = frame.time - self._onset < RISE_SECONDS and (
            frame.level_db > self._before_db + RISE_DB
        )
        if rose and self._onset - self._struck_at > STRUM_SECONDS:
            self._struck_at, self.alone = self._onset, None
            self._looks = [self._onset + seconds for seconds in LOOKS]
        if self._looks and frame.time >= self._looks[0]:
            self._look(self._looks.pop(0))
        if self.alone and reading.target == self.alone:
            self._set(self.alone, reading.cents)

    def _set(self, string: Target, cents: float) -> None:
        pairs = zip(self.strings, self.cents, strict=True)
        self.cents = [cents if each == string else old for each, old in pairs]

    def _look(self, now: float) -> None:
        _, samples = self._tape.between(self._struck_at + ATTACK_SECONDS, now)
        if samples.size < ATTACK_SECONDS * self._tape.rate:  # the rest were lost
            return
        found = read_strum(samples, self._tape.true_rate, [string.hz for string in self.strings])
        heard = dict(zip(self.strings, found, strict=True))
        loudest = max(heard, key=lambda string: heard[string].power)
        if heard[loudest].power > ALONE_SHARE * sum(each.power for each in heard.values()):
            self.alone = loudest
        elif sum(each.power > 0 for each in found) > len(found) / 2:
            self.cents, self.alone = [math.nan] * len(found), None
        for string, (cents, _) in heard.items():
            if math.isfinite(cents) and self.alone in (None, string):
                self._set(string, cents)
