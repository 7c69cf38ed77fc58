import numpy as np
import pytest

import tracker
from benchmarks import signals
from benchmarks.signals import RATE, sine, steady, times, voice
from tracker import measure_inharmonicity as measure
from tracker.dsp.stiffness import partial_ratio


def test_the_partials_of_a_known_string(rng):
    time, ratios = times(2), [partial_ratio(float(k), 4e-4) for k in range(1, 9)]
    tone = sum(
        0.1 * np.exp(-k * time / 2) * np.sin(2 * np.pi * 110 * r * time + k)
        for k, r in enumerate(ratios, 1)
    )
    found = measure(signals.with_noise(np.append(np.zeros(RATE), tone), 60, rng), RATE)
    assert (found.note, found.midi) == ("A2", 45)
    assert (found.f0, found.B) == pytest.approx((110, 4e-4), rel=1e-4)
    assert [p.number for p in found.partials] == list(range(1, 9))
    assert [p.hz / 110 for p in found.partials] == pytest.approx(ratios, rel=1e-5)
    decays = [p.decay_db_per_second for p in found.partials]
    assert decays == pytest.approx(8.686 * np.arange(1, 9) / 2, rel=0.03)
    assert found.partials[0].level_db == pytest.approx(-20, abs=1)
    assert found.partials[7].cents == pytest.approx(21.53, abs=0.02)
    assert all(p.used and abs(p.residual_cents) < 0.02 for p in found.partials)


@pytest.mark.parametrize("hz", [55, 220, 1000, 2500])
def test_a_harmonic_tone_agrees_with_zero(hz, rng):
    found = measure(signals.with_noise(voice(steady(hz, 2)), 40, rng), RATE)
    assert abs(found.B) <= 1.5 * found.B_uncertainty < 1e-4


def test_phantoms_hum_and_missing_partials(rng):
    tone = signals.string(65.4, 3e-4, rng, seconds=2, snr_db=50, gains=[0, 0.1, 1, 1, 1, 1, 1, 0])
    for low, high in ((4, 4), (5, 6), (6, 7), (7, 9)):
        tone += 0.04 * sine(
            65.4 * (partial_ratio(1.0 * low, 3e-4) + partial_ratio(1.0 * high, 3e-4)), 2
        )
    found = measure(tone + 0.01 * signals.hum(60, tone.size, rng), RATE)
    assert (found.f0, found.B) == pytest.approx((65.4, 3e-4), rel=1e-3)
    assert not [p for p in found.partials if p.number in (1, 8) and p.used]


def test_two_partials_give_a_wide_interval(rng):
    tone = (sine(3520) + 0.2 * sine(3520 * partial_ratio(2.0, 0.02))) * np.exp(-8 * times(1))
    found = measure(signals.with_noise(tone, 40, rng), RATE)
    assert pytest.approx(0.02, rel=0.01) == found.B
    assert 0.03 < found.B_uncertainty / found.B < 0.5


def test_the_note_can_be_named_among_several(rng):
    both = np.append(0.3 * signals.string(110, 1e-4, rng), signals.string(261.6, 3e-4, rng))
    assert measure(both, RATE).note == "C4"
    assert pytest.approx(1e-4, rel=0.01) == measure(both, RATE, note="a2").B


def test_clock_error_is_applied(rng):
    found = measure(signals.string(440, 7e-4, rng), RATE, clock_ppm=100)
    assert found.f0 == pytest.approx(440.044, abs=0.002)


@pytest.mark.parametrize(
    ("make", "note", "words"),
    [
        (lambda _: np.zeros(RATE), None, "silent"),
        (lambda _: [], None, "too short"),
        (lambda rng: rng.standard_normal(RATE), None, "no pitched note"),
        (lambda rng: rng.standard_normal(RATE), "A2", "too few partials"),
        (lambda _: sine(440), None, "too few partials"),
        (lambda _: voice(steady(55, 0.2)), None, "let it ring"),
        (lambda rng: signals.string(220, 2e-4, rng), "A2", "octave"),
        (lambda rng: signals.string(220, 2e-4, rng), "H2", "not a note"),
    ],
)
def test_no_number_is_made_up(make, note, words, rng):
    with pytest.raises(tracker.TrackerError, match=words):
        measure(make(rng), RATE, note=note)
