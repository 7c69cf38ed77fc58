"""What watches cost, and how long a report takes."""

import resource
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figures import Figure, Run
from benchmarks.processes import COMMAND, as_pcm, megabytes
from benchmarks.resources import DAY
from benchmarks.signals import RATE
from tracker.base.settings.commands import DaemonSettings
from tracker.base.settings.config import SHIPPED, load_config
from tracker.daemon.log.recorded import recorded
from tracker.daemon.log.schema import SCHEMA

FOUR_WATCHES = "".join(
    f'[[watch]]\nname = "line {k}"\nhz = {24.6 * k}\nmissing = true\n' for k in (2, 5, 7, 13)
)
PEAKS = "'[[50.0,-30.1],[100.0,-40.2],[150.0,-44.0]]'"


def made_up(
    path: Path,
    config: str | None,
    start: int,
    length: int,
    *,
    hz: str = "50",
    peaks: str = PEAKS,
    seconds: int = 1,
) -> None:
    """A log of one run. `hz` and `peaks` are SQL, in which `n` is the second. With no `config`, it
    has no settings, as a migrated one has none."""
    settings = config and recorded(DaemonSettings.pick(load_config(config)))
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(SCHEMA)
        database.execute(
            "INSERT INTO runs VALUES (1, ?, ?, 1, '', 440, ?)", (start, length, settings)
        )
        database.execute(
            f"WITH RECURSIVE each(n) AS (SELECT 0 UNION ALL SELECT n + {seconds} FROM each "
            f"WHERE n + {seconds} < {length}) INSERT INTO frames SELECT NULL, {start} + n, "
            f"{seconds}, {hz}, 'G1', 35, 1, 1, -30, {peaks}, NULL, NULL FROM each"
        )


def _seconds(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def long_logs(_run: Run) -> Iterator[Figure]:
    """A week's report, and an hour of one channel, from a year's log. It needs 4 GB of disk."""
    twelve = "'[" + ",".join(f"[{24.6 * k:.4f},-40.0]" for k in range(1, 13)) + "]'"
    start = round(time.time()) - 365 * DAY
    for config, peaks, seconds in (
        ("mains-hum", PEAKS, 1),
        ("machine", twelve, 10),
        ("practice-room", PEAKS, 1),
    ):
        with TemporaryDirectory() as folder:
            made_up(
                log := Path(folder, "log.db"),
                config,
                start,
                365 * DAY,
                peaks=peaks,
                seconds=seconds,
            )
            with closing(sqlite3.connect(log)) as database, database:
                database.execute(
                    "UPDATE frames SET channel = 1 WHERE time > ?", [start + 357 * DAY]
                )
                database.execute(  # Someone plays for eight hours a day.
                    "INSERT INTO notes SELECT NULL, time, 0.6, 'A4', 440, 3, 3, -20, 0, channel "
                    f"FROM frames WHERE time > ? AND time % {DAY} < 28800",
                    [start + 357 * DAY],
                )
            page = Path(folder, "page.html")
            yield Figure(
                f"{config}: a week's report, s",
                _seconds("report", log, "--since", "7d", "-o", page),
                "<= 5",
            )
            if seconds == 10:
                hour = _seconds("export", log, "--table", "frames", "--since", "1h", "--channel", 1)
                yield Figure("an hour of one channel, s", hour)


def _machine(rng: np.random.Generator) -> bytes:
    """A minute of a motor whose lines never rest, which makes the most rows."""
    seconds = np.arange(60 * RATE) / RATE
    phase = 2 * np.pi * 24.6 * (seconds + 0.05 * np.sin(2 * np.pi * seconds / 60))
    sound = sum(0.05 / k * np.sin(k * phase) for k in range(1, 15))
    return as_pcm((sound + rng.normal(0, 0.001, seconds.size)).astype(np.float32))


def _logging(config: str, minute: bytes, hours: int) -> tuple[float, float, float]:
    """Processor time, peak memory and size."""
    with TemporaryDirectory() as folder:
        Path(folder, "c.toml").write_text(f'db = "log.db"\n{config}')
        command = [*COMMAND, "daemon", "-", "--rate", str(RATE), "--config", f"{folder}/c.toml"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
            assert daemon.stdin
            for _ in range(60 * hours):
                daemon.stdin.write(minute)
            peak = megabytes(daemon.pid, "VmHWM")
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
        return seconds, peak, Path(folder, "log.db").stat().st_size


def four_watches(run: Run) -> Iterator[Figure]:
    """A day of a machine, piped to the daemon with four watches, over the same with none."""
    plain = (SHIPPED / "machine.toml").read_text().partition("no_sound_seconds")[0]
    minute = _machine(run.rng)
    _logging(plain, minute[: len(minute) // 60], 1)  # This compiles it.
    work, memory, size = np.divide(
        _logging(plain + FOUR_WATCHES, minute, 24), _logging(plain, minute, 24)
    )
    yield Figure("processor time, × none", work)
    yield Figure("memory, × none", memory, "<= 1.2")
    yield Figure("size, × none", size, "<= 1.2")
