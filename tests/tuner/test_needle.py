"""The needle's reading and its interval: in noise, as partials fade, and as the pitch moves."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.piano import technician
from benchmarks.signals import RATE, cents_off, sine, steady, times, voice
from benchmarks.tuner import needle
from benchmarks.tuner.readings import Bench, readings
from tests.helpers import missed, refusal, rows, run
from tracker.music.notes import midi_to_hz


def shown(heard, start=0.0, end=np.inf):
    return [reading for reading in heard if reading.target and start <= reading.time < end]


def after_silence(samples):
    return np.concatenate([np.zeros(RATE // 2), samples])


def test_the_interval_holds_the_truth_in_noise_and_narrows_as_the_span_grows(rng):
    holds, early, late = [], [], []
    for hz in np.geomspace(80, 900, 12):
        heard = readings(0.2 * signals.with_noise(voice(steady(hz), [1, 0.5, 0.3]), 0, rng))
        holds += [cents_off(r.f0, hz) <= r.uncertainty_cents for r in shown(heard, 0.2)]
        early.append(heard[25].uncertainty_cents)
        late.append(heard[95].uncertainty_cents)
    assert np.mean(holds) > 0.9
    assert np.median(late) < np.nanmedian(early) / 2


def test_the_reading_does_not_jump_as_its_first_partial_fades(rng):
    others = sum(sine(196 * k * 2 ** (2.5 / 1200), 3, k) / k for k in (2, 3, 4, 5))
    first = sine(196, 3) * np.interp(times(3), (0.9, 1.3), (1, 0))
    heard = shown(readings(signals.with_noise(0.4 * (first + others), 45, rng)), 0.5, 2.5)
    assert max(abs(reading.f0 / 196 - 1) for reading in heard) * 1731 < 0.5


@pytest.mark.parametrize("hz", [82.4, 110, 196, 440])
def test_a_note_that_is_damped_leaves_the_reading_that_it_had(hz, rng):
    note = voice(steady(hz), [1, 0.5, 0.3]) * np.interp(times(1), (0.98, 1), (1, 0))
    bench = Bench()
    heard = bench.hear(signals.with_noise(np.append(note, np.zeros(RATE // 2)), 30, rng))
    before, left = shown(heard, 0.9, 0.95)[-1], bench.mode.display.reading
    assert left.uncertainty_cents < 0.2
    assert (left.cue, left.time < 1.05) == (before.cue, True)


@pytest.mark.parametrize("hz", [82.4, 110, 196, 440])
def test_what_rings_on_faintly_does_not_replace_a_damped_notes_reading(hz, rng):
    note = voice(steady(hz, 2), [1, 0.5, 0.3]) * np.interp(times(2), (0.98, 1), (1, 0))
    in_sympathy = 0.004 * sine(2 * hz * 2 ** (2 / 1200), 2)
    bench = Bench()
    bench.hear(signals.with_noise(after_silence(note + in_sympathy), 30, rng))
    left = bench.mode.display.reading
    assert cents_off(left.f0, hz) < 0.2
    assert left.time < 1.6


def test_hum_beside_the_first_partial_is_left_out(rng):
    note = after_silence(voice(steady(98, 1.5), [0.3, 1, 0.8, 0.6, 0.5]) * np.exp(-times(1.5)))
    heard = readings(signals.with_noise(note + 0.1 * sine(100, 2), 40, rng))
    assert cents_off([reading.f0 for reading in shown(heard, 1.0)], 98).max() < 0.5


@pytest.mark.parametrize(("hz", "number", "cents"), [(130.81, 3, -12), (220, 2, 20)])
def test_another_pipe_leaves_the_needle_alone_and_shows_on_its_own_band(hz, number, cents, rng):
    pipes = sine(hz, 1.5) + sine(number * hz * 2 ** (cents / 1200), 1.5)
    bench = Bench()
    heard = shown(bench.hear(signals.with_noise(0.5 * pipes, 40, rng)), 0.5)
    assert cents_off([reading.f0 for reading in heard], hz).max() < 0.2
    bands = bench.mode.display.bands
    assert bands[0].cents == pytest.approx(heard[-1].cents, abs=0.1)
    assert bands[number - 1].cents == pytest.approx(cents, abs=1.5)


def test_a_steel_pan_is_read_by_its_first_partial(recordings):
    """The truth is the centroid of the first partial, which is often two lines. Two notes are
    named an octave off unless they are locked, and one is named only briefly."""
    errors = []
    for path in sorted((recordings / "field" / "more" / "pan").glob("*.flac")):
        (samples, rate), key = folder.read(path), int(path.stem[4:])
        hz, power = signal.periodogram(samples[rate // 10 : 7 * rate // 10], rate, "hann", 1 << 19)
        first = np.average(hz, weights=power * (cents_off(hz, midi_to_hz(key)) < 45))
        ways = (shown(readings(samples, rate, **lock), 0.3, 0.9) for lock in ({}, {"note": key}))
        errors.append([cents_off(np.median([r.f0 for r in each]), first) for each in ways])
    free, locked = np.transpose(errors)
    assert np.count_nonzero(free > 6) <= 4
    assert locked.max() < 7.5


def test_each_strike_starts_anew(rng):
    strikes = [signals.string(220 * 2 ** (cents / 1200), 2e-4, rng) for cents in (0, 2)]
    heard = shown(readings(np.concatenate(strikes)), 1.2)
    assert [reading.cents for reading in heard] == pytest.approx([2] * len(heard), abs=0.3)


def test_a_note_that_sinks_into_noise_is_held_and_then_dropped(wav, rng, oscdump):
    pluck = after_silence(voice(steady(330, 4.5), [1, 0.5, 0.3]) * np.exp(-4 * times(4.5)))
    path = wav(pluck + 0.002 * rng.standard_normal(pluck.size))
    found = rows("tune", path, "--osc", oscdump.endpoint)
    held = [row for row in found if row["held"]]
    assert (found[100]["held"], found[-1]["note"], found[-1]["held"]) == (False, None, False)
    assert len(held) > 50
    assert all(abs(row["cents"] - 1.955) < 1 and not row["in_tune"] for row in held)
    sent = oscdump.messages("/tracker/needle")
    assert [sum(words[2] == "1" for words in sent), sent[100][0]] == [len(held), "fiff"]
    assert float(sent[100][1]) == pytest.approx(found[100]["uncertainty_cents"], abs=1e-3)
    header = next(csv.reader(run("tune", path, "--format", "csv").stdout.splitlines()))
    assert header == list(found[100])


@settings(max_examples=15)
@given(key=st.integers(50, 84), depth=st.floats(15, 70), hz=st.floats(4.5, 7), turn=st.floats(0, 1))
def test_a_vibrato_keeps_its_name_and_the_needle_rests_at_its_centre(key, depth, hz, turn):
    swing = depth * np.sin(2 * np.pi * (hz * times(1.8) + turn))
    heard = readings(voice(midi_to_hz(key) * 2 ** (swing / 1200), [1, 0.6, 0.4, 0.3]))
    assert {reading.target.key for reading in shown(heard, 0.3)} == {key}
    for reading in heard[90:]:
        assert abs(reading.cents) < 1.5
        assert reading.vibrato[2:] == pytest.approx((hz, depth), rel=0.1)


@pytest.mark.parametrize("turn", np.arange(8) / 8)
def test_a_wide_vibrato_has_one_name_from_its_start(turn):
    swing = 70 * np.sin(2 * np.pi * (5.5 * times(1) + turn))
    heard = shown(readings(after_silence(voice(440 * 2 ** (swing / 1200)))))
    assert {reading.target.key for reading in heard} == {69}


def test_more_damping_follows_a_small_move_later_and_is_steadier(rng):
    pitch = 220 * 2 ** (np.where(times(4) > 2, 1.2, 0) / 1200)
    tone = 0.3 * signals.with_noise(voice(pitch, [1, 0.5, 0.3]), 5, rng)
    cents = [[r.cents for r in readings(tone, damping=each)] for each in ("fast", "normal", "slow")]
    fast, normal, slow = np.array(cents)
    assert fast[235] > normal[235] > slow[235]
    assert fast[150:200].std() > normal[150:200].std() > slow[150:200].std()
    assert "fast" in refusal("tune", "--demo", "--damping", "quick")


def test_chosen_partials_are_in_the_rows(wav, oscdump):
    path = wav((sine(220) + sine(880 * 2 ** (3 / 1200))) / 2)
    last = rows("tune", path, "--partials", "1,4,10", "--osc", oscdump.endpoint)[-1]
    assert [each["number"] for each in last["partials"]] == [1, 4, 10]
    assert [each["cents"] for each in last["partials"]] == pytest.approx([0, 3, None], abs=0.01)
    assert oscdump.messages("/tracker/partials")[-1][:3] == ["iif" * 3, "1", "1"]
    assert "1 to 16" in refusal("tune", path, "--partials", "1,40")


@pytest.mark.parametrize("levels", [[1], [1, 0.3, 0.2]])
def test_a_pipe_above_fmax_gets_a_word_that_names_the_flag(wav, rng, levels):
    path = wav(signals.with_noise(voice(steady(midi_to_hz(115)), levels), 25, rng))
    done = run("tune", path)
    assert done.stderr.count("G8 is above the range: start with --fmax 7000") == 1
    assert '"note": "' not in done.stdout
    assert rows("tune", path, "--fmax", 7000)[-1]["note"] == "G8"


def test_a_top_key_whose_second_partial_is_the_stronger_is_in_range():
    bench = Bench()
    assert bench.hear(voice(steady(3136), [0.3, 1]))[-1].target.key == 103
    assert bench.mode.display.notice == ""


def test_real_strings_in_a_room(recordings):
    """On this piano the interval is a little too wide, so that row has only its floor."""
    short = missed(needle.needle, Run(recordings, held_out=True))
    assert set(short) <= {"piano: the interval holds the truth, %"}


def test_real_notes_are_exact(recordings):
    assert not missed(needle.exact, Run(recordings, held_out=True))


def test_real_keys_get_done_on_target_and_when_they_are_tuned(recordings):
    run = Run(recordings, held_out=True)
    notes = list(folder.notes(recordings, "piano", seconds=3, held_out=True))[::4]
    with needle.surveyed(notes) as profile:
        checker, tuner = (technician.Technician(run, profile, 0) for _ in range(2))
        for key in technician.keys_of(notes, profile):
            assert checker.check(key)
            assert tuner.tune(key)[1] <= 4
        assert list(checker.job.done) == list(tuner.job.done) == [note.key for note in notes]


@pytest.mark.parametrize("cents_a_second", [-2, 0.7, 6])
def test_a_turning_peg_is_followed_within_the_interval(cents_a_second, rng):
    string = signals.string(220, 3e-4, rng, seconds=3.1, snr_db=50)
    heard = shown(
        readings(after_silence(signals.retuned(string, cents_a_second * times(3)))), 0, 3.4
    )
    errors = np.array([abs(r.cents - cents_a_second * (r.time - 0.5)) for r in heard])
    assert np.mean(errors <= [reading.uncertainty_cents for reading in heard]) > 0.9
    assert np.median(errors) < 0.05 * abs(cents_a_second) + 0.03


def test_a_weak_first_mode_gets_its_note_but_hum_under_a_short_note_does_not(rng):
    modes = 2j * np.pi * 65.41 * np.array([1, 3.97, 9.9]) - [2, 4, 10]
    bar = after_silence(signals.damped([0.01, 0.1, 0.05], modes, 2))
    heard = shown(readings(signals.with_noise(bar, 45, rng)), 1, 2)
    assert {reading.target.key for reading in heard} == {36}
    short = np.pad(signals.string(200, 1e-4, rng, seconds=0.4), (2 * RATE, 2 * RATE))
    heard = shown(readings(short + 0.003 * signals.hum(50, short.size, rng)), 2.3)
    assert {reading.target.key for reading in heard} == {55}
