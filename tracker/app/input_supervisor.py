"""The app's input. A microphone is opened once, and again only when it is lost or changed."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace

from tracker.base import ending
from tracker.base.errors import SettingsError, SourceError
from tracker.base.faults import FaultLog
from tracker.base.frame import SILENCE_DB
from tracker.base.settings.commands import AppSettings
from tracker.io.listening import ZEROS_SECONDS, open_stream
from tracker.io.sources.base import Source
from tracker.io.sources.devices import Finder, list_inputs, rescan
from tracker.io.sources.microphone import Microphone
from tracker.stream import Stream
from tracker.tuner.views.tone import Tone

# Each block costs a waking, and a state for the page, which moves on by itself between them.
BLOCK_SECONDS = 0.04
RETRY_SECONDS = 0.5
# On a Mac or on Windows, a microphone that was forbidden may send zeros until it is opened again.
REOPEN_SECONDS = math.inf if sys.platform == "linux" else 10.0
ONLY_ZEROS = "the microphone is muted or forbidden; " + {
    "darwin": "allow your terminal under System Settings, Privacy & Security, Microphone",
    "win32": "allow desktop apps under Settings, Privacy & security, Microphone",
}.get(sys.platform, "turn it up in the system's sound settings, or choose another input")
ENDED = "the input has ended"

OnStream = Callable[[Stream, str, Tone], None]
"""Takes each new stream, with the name of its source and the speaker that goes with it."""


class InputSupervisor:
    """The main thread runs it. Any thread may read it, `choose` and `look_again`."""

    def __init__(self, settings: AppSettings, given: Source | None) -> None:
        """Without a `given` source, it listens to a microphone."""
        self._settings, self._given = settings, given
        self.choices: list[str] = []
        """The names of the inputs. There are none to choose from with a file or the demo."""
        self.name = given.name if given else ""
        self.trouble = ""
        self.level_db = SILENCE_DB
        self.lost_samples = 0
        self._finder = None if settings.input.device is None else Finder(settings.input.device)
        self._wants_reopening = False
        self._faults = FaultLog("the input works again")

    def choose(self, name: str) -> None:
        self._finder, self._wants_reopening = Finder(name), True

    def look_again(self) -> None:
        """PortAudio sees a device that has been plugged in only once every stream is closed."""
        self._wants_reopening = not self._given

    def _open_microphone(self) -> Microphone:
        self._wants_reopening = False
        rescan()
        self.choices = list(dict.fromkeys(device.name for device in list_inputs()))
        finder = self._finder or Finder(None)  # Until one is chosen, it is the system's default.
        microphone = Microphone(
            replace(self._settings.input, device=finder.find().number), BLOCK_SECONDS
        )
        finder.keep(microphone.device)
        self.name = microphone.device.name
        return microphone

    def _listen(self, source: Source, on_stream: OnStream) -> bool:
        """Return whether the source came to its end, as against needing to be opened again."""
        zeros = 0.0 if source.live else -math.inf  # It has sent nothing else for so many seconds.
        stream = open_stream(source.rate, self._settings.analysis)
        with Tone(self._settings.analysis.clock_ppm) as tone, stream:
            on_stream(stream, source.name, tone)
            for heard in stream.listen(source.blocks()):
                samples, levels = heard.block.samples, heard.tables.readings["level_db"]
                zeros = -math.inf if samples.any() else zeros + samples.size / source.rate
                self.trouble = ONLY_ZEROS if zeros > ZEROS_SECONDS else ""
                self.level_db = float(levels.max()) if levels.size else self.level_db
                self.lost_samples += heard.block.lost
                self._faults.recovered()
                if self._wants_reopening or zeros > REOPEN_SECONDS:
                    return False
        return True

    def run(self, on_stream: OnStream, check: Callable[[], None]) -> None:
        """Listen until a signal comes or the duration is over. `check` is called while it waits."""
        while not ending.caught():
            if self.trouble != ENDED:
                try:
                    with self._given or self._open_microphone() as source:
                        if not self._listen(source, on_stream):
                            continue
                    if self._settings.input.duration:
                        return
                    self.trouble = ENDED  # What it showed is still there to be looked at.
                except (SourceError, SettingsError) as error:  # A rate can rule out a setting.
                    if self._given:
                        raise
                    self.name, self.trouble = "", str(error)
                    self._faults.failed(f"{error} (trying again)")
            self.level_db = SILENCE_DB
            check()
            time.sleep(RETRY_SECONDS)
