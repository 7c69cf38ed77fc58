"""Close lines, strums, tones known beforehand, and the reference."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.signals import RATE, cents_off, sine, steady, times, voice
from benchmarks.tuner import beats
from benchmarks.tuner.readings import readings
from tests.helpers import missed, refusal, rows, run
from tracker.music.notes import midi_to_hz

GUITAR = [40, 45, 50, 55, 59, 64]


@given(
    key=st.floats(57, 93), cents=st.floats(2, 30), strings=st.booleans(), seed=st.integers(0, 99)
)
def test_two_lines_are_each_within_a_fifth_of_a_cent(key, cents, strings, seed):
    hz = midi_to_hz(key) * 2 ** (np.array([0, cents]) / 1200)
    tone = signals.lines(hz, np.random.default_rng(seed), strings=strings, seconds=1.5)
    assert cents_off(beats.settled_lines(tone, 2), hz).max() < 0.2


@pytest.mark.parametrize("hz", [(220, 222, 224), (311, 313, 316.4), (1318, 1322, 1324)])
def test_three_reeds_are_each_within_a_twentieth_of_a_hertz(hz, rng):
    assert np.abs(beats.settled_lines(signals.lines(np.array(hz), rng), 3) - hz).max() < 0.05


def test_reeds_through_the_command(wav, oscdump):
    path = wav(0.5 * voice(steady(440, 2)) + 0.4 * voice(steady(444, 2)))
    found = rows("tune", path, "--osc", oscdump.endpoint)
    assert (found[15]["lines"], found[15]["spread_cents"], found[15]["beat_hz"]) == ([], None, None)
    for row in found[70:]:
        assert [line["cents"] for line in row["lines"]] == pytest.approx([0, 15.67], abs=0.05)
        assert row["lines"][0]["db"] - row["lines"][1]["db"] == pytest.approx(1.94, abs=0.1)
        assert (row["spread_cents"], row["beat_hz"]) == pytest.approx((15.67, 4), abs=0.02)
        assert 2 < row["cents"] < 13
    assert oscdump.messages("/tracker/lines")[-1][:2] == ["iffffffff", "2"]
    last = list(csv.DictReader(run("tune", path, "--format", "csv").stdout.splitlines()))[-1]
    assert json.loads(last["lines"]) == found[-1]["lines"]


def test_a_unison_is_not_in_tune_while_its_strings_are_apart(rng):
    tone = signals.lines(440 * 2 ** (np.array([-1.5, 1.5]) / 1200), rng, strings=True)
    assert {reading.cue for reading in readings(tone)[130:]} == {"beating"}
    assert readings(tone, tolerance_cents=4)[-1].in_tune


def test_one_string_has_one_line_and_a_new_strike_starts_anew(rng):
    pair = signals.lines(np.array([440, 443]), rng, strings=True)
    heard = readings(np.concatenate([pair, signals.string(440, 3e-4, rng, seconds=1.5)]))
    assert [len(heard[at].lines) for at in (190, 215, 340)] == [2, 0, 1]
    assert (heard[340].spread_cents, heard[340].beat_hz, heard[340].in_tune) == (0, 0, True)


@pytest.mark.parametrize("levels", [[1], None])
@pytest.mark.parametrize("cents", [3, 10, 40])
def test_vibrato_is_not_several_lines(cents, levels, rng):
    swing = np.sin(2 * np.pi * 5.5 * times(2.5))
    tone = voice(523 * 2 ** (cents * swing / 1200), levels) * (1 + 0.15 * swing)
    assert max(len(reading.lines) for reading in readings(signals.with_noise(tone, 30, rng))) <= 1


@given(key=st.integers(21, 90), cents=st.floats(-45, 45), seconds=st.floats(0.05, 1.5))
def test_a_turning_pin_is_not_a_second_string(key, cents, seconds):
    pitch = midi_to_hz(key) * 2 ** (np.interp(times(3), (1, 1 + seconds), (cents, 0)) / 1200)
    heard = readings(voice(pitch, [1, 0.6, 0.4, 0.3, 0.2, 0.2, 0.1, 0.1]) * np.exp(-times(3)))
    assert max(len(reading.lines) for reading in heard) <= 1


def test_real_strings_are_seldom_shown_as_two(recordings):
    assert next(beats.single_strings(Run(recordings))).met


@pytest.mark.parametrize("name", ["guitar_steel_52", "piano_kawai_57", "flute_69", "harp_62"])
def test_a_real_note_and_its_copy_give_their_distance(recordings, name):
    samples, rate = folder.read(recordings / "notes" / f"{name}.flac")
    copy = signals.retuned(samples, 8)
    heard = readings(samples[: copy.size] + 0.7 * copy, rate)
    assert heard[140].spread_cents == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    ("name", "cents"), [("accordion/B4", 21), ("accordion/G5", 21), ("unisons/A4", 9.5)]
)
def test_real_reeds_and_unisons_agree_with_their_spectra(recordings, name, cents):
    heard = readings(*folder.read(recordings / "field" / "more" / f"{name}.flac"))
    assert heard[180].spread_cents == pytest.approx(cents, abs=1)


def strum(cents, rng, seconds=2.2):
    """A string whose cents are None is not played."""
    played = [(key, off) for key, off in zip(GUITAR, cents, strict=True) if off is not None]
    pitches = [midi_to_hz(key + off / 100) for key, off in played]
    return sum(signals.string(hz, 4e-5, rng, seconds=seconds, snr_db=45) for hz in pitches) / 4


def test_a_strum_and_then_one_string(wav, rng, oscdump):
    first, second = [-12, 25, 0, -28, 8, -5], [None, None, None, -3, None, None]
    path = wav(np.concatenate([np.zeros(9600), strum(first, rng), 2 * strum(second, rng)]))
    found = rows("tune", path, "--instrument", "guitar", "--strum", "--osc", oscdump.endpoint)
    assert list(found[0]) == ["time", "strings"]
    assert found[0]["strings"][1] == {"note": "A2", "cents": None, "uncertainty_cents": None}
    assert all(0 < each["uncertainty_cents"] < 2 for each in found[215]["strings"])
    assert [each["cents"] for each in found[215]["strings"]] == pytest.approx(first, abs=0.5)
    first[3] = -3
    assert [each["cents"] for each in found[-1]["strings"]] == pytest.approx(first, abs=0.5)
    assert oscdump.messages("/tracker/strings")[-1][:3] == ["sif" * 6, '"E2"', "1"]
    assert oscdump.messages("/tracker/strings_uncertainty")[-1][0] == "f" * 6


@pytest.mark.parametrize(
    "cents",
    [[5, *[None] * 5], [*[None] * 5, 5], [5, -5, 10, 0, None, None], [None, None, 9, -9, 4, 20]],
)
def test_a_string_that_did_not_sound_has_no_reading(cents, rng):
    found = readings(strum(cents, rng), instrument="guitar", strum=True)[-1].strings
    wanted = np.array(cents, float)
    assert [each.cents for each in found] == pytest.approx(wanted, abs=0.5, nan_ok=True)


def test_a_softer_strum_after_damping_replaces_the_last(rng):
    first, second = [-12, 25, 0, -28, 8, -5], [4, -9, 12, 0, None, 17]
    heard = np.concatenate([strum(first, rng), np.zeros(9600), 0.1 * strum(second, rng)])
    found = [each.cents for each in readings(heard, instrument="guitar", strum=True)[-1].strings]
    assert found == pytest.approx(np.array(second, float), abs=0.5, nan_ok=True)


def test_a_strum_of_noise_or_silence_reads_nothing_and_needs_strings(rng):
    for sound in (np.zeros(2 * RATE), 0.1 * signals.coloured_noise(2 * RATE, 0.5, rng)):
        strings = readings(sound, instrument="ukulele", strum=True)[-1].strings
        assert np.isnan([each.cents for each in strings]).all()
    assert "add --instrument" in refusal("tune", "--demo", "--strum")


def test_real_strums_are_never_far_off(recordings, rng):
    errors = []
    for strings in beats.guitars(Run(recordings)):
        heard, alone = beats.strummed(strings, rng)
        last = readings(heard, strings[0].rate, instrument="guitar", strum=True)[205]
        errors += list(np.abs(np.subtract([each.cents for each in last.strings], alone)))
    assert np.mean(np.greater(errors, 5)) <= 0.01
    assert np.nanmedian(errors) < 1


def test_locked_to_a_note_it_reads_a_bell(rng):
    modes = {0.5: 1, 1.007: 0.6, 1.19: 1, 1.5: 0.4, 2.02: 1, 2.61: 0.5, 3.03: 0.7}
    bell = sum(level * sine(523.251 * ratio, 2) for ratio, level in modes.items()) / 5
    heard = readings(signals.with_noise(bell * np.exp(-times(2)), 30, rng), note="C5")
    assert [reading.cents for reading in heard[50:]] == pytest.approx([12.08] * 147, abs=0.3)


def test_timpani_noise_and_faint_hum(recordings):
    assert not missed(beats.known_tones, Run(recordings))


def test_the_reference_is_taken_from_a_held_note(wav):
    path = wav(np.concatenate([voice(steady(415, 1.5)), voice(steady(415 * 2 ** (2 / 1200)))]))
    last = rows("tune", path, "--take-reference", "--note", "A4")[-1]
    assert (last["target_hz"], last["cents"]) == pytest.approx((415, 2), abs=0.01)
    last = rows("tune", wav(voice(steady(263.2, 2))), "--take-reference")[-1]
    assert (last["note"], last["in_tune"]) == ("C4", True)


@pytest.mark.parametrize("tremolo_hz", [4, 5, 6])
def test_a_tremolo_is_not_two_lines(tremolo_hz, rng):
    swell = 1 - 0.8 * np.sin(np.pi * tremolo_hz * signals.times(3)) ** 2
    tone = signals.voice(signals.steady(220, 3), [1 / k for k in range(1, 9)]) * swell
    heard = [reading for reading in readings(signals.with_noise(tone, 50, rng)) if reading.target]
    assert len(heard) > 250
    assert max(len(reading.lines) for reading in heard) < 2


@pytest.mark.parametrize("key", [38, 42, 48])
def test_a_celeste_keeps_its_two_lines_while_its_odd_partials_cancel(key, recordings):
    note, rate = folder.read(recordings / "notes" / f"harmonium_{key}.flac")
    sharp = signals.retuned(note, 14)
    heard = readings(np.pad(0.5 * (note[: sharp.size] + 0.9 * sharp), (rate // 2, 0)), rate)
    spreads = [reading.spread_cents for reading in heard if 1.3 < reading.time < 2.2]
    assert spreads == pytest.approx([14] * len(spreads), abs=1)
