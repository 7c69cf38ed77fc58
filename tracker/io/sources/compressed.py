"""FLAC, MP3, Ogg, M4A, video and whatever else FFmpeg decodes, through PyAV.

Damage is skipped as a gap of its own length, so that what follows keeps its time. Sound that
changes its rate or its channels is converted to those with which it began. In a video, silence
stands before a sound that starts late, so that its times are the picture's.
"""

import logging
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import av
import numpy as np

from tracker.base.errors import SourceError
from tracker.base.frame import Samples
from tracker.base.settings import InputSettings
from tracker.io.sources.base import READ_SECONDS, Chunk, Source
from tracker.io.sources.parts import Part, split

log = logging.getLogger(__name__)

JITTER_SECONDS = 0.03  # Timestamps can stray this far with nothing missing.
LONGEST_GAP_SECONDS = 3600.0  # A longer jump of the timestamps is another clock, and not a gap.
PADDING_SECONDS = 0.15  # A stated length can include this much of an encoder's own silence.
TOLD_GAPS = 5
# These bare streams have no timestamps, so their times are only counted.
UNTIMED = ("mp3", "aac", "ac3", "eac3", "amr")
TAGS = (b"TAG", b"ID3", b"APETAGEX")
FAILURES = (av.FFmpegError, IndexError, OSError, ValueError)


def _open(file: Any) -> Any:
    """No protocol is allowed, so a playlist posing as audio cannot open files or hosts."""
    lenient: dict[str, Any] = {}
    # Later releases are lenient, and refuse this option.
    if int(av.__version__.split(".")[0]) < 19:
        lenient["metadata_errors"] = "replace"
    options = {"protocol_whitelist": "none"}
    if isinstance(file, Part) and file.is_bare_aac():
        # FFmpeg's parser would hide the bytes that were skipped.
        options["fflags"] = "+noparse+nofillin"
    # Plain `options` also go to each stream, on which PyAV 15 crashes if it finds one late.
    return av.open(file, "r", container_options=options, **lenient)


class _Decoder:
    """One part's frames, each with the seconds that are missing before it."""

    def __init__(self, file: Any) -> None:
        self._file, self._container = file, _open(file)
        self._stream = stream = self._container.streams.best("audio")
        if stream is None:
            raise ValueError("no stream of sound")
        self._untimed = self._container.format.name in UNTIMED
        self.seconds = float((stream.duration or 0) * (stream.time_base or 0))
        self._due: float | None = None  # The next frame is due at this time.
        # These are the end of the last decoded packet, and the size of them all.
        self._end = self._bytes = 0
        self.cut = False
        """Whether it ended before its end; known once the frames have run out."""

    def lead_seconds(self, first_frame: Any) -> float:
        """For how long the file plays before this sound begins."""
        if len(self._container.streams) == 1 or first_frame.time is None:
            return 0.0
        lead = first_frame.time - max((self._container.start_time or 0) / av.time_base, 0)
        return float(lead) if 0 < lead < LONGEST_GAP_SECONDS else 0.0

    def frames(self) -> Iterator[tuple[Any, float]]:
        heard = missing = 0.0
        failed = False
        with self._container:
            for packet, frames in self._packets():
                failed |= frames is None and not bytes(packet).startswith(TAGS)
                for frame in frames or ():
                    if self._untimed:
                        gap = self._gap_by_bytes(packet, frame, heard - missing)
                    else:
                        gap = self._gap_by_time(packet, frame, failed)
                    heard, missing = heard + gap + frame.samples / frame.sample_rate, missing + gap
                    yield frame, gap or failed / frame.sample_rate
                    failed = False
        self.cut |= failed or self._ends_early(heard)

    def _packets(self) -> Iterator[tuple[Any, list[Any] | None]]:
        try:
            for packet in self._container.demux(self._stream):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    frames = None
                yield packet, frames
        except FAILURES:
            self.cut = True

    def _gap_by_time(self, packet: Any, frame: Any, failed: bool) -> float:
        if self._due is None:
            late_start = isinstance(self._file, Part) and self._file.has_sound_before(packet.pos)
            self._due = 0.0 if late_start else frame.time or 0.0
        late = 0.0 if frame.time is None else frame.time - self._due
        self._due += late + frame.samples / frame.sample_rate
        return late if (0 if failed else JITTER_SECONDS) < late < LONGEST_GAP_SECONDS else 0.0

    def _gap_by_bytes(self, packet: Any, frame: Any, decoded_seconds: float) -> float:
        """The frames that the skipped bytes held, at the mean bit rate so far."""
        if packet.pos is None:
            return 0.0
        start, self._end = self._end, packet.pos + packet.size
        self._bytes += packet.size
        tag = isinstance(self._file, Part) and self._file.bytes_at(start, 8).startswith(TAGS)
        if not decoded_seconds or packet.pos <= start or tag:
            return 0.0
        each = frame.samples / frame.sample_rate
        return float(each * round((packet.pos - start) * decoded_seconds / self._bytes / each))

    def _ends_early(self, heard: float) -> bool:
        if not isinstance(self._file, Part):
            return self._container.format.name == "flac" and heard < self.seconds - PADDING_SECONDS
        stated = not self._untimed or self._file.counts_its_frames()
        return (stated and heard < self.seconds - PADDING_SECONDS) or self._file.is_cut_short()


