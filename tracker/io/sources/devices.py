"""Finding input devices through PortAudio."""

import atexit
import re
import time
from contextlib import suppress
from typing import Any, NamedTuple

from tracker.base.errors import SourceError
from tracker.base.stderr import hushed
from tracker.base.threads import Worker

CLOSE_SECONDS = 0.5
MME_LETTERS = 31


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
    except Exception as error:  # The error class of sounddevice cannot be imported after a failure.
        raise SourceError(f"PortAudio cannot start: {error}; check the sound server") from None
    return sounddevice


# These threads are closing streams that a driver has not let go, each since this time.
_closing: dict[Worker, float] = {}


def close_stream(stream: Any) -> None:
    """Close it from a thread, since a stalled driver may not answer."""
    sounddevice = portaudio()

    def release() -> None:
        with suppress(sounddevice.PortAudioError):
            stream.abort()
            stream.close()

    with hushed():
        closer = Worker(release)
        closer.join(CLOSE_SECONDS)
    closer.check()
    if closer.is_alive():
        _closing[closer] = time.monotonic()
        atexit.unregister(sounddevice._exit_handler)  # It would wait for that driver too.


def hung_seconds() -> float:
    """How long a driver has been refusing to close a stream; 0 if none is."""
    for closer in [closer for closer in _closing if not closer.is_alive()]:
        del _closing[closer]
    return time.monotonic() - min(_closing.values()) if _closing else 0.0


def rescan() -> None:
    """Refresh PortAudio's frozen list of devices. This ends every open stream."""
    if hung_seconds():  # PortAudio would free that stream under the thread that is closing it.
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


def _without_card(device: Device) -> tuple[str, str]:
    """ALSA numbers the cards in the order in which they appear."""
    return re.sub(r"\(hw:\d+,(\d+)\)$", r"(hw:\1)", device.name), device.host


def _is_one_device(found: list[Device]) -> bool:
    """Windows lists a device under each host API, and MME cuts its name short."""
    longest = max((device.name for device in found), key=len)
    return all(
        device.name in (longest, longest[:MME_LETTERS], longest[:MME_LETTERS].rstrip())
        for device in found
    )


def find_input(wanted: int | str | None, inputs: list[Device] | None = None) -> Device:
    """The input with this index or with this in its name; the default one for None."""
    inputs = list_inputs() if inputs is None else inputs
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
    if not _is_one_device(found):
        names = ", ".join(f"{device.number} ({device.name})" for device in found)
        raise SourceError(f"device {wanted!r} could be {names}; give the index or more of the name")
    return found[0]


class Finder:
    """Finds the same device again after its index, or its card's number, has changed."""

    def __init__(self, wanted: int | str | None) -> None:
        self._wanted = wanted
        self._own: Device | None = None
        # These are the names of similar devices, which must not stand in for it.
        self._twins: set[str] = set()

    def find(self) -> Device:
        inputs = list_inputs()
        own = self._own or find_input(self._wanted, inputs)
        free = [device for device in inputs if device.name not in self._twins]
        alike = [device for device in free if _without_card(device) == _without_card(own)]
        same = [device for device in alike if device.name == own.name]
        if own in same:
            return own
        if same or len(alike) == 1:
            return (same or alike)[0]
        if isinstance(self._wanted, str) and not alike:
            return find_input(self._wanted, free)
        raise SourceError(f"device {own.name!r} is not there; connect it again")

    def keep(self, opened: Device) -> None:
        self._own = opened
        alike = (each for each in list_inputs() if _without_card(each) == _without_card(opened))
        self._twins = {device.name for device in alike} - {opened.name}
