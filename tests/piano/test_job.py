"""A piano's tuning, from its survey to its report."""

import json
import re

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from benchmarks import signals
from benchmarks.signals import RATE, times, usual_stiffness
from tests.helpers import refusal, rows, run
from tests.pianos import FLAT, strike
from tests.tuner.test_screen import Bench
from tracker.base.settings import JobSettings
from tracker.dsp.stiffness import partial_ratio
from tracker.music.notes import midi_to_hz
from tracker.piano.modes.job import open_job
from tracker.piano.profile.document import load_profile


@pytest.fixture
def play(wav):
    def tune(strikes, *flags):
        return rows("tune", wav(np.concatenate(strikes)), *flags)

    return tune


def notes(found):
    shown = [row["note"] for row in found if row["note"]]
    return [note for note, before in zip(shown, [None, *shown], strict=False) if note != before]


@pytest.mark.parametrize("cents", [-65, 25])
def test_a_real_piano_resampled_is_named_in_any_order(recordings, tmp_path, rng, cents):
    for path in (recordings / "notes").glob("piano_kawai_*"):
        samples, rate = soundfile.read(path)
        soundfile.write(tmp_path / path.name, samples, round(rate * 2 ** (cents / 1200)))
    paths = rng.permutation(sorted(tmp_path.glob("*.flac")))
    found = rows("inharmonicity", *paths, "--save", tmp_path / "p.json")
    keys = [int(path.stem.split("_")[-1]) for path in paths]
    assert [row["midi"] for row in found] == keys
    stored = load_profile(tmp_path / "p.json")
    assert (list(stored.notes), stored.earlier) == (sorted(keys), [])
    assert 1200 * np.log2(stored.visits[0].found_a4 / 440) == pytest.approx(cents, abs=6)


def test_further_off_it_is_enough_to_say_which_key_is_first(wav):
    path = wav(np.concatenate([strike(key, -140) for key in (69, 40, 80)]))
    assert [row["midi"] for row in rows("inharmonicity", path, "--first", "A4")] == [69, 40, 80]
    assert "--first A4" in refusal("inharmonicity", wav(strike(69, -140)), "--note", "A4")
    assert "not A2; strike that" in refusal("inharmonicity", wav(strike(69, 0)), "--first", "A2")


def test_a_flat_key_is_shown_as_flat_and_profile_alone_only_reads(play, profile):
    before = profile.read_bytes()
    found = play([strike(69, -69), strike(70, FLAT, 0)], "--profile", profile)
    assert (found[100]["note"], round(found[100]["cents"])) == ("A4", -69)
    assert notes(found) == ["A4", "A#4"]
    assert {row["overpull_cents"] for row in found} == {0, None}
    assert profile.read_bytes() == before


def test_a_key_stays_the_target_while_it_is_pulled_past_its_neighbour(play, profile):
    found = play([strike(62, FLAT, 45), strike(62, 45, 0), strike(63, FLAT)], "--profile", profile)
    assert notes(found[:395]) == ["D4"]
    assert notes(found[430:]) == ["D#4"]


@pytest.mark.parametrize(
    ("follow", "shown"),
    [("auto", ["C4", "D4", "A4", "E4"]), ("step", ["C4", "D4", "E4"]), ("lock", ["C4"])],
)
def test_following(play, profile, follow, shown):
    strikes = [strike(key, FLAT, seconds=1) for key in (60, 62, 69, 64)]
    assert notes(play(strikes, "--profile", profile, "--follow", follow)) == shown


def test_a_job_is_saved_resumes_and_never_moves_a_key_that_is_done(play, profile):
    def target(note):
        return {r["note"]: r for r in rows("stretch", profile, "--format", "jsonl", "--a4", 442)}[
            note
        ]

    aim = target("A5")
    cents = aim["cents"] + 1200 * np.log2(442 / 440)
    play([strike(81, FLAT, cents, 2.5)], "--save", profile, "--a4", 442)
    (visit,) = load_profile(profile).visits
    assert list(visit.done) == [81]
    assert visit.found[81].hz == pytest.approx(midi_to_hz(81 + FLAT / 100), abs=0.05)
    assert visit.left[81].hz == pytest.approx(aim["target_hz"], abs=0.05)

    stiffer = [strike(key, FLAT, scale=1.5) for key in (67, 71, 74, 76)]
    found = play([*stiffer, strike(81, cents)], "--save", profile)
    stored = load_profile(profile)
    assert pytest.approx(1.5 * usual_stiffness(74), rel=0.01) == stored.notes[74].B
    assert abs(target("A5")["cents"] - aim["cents"]) > 0.05
    assert (found[-50]["target_hz"], found[-50]["in_tune"]) == (
        pytest.approx(aim["target_hz"]),
        True,
    )
    assert (len(stored.visits), list(stored.visits[0].done)) == (1, [81])


