"""Sounds on which tuners and pitch trackers are known to fail, all at the default settings."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import tracker
from benchmarks import signals
from benchmarks.signals import RATE, cents_off, steady, times, voice
from tracker.music.notes import midi_to_hz


def errors(samples, hz, start=0.25, end=np.inf):
    result = tracker.analyze(samples, RATE)
    return cents_off(result.f0, hz)[(result.time >= start) & (result.time <= end)]


@pytest.mark.parametrize("hz", [30.87, 41.2, 82.41])
def test_low_sawtooth(hz):
    assert errors(voice(steady(hz)), hz).max() < 0.5


@pytest.mark.parametrize("key", range(21, 36))
def test_bass_string_with_two_weak_partials(key, rng):
    tone = signals.string(midi_to_hz(key), 3e-4, rng, gains=[0.03, 0.03])
    assert errors(tone, midi_to_hz(key)).max() < 3


@pytest.mark.parametrize("decay", [0.5, 1, 1.5])
def test_odd_partials_that_die_first(decay):
    time = times(3)
    tone = sum(
        np.exp(-decay * (3 if k % 2 else 1) * time) * np.sin(2 * np.pi * 196 * k * time + k) / k
        for k in range(1, 11)
    )
    assert errors(0.3 * tone, 196, 0.1).max() < 1


@pytest.mark.parametrize("ahead", [0.02, 0.25])
def test_a_faint_line_an_octave_below_does_not_take_the_name(ahead):
    tone = voice(steady(165, 3), [0.02, 1, 0, 0.5, 0, 0.3, 0, 0.2])
    assert cents_off(tracker.analyze(tone, RATE, lookahead_seconds=ahead).f0[5:], 330).max() < 1


@pytest.mark.parametrize("ahead", [0.02, 0.25])
def test_a_tom_has_its_lowest_mode_or_no_pitch(ahead):
    modes = enumerate([110, 186, 262, 301, 335, 402])
    tom = sum(0.7**k * np.exp(-(5 + k) * times(1)) * signals.sine(hz) for k, hz in modes)
    f0 = tracker.analyze(np.append(np.zeros(RATE // 2), tom), RATE, lookahead_seconds=ahead).f0
    wrong = (cents_off(f0, 110) > 50) & (f0 > 0)
    assert not wrong[60:].any()
    assert wrong.sum() <= 2  # These are at the attack.


def test_third_partial_strongest():
    assert errors(voice(steady(82.41), [0.056, 0.3, 1, 0.3, 0.2, 0.15]), 82.41, 0.1).max() < 1


def test_missing_fundamental():
    assert errors(voice(steady(196), [0, 1, 1, 1, 1, 1]), 196, 0.05).max() < 1


@pytest.mark.parametrize("levels", [[1], [1, 0.5, 0.3, 0.2], None])
def test_octave_steps_are_followed_within_80_ms(levels):
    steps = np.array([220, 440, 880, 1760, 3520, 1760, 880, 440, 220])
    result = tracker.analyze(voice(np.repeat(steps, RATE * 4 // 10), levels), RATE)
    step, since = np.divmod(result.time, 0.4)
    settled = since >= 0.06  # a frame comes out 20 ms after its time
    settled &= since <= 0.38
    assert cents_off(result.f0, steps[step.astype(int)])[settled].max() < 5


@pytest.mark.parametrize("key", range(105, 109))
def test_brief_top_notes(key, rng):
    time, hz = times(0.3), midi_to_hz(key)
    tone = np.sin(2 * np.pi * hz * time) + 0.3 * np.sin(2 * np.pi * 2.05 * hz * time)
    tone = signals.with_noise(0.4 * tone * np.exp(-20 * time), 40, rng)
    assert errors(tone, hz, 0.03, 0.2).max() < 2


@pytest.mark.parametrize("slope", [0, 0.5, 1])
def test_noise_has_no_pitch(slope, rng):
    result = tracker.analyze(0.1 * signals.coloured_noise(20 * RATE, slope, rng), RATE)
    assert np.mean(result.f0 > 0) < 0.002


def test_pluck_fading_into_brown_noise(rng):
    tone = voice(steady(146.83, 6)) * np.exp(-2.5 * times(6))
    result = tracker.analyze(tone + 0.003 * signals.coloured_noise(tone.size, 1, rng), RATE)
    off = cents_off(result.f0, 146.83)
    assert off[(result.time > 0.1) & (result.time < 1.2)].max() < 5
    assert np.all((off < 50) | np.isnan(result.f0))
    assert np.isnan(result.f0[result.time > 4.5]).all()


@pytest.mark.parametrize("mains_hz", [0, 50, 60])
@pytest.mark.parametrize("key", [31, 34, 35, 43])
def test_notes_at_the_pitch_of_hum(key, mains_hz, rng):
    tone = np.concatenate([np.zeros(RATE), signals.string(midi_to_hz(key), 1e-4, rng)])
    if mains_hz:
        tone += 0.1 * tone[RATE:].std() * signals.hum(mains_hz, tone.size, rng)
    assert errors(tone, midi_to_hz(key), 1.25).max() < 15


def test_a_held_note_is_never_learnt_away(rng):
    tone = signals.with_noise(voice(steady(60, 30), [1, 0.5, 0.3]), 25, rng)
    tone[10 * RATE : 10 * RATE + 960] += rng.standard_normal(960)  # a door slams
    assert errors(tone, 60, 10.5).max() < 1


def test_a_new_string_is_heard_over_one_that_still_rings(rng):
    tone = 0.6 * signals.string(82.41, 1e-4, rng, seconds=2, snr_db=60)
    tone[RATE:] += signals.string(329.63, 2e-5, rng, snr_db=60)
    assert np.mean(errors(tone, 329.63, 1.1, 1.6) < 20) > 0.9


@pytest.mark.parametrize("hz", [80, 110, 220, 660])
def test_vibrato_of_a_semitone(hz, rng):
    pitch = hz * 2 ** (50 * np.sin(2 * np.pi * 6 * times(2)) / 1200)
    result = tracker.analyze(signals.with_noise(voice(pitch), 30, rng), RATE)
    off = cents_off(result.f0, np.interp(result.time, times(2), pitch))[10:]
    assert off.max() < (30 if hz < 100 else 15)  # the lowest needs a longer window, which lags


@pytest.mark.parametrize("ends", [(80, 160), (160, 80), (400, 200)])
def test_a_glide_of_an_octave_in_half_a_second(ends, rng):
    pitch = np.geomspace(*ends, RATE // 2)
    result = tracker.analyze(signals.with_noise(voice(pitch), 30, rng), RATE)
    off = cents_off(result.f0, np.interp(result.time, times(0.5), pitch))[3:]
    assert np.median(off) < 8
    assert off.max() < 50


@pytest.mark.parametrize("seed", range(4))
def test_a_low_tone_in_rumble(seed):
    rumble = 0.8 * signals.coloured_noise(8 * RATE, 1, np.random.default_rng(seed))
    assert (
        np.mean(errors(4 * voice(steady(65.4, 8), [1, 0.5, 0.3]) + rumble, 65.4, 0.5) < 50) > 0.98
    )


@pytest.mark.parametrize("levels", [[1], [1, 0.5, 0.3], None])
@pytest.mark.parametrize("hz", [50, 440])
def test_a_tone_is_still_heard_once_it_has_become_the_background(hz, levels, rng):
    """The slowest memory settles in a few minutes, and after that an hour is no different."""
    analyzer, minute = tracker.Analyzer(8000, peaks=0), voice(steady(hz, 60, 8000), levels, 8000)
    analyzer.push(np.zeros(8000))
    for _ in range(8):
        frames = analyzer.push(signals.with_noise(minute, 30, rng))
        assert cents_off([frame.f0 for frame in frames[50:]], hz).max() < 50


@pytest.mark.parametrize("gain", [1e-4, 1e-2, 1e3])
def test_the_note_does_not_depend_on_the_gain(gain, rng):
    tone = signals.string(110, 1e-4, rng, snr_db=10)
    usual, scaled = (tracker.analyze(each, RATE) for each in (tone, gain * tone))
    assert scaled.confidence == pytest.approx(usual.confidence, abs=0.05)
    assert np.median(cents_off(scaled.f0, usual.f0)) < 0.01


@pytest.mark.parametrize("hop", [0.001, 0.003, 0.007, 0.0149, 0.025, 0.1, 0.5])
def test_every_hop_names_the_same_notes(hop, rng):
    pitches = np.array([41.2, 196, 1760])
    tones = [signals.string(hz, 1e-4, rng, snr_db=15) for hz in pitches]
    result = tracker.analyze(np.concatenate(tones), RATE, hop_seconds=hop)
    second, since = np.divmod(result.time, 1)
    assert (
        cents_off(result.f0, pitches[second.astype(int)])[(since > 0.25) & (since < 0.95)].max()
        < 20
    )
    assert result.onset.sum() == 2


@pytest.mark.parametrize("seconds", [0.002, 0.005, 0.02, 0.1, 0.5, 3])
@pytest.mark.parametrize("periods", [4, 8.5, 30])
@pytest.mark.parametrize("levels", [[1], None])
def test_every_fixed_window_finds_what_it_can_resolve(seconds, periods, levels, rng):
    hz = np.clip(periods / seconds, 30, 4400)
    tone = signals.with_noise(voice(steady(hz, 0.5 + 1.5 * seconds), levels), 40, rng)
    assert cents_off(tracker.analyze(tone, RATE, window_seconds=seconds).f0[5:], hz).max() < 10


def test_a_level_gate_leaves_three_notes_of_a_whining_input(rng):
    heard = 10 ** (-66 / 20) * 2 * signals.sine(1000, 30) + 1e-5 * rng.standard_normal(30 * RATE)
    for start, hz in ((5, 65.4), (14, 98), (22, 146.8)):
        heard[start * RATE :][:RATE] += 0.2 * voice(steady(hz))
    assert np.nanmedian(tracker.analyze(heard, RATE).f0) == pytest.approx(1000)
    gated = tracker.analyze(heard, RATE, min_level_db=-60)
    assert np.mean(gated.f0 > 0) == pytest.approx(0.1, abs=0.005)
    assert not gated.confidence[gated.level_db < -60].any()


@pytest.mark.parametrize("rate", [8000, 22_050, 48_000])
@pytest.mark.parametrize("snr_db", [30, 300])
def test_a_bare_sine_is_read_in_every_frame_at_any_pitch(rate, snr_db, rng):
    """But for a known miss: in hiss, one near 33 Hz that has always sounded can pass for a boom."""
    for hz in np.geomspace(26, min(4400, 0.45 * rate), 70):
        result = tracker.analyze(
            signals.with_noise(signals.sine(hz, 1, 0, rate), snr_db, rng), rate
        )
        off = cents_off(result.f0[30:], hz)
        may_be_lost = (rate, snr_db) == (48_000, 30) and 30 < hz < 38
        assert np.all((off < 30) | (np.isinf(off) & may_be_lost)), hz


@pytest.mark.parametrize("hz", [31, 32.5, 34, 36.7])
def test_a_low_sine_in_hiss_is_read_once_it_is_heard_to_begin(hz, rng):
    tone = signals.with_noise(np.append(np.zeros(RATE), signals.sine(hz)), 30, rng)
    assert errors(tone, hz, 1.35).max() < 30


@pytest.mark.parametrize("hz", [28, 45])
def test_a_boom_that_starts_after_silence_is_no_pitch(hz, rng):
    boom = signal.lfilter(*signal.iirpeak(hz, 10, RATE), rng.standard_normal(10 * RATE))
    heard = boom / boom.std() + 0.6 * signals.coloured_noise(boom.size, 1, rng)
    heard[: RATE // 3] = 0
    assert np.mean(tracker.analyze(0.02 * heard, RATE).f0 > 0) < 0.03


@pytest.mark.parametrize("name", ["C5", "E5", "A5"])
def test_a_rooms_boom_is_no_pitch_in_a_recording_that_opens_with_silence(recordings, name):
    samples, rate = soundfile.read(recordings / "field" / "more" / "unisons" / f"{name}.flac")
    assert np.mean(tracker.analyze(samples, rate).f0 < 100) < 0.05


@pytest.mark.parametrize("hz", [130, 260])
def test_a_room_does_not_make_a_moving_pitch_late(hz, rng):
    """A fixed window of the same length gives the pitch as it was measured."""
    pitch = hz * 2 ** (np.sin(2 * np.pi * 3 * times(4)) / 12)
    room = rng.standard_normal(RATE // 4) * np.exp(-times(0.25) / 0.04)
    room[0] = 0.5 * np.linalg.norm(room)
    heard = signals.with_noise(signal.fftconvolve(voice(pitch), room / room[0]), 25, rng)

    def lag_seconds(**settings):
        result = tracker.analyze(heard[: pitch.size], RATE, **settings)
        truth = np.interp(result.time, times(4), pitch)
        speed, right = np.gradient(truth, result.time), cents_off(result.f0, truth) < 100
        assert right.mean() > 0.9
        return np.polyfit(speed[right], (truth - result.f0)[right], 1)[0]

    assert abs(lag_seconds()) < 0.72 * lag_seconds(window_seconds=0.04)


def test_a_fingers_click_is_no_new_note(rng):
    tone = signals.string(196, 2e-5, rng, seconds=3, snr_db=60)
    for start in (0.8, 1.5, 2.2):
        rest = tone[int(start * RATE) :][:480]
        rest += 0.4 * rest.std() * rng.standard_normal(480) * np.exp(-np.arange(480) / 150)
    result = tracker.analyze(np.append(np.zeros(RATE // 4), tone), RATE)
    assert result.time[result.onset] == pytest.approx([0.25], abs=0.03)


@pytest.mark.parametrize("cents", range(-60, 61, 20))
def test_a_pianos_lowest_key_is_heard_however_it_is_tuned(recordings, cents):
    """Its loudest partials are high ones, which also vote for many higher pitches."""
    samples, rate = soundfile.read(recordings / "notes" / "piano_kawai_21.flac")
    ratio = 2 ** (cents / 1200)
    assert (
        np.mean(cents_off(tracker.analyze(samples, round(rate * ratio)).f0, 27.5 * ratio) < 80)
        > 0.8
    )


@pytest.mark.parametrize("hz", [82.41, 110, 196])
def test_an_unplugged_string_with_only_high_partials_is_heard_in_noise(hz, rng):
    thin = signal.butter(2, 900, "highpass", fs=RATE, output="sos")
    tone = signal.sosfilt(thin, signals.string(hz, 3e-5, rng, seconds=1.5, snr_db=200))
    heard = np.append(np.zeros(RATE), tone)
    heard += 0.3 * tone[:RATE].std() * signals.coloured_noise(heard.size, 0.5, rng)
    assert np.mean(errors(heard, hz, 1.1) < 50) > 0.97


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("levels", [[1], [1, 0.3, 0.1, 0.1]])
@pytest.mark.parametrize(("hz", "ratio", "cents"), [(130.81, 3, -12), (220, 2, 20), (392, 2, -9)])
def test_a_clear_first_partial_decides_against_another_pipe(hz, ratio, cents, levels, lead, rng):
    pipes = voice(steady(hz), levels) + voice(steady(hz * ratio * 2 ** (cents / 1200)), levels)
    tone = signals.with_noise(np.concatenate([np.zeros(lead * RATE), pipes]), 40, rng)
    assert errors(tone, hz, lead + 0.4).max() < 0.3


def test_a_line_that_was_there_before_the_note_does_not_decide():
    hum = 0.3 * signals.sine(100, 3)
    note = np.concatenate([np.zeros(2 * RATE), voice(steady(98.6), [0, 1, 1, 0.7, 0.5, 0.5])])
    assert errors(hum + note, 98.6, 2.4).max() < 2


def test_a_pipe_that_joins_later_does_not_make_hum_of_the_first(rng):
    tone = signals.sine(130.81, 3)
    tone[2 * RATE :] += signals.sine(3 * 130.81 * 2 ** (-12 / 1200))
    assert errors(signals.with_noise(tone / 2, 40, rng), 130.81, 2.4).max() < 0.3
