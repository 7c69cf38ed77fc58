"""The modes of a tap, from Python and from the command."""

import csv
import io
import signal
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve, resample_poly

import tracker
from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.signals import RATE, times
from benchmarks.strings import taps
from tests.helpers import missed, posix, refusal, rows, run, started
from tracker import measure_resonances as measure


def tap(hz, t60, seconds=2.0, sizes=0.15, lead=0.5):
    exponents = 2j * np.pi * np.array(hz) - np.log(1e3) / np.array(t60)
    ring = np.pad(
        signals.damped(np.ones(len(hz)) * sizes, exponents, seconds), (round(lead * RATE), 0)
    )
    return ring + 1e-4 * np.random.default_rng(0).standard_normal(ring.size)


def test_a_bar_worked_by_hand():
    low, high = measure(tap([440, 1212.6], [2, 0.5], sizes=np.array([0.2, 0.02])), RATE)
    assert (low.note, high.note) == ("A4", "D#6")
    assert (low.time, low.cents, low.ratio, high.ratio) == pytest.approx(
        (0.5, 0, 1, 2.7559), abs=0.01
    )
    assert (low.level_db, high.level_db) == pytest.approx((-13.98, -33.98), abs=0.1)
    assert (low.t60_seconds, high.t60_seconds) == pytest.approx((2, 0.5), rel=0.005)
    assert low.q == pytest.approx(np.pi * 440 * 2 / np.log(1e3), rel=0.005)
    assert measure(tap([440], [2]), RATE, a4=442, clock_ppm=100)[0].cents == pytest.approx(
        -7.68, abs=0.02
    )


@pytest.mark.long
def test_bells_with_doublets_in_noise():
    assert not missed(taps.bells, Run())


