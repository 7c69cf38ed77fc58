"""Through PortAudio, ALSA and a sound server."""

import json
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from benchmarks.signals import steady, voice
from tests.helpers import eventually, refusal, run, started

HOLDS_THE_GIL = """
import ctypes, time, tracker
with tracker.listen() as heard:
    for count, frame in enumerate(heard):
        if count == 100:
            start = time.monotonic() - frame.time
        if count == 150:
            ctypes.PyDLL(None).usleep(100_000)
        if count == 500:
            print(time.monotonic() - frame.time - start, frame.time - 5.02, heard.lost_samples)
            break
"""


def notes_heard(mic, path, *options):
    with started("track", "--duration", 2.5, *options, env=mic.environment) as process:
        process.stdout.readline()
        mic.play(path)
        found = Counter(json.loads(line)["note"] for line in process.stdout)
        assert process.wait(20) == 0
    del found[None]
    return found


def test_a_note_on_the_second_input_reaches_stdout_and_osc(mic, wav, oscdump):
    path = wav(np.outer(voice(steady(196, 2)), [0, 1]))
    ((note, count),) = notes_heard(mic, path, "--osc", oscdump.endpoint).most_common(1)
    assert (note, count > 100) == ("G3", True)
    voiced = [
        float(message[2]) for message in oscdump.messages("/tracker/pitch") if message[1] == "1"
    ]
    assert np.median(voiced) == pytest.approx(196, abs=0.01)


def test_a_real_recording(mic, recordings):
    found = notes_heard(mic, recordings / "notes" / "cello_48.flac", "--device", "puls")
    assert found["C3"] > 0.9 * found.total() > 100


def test_devices_and_their_absence(mic):
    assert "default" in run("devices", env=mic.environment).stdout
    assert "tracker devices" in refusal("track", "--device", "theremin", env=mic.environment)
    mic.unplug()
    assert "no microphone" in refusal("track", env=mic.environment)


def test_an_unplug_ends_it_with_a_message(mic):
    with started("track", env=mic.environment) as process:
        process.stdout.readline()
        mic.unplug()
        errors = process.communicate(timeout=20)[1]
    assert process.returncode == 1
    assert "stopped sending audio" in errors
    assert "Traceback" not in errors


def test_a_full_pipe_stalls_neither_capture_nor_ctrl_c(mic, wav, oscdump):
    mic.play(wav(voice(steady(196, 20))))
    with started("track", "--osc", oscdump.endpoint, env=mic.environment) as process:
        process.stdout.readline()
        eventually(lambda: len(oscdump.messages("/tracker/pitch")) > 300)  # 100 fill the pipe.
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 130


def test_when_the_gil_is_held_nothing_is_lost_or_the_loss_is_counted(mic):
    printed = subprocess.check_output([sys.executable, "-c", HOLDS_THE_GIL], env=mic.environment)
    behind_the_clock, skipped, lost = map(float, printed.split())
    assert abs(behind_the_clock) < 0.08
    assert (skipped > 0.005) == (lost > 0)


@pytest.mark.parametrize("command", ["track", "daemon --db log.db"])
def test_pure_zeros_are_called_a_forbidden_microphone(mic, tmp_path, command):
    done = run(*command.split(), "--duration", 3.5, env=mic.environment, cwd=tmp_path)
    assert done.stderr.count("muted or forbidden") == 1