def test_other_keys_that_sound_under_a_lock_are_not_taken_for_it(play, profile):
    before = profile.read_bytes()
    play([strike(key, FLAT) for key in (70, 100)], "--save", profile, "--note", "A4")
    assert profile.read_bytes() == before


def test_hum_and_song_change_nothing(play, profile, rng):
    before = profile.read_bytes()
    sung = signals.voice(220 * 2 ** (20 * np.sin(30 * times(3)) / 1200)) * np.exp(-times(3) / 2)
    play([0.05 * signals.hum(50, 3 * RATE, rng), np.zeros(RATE), sung], "--save", profile)
    assert profile.read_bytes() == before


def test_a_pitch_raise_counts_only_the_keys_that_are_still_flat(wav, profile, oscdump):
    flags = ("--save", profile, "--pitch-raise", "--osc", oscdump.endpoint)
    done = run("tune", wav(strike(57, FLAT)), *flags)
    first = json.loads(done.stdout.splitlines()[100])
    assert "can break strings" in done.stderr
    assert first["overpull_cents"] == pytest.approx(0.25 * 64, abs=0.3)
    assert first["cents"] == pytest.approx(-64 - first["overpull_cents"], abs=1)
    assert oscdump.messages("/tracker/overpull")[100][::2] == ["fi", "0"]
    bench = Bench(profile=profile, pitch_raise=True, overpull_cap=12).play(strike(57, FLAT)[:RATE])
    assert "OVERPULL +12.0 ¢ AT CAP" in bench.text()
    assert "can break strings" in bench.text()
    before = bench.job.targets[108].overpull_cents
    for key in range(102, 108):
        bench.mode.lock_key(key)
        bench.mode.swap_done()
    assert (before, bench.job.targets[108].overpull_cents) == (12, 0)
    assert "needs a survey" in refusal("tune", "--demo", "--pitch-raise")


def test_the_keyboard_is_shown_and_a_target_is_set_by_ear(profile):
    bench = Bench(profile=profile).play(strike(69, FLAT, 0, 2.5)).play(strike(57, FLAT, -6, 2.5))
    text = bench.text(100, 30)
    assert (text.count("▽"), text.count("◆"), "1 done" in text) == (5, 1, True)
    bench.mode.swap_by_ear()
    text = bench.play(strike(57, -6)[:RATE]).text(100, 30)
    assert all(word in text for word in ("IN TUNE", "by ear", "2 done"))
    bench.mode.nudge(-1)
    assert re.search(r"the target of A3 is now 219\.2\d\d Hz", bench.text(100, 30))
    bench.mode.swap_done()
    assert "A3 is marked done" in bench.text(100, 30)
    rows("profile", profile, "--by-ear", "a3=−3,5 cents", "--by-ear", "C4=2")
    rows("profile", profile, "--by-ear", "C4=curve")
    assert rows("stretch", profile, "--format", "jsonl")[36]["cents"] == -3.5
    assert load_profile(profile).by_ear == {57: -3.5}
    assert "NOTE=CENTS" in refusal("profile", profile, "--by-ear", "A3")


def clients_part(report):
    page = report.read_text(encoding="utf-8").partition("</section>")[0]
    return " ".join(re.sub(r"<[^>]*>|&nbsp;", " ", page).split())


def test_the_report_names_a_key_that_was_left_off_its_target(play, profile, tmp_path):
    play([strike(69, FLAT, 0, 2.5), strike(69, 3, 3, 2.5)], "--save", profile)
    run("stretch", profile, "--report", tmp_path / "p.html")
    assert "Left outside the tolerances: A4 ." in clients_part(tmp_path / "p.html")


def test_a_second_visit_and_its_report(play, wav, profile, tmp_path):
    curve = {row["midi"]: row["cents"] for row in rows("stretch", profile, "--format", "jsonl")}
    play([strike(key, FLAT, curve[key], 2.5) for key in (60, 69, 84)], "--save", profile)
    profile.write_text(re.sub(r'"(date|changed)": "\d{4}', r'"\1": "2019', profile.read_text()))
    drifted = [strike(key, curve[key] - 7) for key in (60, 69, 84)]
    drifted.append(strike(76, -9, seconds=2.5) + 0.7 * strike(76, -4, seconds=2.5))
    rows("inharmonicity", wav(np.concatenate(drifted)), "--save", profile)
    play([strike(69, -7, 0, 2.5)], "--save", profile)
    assert len(load_profile(profile).visits) == 2
    run("stretch", profile, "--report", tmp_path / "p.html")
    words = clients_part(tmp_path / "p.html")
    assert "tolerances 0 % of 4 100 % of 1" in words
    assert "Keys checked after tuning: 1. Not checked: 87. “As left”" in words
    assert "Left outside" not in words
    assert "E5 5.0 cents." in words
    assert re.search(r"From 2019-.* typically gone 7\.\d cents flat", words)
    play([strike(69, 0)], "--save", profile, "--visit", "new")
    assert len(load_profile(profile).visits) == 3


