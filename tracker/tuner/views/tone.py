"""The reference tone, on the default output."""

from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np

from tracker.base.errors import SourceError
from tracker.base.frame import Samples
from tracker.base.stderr import hushed
from tracker.io.sources.devices import close_stream, portaudio
from tracker.music.tuning import Target
from tracker.tuner.feedback import tone_hz

LEVELS = np.array([0.16, 0.07, 0.04, 0.02])  # A small speaker needs partials to play a low note.
FADE_SECONDS = 0.03


class Tone:
    """The device is opened when it is first needed."""

    def __init__(self, clock_ppm: float) -> None:
        self._stream: Any = None
        self._clock = 1 + clock_ppm * 1e-6
        self._wanted: Target | None = None
        self._playing: Target | None = None
        self._rate = self._gain = 0.0
        self._turns = np.zeros(LEVELS.size)

    def play(self, target: Target | None) -> None:
        self._wanted = target
        if target and self._stream is None:
            sounddevice = portaudio()
            try:
                with hushed():
                    stream = sounddevice.OutputStream(channels=1, callback=self._callback)
                    self._rate = stream.samplerate * self._clock
                    stream.start()
            except sounddevice.PortAudioError as error:
                raise SourceError(
                    f"cannot play the tone: {error.args[0]}; connect a speaker"
                ) from None
            self._stream = stream

    def _callback(self, out: Samples, count: int, *_: object) -> None:
        """One note fades out before the next fades in, so nothing clicks."""
        if not self._gain:
            self._playing = self._wanted
        if not (target := self._playing):
            out[:] = 0
            return
        steps = np.arange(1, count + 1)
        way = 1 if target == self._wanted else -1
        gain = np.clip(self._gain + way * steps / (FADE_SECONDS * self._rate), 0, 1)
        speeds = tone_hz(target)
        turns = self._turns + np.outer(steps, speeds / self._rate)
        out[:, 0] = gain * (np.sin(2 * np.pi * turns) @ (LEVELS * (speeds < self._rate / 2)))
        self._gain, self._turns = float(gain[-1]), turns[-1] % 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._stream is not None:
            close_stream(self._stream)


class AsksForTone(Protocol):
    tone: Target | None

    def tell(self, notice: str) -> None: ...


def tone_view(tone: Tone, asker: AsksForTone) -> Callable[..., None]:
    def play(*_: object) -> None:
        try:
            tone.play(asker.tone)
        except SourceError as error:
            asker.tone = None
            asker.tell(str(error))

    tone.play(asker.tone)  # With --tone, a missing speaker ends the command here.
    return play
