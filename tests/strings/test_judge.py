"""What may enter a profile from the microphone."""

from contextlib import suppress

import numpy as np
import pytest

import tracker
from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.signals import RATE, times, voice
from tracker.base.samples import Block
from tracker.stream import Stream
from tracker.stream.mode import Plain
from tracker.strings.judge import check_struck
from tracker.strings.measure import Meter


def taken(samples, rate=RATE):
    """The keys that get in, when the sound starts in a quiet room."""
    heard = np.pad(samples, (rate // 2, rate // 2))
    heard = (heard + 1e-5 * np.random.default_rng(0).standard_normal(heard.size)).astype("f4")
    keys = []
    stream = Stream(tracker.Analyzer(rate, peaks=0), Plain(strike_seconds=3))
    for strike in (each for found in stream.listen([Block(heard)]) for each in found.strikes):
        with suppress(tracker.MeasurementError):
            note = Meter(None, 440, 0).measure(strike)
            check_struck(strike, note, None)
            keys.append(note.midi)
    return keys


def test_stiffness_alone_is_not_enough(rng):
    string = signals.string(220, 4e-4, rng, seconds=2, snr_db=60)
    assert taken(string) == [57]
    assert taken(string[::-1]) == taken(string * np.minimum(times(2) / 0.6, 1) ** 2) == []
    assert taken(string[: RATE // 4]) == []


@pytest.mark.parametrize(("vibrato_cents", "keys"), [(0, [57]), (12, [])])
def test_a_string_with_no_stiffness_must_hold_its_pitch(vibrato_cents, keys):
    pitch = 220 * 2 ** (vibrato_cents * np.sin(2 * np.pi * 5 * times(2)) / 1200)
    assert taken(voice(pitch) * np.exp(-1.5 * times(2))) == keys


def test_no_song_speech_or_sung_note_gets_in(recordings):
    patterns = ("field/song/*.flac", "field/speech/*.flac", "field/noise/*.flac", "notes/voice_*")
    paths = [path for pattern in patterns for path in sorted(recordings.glob(pattern))]
    assert len(paths) > 15
    assert {path.name: keys for path in paths if (keys := taken(*folder.read(path)))} == {}


def test_real_piano_keys_get_in_and_nearly_all_with_talk_behind_them(recordings):
    talk = folder.read(recordings / "field" / "noise" / "background_voices_noise.flac")[0]
    alone, with_talk = [], []
    for turn, note in enumerate(folder.notes(recordings, "piano", seconds=3)):
        alone.append(taken(note.samples, note.rate) == [note.key])
        heard = np.pad(note.samples, (note.rate, 0))
        heard += (
            0.18 * note.samples[: note.rate].std() / talk.std() * talk[5000 * turn :][: heard.size]
        )
        keys = taken(heard, note.rate)
        assert set(keys) <= {note.key}, note.name
        with_talk.append(bool(keys))
    assert np.mean(alone) > 0.99
    assert np.mean(with_talk) > 0.9
