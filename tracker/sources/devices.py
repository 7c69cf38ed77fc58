"""Finding input devices through PortAudio."""

import atexit
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

from tracker.errors import SourceError
from tracker.system.stderr import hushed

CLOSE_SECONDS = 0.5


class Device(NamedTuple):
    number: int
    name: str
    host: str
    channels: int
    rate: int
    default: bool


def portaudio() -> Any:
    """The sounddevice module, which cannot even be imported without PortAudio."""
    try:
        import sounddevice
    except (OSError, ImportError):
        raise SourceError(
            "live input needs the PortAudio library; install it (Debian, Ubuntu: apt install "
            "libportaudio2; Fedora: dnf install portaudio), or give a file"
        ) from None
    except Exception as error:  # sounddevice's own error class is not importable after a failure
        raise SourceError(f"PortAudio cannot start: {error}; check the sound server") from None
    return sounddevice


_closing: dict[threading.Thread, float] = {}  # those that a driver has not let go, and since when


def close_stream(stream: Any) -> None:
    """Close it from a thread, since a stalled driver may not answer."""
    sounddevice = portaudio()

    def release() -> None:
        with suppress(sounddevice.PortAudioError):
            stream.abort()
            stream.close()

    closer = threading.Thread(target=release, daemon=True)
    with hushed():
        closer.start()
        closer.join(CLOSE_SECONDS)
    if closer.is_alive():
        _closing[closer] = time.monotonic()
        atexit.unregister(sounddevice._exit_handler)  # it would wait for that driver too


def hung_seconds() -> float:
    """How long a driver has been refusing to close a stream; 0 if none is."""
    for closer in [closer for closer in _closing if not closer.is_alive()]:
        del _closing[closer]
    return time.monotonic() - min(_closing.values()) if _closing else 0.0


def rescan() -> None:
    """Refresh PortAudio's frozen list of devices. This ends every open stream."""
    if hung_seconds():  # PortAudio would free that stream under the thread that is closing it
        raise SourceError("the audio driver is not answering; check the device or the sound server")
    sounddevice = portaudio()
    try:
        with hushed():
            while sounddevice._initialized:
                sounddevice._terminate()
            sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise SourceError(f"PortAudio cannot start: {error}; check the sound server") from None


def list_inputs() -> list[Device]:
    sounddevice = portaudio()
    default = sounddevice.default.device[0]
    return [
        Device(
            number,
            entry["name"],
            sounddevice.query_hostapis(entry["hostapi"])["name"],
            entry["max_input_channels"],
            round(entry["default_samplerate"]),
            number == default,
        )
        for number, entry in enumerate(sounddevice.query_devices())
        if entry["max_input_channels"] > 0
    ]


def find_input(wanted: int | str | None) -> Device:
    """The input with this index or with this in its name; the default one for None."""
    inputs = list_inputs()
    if not inputs:
        which = "no microphone found" if wanted is None else f"no input device {wanted!r}, or any"
        raise SourceError(f"{which}; connect one, or give a file or --demo")
    if wanted is None:
        return next((device for device in inputs if device.default), inputs[0])
    if isinstance(wanted, int):
        found = [device for device in inputs if device.number == wanted]
    else:
        found = [device for device in inputs if device.name.lower() == wanted.lower()]
        found = found or [device for device in inputs if wanted.lower() in device.name.lower()]
    if not found:
        raise SourceError(f"no input device matches {wanted!r}; `tracker devices` lists them")
    if len({device.name for device in found}) > 1:
        names = ", ".join(f"{device.number} ({device.name})" for device in found)
        raise SourceError(f"device {wanted!r} could be {names}; give the index or more of the name")
    return found[0]
