import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import settings

from benchmarks import signals, virtual_mic
from tests.helpers import Receiver, need, run
from tests.pianos import FLAT, SURVEYED, strike
from tracker.base.settings import AnalysisSettings
from tracker.dsp.runtime import jit
from tracker.stream.analyzer import stages_for
from tracker.tuner.display_state import STAGES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

for inherited in ("COLUMNS", "LINES", "TMUX"):  # each test's terminal has a size of its own
    os.environ.pop(inherited, None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Hundreds of commands would each compile tracker.
os.environ["PYTHONWARNINGS"] = "error::DeprecationWarning"  # in the commands under test too
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads would spin beside other workers.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # A background job hands that on to commands.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """Compile once, so that no command under test has to."""
    jit.load([*stages_for(signals.RATE, AnalysisSettings(lookahead_seconds=0.25)), *STAGES])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def recordings():
    beside_the_clone = Path(__file__).parents[2] / "shared" / "audio"
    folder = Path(os.environ.get("TRACKER_RECORDINGS", beside_the_clone))
    if not folder.is_dir():
        pytest.skip("set TRACKER_RECORDINGS to a folder of labelled recordings")
    return folder


@pytest.fixture
def wav(tmp_path):
    """Saves samples as an audio file, and returns its path."""

    def save(samples, name="tone.wav", rate=signals.RATE, **options):
        soundfile.write(tmp_path / name, samples, rate, **options)
        return tmp_path / name

    return save


@pytest.fixture
def mic(tmp_path_factory):
    need(virtual_mic.is_available(), virtual_mic.PACKAGES)
    with virtual_mic.VirtualMic(tmp_path_factory.mktemp("mic")) as device:
        yield device


@pytest.fixture
def small_disk(tmp_path_factory):
    """A real file system of 8 MB."""
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "small", folder]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs root on Linux, to mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture
def port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def oscdump(port, tmp_path):
    """liblo's receiver, which shares no code with ours."""
    need(shutil.which("oscdump"), "liblo-tools")
    path = tmp_path / "oscdump.txt"
    with path.open("w") as out, subprocess.Popen(["oscdump", "-L", str(port)], stdout=out) as dump:
        try:
            yield Receiver(port, path)
        finally:
            dump.kill()


@pytest.fixture(scope="session")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("piano")
    soundfile.write(
        folder / "k.wav", np.concatenate([strike(k, FLAT) for k in SURVEYED]), signals.RATE
    )
    done = run("inharmonicity", folder / "k.wav", "--save", folder / "p.json")
    assert [json.loads(line)["midi"] for line in done.stdout.splitlines()] == SURVEYED
    assert re.search(r"6\d cents flat; make a first pass with --pitch-raise", done.stderr)
    return folder / "p.json"


@pytest.fixture
def profile(surveyed, tmp_path):
    return tmp_path / shutil.copy(surveyed, tmp_path)


@pytest.fixture(scope="module")
def driver():
    from benchmarks import browser

    need(browser.is_available(), browser.PACKAGES)
    with browser.chromium() as opened:
        yield opened


@pytest.fixture
def page(driver):
    from tests.browsing import Page

    driver.get_log("browser")
    yield Page(driver)
    driver.get("about:blank")
