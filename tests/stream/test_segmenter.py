from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.signals import RATE, steady, times, voice
from tracker.music.events import NoteOff, NoteOn, ended_notes
from tracker.music.notes import midi_to_hz
from tracker.stream.segmenter import NoteSegmenter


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
def test_a_repeated_pluck_is_two(hz, seconds):
    """After 0.4 s, an A2 is in phase with itself and hardly louder, so one in ten may be missed."""
    right = 0
    for seed in range(10):
        pluck = signals.string(hz, 1e-4, np.random.default_rng(seed), seconds=seconds, snr_db=50)
        starts = [note.start for note in events(np.tile(pluck, 3))]
        right += starts == pytest.approx(list(seconds * np.arange(3)), abs=0.13)
    assert right >= (9 if (hz, seconds) == (110, 0.4) else 10)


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


@pytest.mark.parametrize(
    ("keys", "a_second"), [([57] * 8, 8), ([60, 62, 64, 65, 67, 69, 71, 72], 12)]
)
def test_fast_playing_gives_an_event_for_each_stroke(keys, a_second, rng):
    size = RATE // a_second
    heard, damper = np.zeros(RATE + 9 * size), np.minimum(np.arange(size + 960, 0, -1) / 960, 1)
    for turn, key in enumerate(keys):
        pluck = signals.string(midi_to_hz(key), 1e-4, rng, snr_db=60)[: damper.size]
        heard[RATE // 2 + turn * size :][: damper.size] += pluck * damper
    found = events(heard)
    assert [note.key for note in found] == keys
    assert [note.start for note in found] == pytest.approx(0.5 + np.arange(8) / a_second, abs=0.03)


def test_a_scoop_is_the_start_of_its_note():
    semitones = np.minimum(times(1) / 0.04 - 3, 0)
    (note,) = events(np.append(np.zeros(RATE // 2), voice(220 * 2 ** (semitones / 12))))
    assert (note.key, note.start) == (57, pytest.approx(0.5, abs=0.03))


def notes_of(*stretches):
    """From (key, frames) pairs, of which the first begins with an onset."""
    keys = np.repeat(*zip(*stretches, strict=True))
    segmenter = NoteSegmenter(0.01)
    frames = [
        tracker.Frame(n / 100, midi_to_hz(key), 1, -20, 0, 0, n == 0, ())
        for n, key in enumerate(keys)
    ]
    found = ended_notes([event for f in frames for event in segmenter.push(f)] + segmenter.flush())
    return [(note.key, round(note.start, 2), round(note.duration, 2)) for note in found]


@pytest.mark.parametrize(
    ("stretches", "notes"),
    [
        ([(60, 30), (np.nan, 9), (60, 30)], [(60, 0, 0.69)]),
        ([(60, 30), (np.nan, 12), (60, 30)], [(60, 0, 0.3), (60, 0.42, 0.3)]),
        ([(np.nan, 8), (60, 30)], [(60, 0, 0.38)]),
        ([(60, 30), (62, 30)], [(60, 0, 0.28), (62, 0.28, 0.32)]),
        ([(60, 30), (np.nan, 5), (62, 30)], [(60, 0, 0.28), (62, 0.28, 0.37)]),
        ([(60, 7), (62, 30)], [(60, 0, 0.07), (62, 0.07, 0.3)]),
    ],
    ids=["dropout", "pause", "slow to speak", "slur", "blurred slur", "grace note"],
)
def test_where_a_note_begins_and_ends(stretches, notes):
    assert notes_of(*stretches) == notes


@given(
    hop=st.sampled_from([0.001, 0.01, 0.1, 7.0]),
    pieces=st.lists(
        st.tuples(
            st.sampled_from([np.nan, 60, 60.5, 61, 72]),
            st.floats(-0.3, 0.3),
            st.integers(1, 25),
            st.booleans(),
        )
    ),
)
def test_no_note_is_left_hanging_and_none_overlaps(hop, pieces):
    segmenter, found, count = NoteSegmenter(hop), [], 0
    for key, slide, length, struck in pieces:
        for n in range(length):
            f0, count = midi_to_hz(key + n * slide), count + 1
            found += segmenter.push(
                tracker.Frame(count * hop, f0, 1, -20, 0, 0, struck and not n, ())
            )
    found += segmenter.flush()
    switches = [event for event in found if isinstance(event, NoteOn | NoteOff)]
    assert [type(event) for event in switches] == [NoteOn, NoteOff] * (len(switches) // 2)
    assert [on.midi for on in switches[::2]] == [off.midi for off in switches[1::2]]
    assert all(0 <= a.time <= b.time for a, b in pairwise(switches))
    notes = ended_notes(found)
    assert sum(not note.continued for note in notes) <= len(switches) // 2
    assert all(a.start + a.duration <= b.start + 1e-6 for a, b in pairwise(notes))