def test_the_report_counts_only_keys_that_were_heard_surely_after_tuning(profile, tmp_path):
    def counts():
        run("stretch", profile, "--report", tmp_path / "p.html")
        pattern = r"after tuning: (\d+)\. Not checked: (\d+)\.(?: Of those, (\d+))?"
        return tuple(map(int, re.search(pattern, clients_part(tmp_path / "p.html")).groups("0")))

    job = open_job(profile, JobSettings(), saves=True)
    bench = Bench(job=job, profile=profile)
    cents = {key: 1200 * np.log2(job.targets[key].hz / midi_to_hz(key)) for key in (60, 62, 64)}
    bench.play(strike(60, FLAT, cents[60], 2.5)).play(strike(62, FLAT, -4, 2.5))
    bench.mode.swap_done()
    bench.mode.lock_key(64)
    bench.mode.swap_done()
    assert counts() == (1, 87, 2)
    bench.play(strike(64, cents[64]))
    assert counts() == (2, 86, 1)
    stored = json.loads(profile.read_text())
    (left,) = [each["left"] for each in stored["visits"][0]["keys"] if each["midi"] == 60]
    assert 0 <= left["uncertainty_cents"] < 1
    left["uncertainty_cents"] = 1.5
    profile.write_text(json.dumps(stored))
    assert counts() == (1, 87, 1)


def test_a_key_that_is_heard_and_left_flat_counts_against_the_piano(play, profile):
    play([strike(60, FLAT)], "--save", profile)
    assert list(load_profile(profile).visits[0].checked) == [60]


def test_the_survey_and_the_needle_agree_on_a_first_partial_off_its_series(wav, profile):
    ratios = partial_ratio(np.arange(1.0, 9), usual_stiffness(45))
    ratios *= 2 ** (np.array([-5, 0.3, -0.3, 0, 0.3, -0.3, 0.3, -0.3]) / 1200)
    tone = sum(signals.sine(106 * ratio, 2, k) / k for k, ratio in enumerate(ratios, 1))
    path = wav(signals.with_noise(0.4 * tone * np.exp(-times(2)), 60, np.random.default_rng(0)))
    (surveyed,) = rows("inharmonicity", path, "--save", profile, "--note", "A2")
    reading = rows("tune", path, "--profile", profile)[100]
    assert reading["f0"] == pytest.approx(surveyed["f0"], abs=0.02)
    assert surveyed["f0"] == pytest.approx(106 * ratios[0], abs=0.02)
    curve = {row["midi"]: row["cents"] for row in rows("stretch", profile, "--format", "jsonl")}
    assert curve[45] - (curve[44] + curve[46]) / 2 == pytest.approx(-5, abs=0.5)


def test_a_key_on_target_is_not_done_while_noise_leaves_it_unsure(profile, rng):
    bench = Bench(profile=profile)
    job = bench.job
    tone = signals.sine(job.targets[57].hz, 2) * np.exp(-times(2) / 2)
    noisy = signals.with_noise(np.concatenate([np.zeros(RATE), tone]), -12, rng)
    bench.play(0.03 * noisy)
    assert (job.key, job.done) == (57, {})
    assert 57 in bench.play(np.zeros(RATE // 2)).play(tone).job.done


def test_real_talk_and_song_finish_no_key(recordings, profile):
    bench = Bench(profile=profile)
    for path in sorted(recordings.glob("field/s*/*.flac"))[::5]:
        samples, rate = soundfile.read(path)
        bench.play(resample_poly(samples[: 10 * rate], RATE, rate))
    assert bench.job.done == {}


def test_the_demo_piano_is_surveyed_and_raised_and_spoils_no_real_profile(tmp_path, profile):
    demo = tmp_path / "demo.json"
    found = rows("inharmonicity", "--demo", "--save", demo, "--duration", 33.7)
    assert [row["midi"] for row in found] == list(range(21, 70, 4))
    rows("tune", "--demo", "--save", demo, "--pitch-raise", "--duration", 8)
    assert list(load_profile(demo).visits[0].done) == [53, 54, 55]
    for command in ("inharmonicity", "tune"):
        assert "would spoil" in refusal(command, "--demo", "--save", profile)
    assert "first measure six keys" in refusal("tune", "--demo", "--save", tmp_path / "new.json")
