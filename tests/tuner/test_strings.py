"""Which of an instrument's strings sounds, and what the player is told."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import signals
from benchmarks.recordings import read
from benchmarks.signals import RATE
from benchmarks.tuner.readings import readings
from tests.helpers import run
from tests.tuner.test_screen import Bench
from tracker.base.settings.commands import TargetSettings
from tracker.music.instruments import shipped_instruments
from tracker.music.notes import cents_between, midi_to_hz
from tracker.tuner.setup import Setup
from tracker.tuner.target import choose_target

GUITAR = {6: 40, 5: 45, 4: 50, 3: 55, 2: 59, 1: 64}


def pluck(key, rng):
    return np.pad(signals.string(midi_to_hz(key), 5e-5, rng, snr_db=60), (RATE, 0))


@pytest.mark.parametrize("locked", GUITAR)
def test_a_locked_string_gives_no_reading_of_another(locked, rng):
    bench = Bench(instrument="guitar")
    bench.mode.lock_string(locked)
    for number, key in GUITAR.items():
        shown = [r for r in bench.hear(pluck(key, rng)) if r.target and not r.held][20:]
        if number == locked:
            assert {r.target.key for r in shown} == {key} and shown[-1].in_tune
        else:
            assert (shown, bench.display.reading.target) == ([], None)
            assert f"but this is string {number} (" in bench.text()


def test_piped_the_wrong_string_is_told_once(wav, rng):
    done = run("tune", wav(pluck(40, rng)), "--instrument", "guitar", "--note", "E4")
    assert '"E4"' not in done.stdout
    assert done.stderr.count("locked to string 1 (E4), but this is string 6 (E2)") == 1


@pytest.mark.parametrize("number", [6, 5, 4, 3])
def test_the_twelfth_fret_is_its_strings_octave_and_ticks_nothing(number, rng):
    bench = Bench(instrument="guitar").play(pluck(GUITAR[number] + 12.08, rng))
    reading = bench.display.reading
    assert (reading.target.key, round(reading.cents)) == (GUITAR[number] + 12, 8)
    assert f"the octave of string {number}" in bench.text()
    bench.play(pluck(GUITAR[number] + 12, rng))
    assert [(s.number, s.done) for s in bench.display.strings if s.current] == [(number, False)]


def test_a_string_that_is_turned_past_anothers_octave_stays_itself(rng):
    sound = np.concatenate([pluck(key, rng) for key in (57.7, 57, 57.3, 58.1, 59)])
    assert {r.target.key for r in readings(sound, instrument="guitar") if r.target} == {59}


@given(st.sampled_from(list(shipped_instruments())), st.floats(0, 40), st.integers(0, 3))
def test_no_turn_of_three_semitones_is_advised_on_a_guess(instrument, above_lowest, kept):
    setup = Setup.from_settings(TargetSettings.pick({"instrument": instrument}))
    hz = min(setup.strings).hz * 2 ** (above_lowest / 12)
    for last in (None, setup.strings[kept]):
        assert abs(cents_between(hz, choose_target(setup, set(), hz, last, sure=True).hz)) < 250


def test_a_real_low_e_is_not_the_high_one(recordings):
    samples, rate = read(recordings / "field" / "guitars" / "Admira_Classic_E2.flac")
    for note, is_shown in (("E2", True), ("E4", False)):
        found = readings(samples, rate, instrument="guitar", note=note)
        assert any(reading.target for reading in found) == is_shown
