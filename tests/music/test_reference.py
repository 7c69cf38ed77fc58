import math

import numpy as np
import pytest

from benchmarks.analysis import batch
from benchmarks.figures import Run
from tests.helpers import missed
from tracker.music.notes import cents_between, nearest_key
from tracker.music.reference import ReferenceFinder


def suggested(pitches, seconds=0.5):
    finder = ReferenceFinder(440.0)
    for midi in pitches:
        finder.add(*nearest_key(440 * 2 ** ((midi - 69) / 12)), seconds)
    return finder.estimate()


@pytest.mark.parametrize("cents", [0, 20, -47])
def test_the_error_bar_holds_the_truth_even_where_notes_fall_either_side_of_a_quarter_tone(
    rng, cents
):
    held = []
    for _ in range(300):
        keys = np.arange(48, 72, 3) + (cents + rng.normal(0, 8, 8)) / 100
        hz, bar = suggested(rng.choice(keys, 40))
        held.append(abs((cents_between(hz, 440) - cents + 50) % 100 - 50) <= bar)
    assert 0.9 < np.mean(held) < 0.99


def test_pitches_of_no_scale_suggest_nothing(rng):
    given = [suggested(rng.uniform(45, 60, 30), 0.1).hz > 0 for _ in range(300)]
    assert np.mean(given) < 0.07


def test_one_held_note_suggests_its_own_pitch_without_an_error_bar():
    hz, bar = suggested([69 + cents_between(442, 440) / 100])
    assert (hz, math.isnan(bar)) == (pytest.approx(442), True)
    assert math.isnan(suggested([]).hz) and math.isnan(suggested([69], 0.1).hz)


def test_real_performances_and_speech(recordings):
    assert missed(batch.reference, Run(recordings)) == []
