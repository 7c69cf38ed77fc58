"""The building blocks for Python, beside the FFT and the commands that they stand on."""

import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

import tracker
from benchmarks import recordings
from benchmarks.figures import Figure, Run, percentile
from benchmarks.processes import COMMAND
from benchmarks.resources import processor_seconds
from tracker.cli import GC_THRESHOLD

RATE = 44_100
# It sets up its process as the command does, so that the two start alike.
PROGRAM = f"""
import atexit, gc, os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
gc.set_threshold({GC_THRESHOLD})
atexit.register(gc.freeze)
import soundfile, tracker
taker = getattr(tracker, sys.argv[1])(44_100)
for block in soundfile.blocks(sys.argv[2], int(sys.argv[3]), dtype="float32"):
    taker.push(block)
"""


def _least_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=20, repeat=5))


def blocks(run: Run) -> Iterator[Figure]:
    """`qifft` beside its padded FFT, and `NoteTracker` and `Tuner` beside their commands."""
    notes = [note.samples for note in recordings.notes(run.audio) if note.rate == RATE]
    sound = np.concatenate(notes)
    for size, target in ((256, ""), (2048, "<= 5"), (65_536, "")):
        ratios = []
        for start in np.linspace(0, sound.size - size, 40, dtype=int):
            frame = sound[start : start + size].astype(float)
            fft = partial(np.fft.rfft, frame, tracker.qifft(frame, RATE).fft_size)
            ratios.append(_least_seconds(partial(tracker.qifft, frame, RATE)) / _least_seconds(fft))
        yield Figure(f"qifft of {size} samples, × its FFT", percentile(ratios, 50), target)
    with TemporaryDirectory() as folder:
        for seconds in (1, 120):
            soundfile.write(path := f"{folder}/a.wav", np.resize(sound, seconds * RATE), RATE)
            for name, command in (("NoteTracker", ("track", "--notes")), ("Tuner", ("tune",))):
                program = sys.executable, "-c", PROGRAM, name, path, str(RATE // 2)
                ratios = [
                    processor_seconds(*program) / processor_seconds(*COMMAND, *command, path)
                    for _ in range(5)
                ]
                yield Figure(
                    f"{name} on {seconds} s, × its command", percentile(ratios, 50), "<= 1"
                )
