"""Where samples come from: a microphone, a file, a pipe or the demo, all as a `Source`."""

import os
import sys
from pathlib import Path

from tracker.base.errors import SourceError
from tracker.base.settings import Channels, InputSettings
from tracker.io.sources.base import BLOCK_SECONDS, Source


def open_source(
    name: str | None,
    settings: InputSettings,
    block_seconds: float = BLOCK_SECONDS,
    channels: Channels = None,
) -> Source:
    """Open the file `name`, standard input for `-`, or else the microphone.

    Each kind is imported only when it is wanted, so that files work without PortAudio.
    """
    if name is None:
        from tracker.io.sources.microphone import Microphone

        return Microphone(settings, block_seconds, channels)
    from tracker.io.sources.files import open_file, open_pipe

    if name != "-":
        return open_file(Path(name), settings).apart(channels)
    if sys.stdin is None or sys.stdin.isatty():
        raise SourceError(
            "nothing is piped to standard input; try: arecord -t raw -f S16_LE -r 48000 | "
            "tracker track - --rate 48000"
        )
    source = open_pipe(os.fdopen(os.dup(0), "rb", buffering=0), "standard input", settings)
    source.is_piped = True
    return source.apart(channels)
