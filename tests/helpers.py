"""Running the real command, and watching it from outside."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
import warnings
from contextlib import closing, contextmanager
from importlib import import_module
from importlib.util import find_spec
from itertools import count, pairwise

import numpy as np
import pytest

from benchmarks.floors import holds_its_floor
from benchmarks.processes import COMMAND

PATIENCE = float(os.environ.get("TRACKER_TEST_PATIENCE", 1))
"""Every time limit is multiplied by this. A limit only ends a test that has already failed."""

posix = pytest.mark.skipif(
    sys.platform == "win32", reason="needs POSIX signals, limits or time zones"
)


def need(present, packages):
    """Skip without a system package; but where CI is set, fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs: apt install {packages}")


def need_module(name, extra):
    """Skip without one of the project's extras."""
    if not find_spec(name):
        pytest.skip(f'needs: pip install ".[{extra}]"')


def reader(name):
    """Another program's library, which reads what we write."""
    need_module(name, "readers")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Those are theirs to mend.
        return import_module(name)


def new(kind):
    """A zeroed record of this type, for a kernel to work on."""
    return np.zeros(1, kind.dtype)[0]


def missed(check, setting):
    """Run a benchmark, assert that it holds its floors, and name the rows that miss their targets.
    The one row that is timed is left to the benchmarks."""
    figures = [figure for figure in check(setting) if "time a note" not in figure.label]
    assert figures
    assert [each for each in figures if not holds_its_floor(check.__name__, each, setting)] == []
    return [figure.label for figure in figures if not figure.met]


def run(*arguments, **options):
    options = {"capture_output": True, "text": "input" not in options} | options
    options.setdefault("timeout", 120 * PATIENCE)
    return subprocess.run([*COMMAND, *map(str, arguments)], **options)


def rows(*arguments, **options):
    """The JSON lines of a command that must succeed."""
    done = run(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def refusal(*arguments, **options):
    """The one line of a command that must fail."""
    done = run(*arguments, **options)
    assert done.returncode in (1, 2), done.stderr
    assert done.stderr.count("\n") == 1, done.stderr
    return done.stderr


@contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def eventually(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds * PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return value


class Receiver:
    """What oscdump has printed."""

    def __init__(self, port, path):
        self.port, self.endpoint, self._path = port, f"localhost:{port}", path
        self._marks = count(1000)
        self._catch_up()

    def _catch_up(self):
        mark = f"/mk{next(self._marks)}"
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            packet = f"{mark}\0,\0\0\0".encode()
            eventually(
                lambda: (
                    sender.sendto(packet, ("127.0.0.1", self.port))
                    and mark in self._path.read_text()
                )
            )

    def messages(self, address):
        """Each as its type tags, then its values."""
        self._catch_up()
        lines = (line.split() for line in self._path.read_text().split("\n")[:-1])
        return [words[2:] for words in lines if words[1] == address]


@contextmanager
def as_user(uid):
    """Another user's rights over files, for root to borrow."""
    if not hasattr(os, "geteuid") or os.geteuid():
        pytest.skip("needs root, to act as two users")
    os.setresgid(uid, uid, 0)
    os.setresuid(uid, uid, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
        os.setresgid(0, 0, 0)


def fill_disk(folder, leaving=0):
    """Returns the file that fills it."""
    ballast = folder / "ballast"
    ballast.write_bytes(bytes(shutil.disk_usage(folder).free - leaving))
    return ballast


def query(path, text):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return database.execute(text).fetchall()


def untiled_seconds(path):
    """How much time the log's frames and gaps leave out, or cover twice."""
    spans = query(
        path,
        "SELECT time, duration FROM frames UNION ALL "
        "SELECT start, duration FROM gaps ORDER BY 1, 2",
    )
    return round(
        sum(abs(start + length - after) for (start, length), (after, _) in pairwise(spans)), 3
    )
