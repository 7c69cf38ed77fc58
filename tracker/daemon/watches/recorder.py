"""The sound round each alert, cut once it has all been heard, and written by another thread."""

from queue import SimpleQueue
from typing import NamedTuple

from tracker.base.errors import StorageError
from tracker.base.faults import FaultLog
from tracker.base.frame import Samples
from tracker.base.threads import Worker
from tracker.daemon.log.clips import Clips
from tracker.dsp.narrowband.tape import Tape

CLOSING_SECONDS = 5.0


class _Wanted(NamedTuple):
    name: str
    tape: Tape
    start: float
    end: float


class ClipRecorder:
    def __init__(self, clips: Clips) -> None:
        self._clips, self._fault = clips, FaultLog("clips are being kept again")
        self._wanted: list[_Wanted] = []
        self._cut: SimpleQueue[tuple[str, Samples, int] | None] = SimpleQueue()
        self._thread = Worker(self._write)

    def want(self, name: str, tape: Tape, middle: float, seconds: float) -> None:
        self._thread.check()
        self._wanted.append(_Wanted(name, tape, middle - seconds / 2, middle + seconds / 2))

    def cut(self, *, early: bool = False) -> None:
        """With `early`, as before a gap, those that still wait make do with what there is."""
        for wanted in list(self._wanted):
            name, tape, start, end = wanted
            if early or tape.end >= end * tape.rate:
                self._wanted.remove(wanted)
                self._cut.put((name, tape.between(start, end)[1].copy(), round(tape.rate)))

    def close(self) -> None:
        self.cut(early=True)
        self._cut.put(None)
        self._thread.join(CLOSING_SECONDS)

    def _write(self) -> None:
        while clip := self._cut.get():
            try:
                self._clips.write(*clip)
            except (StorageError, RuntimeError) as error:  # libsndfile's are of the second kind.
                self._fault.failed(f"cannot keep the clip {clip[0]}: {error}")
            else:
                self._fault.recovered()
