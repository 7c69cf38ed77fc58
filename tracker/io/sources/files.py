"""Audio files and pipes, each to the reader that gets the most out of it."""

import logging
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, cast

import soundfile

from tracker.base.errors import SourceError
from tracker.base.settings import InputSettings
from tracker.base.stderr import hushed
from tracker.io.sources.base import READ_SECONDS, Chunk, Source
from tracker.io.sources.extents import stated_end
from tracker.io.sources.parts import Part
from tracker.io.sources.pcm import PADDING_BYTES, PcmStream, Rejoined, raw_layout
from tracker.io.sources.wav import PLACEHOLDER, WAV_MARKS, read_fully, read_wav_header

log = logging.getLogger(__name__)

RAW_SUFFIXES = (".raw", ".pcm")
COMPRESSED_MARKS = (b"fLaC", b"OggS", b"ID3\x02", b"ID3\x03", b"ID3\x04")
CONTAINER_MARKS = (*COMPRESSED_MARKS, b"FORM", b".snd", b"caff")


class SoundFile(Source):
    """AIFF, CAF, W64, ADPCM and the like, through libsndfile."""

    def __init__(
        self, file: soundfile.SoundFile, name: str, settings: InputSettings, *, cut: bool
    ) -> None:
        """It is `cut` if it is already known to end early."""
        self._file, self._cut = file, cut
        super().__init__(name, file.samplerate, file.channels, settings)
        self.length = file.frames if file.frames < 1 << 62 else None

    def chunks(self) -> Iterator[Chunk]:
        size, count = round(READ_SECONDS * self.rate), 0
        with suppress(soundfile.LibsndfileError):
            while len(samples := self._file.read(size, "float32", always_2d=True)):
                count += len(samples)
                yield Chunk(samples)
        # libsndfile shortens a cut file to what is there, and says so only in its log.
        notes, seconds = self._file.extra_info, count / self.rate
        sizes = re.search(r"(?:data|SSND|Data Size) *: (\d+) \(should be (\d+)\)", notes)
        shortened = sizes and int(sizes[2]) < int(sizes[1]) < PLACEHOLDER
        if self._cut or shortened or count < (self.length or 0):
            log.warning("%s is truncated or damaged; it breaks off at %.2f s", self.name, seconds)

    def close(self) -> None:
        self._file.close()


def _open_compressed(file: BinaryIO, name: str, settings: InputSettings) -> Source:
    from tracker.io.sources.compressed import Compressed

    return Compressed(file, name, settings)


def open_pipe(stream: BinaryIO, name: str, settings: InputSettings) -> Source:
    """A stream that cannot be rewound: a WAV, another container, or else raw PCM."""
    try:
        head = read_fully(stream, 4)
        if not head:
            raise SourceError(f"{name} is empty; check the program that feeds it")
        if head in WAV_MARKS:
            return PcmStream(stream, name, read_wav_header(stream, head, name), settings)
        if head in CONTAINER_MARKS:
            return _open_compressed(cast(BinaryIO, Rejoined(head, stream)), name, settings)
        return PcmStream(stream, name, raw_layout(name, settings), settings, head=head)
    except SourceError:
        stream.close()
        raise


def _open_regular(stream: BinaryIO, path: Path, size: int, settings: InputSettings) -> Source:
    name, mark, layout, file = str(path), stream.read(4), None, None
    with suppress(SourceError):
        layout = read_wav_header(stream, mark, name, size) if mark in WAV_MARKS else None
    if layout:
        return PcmStream(stream, name, layout, settings, room=size)
    if mark not in COMPRESSED_MARKS:
        with suppress(soundfile.LibsndfileError, ValueError), hushed():
            file = soundfile.SoundFile(name if name.isprintable() else bytes(path))
    if file is not None:
        whole = Part(stream, 0, size)
        end = stated_end(whole.bytes_at) or size
        # libsndfile stops at the stated end, except in Wave64, where it takes any bytes for sound.
        more = size - end > PADDING_BYTES
        parted = more and (whole.bytes_at(end, 4) == mark or file.format == "W64")
        if not parted and file.format != "MP3" and (file.frames or size < PADDING_BYTES):
            if more:
                left = f"the {size - end} bytes after that are left out"
                log.warning("%s says that it ends early; %s", name, left)
            stream.close()
            return SoundFile(file, name, settings, cut=file.format == "W64" and end > size)
        file.close()
    return _open_compressed(stream, name, settings)


def open_file(path: Path, settings: InputSettings) -> Source:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise SourceError(f"{path} is a folder; give an audio file")
        if stat.S_ISREG(status.st_mode) and status.st_size == 0:
            raise SourceError(f"{path} is empty; give an audio file")
        stream = path.open("rb", buffering=0)
    except OSError as error:
        raise SourceError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not stat.S_ISREG(status.st_mode) or path.suffix.lower() in RAW_SUFFIXES:
        return open_pipe(stream, str(path), settings)
    return _open_regular(stream, path, status.st_size, settings)
