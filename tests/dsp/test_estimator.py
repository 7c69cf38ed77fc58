"""The stages of the estimator for a known note, with values worked by hand."""

import numpy as np
import pytest

from tracker.dsp.narrowband.bank import PartialBank
from tracker.dsp.narrowband.offsets import Offsets
from tracker.dsp.narrowband.spans import noise_of, spans_of
from tracker.dsp.narrowband.tape import Tape
from tracker.strings.expected import string_series


def test_a_banks_phase_is_the_partials_own_whatever_it_is_tuned_to():
    tape = Tape(8000, 1)
    tape.append(0.5 * np.cos(2 * np.pi * 100 * np.arange(8000) / 8000 + 1).astype(np.float32))
    bank = PartialBank(tape, 100, 0.1, 1)
    assert bank.extend(np.array([100.0, 103.0, 200.0]), 0.5) == 37
    on_it, beside_it, an_octave_up = bank.values[:, -1]
    assert on_it == pytest.approx(0.5 * np.exp(1j * (2 * np.pi * 100 * bank.time + 1)), abs=1e-3)
    assert np.angle(beside_it / on_it) == pytest.approx(0, abs=1e-3)
    assert abs(an_octave_up) < 1e-3


def test_a_damped_line_is_measured_exactly_over_any_span():
    values = np.exp((-3 + 2j * np.pi * 101.5) * 0.01 * np.arange(60))[None]
    found = spans_of(values, 0.01, np.array([100.0]), np.array([2, 20, 60]), 30, np.array([1e-20]))
    assert found.hz == pytest.approx(np.full((3, 1), 101.5))
    assert found.variance.max() < 1e-12


def test_the_variance_covers_what_noise_does(rng):
    noise = 0.1 * (rng.standard_normal((400, 100)) + 1j * rng.standard_normal((400, 100)))
    power = noise_of(1 + noise)
    found = spans_of(1 + noise, 0.01, np.zeros(400), np.array([40]), 40, power)
    assert power.mean() == pytest.approx(0.02, rel=0.15)
    assert 1 < found.variance.mean() / found.hz.var() < 4


def test_offsets_carry_the_pitch_on_when_the_first_partial_is_gone():
    offsets, cents = Offsets(string_series(4, 0.0, 1e-4)), np.array([3.0, 4.5, 2.0, 5.0])
    offsets.learn(cents, np.full(4, 1e4), 0.04)
    assert offsets.cents == pytest.approx([0, 1.5, -1, 2], abs=0.02)
    pitch, variance = offsets.pitch(cents + np.array([50, 1, 1, 1]), np.array([1e-12, 4, 4, 4]))
    assert (pitch, variance) == pytest.approx((4, 1 / 12), abs=0.02)
