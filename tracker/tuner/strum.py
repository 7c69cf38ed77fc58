"""Each string's reading, kept up to date from strums and from single plucks."""

import math

from tracker.dsp.narrowband.tape import Tape
from tracker.music.tuning import Target
from tracker.strings.strum import read_strum
from tracker.tuner.reading import Reading, StringReading

# This much is left out, as the pick is still crossing the strings and each starts sharp.
ATTACK_SECONDS = 0.25
LOOKS = (1.0, 1.4, 1.8)  # The strings are read at these seconds after the attack.
STRUM_SECONDS = 0.5  # The attacks within this time are one strum.
ALONE_SHARE = 0.85  # A string with this share of the power was plucked alone.


class Strum:
    def __init__(self, tape: Tape, strings: tuple[Target, ...]) -> None:
        self.strings = strings
        self.readings = tuple(map(StringReading, strings))
        self.alone: Target | None = None
        """The string that was last plucked, if it was plucked alone."""
        self._tape, self._struck_at = tape, -math.inf
        self._looks: list[float] = []

    def push(self, reading: Reading, attack: float) -> None:
        """Take each reading, with the time of the last attack."""
        if attack - self._struck_at > STRUM_SECONDS:
            self._struck_at, self.alone = attack, None
            self._looks = [attack + seconds for seconds in LOOKS]
        if self._looks and reading.time >= self._looks[0]:
            self._look(self._looks.pop(0))
        if self.alone and reading.target == self.alone:
            self._set(StringReading(self.alone, reading.cents, reading.uncertainty_cents))

    def _set(self, new: StringReading) -> None:
        self.readings = tuple(new if old.target == new.target else old for old in self.readings)

    def _look(self, now: float) -> None:
        _, samples = self._tape.between(self._struck_at + ATTACK_SECONDS, now)
        if samples.size < ATTACK_SECONDS * self._tape.rate:  # The rest were lost.
            return
        found = read_strum(samples, self._tape.true_rate, [string.hz for string in self.strings])
        heard = dict(zip(self.strings, found, strict=True))
        loudest = max(heard, key=lambda string: heard[string].power)
        if heard[loudest].power > ALONE_SHARE * sum(each.power for each in heard.values()):
            self.alone = loudest
        elif sum(each.power > 0 for each in found) > len(found) / 2:
            self.readings, self.alone = tuple(map(StringReading, self.strings)), None
        for string, (cents, uncertainty, _) in heard.items():
            if math.isfinite(cents) and self.alone in (None, string):
                self._set(StringReading(string, cents, uncertainty))
