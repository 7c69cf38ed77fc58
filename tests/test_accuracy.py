"""The benchmarks' accuracy targets, held as tests. Times are left to the benchmarks."""

import numpy as np
import pytest

from benchmarks import estimator, field, notes, piano, pitch, timbres, tuner
from benchmarks.figures import Run


def missed(figures):
    figures = [figure for figure in figures if figure.target and "time a note" not in figure.label]
    assert figures
    return [figure for figure in figures if not figure.met]


@pytest.mark.parametrize(
    "check", [pitch.sine, pitch.string, estimator.noise, tuner.tuner, piano.stiffness]
)
def test_synthetic_signals(check):
    assert not missed(check(Run()))


def test_odd_timbres():
    """Lower for the two on which docs/benchmarks.md reports that a peer wins."""
    telephone, from_second, from_third, equal, *aliased = (
        figure.value for figure in timbres.timbres(Run())
    )
    assert min(from_second, from_third, *aliased) > 95
    assert min(telephone, equal) > 90


def test_low_glides():
    median, within = pitch.glide(Run())
    assert median.value < 5
    assert within.value > 99


@pytest.mark.parametrize(
    "check",
    [pitch.notes, pitch.room, pitch.unpitched, pitch.lock, tuner.plucks, piano.real_strings],
)
def test_recordings(check, recordings):
    assert not missed(check(Run(recordings)))


@pytest.mark.parametrize("check", [field.phones, notes.events, notes.note_on])
def test_the_field(check, recordings):
    """All but the target that docs/benchmarks.md reports as missed."""
    pytest.importorskip("mir_eval")
    assert {figure.label for figure in missed(check(Run(recordings)))} <= {"performances, F1"}


@pytest.mark.parametrize(
    ("kind", "noisy", "least"),
    [
        ("instruments", True, 91.4),
        ("song", True, 85.1),
        ("speech", True, 56.8),
        ("instruments", False, 99.4),
        ("song", False, 92.8),
    ],
)
def test_performances_are_followed_as_well_as_by_swiftf0(recordings, kind, noisy, least):
    """Its figures are those of docs/benchmarks.md, which reports quiet speech as missed."""
    assert field.frame_f1(Run(recordings), kind, noisy) >= least


def test_singing(recordings):
    pytest.importorskip("mir_eval")
    assert not missed(pitch.singing(Run(recordings)))


def test_confidence_is_the_chance_of_being_right(recordings):
    right = [figure.value / 100 for figure in estimator.confidence(Run(recordings))]
    middles = np.convolve(estimator.CONFIDENCE_EDGES, [0.5, 0.5], "valid")
    assert right == sorted(right)
    assert right == pytest.approx(middles, abs=0.1)


def test_the_stretch_calms_real_pianos_octaves(recordings):
    figures = list(piano.keyboard(Run(recordings)))
    equal, stretched, left_out = (
        [figure.value for figure in figures if words in figure.label]
        for words in ("equal temperament", "beats, stretched", "left out")
    )
    assert all(after < before / 4 for before, after in zip(equal, stretched, strict=True))
    assert max(left_out) < 10
