"""A private PulseAudio server whose default input hears what is played to it.

PortAudio reaches it through ALSA, so everything from the driver up is real.
"""

import os
import shutil
import subprocess
import time
from ctypes.util import find_library
from pathlib import Path
from typing import Self

PACKAGES = "libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils"
ALSA_ORDER = (
    *("front-left", "front-right", "rear-left", "rear-right"),
    *("front-center", "lfe", "side-left", "side-right"),
)


def is_available() -> bool:
    return bool(all(map(shutil.which, ("pulseaudio", "paplay"))) and find_library("portaudio"))


class VirtualMic:
    def __init__(self, folder: Path, channels: int = 2) -> None:
        """With over two channels, they are laid out as ALSA has them."""
        self._layout = f"channels={channels} channel_map={','.join(ALSA_ORDER[:channels])}"
        self._is_wide = channels > 2
        self._socket = folder / "socket"
        alsa = folder / "asound.conf"
        alsa.write_text("".join(f"{n} {{ type pulse }}\n" for n in ("pcm.!default", "pcm.pulse")))
        self.environment = os.environ | {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_RUNTIME_PATH": str(folder),
            "PULSE_STATE_PATH": str(folder),
            "PULSE_COOKIE": str(folder / "cookie"),
            "ALSA_CONFIG_PATH": str(alsa),
        }
        """For the programs that are to use it."""
        self.server: subprocess.Popen[bytes] | None = None
        self._players: list[subprocess.Popen[bytes]] = []

    def _start(self, *command: str | Path) -> subprocess.Popen[bytes]:
        null = subprocess.DEVNULL
        return subprocess.Popen(command, env=self.environment, stdin=null, stdout=null, stderr=null)

    def plug(self) -> None:
        self.server = self._start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
            "--disable-shm",
            f"--load=module-native-protocol-unix socket={self._socket} auth-anonymous=1",
            "--load=module-null-sink sink_name=room rate=48000 format=float32le norewinds=1 "
            + self._layout,
        )
        for _ in range(200):
            if self._start("pactl", "set-default-source", "room.monitor").wait() == 0:
                return
            time.sleep(0.05)
        raise RuntimeError("PulseAudio did not start")

    def unplug(self) -> None:
        for process in filter(None, [*self._players, self.server]):
            process.kill()
            process.wait()
        self.server, self._players = None, []
        self._socket.unlink(missing_ok=True)

    def play(self, path: Path) -> subprocess.Popen[bytes]:
        self._players.append(
            self._start("paplay", "--no-remap", path)
            if self._is_wide
            else self._start("paplay", path)
        )
        return self._players[-1]

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