@pytest.mark.parametrize("name", ["pan/pan_60", "timpani/1D"])
def test_a_real_drums_main_modes_are_the_same_in_a_shorter_recording(recordings, name):
    samples, rate = folder.read(recordings / "field" / "more" / f"{name}.flac")
    whole = measure(samples, rate)
    assert measure(np.pad(samples, (0, rate)), rate) == whole
    shorter = measure(samples[: 2 * samples.size // 3], rate)
    for mode in sorted(whole, key=lambda mode: -mode.level_db - 10 * np.log10(mode.t60_seconds))[
        :3
    ]:
        assert any(taps.agree(mode, other) for other in shorter)
    assert shorter[0].hz / shorter[0].ratio == pytest.approx(whole[0].hz / whole[0].ratio, rel=0.01)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_any_modes_are_found_and_make_the_sound_again(seed):
    rng = np.random.default_rng(seed)
    hz = np.cumsum(rng.uniform(30, 900, 5))
    sound = tap(hz, t60 := np.exp(rng.uniform(np.log(0.15), np.log(8), 5)), lead=seed % 2 / 2)
    modes = measure(sound, RATE)
    assert [mode.hz for mode in modes] == pytest.approx(hz, abs=0.1)
    assert [mode.t60_seconds for mode in modes] == pytest.approx(t60, rel=0.03)
    assert taps.over_residual_db(sound, RATE, modes) > 30


@pytest.mark.parametrize("lead", [0.5, 0])
def test_hum_is_no_mode(lead, rng):
    sound = tap([150, 400], [2, 1], lead=lead)
    modes = measure(sound + 0.01 * signals.hum(60, sound.size, rng), RATE)
    assert [mode.hz for mode in modes] == pytest.approx([150, 400], abs=0.05)


def test_what_rang_before_the_tap_is_no_mode():
    modes = measure(
        tap([700], [6], 3, sizes=0.05, lead=0) + tap([300], [1], sizes=0.5, lead=1), RATE
    )
    assert [(mode.hz, mode.time) for mode in modes] == [pytest.approx((300, 1), abs=0.05)]


def test_clipping_adds_no_modes():
    modes = measure(np.clip(tap([300, 830], [2, 1], sizes=1.5), -1, 1), RATE)
    assert [mode.hz for mode in modes] == pytest.approx([300, 830], abs=0.05)


def test_a_drum_that_starts_sharp_has_its_settled_modes(rng):
    hz = 180 * np.array([1, 1.5, 1.98, 2.44, 2.9])
    ring = signals.retuned(tap(hz, [2] * 5, 2.1, lead=0), 50 * np.exp(-times(2) / 0.2))
    modes = measure(signals.with_noise(np.pad(ring, (RATE // 2, 0)), 40, rng), RATE)
    assert [mode.hz for mode in modes] == pytest.approx(hz, abs=0.15)
    assert (modes[0].sag_cents, modes[0].sag_seconds) == pytest.approx((50, 0.2), rel=0.1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda _: np.zeros(RATE), "no tap"),
        (lambda _: [], "no tap"),
        (lambda _: tap([440], [2], 0.13), "let it ring"),
        (lambda _: np.pad(signals.sine(440), RATE // 2), "no tap|nothing rings"),
        (lambda rng: rng.standard_normal(RATE) * np.exp(-4 * times(1)) / 5, "nothing rings"),
    ],
)
def test_no_mode_is_made_up(make, words, rng):
    with pytest.raises(tracker.MeasurementError, match=words):
        measure(make(rng), RATE)


def test_real_held_notes_are_no_taps(recordings):
    for name in ("violin_69", "cello_48", "flute_69", "trumpet_60", "voice_53", "harmonium_60"):
        with pytest.raises(tracker.MeasurementError):
            measure(*folder.read(recordings / "notes" / f"{name}.flac"))


def test_a_real_kettledrum_has_its_tuned_modes(recordings):
    modes = measure(*folder.read(recordings / "field" / "more" / "timpani" / "4A.flac"))
    lasting = sorted(modes, key=lambda mode: -mode.level_db - 20 * np.log10(mode.t60_seconds))
    assert sorted(mode.hz for mode in lasting[:2]) == pytest.approx([177.1, 259.4], abs=0.3)


def test_the_command_lists_each_tap_of_each_file(wav, tmp_path):
    wav(np.append(tap([300, 830], [1, 1]), tap([500], [1])), "a.wav")
    wav(np.zeros(RATE), "b.wav")
    done = run("resonances", tmp_path, "--format", "csv")
    table = list(csv.DictReader(io.StringIO(done.stdout)))
    assert list(table[0]) == [
        *("source", "time", "hz", "hz_uncertainty", "note", "cents", "ratio", "level_db"),
        *("t60_seconds", "t60_uncertainty", "q"),
    ]
    found = [(round(float(row["time"]), 2), round(float(row["hz"]))) for row in table]
    assert found == [(0.5, 300), (0.5, 830), (3.0, 500)]
    assert (done.returncode, done.stderr.count("\n"), "b.wav" in done.stderr) == (1, 1, True)
    [late] = rows("resonances", tmp_path / "a.wav", "--start", 2.6)
    assert late["time"] == pytest.approx(3.0, abs=0.01)
    assert "lasts 5.00 s" in refusal("resonances", tmp_path / "a.wav", "--start", 9)
    assert "into a file" in refusal("resonances", "--start", 1)


@posix
def test_a_tap_at_the_microphone(mic, wav, tmp_path):
    report = tmp_path / "taps.html"
    options = ("--format", "text", "--report", report)
    with started("resonances", *options, env=mic.environment, stdin=subprocess.DEVNULL) as process:
        assert "listening" in process.stderr.readline()
        mic.play(wav(tap([440], [0.5], 1.0, lead=1)))
        *_, mode = (process.stdout.readline() for _ in range(3))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert float(mode.split()[0]) == pytest.approx(440, abs=0.1)
    assert "Save as SVG" in report.read_text("utf-8")


def test_a_bounce_of_the_mallet_adds_no_modes():
    blow = tap([440, 1213], [1.2, 0.5])
    modes = measure(blow + 0.6 * np.roll(blow, round(0.06 * RATE)), RATE)
    assert [(m.hz, m.t60_seconds) for m in modes] == [
        pytest.approx(each, abs=0.01) for each in ((440, 1.2), (1213, 0.5))
    ]


def test_a_softer_tap_on_a_loud_ring_ends_it():
    blow = tap([220, 610, 1190], [3, 1.5, 0.7])
    modes = measure(blow + 0.5 * np.pad(blow, (round(0.3 * RATE), 0))[: blow.size], RATE)
    assert [mode.t60_seconds for mode in modes] == pytest.approx([3, 1.5, 0.7], rel=0.02)


@pytest.mark.parametrize(("cents", "seconds"), [(5, 1), (17, 0.15)])
def test_a_mode_that_glides_alone_leaves_the_others_true(cents, seconds):
    low = signals.retuned(tap([220], [3], 2.1, 0.3, lead=0), cents * np.exp(-times(2) / seconds))
    modes = measure(tap([610, 1190], [1.5, 0.7]) + np.pad(low, (RATE // 2, 0)), RATE)
    assert [mode.hz for mode in modes if mode.hz > 300] == pytest.approx([610, 1190], abs=0.01)


def test_soft_taps_soon_after_a_loud_one_have_the_same_brief_modes(wav):
    hz, t60 = [92, 348, 520, 810], [0.35, 0.15, 0.1, 0.06]
    blow = signals.damped([0.1] * 4, 2j * np.pi * np.array(hz) - np.log(1e3) / np.array(t60), 2.5)
    sound = sum(
        size * np.roll(blow, round(at * RATE)) for at, size in ((0.5, 1), (0.8, 0.3), (1.3, 0.03))
    )
    found = rows("resonances", wav(sound, subtype="FLOAT"))
    assert [row["t60_seconds"] for row in found] == pytest.approx(3 * t60, rel=0.03)


def test_a_bowl_that_outlasts_the_recording_in_an_echoing_room(recordings):
    echo, rate = folder.read(recordings / "field" / "rooms" / "seminar_room_clap.flac")
    echo = resample_poly(echo[np.abs(echo).argmax() :], RATE, rate)
    heard = fftconvolve(tap([310, 857], [60, 35], 6), echo)[: 6 * RATE]
    modes = measure(0.5 * heard / np.abs(heard).max(), RATE)
    lasting = [(mode.hz, mode.t60_seconds) for mode in modes if mode.t60_seconds > 10]
    assert lasting == [pytest.approx(each, rel=0.1) for each in ((310, 60), (857, 35))]