class Compressed(Source):
    def __init__(self, file: BinaryIO, name: str, settings: InputSettings) -> None:
        self._file, self._gaps, self._count = file, 0, 0
        self._parts: Iterator[Any] = split(file) if file.seekable() else iter([file])
        first = next(self._parts, None)
        try:
            self._decoder = _Decoder(first)
            self._frames = self._decoder.frames()
            self._first = next(self._frames)
        except (*FAILURES, StopIteration):
            remedy = "give a WAV, FLAC, MP3, M4A or Ogg file"
            if isinstance(first, Part) and first.is_cut_short():
                remedy = "it is cut short, so copy it again from where it was recorded"
            file.close()
            raise SourceError(f"{name} holds no audio that can be read; {remedy}") from None
        frame = self._first[0]
        self._layout = frame.layout
        super().__init__(name, frame.sample_rate, len(frame.layout.channels), settings)
        self._lead = round(self._decoder.lead_seconds(frame) * self.rate)
        seconds = self._decoder.seconds
        self.length = self._lead + int(seconds * self.rate) if seconds else None

    def chunks(self) -> Iterator[Chunk]:
        while size := min(self._lead - self._count, self.rate):
            self._count += size
            yield Chunk(np.zeros((size, self.channels), np.float32))
        yield from self._gathered(chain([self._first], self._frames))
        for part in self._parts:
            try:
                self._decoder = _Decoder(part)
            except FAILURES:
                at = self._count / self.rate
                log.warning("%s: %d bytes at %.2f s are not audio", self.name, part.size, at)
                continue
            yield from self._gathered(self._decoder.frames())
        if self._gaps > TOLD_GAPS:
            seconds = self.lost_samples / self.rate
            log.warning(
                "%s is damaged in %d places; skipped %.2f s", self.name, self._gaps, seconds
            )

    def _gathered(self, frames: Iterator[tuple[Any, float]]) -> Iterator[Chunk]:
        """A file's frames in chunks of a useful size, and a pipe's as they come."""
        least = READ_SECONDS * self.rate if self._file.seekable() else 1
        held: list[Samples] = []
        lost = 0
        for samples, missing in self._converted(frames):
            if held and missing:
                yield Chunk(np.concatenate(held), lost)
                held, lost = [], 0
            if missing:
                lost += self._skip(missing)
            held.append(samples)
            self._count += len(samples)
            if sum(map(len, held)) >= least:
                yield Chunk(np.concatenate(held), lost)
                held, lost = [], 0
        if held:
            yield Chunk(np.concatenate(held), lost)
        if self._decoder.cut:
            seconds = self._count / self.rate
            log.warning("%s is truncated or damaged; it breaks off at %.2f s", self.name, seconds)

    def _skip(self, seconds: float) -> int:
        self._gaps += 1
        if self._gaps <= TOLD_GAPS:
            at = self._count / self.rate
            log.warning("%s is damaged at %.2f s; skipping %.2f s", self.name, at, seconds)
        self._count += round(seconds * self.rate)
        return round(seconds * self.rate)

    def _converted(self, frames: Iterator[tuple[Any, float]]) -> Iterator[tuple[Samples, float]]:
        converter: Any = None
        shape, owed = None, 0.0
        for frame, missing in chain(frames, [(None, 0.0)]):
            new = frame and (frame.format.name, frame.layout.name, frame.sample_rate)
            done = converter.resample(None) if converter and new != shape else []
            if frame and new != shape:
                converter, shape = av.AudioResampler("flt", self._layout, self.rate), new
            if frame:
                frame.pts = None
                done += converter.resample(frame)
            owed += missing
            for each in done:
                values = np.frombuffer(each.planes[0], "f4", each.samples * self.channels)
                yield values.reshape(-1, self.channels), owed
                owed = 0.0

    def close(self) -> None:
        self._frames.close()  # type: ignore[attr-defined]
        self._file.close()
