"""The sound round each alert, cut once it has all been heard, and written by another thread."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from tracker.base.errors import StorageError
from tracker.base.faults import FaultLog
from tracker.base.frame import Samples
from tracker.daemon.log.clips import Clips
from tracker.dsp.narrowband.tape import Tape


class _Wanted(NamedTuple):
    name: str
    tape: Tape
    start: float
    end: float


class ClipRecorder:
    def __init__(self, clips: Clips) -> None:
        self._clips, self._fault = clips, FaultLog("clips are being kept again")
        self._wanted: list[_Wanted] = []
        self._thread = ThreadPoolExecutor(1)

    def want(self, name: str, tape: Tape, middle: float, seconds: float) -> None:
        self._wanted.append(_Wanted(name, tape, middle - seconds / 2, middle + seconds / 2))

    def cut(self, *, early: bool = False) -> None:
        """With `early`, as before a gap, those that still wait make do with what there is."""
        for wanted in list(self._wanted):
            name, tape, start, end = wanted
            if early or tape.end >= end * tape.rate:
                self._wanted.remove(wanted)
                self._thread.submit(
                    self._write, name, tape.between(start, end)[1].copy(), round(tape.rate)
                )

    def close(self) -> None:
        self.cut(early=True)
        self._thread.shutdown()

    def _write(self, name: str, samples: Samples, rate: int) -> None:
        try:
            self._clips.write(name, samples, rate)
        except (StorageError, RuntimeError) as error:  # libsndfile's errors are the second kind.
            self._fault.failed(f"cannot keep the clip {name}: {error}")
        else:
            self._fault.recovered()
