"""The real command on a live input: losses, latency and processor time."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import soundfile

from benchmarks import virtual_mic
from benchmarks.daemon.logs import FOUR_WATCHES
from benchmarks.figures import Figure, Run, UnavailableError, percentile
from benchmarks.processes import COMMAND, phrase, processor_seconds
from benchmarks.signals import RATE
from tracker.base.settings import InputSettings
from tracker.base.settings.commands import TrackSettings
from tracker.io.sources.base import Chunk
from tracker.io.sources.devices import rescan
from tracker.io.sources.microphone import Microphone
from tracker.track.run import track

SOAK_SECONDS = 600
WATCH_SECONDS = 30
BLOCKS_BEFORE_A_FRAME = 3  # The fourth block completes the first 40 ms window.


@contextmanager
def playing(seconds: int) -> Iterator[Path]:
    """Make plucked notes the default input, and yield a scratch folder."""
    if not virtual_mic.is_available():
        raise UnavailableError(f"needs {virtual_mic.PACKAGES}")
    subprocess.run([*COMMAND, "track", "--demo", "--quiet"], check=True, capture_output=True)
    with TemporaryDirectory() as name, virtual_mic.VirtualMic(Path(name)) as mic:
        soundfile.write(f"{name}/notes.wav", np.tile(phrase(), seconds // 15 + 2), RATE)
        mic.play(Path(name, "notes.wav"))
        with mock.patch.dict(os.environ, mic.environment):
            yield Path(name)


def soak(_run: Run) -> Iterator[Figure]:
    """Ten minutes of `tracker track`, while another process keeps a core busy."""
    with playing(SOAK_SECONDS), subprocess.Popen([sys.executable, "-c", "while 1: pass"]) as busy:
        try:
            options = ["--duration", str(SOAK_SECONDS), "--rate", str(RATE)]
            done = subprocess.run([*COMMAND, "track", *options], capture_output=True, check=True)
        finally:
            busy.kill()
    lost = re.search(rb"lost (\d+) samples \(", done.stderr)
    yield Figure("samples lost", int(lost[1]) if lost else 0, "<= 0")
    expected = 100 * SOAK_SECONDS - BLOCKS_BEFORE_A_FRAME
    yield Figure("frames missing", expected - done.stdout.count(b"\n"), "<= 0")


def latency(_run: Run) -> Iterator[Figure]:
    """From a block's callback to the arrival of its `/tracker/pitch` packet."""
    called: list[float] = []
    received: list[float] = []

    class Timed(Microphone):
        def chunks(self) -> Iterator[Chunk]:
            for chunk in super().chunks():
                called.append(chunk.arrived or 0.0)
                yield chunk

    def receive() -> None:
        with suppress(TimeoutError):
            while True:
                if receiver.recv(4096).startswith(b"/tracker/pitch"):
                    received.append(time.monotonic())

    with playing(WATCH_SECONDS), socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(4)
        thread = threading.Thread(target=receive)
        thread.start()
        rescan()
        with Timed(InputSettings(rate=RATE, duration=WATCH_SECONDS)) as source:
            settings = TrackSettings.pick({"quiet": True, "osc": receiver.getsockname()[1]})
            track(source, settings, notes=False, midi=None)
        thread.join()
    delays = 1000 * np.subtract(received, called[BLOCKS_BEFORE_A_FRAME:])
    yield Figure("median, ms", percentile(delays, 50), "<= 10")
    yield Figure("99th percentile, ms", percentile(delays, 99))


def _share_of_a_core(*arguments: str) -> tuple[float, bytes]:
    """Run on an 80×24 terminal; return the per cent once it has started, and all it wrote."""
    import termios  # Windows lacks it, and tests there import this module.

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    written = bytearray()

    def drain() -> None:
        with suppress(OSError):
            while data := os.read(ours, 65_536):
                written.extend(data)

    command = [*COMMAND, *arguments, "--rate", str(RATE)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        threading.Thread(target=drain, daemon=True).start()
        time.sleep(4)
        before = processor_seconds(process.pid)
        time.sleep(WATCH_SECONDS)
        used = processor_seconds(process.pid) - before
        assert process.poll() is None, written.decode()
        process.terminate()
    os.close(ours)
    return 100 * used / WATCH_SECONDS, bytes(written)


def load(_run: Run) -> Iterator[Figure]:
    """Processor time at 48 kHz, with notes playing."""
    with playing(5 * WATCH_SECONDS) as folder:
        share, screen = _share_of_a_core("tune", "--instrument", "guitar")
        yield Figure("tuner, % of a core", share, "<= 10")
        yield Figure("tuner, warnings of lost samples", screen.count(b"LOSING"), "<= 0")
        yield Figure("tuner, kB a second to the terminal", len(screen) / (WATCH_SECONDS + 3) / 1e3)
        share, _ = _share_of_a_core("daemon", "--db", str(folder / "log.db"))
        yield Figure("daemon, % of a core", share, "<= 5")
        (folder / "c.toml").write_text(f'db = "log.db"\n{FOUR_WATCHES}')
        watching, _ = _share_of_a_core("daemon", "--config", str(folder / "c.toml"))
        yield Figure("daemon with four watches, × none", watching / share, "<= 1.2")
