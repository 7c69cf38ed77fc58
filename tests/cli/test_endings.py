"""Whatever waits for later sound comes out when a command is stopped."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.processes import as_pcm
from benchmarks.signals import RATE, sine, with_noise
from tests.helpers import eventually, query, started
from tests.pianos import FLAT, strike
from tracker.piano.profile.document import load_profile

fcntl, termios = (pytest.importorskip(name) for name in ("fcntl", "termios"))


def stopped(samples, number, *arguments):
    """Feed a command, keep its pipe open, and signal it once it has read everything."""
    with started(*arguments, "-", "--rate", RATE, stdin=subprocess.PIPE) as process:
        process.stdin.buffer.write(as_pcm(samples))
        process.stdin.flush()

        def unread():
            count = fcntl.ioctl(process.stdin, termios.FIONREAD, bytes(4))
            return int.from_bytes(count, sys.byteorder)

        eventually(lambda: not unread(), 60)
        process.send_signal(number)
        printed = process.stdout.read()
        return process.wait(60), [json.loads(line) for line in printed.splitlines()]


@pytest.fixture
def hum(rng):
    """Noise makes each frame wait for the longest window."""
    return with_noise(0.05 * sine(50.01, 12), -10, rng)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_last_seconds_of_hum_are_printed(hum, number):
    status, frames = stopped(hum, number, "track", "--config", "mains-hum", "--peaks", 0)
    assert status == 128 + number
    assert frames[-1]["time"] > 10.3  # A window of 2 s, and the last read, are all that is left.
    assert frames[-1]["f0"] == pytest.approx(50.01, abs=0.02)


def test_the_last_seconds_of_hum_are_logged(hum, tmp_path):
    flags = ("--config", "mains-hum", "--db", tmp_path / "log.db")
    assert stopped(hum, signal.SIGTERM, "daemon", *flags)[0] == 0
    assert query(tmp_path / "log.db", "SELECT sum(duration) FROM frames")[0][0] > 9.3


@pytest.mark.parametrize("command", ["inharmonicity", "tune"])
def test_the_key_that_still_sounds_is_measured_and_saved(profile, command):
    sounding = np.append(np.zeros(RATE // 2), strike(57, FLAT, seconds=4)[: round(2.5 * RATE)])
    assert stopped(sounding, signal.SIGTERM, command, "--save", profile, "--quiet")[0] == 143
    assert 57 in load_profile(profile).notes


def test_a_reader_that_takes_nothing_cannot_keep_a_command_alive(wav):
    path = wav(sine(440, 30))
    with started("track", path) as process:
        process.stdout.readline()
        process.terminate()
        assert process.wait(60) == 143
