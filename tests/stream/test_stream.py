"""A stream's modes, its losses and its end."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracker
from benchmarks.signals import RATE, steady, voice
from tests.helpers import rows
from tests.pianos import FLAT, strike
from tracker.base.samples import Block, as_floats
from tracker.base.settings.commands import TargetSettings
from tracker.music.events import NoteOff, NoteOn, ended_notes
from tracker.stream import Stream
from tracker.stream.mode import Plain
from tracker.tuner.mode import TuneMode
from tracker.tuner.setup import Setup

A3 = as_floats(voice(steady(220)))
KEYS = as_floats(
    np.concatenate([np.zeros(RATE // 4), *(strike(k, 0, seconds=1) for k in (45, 64))])
)


class Witness(Plain):
    def __init__(self, **needs):
        super().__init__(follows_notes=True, **needs)
        self.times, self.events, self.strikes, self.endings = [], [], [], 0

    def hear(self, heard):
        self.times += [frame.time for frame in heard.frames]
        self.events += heard.events
        self.strikes += heard.strikes

    def finish(self):
        self.endings += 1


def test_a_change_of_mode_loses_no_frame_and_leaves_no_note_sounding():
    first, last, readings = Witness(), Witness(a4=415), []
    with Stream(tracker.Analyzer(RATE), first) as stream:
        stream.push(Block(A3))
        stream.switch(tuner := TuneMode(stream, Setup.from_settings(TargetSettings.pick({}))))
        tuner.views.append(lambda _, found: readings.extend(found))
        stream.push(Block(A3))
        stream.switch(last)
        stream.push(Block(A3))
    times = first.times + [reading.time for reading in readings] + last.times
    assert times == pytest.approx(np.arange(2, 299) / 100)
    assert readings[30].in_tune
    for mode, key in ((first, 57), (last, 58)):
        assert [type(event) for event in mode.events[:2]] == [NoteOn, NoteOff]
        assert ([note.key for note in ended_notes(mode.events)], mode.endings) == ([key], 1)


def test_no_note_or_strike_spans_a_loss():
    mode = Witness(strike_seconds=3)
    list(Stream(tracker.Analyzer(RATE), mode).listen([Block(A3), Block(A3, lost=10)]))
    assert [round(note.start, 1) for note in ended_notes(mode.events)] == [0, 1]
    assert mode.strikes[0].samples.size == RATE


@pytest.mark.parametrize("error", [tracker.SourceError, KeyboardInterrupt, BrokenPipeError])
def test_any_ending_brings_the_last_note_and_strike_once(error):
    def blocks():
        yield Block(A3)
        raise error

    mode = Witness(strike_seconds=3)
    with pytest.raises(error), Stream(tracker.Analyzer(RATE), mode) as stream:
        list(stream.listen(blocks()))
    assert (len(ended_notes(mode.events)), len(mode.strikes), mode.endings) == (1, 1, 1)
    assert stream.push(Block(A3)) == []


@settings(max_examples=8)
@given(hop=st.sampled_from([0.002, 0.01, 0.025, 0.05, 0.3]), pieces=st.integers(1, 300))
def test_strikes_are_the_same_at_any_hop_and_in_any_blocks(hop, pieces):
    def strikes(hop, pieces):
        stream = Stream(tracker.Analyzer(RATE, hop_seconds=hop), mode := Witness(strike_seconds=3))
        list(stream.listen(map(Block, np.array_split(KEYS, pieces))))
        return [(each.time, each.samples.tobytes(), each.rise_db) for each in mode.strikes]

    assert len(usual := strikes(0.01, 1)) == 2
    assert strikes(hop, pieces) == usual


def test_the_tuner_stores_the_same_b_at_a_long_hop(wav, profile, tmp_path):
    keys, original, stored = (47, 67, 74), profile.read_bytes(), []
    path = wav(np.concatenate([strike(key, FLAT, scale=1.5) for key in keys]))
    for hop in (0.01, 0.05):
        profile.write_bytes(original)
        (config := tmp_path / "hop.toml").write_text(f"hop_seconds = {hop}")
        first, second, *_ = rows("tune", path, "--save", profile, "--config", config)
        assert second["time"] - first["time"] == pytest.approx(hop)
        notes = json.loads(profile.read_text())["notes"]
        stored.append({note["midi"]: note["B"] for note in notes if note["midi"] in keys})
    assert tuple(stored[0]) == keys
    assert stored[0] == stored[1]
