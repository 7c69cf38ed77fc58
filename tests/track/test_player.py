from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.signals import RATE, times, voice
from benchmarks.track import playing
from tests.helpers import missed
from tracker.music.notes import midi_to_hz
from tracker.stream.segmenter import NoteSegmenter
from tracker.track.player import Bend, PlayedKey, Player, Release

LEAD = np.zeros(RATE // 4)


def play(*stretches):
    """Each stretch is the seconds over which the pitch goes evenly from one key to another."""
    keys = np.concatenate([np.linspace(a, b, round(RATE * s)) for s, a, b in stretches])
    return played(keys)


def played(keys):
    sound = voice(440 * 2 ** ((keys - 69) / 12), [1, 0.5, 0.3])
    found = playing.play(np.concatenate([LEAD, sound, LEAD]).astype(np.float32), RATE)
    return [key for _, key in found.strikes], np.mean(found.errors < 1)


def test_a_wide_vibrato_and_a_slide_within_the_range_are_bends_of_one_note():
    assert played(69 + 0.8 * np.sin(2 * np.pi * 5.5 * times(2))) == (
        [69],
        pytest.approx(1, abs=0.03),
    )
    keys, followed = play((0.4, 60, 60), (0.5, 60, 61.7), (0.6, 61.7, 61.7))
    assert (keys, followed > 0.98) == ([60], True)


def test_a_slide_past_the_range_goes_on_as_a_new_note():
    keys, followed = play((0.4, 60, 60), (1.2, 60, 65), (0.4, 65, 65))
    assert (keys, followed > 0.98) == ([60, 62, 64], True)


def test_slurred_steps_and_leaps_are_notes_of_their_own():
    tune = [60, 62, 63, 70, 58]
    assert play(*((0.35, key, key) for key in tune))[0] == tune


@pytest.mark.parametrize("key", [45, 57, 76])
def test_a_pluck_is_one_note_within_35_ms_and_each_repeat_another(key, rng):
    pluck = signals.string(midi_to_hz(key), 1e-4, rng, seconds=0.5, snr_db=60)
    pluck *= np.exp(-4 * times(0.5))
    strikes = playing.play(np.concatenate([LEAD, pluck, pluck]).astype(np.float32), RATE).strikes
    assert [each for _, each in strikes] == [key, key]
    assert strikes[0][0] - 0.25 <= 0.035


@given(
    reach=st.sampled_from([1, 2, 12]),
    a4=st.sampled_from([440, 415, 300]),
    pieces=st.lists(
        st.tuples(
            st.sampled_from([np.nan, 60, 60.5, 63, 72, 130]),
            st.floats(-0.6, 0.6),
            st.integers(1, 20),
            st.booleans(),
        )
    ),
)
def test_every_note_is_released_before_the_next_and_no_bend_passes_the_range(reach, a4, pieces):
    segmenter, player, gestures, time = NoteSegmenter(0.01, a4), Player(reach, a4), [], 0.0
    for key, slide, length, struck in [*pieces, (np.nan, 0, 20, False)]:
        for n in range(length):
            time += 0.01
            frame = tracker.Frame(
                time, midi_to_hz(key + n * slide), 1, -20, 0, 0, struck and not n, ()
            )
            gestures += player.play(frame, segmenter.push(frame))
    notes = [each for each in gestures if not isinstance(each, Bend)]
    assert list(map(type, notes)) == [PlayedKey, Release] * (len(notes) // 2)
    assert all(0 <= on.key == off.key < 128 for on, off in list(pairwise(notes))[::2])
    assert all(abs(each.semitones) <= reach for each in gestures if isinstance(each, Bend))


def test_real_attacks_and_performances(recordings):
    """All but the targets that docs/benchmarks.md reports as missed."""
    misses = missed(playing.note_on, Run(recordings))
    assert all(label.startswith("others") or label == "for each played note" for label in misses)
