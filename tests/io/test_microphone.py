"""Faults that the virtual microphone cannot make, on a stand-in for sounddevice."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import tracker
from benchmarks.signals import RATE, sine
from tracker.io.sources import devices
from tracker.io.sources.devices import Device, Finder, find_input


class PortAudioError(Exception):
    pass


class OneRateOneChannel:
    """Delivers the numbered blocks of a tone at once, and then stalls while seeming active."""

    PortAudioError = PortAudioError
    default = SimpleNamespace(device=(1, 0))

    def __init__(self, blocks):
        self._blocks = blocks

    def query_devices(self):
        entry = {"hostapi": 0, "max_input_channels": 2, "default_samplerate": 44_100}
        return [entry | {"name": name} for name in ("USB Audio (hw:1,0)", "USB Webcam (hw:2,0)")]

    def query_hostapis(self, _index):
        return {"name": "ALSA"}

    def InputStream(self, *, samplerate, channels, callback, **_):  # noqa: N802
        if (samplerate, channels) != (RATE, 1):
            raise PortAudioError("Invalid sample rate")

        def start():
            tone = sine(440, 2).astype(np.float32).reshape(-1, 480, 1)
            for last, block in zip([-1, *self._blocks], self._blocks, strict=False):
                times = SimpleNamespace(inputBufferAdcTime=5 + block / 100)
                callback(tone[block], 480, times, SimpleNamespace(input_overflow=block > last + 1))

        return SimpleNamespace(start=start, abort=lambda: None, close=lambda: None)


@pytest.fixture
def device(monkeypatch):
    return lambda blocks: monkeypatch.setitem(sys.modules, "sounddevice", OneRateOneChannel(blocks))


def test_dropped_blocks_are_a_gap_and_time_stays_true(device):
    device([*range(50), *range(80, 200)])
    with tracker.listen(duration=2) as heard:
        frames = list(heard)
    assert (heard.sample_rate, heard.lost_samples) == (RATE, 30 * 480)
    assert not [frame for frame in frames if 0.485 < frame.time < 0.815]
    assert frames[-1].time == pytest.approx(1.98)
    assert [frame.f0 for frame in frames] == pytest.approx([440] * len(frames), abs=0.01)


def test_a_stream_that_stops_calling_back_is_noticed(device):
    device(list(range(10)))
    with pytest.raises(tracker.SourceError, match="stopped sending"), tracker.listen() as heard:
        list(heard)


def test_a_rate_that_the_device_lacks(device):
    device([])
    with pytest.raises(tracker.SourceError, match="Invalid sample rate"), tracker.listen(rate=8000):
        pass


def test_finding_a_device(device):
    device([])
    assert [find_input(wanted).number for wanted in (None, 0, "webcam", "usb audio")] == [
        1,
        0,
        1,
        0,
    ]
    with pytest.raises(tracker.SourceError, match="could be"):
        find_input("usb")


def listing(monkeypatch, *names, host="ALSA"):
    inputs = [
        Device(n, *(name if isinstance(name, tuple) else (name, host)), 2, RATE, False)
        for n, name in enumerate(names)
    ]
    monkeypatch.setattr(devices, "list_inputs", lambda: inputs)


@pytest.mark.parametrize("wanted", [1, "hw:2,0"])
def test_one_of_two_devices_of_one_name_is_found_again_and_never_its_twin(monkeypatch, wanted):
    finder = Finder(wanted)
    listing(monkeypatch, "USB (hw:1,0)", "USB (hw:2,0)")
    finder.keep(finder.find())
    assert finder.find().name == "USB (hw:2,0)"
    listing(monkeypatch, "USB (hw:1,0)")
    with pytest.raises(tracker.SourceError):
        finder.find()
    listing(monkeypatch, "Webcam (hw:0,0)", "USB (hw:1,0)", "USB (hw:3,1)", "USB (hw:3,0)")
    assert finder.find().name == "USB (hw:3,0)"


def test_on_windows_one_device_under_several_host_apis(monkeypatch):
    name = "Microphone (Scarlett 2i2 USB Audio Interface)"
    listing(monkeypatch, (name[:31], "MME"), (name, "DirectSound"), (name, "WASAPI"))
    assert find_input("scarlett").host == "MME"
    finder = Finder(2)
    finder.keep(finder.find())
    listing(monkeypatch, (name, "DirectSound"), (name, "WASAPI"), (name[:31], "MME"))
    assert finder.find().host == "WASAPI"
