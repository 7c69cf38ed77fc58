"""Start-up time and memory of the real command, on files."""

import os
import resource
import shutil
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from benchmarks import browser, recordings
from benchmarks.figures import Figure, Run, UnavailableError, percentile
from benchmarks.processes import COMMAND, as_pcm, megabytes, phrase
from benchmarks.signals import RATE
from tracker.daemon.clock import AudioClock

DAY = 86_400


def _seconds_to_first_line(*arguments: str, **environment: str) -> float:
    start = time.perf_counter()
    command, env = [*COMMAND, *arguments], os.environ | environment
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=env
    ) as run:
        assert run.stdout and run.stdout.readline()
        run.kill()
        return time.perf_counter() - start


def _seconds_to_first_page(cache: str) -> float:
    with browser.chromium() as driver:
        start, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        with browser.served("app", "--demo", "--no-open", "--folder", cache, env=env) as (url, _):
            driver.get(url)
            while not driver.find_element("id", "detail").text:
                time.sleep(0.02)
            return time.perf_counter() - start


def launch(_run: Run) -> Iterator[Figure]:
    """From launch to the first output. A first run starts from an empty cache."""
    with TemporaryDirectory() as folder:
        cold, *warm = (
            _seconds_to_first_line("tune", "--demo", NUMBA_CACHE_DIR=folder) for _ in range(8)
        )
        yield Figure("first run, compiling, s", cold, "<= 30")
        soundfile.write(path := f"{folder}/a.wav", np.sin(0.05 * np.arange(RATE)) / 2, RATE)
        start, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": f"{folder}/analyze"}
        command = [*COMMAND, "analyze", path, "-o", f"{folder}/results"]
        subprocess.run(command, env=env, capture_output=True, check=True)
        yield Figure("first analyze, compiling, s", time.perf_counter() - start, "<= 30")
        if browser.is_available():
            yield Figure(
                "first page of the app, s", _seconds_to_first_page(f"{folder}/app"), "<= 3"
            )
    yield Figure("first reading, s", percentile(warm, 50), "<= 1.5")
    helps = [_seconds_to_first_line("--help") for _ in range(7)]
    yield Figure("--help, s", percentile(helps, 50), "<= 0.3")


def processor_seconds(*command: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2]))


def command(run: Run) -> Iterator[Figure]:
    """Processor time for ten minutes of real notes, start-up included, beside aubiopitch."""
    if not shutil.which("aubiopitch"):
        raise UnavailableError("needs: apt install aubio-tools")
    notes = [note.samples for note in recordings.notes(run.audio) if note.rate == 44_100]
    with TemporaryDirectory() as folder:
        path = f"{folder}/long.wav"
        soundfile.write(path, np.resize(np.concatenate(notes), 600 * 44_100), 44_100)
        for name, target in (("aubio", ">= 1"), ("csv", ""), ("jsonl", "")):
            ours = (*COMMAND, "track", path, "--format", name)
            ratios = [
                processor_seconds("aubiopitch", path) / processor_seconds(*ours) for _ in range(5)
            ]
            yield Figure(f"{name}: speed, × aubiopitch", percentile(ratios, 50), target)


def _peak_megabytes(minutes: int) -> float:
    samples, peak = phrase(), 0.0
    with TemporaryDirectory() as folder:
        with soundfile.SoundFile(f"{folder}/long.wav", "w", RATE, 1) as file:
            for _ in range(4 * minutes):
                file.write(samples)
        with subprocess.Popen([*COMMAND, "track", file.name], stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                peak = max(peak, megabytes(run.pid, "VmHWM"))
                time.sleep(0.05)
    return peak


def memory(_run: Run) -> Iterator[Figure]:
    """The peak resident size of `tracker track FILE`, writing JSON lines."""
    _seconds_to_first_line("track", "--demo")  # Compile first, as that takes memory of its own.
    short, long = _peak_megabytes(6), _peak_megabytes(60)
    yield Figure("one hour, MB", long, "<= 300")
    yield Figure("one hour over six minutes", long / short, "<= 1.01")


def clock_error_seconds(ppm: float, seconds: float, rng: np.random.Generator) -> float:
    """The worst error in UTC, for a simulated card whose blocks come up to 50 ms late."""
    clock, worst = AudioClock(0.0), 0.0
    counted = np.arange(1, seconds * 10) / 10
    lateness = np.minimum(rng.exponential(0.005, counted.size), 0.05)
    for audio, late in zip(counted.tolist(), lateness.tolist(), strict=True):
        truth = audio / (1 + ppm * 1e-6)
        clock.observe(audio, truth + late)
        worst = max(worst, abs(audio + clock.offset - truth))
    return worst


def day(run: Run) -> Iterator[Figure]:
    """24 hours of plucked notes piped to the daemon as fast as it takes them."""
    _seconds_to_first_line("track", "--demo")
    data, hourly = as_pcm(phrase()), []
    with TemporaryDirectory() as folder:
        path = Path(folder, "day.db")
        command = [*COMMAND, "daemon", "-", "--rate", str(RATE), "--db", str(path)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
            assert daemon.stdin
            for _ in range(24):
                for _ in range(240):
                    daemon.stdin.write(data)
                hourly.append(megabytes(daemon.pid))
        with closing(sqlite3.connect(path)) as log:
            starts = np.array(log.execute("SELECT start FROM notes WHERE note = 'A2'").fetchall())
            heard = log.execute("SELECT sum(duration) FROM frames").fetchone()[0]
        size = path.stat().st_size
    yield Figure("memory, MB", max(hourly), "<= 300")
    yield Figure("growth after the first hour, MB", max(hourly) - hourly[0], "<= 5")
    yield Figure("seconds missing from frames", DAY - heard, "<= 0.1")
    drift = np.abs(starts[:, 0] - starts[0, 0] - 15 * np.arange(len(starts))).max()
    yield Figure("drift of the notes' starts, ms", 1000 * drift, "<= 10")
    error = max(clock_error_seconds(ppm, DAY, run.rng) for ppm in (-100, 100))
    yield Figure("error with a simulated card 100 ppm off, ms", 1000 * error, "<= 10")
    yield Figure("size of the log, MB", size / 1e6)
