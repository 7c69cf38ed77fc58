from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.piano import job
from tests.piano.test_stretch import key as measured
from tracker.base.settings import RaiseSettings
from tracker.music.keyboard import KEYS
from tracker.music.notes import hz_to_midi, midi_to_hz, nearest_key
from tracker.piano.naming import name_keys
from tracker.piano.overpull import advice, overpull
from tracker.piano.profile.document import load_profile
from tracker.piano.profile.history import now
from tracker.piano.profile.store import Store
from tracker.piano.visits import Done, Sighting, present_hz


def neglected(keys, cents, rng):
    """With a stretch of its own, which may be twice the usual or none."""
    place = (np.array(keys) - 64.5) / 43.5
    stretch = place**3 * np.where(place < 0, rng.uniform(0, 45), rng.uniform(0, 55))
    off = cents + stretch + rng.normal(0, 4, place.size)
    return [midi_to_hz(key + each / 100) for key, each in zip(keys, off, strict=True)]


@given(cents=st.floats(-60, 20), count=st.integers(8, 88), seed=st.integers(0, 999))
def test_keys_in_any_order_are_named(cents, count, seed):
    """Nearer to the limits it takes A0 or C8, as in the next test."""
    rng = np.random.default_rng(seed)
    keys = [int(rng.choice(part)) for part in np.array_split(KEYS, count)]
    rng.shuffle(keys)
    assert name_keys(neglected(keys, cents, rng), [None] * count, 440) == keys


@pytest.mark.parametrize("cents", [-70, 30])
def test_the_ends_of_the_keyboard_tell_flat_from_sharp(cents, rng):
    assert name_keys(neglected(KEYS, cents, rng), [None] * 88, 440) == list(KEYS)


@pytest.mark.parametrize("cents", [-230, -100, 60])
def test_one_given_name_places_the_rest(cents, rng):
    keys = [69, *range(25, 105, 7)]
    assert name_keys(neglected(keys, cents, rng), [69, *[None] * 12], 440) == keys


def add(path, hz, store=None):
    note = replace(measured(nearest_key(hz)[0]), f0=hz)
    (store or Store(path, creates=True)).add_surveyed(note, "", None, 440, given=False)


def test_earlier_names_are_corrected_and_undo_still_works(tmp_path):
    path = tmp_path / "p.json"
    for key, cents in ((60, -78), (50, -60), (30, -60)):
        add(path, midi_to_hz(key + cents / 100))
        if key == 60:
            assert list(load_profile(path).notes) == [59]
    assert Store(path).undo().measured == [30]
    for key in (59, 64, 67):
        add(path, midi_to_hz(key - 0.6))
    profile = load_profile(path)
    assert list(profile.notes) == list(profile.visits[0].found) == [50, 59, 60, 64, 67]
    assert [(entry.note.midi, entry.status) for entry in profile.earlier] == [(30, "undone")]
    assert profile.visits[0].found_a4 == pytest.approx(425, abs=0.3)
    assert [Store(path).undo().measured for _ in range(4)] == [[67], [64], [59], [50]]


def test_a_second_survey_after_tuning_is_the_piano_as_left(tmp_path):
    path, keys = tmp_path / "p.json", [45, 57, 58, 69, 81]
    for cents in (-55, 0):
        store = Store(path, creates=True)
        for key in keys:
            add(path, midi_to_hz(key + cents / 100), store)
    (visit,) = load_profile(path).visits
    assert list(visit.found) == list(visit.left) == keys
    assert (visit.found[69].hz, visit.left[69].hz) == pytest.approx((426.24, 440), abs=0.01)


def test_a_survey_between_two_raises_says_where_the_keys_have_sagged_to(tmp_path):
    path = tmp_path / "p.json"
    for key in (45, 57, 69, 81):
        add(path, midi_to_hz(key - 0.6))
    for key in range(57, 70):
        hz = midi_to_hz(key + 0.15)
        raised = {"left": Sighting(hz, None, "tuner", now()), "done": Done(hz, 15, "raise")}
        Store(path).add_tuned({"a4": 440}, key, None, raised)
    for key in (57, 63, 69):
        add(path, midi_to_hz(key - 0.1))
    visits = load_profile(path).visits
    present = {key: 100 * (hz_to_midi(hz) - key) for key, hz in present_hz(visits).items()}
    assert [present[key] for key in (50, 60, 63, 75)] == pytest.approx([-60, -10, -10, -60], abs=1)
    assert not visits[0].done


FLAT = dict.fromkeys(KEYS, 40.0)


@pytest.mark.parametrize(
    ("key", "flatness", "settings", "cents", "capped"),
    [
        (55, FLAT, {}, 10, False),  # 25 % of 40
        (30, FLAT, {}, 4.8, False),  # 12 %
        (72, FLAT, {}, 11.6, False),  # halfway from 25 to 33 %
        (90, FLAT, {"overpull_treble": "40 %"}, 16, False),
        (50, FLAT, {"bass_break": "F3"}, 4.8, False),
        (55, {56: 10, 57: 20, 58: 30, 59: 40, 60: 50, 61: 90, 62: 999}, {}, 10, False),
        (55, {54: 60, 55: 999, 57: 60}, {}, 5, False),  # four of the six are tuned already
        (55, {55: 40, 70: 40}, {}, 0, False),
        (90, dict.fromkeys(KEYS, 100), {}, 25, True),
        (30, dict.fromkeys(KEYS, 100), {}, 10, True),
        (30, FLAT, {"overpull_cap": 3}, 3, True),
        (55, dict.fromkeys(KEYS, -20), {}, -5, False),
    ],
)
def test_overpull_worked_by_hand(key, flatness, settings, cents, capped):
    assert overpull(key, flatness, RaiseSettings(**settings)) == (pytest.approx(cents), capped)


def test_a_raise_is_advised_only_when_it_is_needed():
    assert advice(439, 440) is None
    assert "40 cents flat" in advice(430, 440)


def test_in_a_simulation_overpull_leaves_much_less_error(rng):
    for order, share in ((list(KEYS), 0.5), (list(rng.permutation(KEYS)), 0.65)):
        plain, pulled = (job.simulated_pass(order, each) for each in (None, RaiseSettings()))
        assert np.abs(pulled).mean() < share * np.abs(plain).mean()
