"""The tuner at the sound's own pace, while it saves to a profile with a long history."""

import gc
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import tracker
from benchmarks import signals
from benchmarks.figures import Figure, Run, percentile
from benchmarks.processes import COMMAND
from benchmarks.signals import RATE
from benchmarks.tuner.readings import Bench
from tracker.base.frame import Floats
from tracker.base.settings import JobSettings
from tracker.cli import GC_THRESHOLD
from tracker.music.keyboard import KEYS
from tracker.music.notes import midi_to_hz
from tracker.piano.modes.job import open_job
from tracker.piano.profile.store import Store
from tracker.piano.visits import Done, Sighting

BLOCK = RATE // 100
STRUCK = range(50, 62)
OUTSIDE_KEY = 30


def write_history(path: Path, visits: int, run: Run) -> None:
    """At each visit every key is measured and tuned."""
    tones = (signals.string(midi_to_hz(key), signals.usual_stiffness(key), run.rng) for key in KEYS)
    notes = [
        tracker.measure_inharmonicity(tone, RATE, note=key)
        for key, tone in zip(KEYS, tones, strict=True)
    ]
    for _ in range(visits):
        store = Store(path, creates=True, visit="new")
        with store.in_background():
            for note in notes:
                seen = Sighting(note.f0, 0.0, "tuner", None, 0.3)
                record = {"found": seen, "left": seen}
                store.add_tuned({"a4": 440.0}, note.midi, (note, "microphone"), record)
                done = {"done": Done(note.f0, 0.0, "fine")}
                store.add_tuned({"a4": 440.0}, note.midi, None, done)


def _set_from_outside(path: Path, store: Store) -> float:
    """Seconds from the end of the other command until this store has its change."""
    command = [*COMMAND, "profile", str(path), "--by-ear", f"{OUTSIDE_KEY}=9"]
    subprocess.run(command, check=True, capture_output=True)
    ended = time.monotonic()
    while OUTSIDE_KEY not in store.profile.by_ear and time.monotonic() < ended + 10:
        time.sleep(0.005)
    return time.monotonic() - ended


def _tune(path: Path, run: Run) -> tuple[Floats, float]:
    """How long after its arrival each block had been read, and the wait for an outside change."""
    job = open_job(path, JobSettings(visit="new"), saves=True)
    bench = Bench(job=job, profile=path)
    strikes = (
        signals.string(job.targets[key].hz, signals.usual_stiffness(key), run.rng, seconds=2)
        * np.exp(-signals.times(2))
        for key in STRUCK
    )
    blocks, late = np.concatenate(list(strikes)).reshape(-1, BLOCK), []
    with job.store.in_background(), ThreadPoolExecutor() as terminal:
        outside, start = terminal.submit(_set_from_outside, path, job.store), time.monotonic()
        for number, block in enumerate(blocks):
            due = start + number * BLOCK / RATE
            time.sleep(max(due - time.monotonic(), 0))
            bench.hear(block)
            late.append(time.monotonic() - due)
    if len(job.store.visit.done) < len(STRUCK) / 2:
        raise RuntimeError("few keys were done, so there was little to save")
    return np.array(late), outside.result()


def saving(run: Run) -> Iterator[Figure]:
    """The pace of the readings while twelve keys are tuned, after one visit and after fifty."""
    gc.set_threshold(GC_THRESHOLD)
    for visits in (1, 50):
        with tempfile.TemporaryDirectory() as folder:
            write_history(path := Path(folder, "piano.json"), visits, run)
            late, wait = _tune(path, run)
            yield Figure(f"{visits} × 88 keys: the profile, MB", path.stat().st_size / 1e6)
        for name, rank, target in (("median", 50, "<= 10"), ("99th percentile", 99, "")):
            label = f"{visits} × 88 keys: a block's delay, {name}, ms"
            yield Figure(label, 1000 * percentile(late, rank), target)
        yield Figure(f"{visits} × 88 keys: a block's delay, worst, ms", 1000 * late.max())
        yield Figure(f"{visits} × 88 keys: an outside change taken up, s", wait, "<= 1")
