"""The benchmarks' accuracy targets and floors, held as tests. Times are left to the benchmarks."""

from itertools import product

import numpy as np
import pytest

from benchmarks.contenders import AHEAD
from benchmarks.dsp import estimator, field, octaves, pitch, timbres
from benchmarks.figures import Figure, Run
from benchmarks.floors import holds_its_floor
from benchmarks.piano import stiffness
from benchmarks.track import notes
from benchmarks.tuner import readings
from tests.helpers import missed


@pytest.mark.parametrize(
    "check",
    [
        pitch.sine,
        pitch.string,
        pitch.glide,
        timbres.timbres,
        octaves.names,
        estimator.noise,
        readings.tuner,
        pytest.param(stiffness.stiffness, marks=pytest.mark.long),
    ],
)
def test_synthetic_signals(check):
    assert not missed(check, Run())


@pytest.mark.parametrize(
    "check",
    [pitch.notes, pitch.room, pitch.unpitched, pitch.lock, readings.plucks, stiffness.real_strings],
)
def test_recordings(check, recordings):
    assert not missed(check, Run(recordings))


@pytest.mark.parametrize("check", [field.phones, notes.events])
def test_the_field(check, recordings):
    """All but the target that docs/benchmarks.md reports as missed."""
    pytest.importorskip("mir_eval")
    assert set(missed(check, Run(recordings))) <= {"performances, F1"}


@pytest.mark.parametrize("check", [octaves.real_names, octaves.duets])
def test_doubtful_names(check, recordings):
    """All but the targets that docs/benchmarks.md reports as missed."""
    known = {"steel pan: right, %", "an octave below, % of frames"}
    assert set(missed(check, Run(recordings))) <= known


def test_looking_ahead_holds_its_floors(recordings):
    pytest.importorskip("mir_eval")
    run, figures = Run(recordings, AHEAD), []
    for check, kind in product(["quiet", "noisy"], field.KINDS):
        figures.append(Figure(f"{check} {kind}, F1", field.frame_f1(run, kind, check == "noisy")))
    figures += notes.events(Run(recordings, AHEAD))
    assert [each for each in figures if not holds_its_floor("ahead", each, run)] == []


@pytest.mark.parametrize("check", ["quiet", "noisy"])
def test_performances_hold_their_floors(recordings, check):
    """Their targets are SwiftF0's figures, which the tests do not install."""
    run = Run(recordings)
    for kind in field.KINDS:
        figure = Figure(f"{kind}, F1", field.frame_f1(run, kind, check == "noisy"))
        assert holds_its_floor(check, figure, run), figure


def test_singing(recordings):
    pytest.importorskip("mir_eval")
    assert not missed(pitch.singing, Run(recordings))


def test_confidence_is_the_chance_of_being_right(recordings):
    right = [figure.value / 100 for figure in estimator.confidence(Run(recordings))]
    middles = np.convolve(estimator.CONFIDENCE_EDGES, [0.5, 0.5], "valid")
    assert right == sorted(right)
    assert right == pytest.approx(middles, abs=0.1)


def test_the_stretch_calms_real_pianos_octaves(recordings):
    figures = list(stiffness.keyboard(Run(recordings)))
    equal, stretched, left_out = (
        [figure.value for figure in figures if words in figure.label]
        for words in ("equal temperament", "beats, stretched", "left out")
    )
    assert all(after < before / 4 for before, after in zip(equal, stretched, strict=True))
    assert max(left_out) < 10
