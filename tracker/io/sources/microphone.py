"""A PortAudio input, read through the ring buffer."""

import time
from collections.abc import Iterator
from typing import Any

from tracker.base.errors import SourceError
from tracker.base.frame import Samples
from tracker.base.settings import MAX_RATE, MIN_RATE, Channels, InputSettings
from tracker.base.stderr import hushed
from tracker.io.sources.base import BLOCK_SECONDS, Chunk, Source, check_has_channel
from tracker.io.sources.devices import Device, close_stream, find_input, portaudio
from tracker.io.sources.losses import LossMeter
from tracker.io.sources.ring import RingBuffer

# The device buffers this many blocks, as the callback may have to wait for the GIL.
BUFFERED_BLOCKS = 6
RING_SECONDS = 10
STALL_SECONDS = 1.5  # After this long with no callback, the device is taken as gone.
START_SECONDS = 3.0  # A sleeping or wireless device can take this long to send its first block.
USUAL_RATES = (48_000, 44_100, 96_000, 32_000, 16_000, 8_000)


class Microphone(Source):
    live = True

    def __init__(
        self, settings: InputSettings, block_seconds: float = BLOCK_SECONDS, apart: Channels = None
    ) -> None:
        """Longer blocks cost less processor time, most of which goes on waking up."""
        self._block_seconds = block_seconds
        self._stream: Any = None
        self.device = find_input(settings.device)
        name = f"device {self.device.name!r}"
        wanted = (
            self.device.channels if apart == "all" else max(apart) if apart else settings.channel
        )
        check_has_channel(name, wanted, self.device.channels)
        rate, channels = self._open(self.device, settings, wanted)
        self._ring = RingBuffer(RING_SECONDS * rate, channels)
        super().__init__(name, rate, channels, settings)
        self.apart(apart)

    def _open(
        self, device: Device, settings: InputSettings, highest: int | None
    ) -> tuple[int, int]:
        """Open a stream, not yet running, with the first rate and channel count that work."""
        sounddevice = portaudio()
        rates = [settings.rate] if settings.rate else [device.rate, *USUAL_RATES]
        # Two channels by default: on most interfaces the instrument jack is the second.
        counts = [highest or min(2, device.channels), device.channels, highest or 1]
        errors = []
        for rate in dict.fromkeys(r for r in rates if MIN_RATE <= r <= MAX_RATE):
            for channels in dict.fromkeys(counts):
                try:
                    with hushed():
                        self._stream = sounddevice.InputStream(
                            device=device.number,
                            samplerate=rate,
                            channels=channels,
                            dtype="float32",
                            blocksize=round(self._block_seconds * rate),
                            latency=BUFFERED_BLOCKS * self._block_seconds,
                            callback=self._callback,
                        )
                    return rate, channels
                except sounddevice.PortAudioError as error:
                    errors.append(error.args[0])
        remedy = f"try --rate {device.rate}" if settings.rate else "is another program using it?"
        raise SourceError(f"cannot open device {device.name!r}: {errors[0]}; {remedy}")

    @property
    def waiting(self) -> bool:
        return self._ring.waiting

    def _callback(self, samples: Samples, _count: int, times: Any, status: Any) -> None:
        self._ring.write(samples, status.input_overflow, time.monotonic(), times.inputBufferAdcTime)

    def chunks(self) -> Iterator[Chunk]:
        try:
            with hushed():
                self._stream.start()
        except portaudio().PortAudioError as error:
            raise SourceError(f"cannot start {self.name}: {error.args[0]}; reconnect it") from None
        meter, patience = LossMeter(self.rate), START_SECONDS
        # Asking twice tells a stalled device from a process that was itself suspended.
        while read := self._ring.read(patience - 0.2) or self._ring.read(0.2):
            samples, stamp = read
            patience = STALL_SECONDS
            yield Chunk(samples, meter.lost_before(stamp), stamp.arrived)
        if self._stream is not None:
            raise SourceError(f"{self.name} stopped sending audio; check that it is connected")

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            close_stream(stream)
