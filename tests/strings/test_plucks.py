"""A plucked string's own B, its sag and its partials' decay, beside a buzz and through beats."""

import dataclasses

import msgspec
import numpy as np
import pytest
from scipy import signal

import tracker
from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.signals import RATE, times, voice
from benchmarks.strings import plucked
from tests.helpers import missed
from tracker import measure_inharmonicity as measure
from tracker.dsp.stiffness import partial_ratio

K = np.arange(1.0, 25)


def series(hz, stiffness, sizes, decays, seconds=3):
    exponents = 2j * np.pi * hz * partial_ratio(K, stiffness) - decays
    return signals.damped(0.1 * sizes * np.exp(1j * K**2), exponents, seconds)


@pytest.mark.long
def test_the_intervals_of_made_up_plucks_hold_the_truth():
    assert not missed(plucked.made_up_plucks, Run())


def test_a_sag_is_measured_and_does_not_pass_for_stiffness(rng):
    string = series(82.41, 1e-4, 1 / K, 0.5 + 0.2 * K, 3.1)
    found = measure(
        signals.with_noise(signals.retuned(string, 18 * np.exp(-times(3) / 0.6)), 50, rng), RATE
    )
    assert pytest.approx(1e-4, rel=0.005) == found.B
    assert found.sag_cents == pytest.approx(18, abs=0.5)
    assert signals.cents_off(found.f0, 82.41) < 0.2
    assert found.harmonic_db is None
    assert measure(signals.with_noise(string, 50, rng), RATE).sag_cents is None


@pytest.mark.parametrize("buzz_db", [-12, 0, 10])
def test_a_harmonic_series_is_told_apart_and_its_level_is_given(buzz_db, rng):
    decays = 0.5 + 0.1 * K
    buzz = series(55, 0, 10 ** (buzz_db / 20) / K * (K > 6), decays)
    found = measure(signals.with_noise(series(55, 2e-4, 1 / K, decays) + buzz, 50, rng), RATE)
    assert pytest.approx(2e-4, rel=0.02) == found.B
    assert found.harmonic_db == pytest.approx(buzz_db, abs=2.5)


def test_where_only_the_buzz_is_left_the_interval_says_so(rng):
    string = series(110, 1.5e-4, (K < 4) / K, 1.0)
    found = measure(
        signals.with_noise(string + series(110, 0, 0.01 * (K > 3) / K, 1.0), 70, rng), RATE
    )
    assert abs(found.B - 1.5e-4) < found.B_uncertainty
    assert found.B_uncertainty > found.B


def test_the_decay_is_that_of_the_envelope_through_the_beats(rng):
    decays, apart = 0.8 + 0.1 * K, 2 ** (4 / 1200)
    planes = series(196, 1e-4, 1 / K, decays) + series(196 * apart, 1e-4, 0.8 / K, decays)
    partials = measure(signals.with_noise(planes, 60, rng), RATE).partials[1:12]
    assert [p.t60_seconds for p in partials] == pytest.approx(np.log(1e3) / decays[1:12], rel=0.1)
    assert [p.beat_hz for p in partials] == pytest.approx(196 * (apart - 1) * K[1:12], rel=0.05)


@pytest.mark.parametrize("hz", [220, 1568])
def test_a_bowed_note_with_vibrato_gives_about_0_and_no_sag_or_t60(hz, rng):
    pitch = hz * 2 ** (25 * np.sin(2 * np.pi * 5.5 * times(2)) / 1200)
    found = measure(signals.with_noise(voice(pitch), 40, rng), RATE)
    assert abs(found.B) < 2e-5
    assert found.sag_cents is found.harmonic_db is None
    assert all((p.t60_seconds or np.inf) > 20 for p in found.partials[:4])


@pytest.mark.parametrize(
    "ratios",
    [(0.5, 1, 1.2, 1.5, 2, 2.5, 2.67, 3), (1, 2.756, 5.404), (1, 3.97, 9.9), (1, 1.5, 1.98, 2.44)],
    ids=["bell", "bar", "marimba", "kettledrum"],
)
def test_what_is_no_string_gets_no_b(ratios, rng):
    ratios = np.array(ratios)
    tone = signals.damped(0.1 / np.maximum(ratios, 1), 2j * np.pi * 262 * ratios - 1 - ratios, 2)
    with pytest.raises(tracker.MeasurementError):
        measure(signals.with_noise(tone, 50, rng), RATE)


def test_real_drums_pans_and_speech_get_no_b(recordings):
    patterns = ("more/timpani/*", "more/pan/*", "speech/*.flac")
    paths = [path for each in patterns for path in sorted((recordings / "field").glob(each))]
    assert len(paths) == 18
    for path in paths:
        with pytest.raises(tracker.MeasurementError):
            measure(*folder.read(path))


@pytest.mark.parametrize("name", ["bass_roundwound_33", "bass_roundwound_36", "guitar_electric_48"])
def test_a_real_note_and_its_later_part_have_one_b(name, recordings):
    samples, rate = folder.read(recordings / "field" / "more" / "strings" / f"{name}.flac")
    whole, late = measure(samples, rate), measure(samples[round(0.6 * rate) :], rate)
    assert pytest.approx(late.B, rel=0.15) == whole.B > 1e-4
    assert whole.harmonic_db is not None


def test_the_lowest_string_of_an_extended_bass(rng):
    string = signal.sosfilt(
        signal.butter(2, 30, "high", fs=RATE, output="sos"), series(23.12, 6e-4, 1 / K, 0.7)
    )
    found = measure(signals.with_noise(np.pad(string, (RATE // 2, 0)), 50, rng), RATE)
    assert (found.note, found.B) == ("F#0", pytest.approx(6e-4, rel=0.01))


def test_a_b_that_the_buzz_hides_is_wide_and_can_be_stored(rng):
    sums = sum(
        series(49, b, 0.4 / K * (k == K), 1.0) for k, b in ((7, 4e-4), (10, 1e-4), (13, 2e-4))
    )
    found = measure(signals.with_noise(series(49, 0, 1 / K, 1.0) + sums, 60, rng), RATE)
    assert found.B + found.B_uncertainty > 5e-4
    assert msgspec.convert(dataclasses.asdict(found), tracker.Inharmonicity) == found


def test_a_partial_that_lands_on_the_next_harmonic_is_not_counted_as_one(rng):
    both = series(110, 4e-4, 1 / K, 1.0) + series(110, 0, 0.03 / K, 1.0)
    assert measure(signals.with_noise(both, 70, rng), RATE).harmonic_db == pytest.approx(
        -30.5, abs=2
    )
