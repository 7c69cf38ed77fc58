import numpy as np
import pytest

import tracker
from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.signals import RATE, steady, times, voice
from tracker.music.events import NoteSegmenter, ended_notes


def events(samples, rate=RATE):
    segmenter = NoteSegmenter(0.01)
    frames = tracker.Analyzer(rate, peaks=0).push(samples)
    return ended_notes([event for f in frames for event in segmenter.push(f)] + segmenter.flush())


@pytest.mark.parametrize(("depth", "rate", "phase"), [(30, 6, 0), (80, 5, 1.5), (100, 6, 4)])
def test_vibrato_is_one_note(depth, rate, phase):
    (note,) = events(voice(440 * 2 ** (depth * np.sin(2 * np.pi * rate * times(3) + phase) / 1200)))
    assert (note.key, note.duration) == (69, pytest.approx(3, abs=0.06))
    assert note.steadiness == pytest.approx(depth / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("hz", [41.2, 110, 440, 1760])
@pytest.mark.parametrize("seconds", [0.4, 1.0])
def test_a_repeated_pluck_is_two(hz, seconds, rng):
    pluck = signals.string(hz, 1e-4, rng, seconds=seconds, snr_db=50)
    found = events(np.tile(pluck, 3))
    assert [note.start for note in found] == pytest.approx(seconds * np.arange(3), abs=0.13)


def test_a_legato_scale_in_semitones():
    pitch = np.repeat(220 * 2 ** (np.arange(6) / 12), RATE // 4)
    found = events(voice(pitch))
    assert [note.key for note in found] == list(range(57, 63))
    assert [note.start for note in found] == pytest.approx(np.arange(6) / 4, abs=0.03)


def test_a_held_tone_comes_in_pieces_that_join():
    first, second = events(voice(steady(100, 70, 8000), [1, 0.5], 8000), 8000)
    assert (first.continued, second.continued) == (False, True)
    assert first.start + first.duration == pytest.approx(second.start)


def test_a_real_note_is_one_event(recordings):
    counts = [len(events(note.samples, note.rate)) for note in folder.notes(recordings, seconds=2)]
    assert np.mean(np.equal(counts, 1)) > 0.85
