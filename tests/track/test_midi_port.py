"""A real port, heard by jack_midi_dump through JACK's dummy back end."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import mido
import numpy as np
import pytest

from benchmarks.signals import RATE, steady, times, voice
from tests.helpers import eventually, need, need_module, refusal, run, started
from tracker.base.errors import SettingsError
from tracker.io.sinks import midi_port

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
REST = np.zeros(RATE // 4)


class Jack:
    def __init__(self, stack, folder):
        name = f"tracker-test-{os.getpid()}"
        self.environment = os.environ | {"JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1"}
        self._stack, self._dump = stack, folder / "dump.txt"
        self.server = self._start(
            "jackd", "-n", name, "--no-realtime", "-S", "-d", "dummy", **QUIET
        )
        eventually(lambda: "system" in self.ports())
        file = stack.enter_context(self._dump.open("w"))
        self._start(
            "stdbuf", "-oL", "jack_midi_dump", "Synth", stdout=file, stderr=subprocess.DEVNULL
        )
        eventually(lambda: "Synth:input" in self.ports())

    def _start(self, *command, **options):
        process = self._stack.enter_context(
            subprocess.Popen(command, env=self.environment, **options)
        )
        self._stack.callback(process.send_signal, signal.SIGINT)
        return process

    def ports(self):
        return subprocess.run(
            "jack_lsp", env=self.environment, capture_output=True, text=True
        ).stdout

    def messages(self, *kinds):
        found = re.findall(r"^ *\d+: (\w\w \w\w \w\w)\b.*\n", self._dump.read_text(), re.MULTILINE)
        return [each for each in map(mido.Message.from_hex, found) if each.type in kinds]

    def notes(self):
        return [(m.type[5:], m.channel, m.note) for m in self.messages("note_on", "note_off")]

    def controls(self):
        return [(m.channel, m.control, m.value) for m in self.messages("control_change")]


@pytest.fixture
def jack(tmp_path):
    need_module("rtmidi", "midi")
    need(shutil.which("jackd"), "jackd2")
    with ExitStack() as stack:
        yield Jack(stack, tmp_path)


def test_a_named_port_gets_notes_velocities_and_the_vibrato_in_its_range(jack, wav):
    wavering = voice(440 * 2 ** (50 * np.sin(2 * np.pi * 5 * times(1)) / 1200), [1, 0.5])
    path = wav(np.concatenate([REST, 0.1 * voice(steady(220, 0.5)), REST, wavering]))
    assert "Synth:input" in run("devices", env=jack.environment).stdout
    options = "--midi-port", "synth", "--bend-range", 12, "--quiet"
    assert run("track", path, *options, env=jack.environment).returncode == 0
    eventually(lambda: len(jack.notes()) == 4)
    assert jack.notes() == [("on", 0, 57), ("off", 0, 57), ("on", 0, 69), ("off", 0, 69)]
    assert jack.controls()[:3] == [(0, 101, 0), (0, 100, 0), (0, 6, 12)]
    soft, loud = (each.velocity for each in jack.messages("note_on"))
    assert loud - soft > 25
    cents = [1200 * each.pitch / 8192 for each in jack.messages("pitchwheel")]
    assert np.percentile(cents[-90:], (0, 100)) == pytest.approx((-50, 50), abs=6)
    assert "no MIDI port matches 'IAC'" in refusal(
        "track", path, "--midi-port", "IAC", env=jack.environment
    )


def test_a_virtual_port_that_is_connected_late_learns_its_mpe_layout(jack, wav):
    both = np.column_stack([voice(steady(hz, 0.5)) for hz in (220, 330)])
    path = wav(np.tile(np.concatenate([np.zeros((RATE, 2)), both]), (40, 1)))
    with started(
        "track", path, "--channels", "all", "--quiet", "--midi-port", env=jack.environment
    ):
        eventually(lambda: "tracker:tracker" in jack.ports())
        subprocess.run(
            ["jack_connect", "tracker:tracker", "Synth:input"], env=jack.environment, check=True
        )
        eventually(lambda: {(0, 6, 2), (1, 6, 2), (2, 6, 2), (0, 100, 6)} <= set(jack.controls()))
        eventually(lambda: {("on", 1, 57), ("on", 2, 64), ("off", 2, 64)} <= set(jack.notes()))


@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGKILL", "SIGSTOP"])
def test_no_signal_leaves_a_note_sounding(jack, wav, number):
    options = "--midi-port", "Synth", "--quiet"
    with started(
        "track", wav(voice(steady(220, 90), [1])), *options, env=jack.environment, process_group=0
    ) as track:
        eventually(jack.notes)
        os.killpg(track.pid, getattr(signal, number))
        eventually(lambda: jack.notes() == [("on", 0, 57), ("off", 0, 57)])


def test_a_lost_microphone_ends_its_note(jack, mic, wav):
    mic.play(wav(voice(steady(220, 40), [1])))
    options = "--midi-port", "Synth", "--quiet", "--device", "pulse"
    with started("track", *options, env=jack.environment | mic.environment) as track:
        eventually(jack.notes)
        mic.unplug()
        assert track.wait(30) == 1
    eventually(lambda: jack.notes()[-1] == ("off", 0, 57))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")
@pytest.mark.parametrize("fault", ["stuck", "vanished"])
def test_a_bad_port_holds_up_nothing(jack, wav, fault):
    path = wav(voice(220 * 2 ** (np.sin(30 * times(100, 8000)) / 40), [1], 8000), rate=8000)
    options = "--midi-port", "Synth", "--no-realtime", "--format", "aubio"
    with started("track", path, *options, env=jack.environment) as track:
        track.stdout.readline()  # The rest waits in the pipe, while the port goes wrong.
        [host] = Path(f"/proc/{track.pid}/task/{track.pid}/children").read_text().split()
        if fault == "stuck":
            os.kill(int(host), signal.SIGSTOP)
        else:
            jack.server.terminate()
            jack.server.wait()
        assert float(track.stdout.read().split()[-2]) > 99.9
        assert track.wait(30) == 0
    assert not Path(f"/proc/{host}").exists()


def test_without_the_extra_or_on_windows_it_says_what_to_do(monkeypatch):
    monkeypatch.setattr(midi_port, "is_installed", lambda: False)
    with pytest.raises(SettingsError, match=r"pip install \"\.\[midi\]\""):
        midi_port.MidiPort("IAC")
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SettingsError, match="loopMIDI"):
        midi_port.MidiPort("tracker")


def test_a_bend_range_with_no_port_gets_a_word():
    done = run("track", "--demo", "--duration", 0.1, "--bend-range", 12)
    assert (done.returncode, "nothing without --midi-port" in done.stderr) == (0, True)
