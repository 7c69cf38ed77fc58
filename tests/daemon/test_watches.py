"""Watches, their alerts, and all the ways in which those are told."""

import json
import signal
import stat
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.daemon import watches
from benchmarks.figures import Run
from tests.helpers import eventually, missed, posix, query, rows, run, started
from tracker import SettingsError
from tracker.base.settings import Watch
from tracker.base.settings.config import load_config
from tracker.daemon.watches.limit import Alert, Limit
from tracker.daemon.watches.line import LineFollower, Memory
from tracker.dsp.narrowband.tape import Tape

RATE = 2000
TIME = np.arange(100 * RATE) / RATE
BEARING = '[[watch]]\nname = "bearing"\nhz = 157\nhigh_hz = 160\nfor_seconds = 10\n'
BEARING_WATCH = Watch(name="bearing", hz=157, high_hz=160)
DRIFT = np.interp(TIME, [10, 30, 60, 70], [157, 163, 163, 157])  # It is over 160 from 20 to 65 s.


def machine(*lines):
    sound = sum(size * np.sin(2 * np.pi * np.cumsum(hz + 0 * TIME) / RATE) for hz, size in lines)
    return (sound + np.random.default_rng(0).normal(0, 0.002, TIME.size)).astype(np.float32)


def config(folder, text):
    (folder / "c.toml").write_text(f'db = "log.db"\nfmax = 500\n{text}', "utf-8")
    return folder / "c.toml"


def followed(*lines):
    """The frequency at each second from 3 s."""
    tape, follower = Tape.holding(machine(*lines), RATE), LineFollower(BEARING_WATCH, 2.0)
    found = [follower.look(tape, end) for end in np.arange(2, 100)]
    return np.arange(3, 99), np.array([line.hz if line else np.nan for line in found[2:]])


def test_a_line_is_followed_beside_a_louder_one_which_never_stands_in_for_it():
    time, hz = followed((DRIFT, 0.003 * (abs(TIME - 85) > 5)), (152, 0.1), (167, 0.01))
    assert np.isnan(hz[abs(time - 85) < 3.9]).all()
    there = (time < 79) | (time > 92)
    assert hz[there] == pytest.approx(np.interp(time, TIME, DRIFT)[there], abs=0.15)


def test_a_line_that_jumps_is_found_again_and_a_passing_sound_is_not_it():
    word = (154, 0.1 * (abs(TIME - 45) < 0.15))
    time, hz = followed((np.where(TIME < 20, 157, 163), 0.01 * (abs(TIME - 45) > 8)), word)
    assert hz[(time > 23) & (time < 36) | (time > 56)] == pytest.approx(163, abs=0.05)
    assert np.isnan(hz[abs(time - 45) < 6.9]).all()


@pytest.mark.parametrize("meant", [157.3, 163, 166])
def test_the_line_that_was_meant_takes_over_when_the_machine_starts(meant):
    time, hz = followed((meant, 0.02 * (TIME > 20) * (TIME < 60)), (150, 0.004))
    assert hz[(time > 31) & (time < 58.9)] == pytest.approx(meant, abs=0.05)
    assert np.isnan(hz[time > 61.2]).all()


@pytest.mark.parametrize("seconds", [0.01, 2, 5, 30])
def test_a_change_of_speed_puts_no_other_harmonic_in_its_place(seconds):
    speed = np.interp(TIME, [30, 30 + seconds], [1, 0.92])
    time, hz = followed(
        (157 * speed, 0.01),
        *((24.5 * k * speed, 0.05 / k) for k in range(4, 10)),
        (150, 0.003),
        (120, 5e-4),
        (174, 3e-4),
    )
    assert np.nanmax(abs(hz - 157 * np.interp(time, TIME, speed))[abs(time - 31) > 1]) < 2
    assert hz[time > 33 + seconds] == pytest.approx(157 * 0.92, abs=0.05)


@pytest.mark.parametrize("size", [0.1, 0.001])
def test_a_line_whose_level_jumps_as_sidebands_come_is_still_it(size):
    sidebands = [(hz, 0.01 * (TIME > 40)) for hz in (151, 163)]
    time, hz = followed((157, np.where(TIME > 40, size, 0.01)), *sidebands)
    assert hz[abs(time - 42) > 4] == pytest.approx(157, abs=0.1)


def test_a_line_that_wobbles_fast_keeps_its_level():
    sound = machine((157 + 3 * np.sin(np.pi / 2 * TIME), 0.01))
    tape, follower = Tape.holding(sound, RATE), LineFollower(BEARING_WATCH, 2.0)
    lines = list(filter(None, (follower.look(tape, end) for end in range(2, 100))))
    assert len(lines) > 80
    assert [line.db for line in lines] == pytest.approx([-40] * len(lines), abs=1)


def test_a_faint_real_line_is_not_left_for_another(recordings):
    assert not missed(watches.real_lines, Run(recordings))


def test_a_line_under_louder_noise_is_not_missing(rng):
    noise = rng.normal(0, 0.3, TIME.size) * (TIME > 20)
    tape = Tape.holding((machine((157, 0.002)) + noise).astype(np.float32), RATE)
    follower = LineFollower(BEARING_WATCH, 2.0)
    assert all(follower.look(tape, end) or follower.is_unsure for end in range(2, 100))


def test_a_line_is_followed_through_a_neighbour():
    course = np.interp(TIME, [10, 90], [157, 167])
    time, hz = followed((course, 0.01), (162, 0.02))
    assert hz[abs(time - 53) > 19] == pytest.approx(
        np.interp(time, TIME, course)[abs(time - 53) > 19], abs=0.1
    )


def test_after_a_restart_a_neighbour_is_still_not_it_and_a_far_line_still_is():
    for lines, wanted in (([(150, 0.01)], None), ([(150, 0.01), (172, 0.01)], 172)):
        follower = LineFollower(
            BEARING_WATCH, 2.0, Memory(157, (172, -40, 40), 157, [(150, -40, 40)])
        )
        tape = Tape.holding(machine(*lines), RATE)
        line = [follower.look(tape, end) for end in range(2, 30)][-1]
        assert (line and round(line.hz)) == wanted


def changes(readings, seconds):
    limit = Limit(Alert("a", "high_hz", None, 1.0), seconds)
    return [n + 1 for n, passed in enumerate(readings) if limit.observe(n, n + 1, passed)]


def test_a_limit_worked_by_hand():
    assert changes(29 * [True] + 40 * [False], 30) == []
    assert changes(40 * [True] + 29 * [False] + [True] + 30 * [False], 30) == [30, 100]
    assert changes(10 * ([True] * 19 + [False]), 60) == [61]
    assert changes(100 * [True, False], 30) == []
    assert changes(29 * [True] + 60 * [None] + 29 * [True], 30) == []
    assert changes(30 * [True] + 100 * [None], 30) == [30]


@given(
    st.lists(st.tuples(st.sampled_from([True, False, None]), st.integers(1, 30))),
    st.integers(0, 20),
)
def test_an_alert_never_flaps(stretches, seconds):
    readings = [passed for passed, count in stretches for _ in range(count)]
    found = changes(readings, seconds)
    assert all(np.diff([0, *found]) >= seconds)
    for begin, end in zip(found[::2], found[1::2], strict=False):
        known = [passed for passed in readings[begin:end] if passed is not None]
        assert readings[begin - 1] and known[-max(seconds, 5) :] == [False] * max(seconds, 5)


def test_an_alert_is_told_every_way_and_its_sound_is_private(wav, tmp_path, oscdump):
    keep = [sys.executable, "-c", "import sys; open(sys.argv[1], 'a').write(sys.stdin.read())"]
    command = json.dumps([*keep, str(told := tmp_path / "told; $HOME")])
    chosen = config(tmp_path, f"alert_command = {command}\nclip_seconds = 8\n{BEARING}")
    sound, log = machine((DRIFT, 0.01), (49, 0.1)), tmp_path / "log.db"
    done = run("daemon", wav(sound, rate=RATE), "--config", chosen, "--osc", oscdump.endpoint)
    assert "alert: bearing is over 160 Hz" in done.stderr
    [(start,)] = query(log, "SELECT min(time) FROM frames")
    [alert] = rows("export", log, "--table", "alerts", "--format", "jsonl")
    assert (alert["start"] - start, alert["duration"], alert["worst"]) == pytest.approx(
        (20, 45, 163), abs=0.6
    )
    assert (alert["name"], alert["kind"], alert["ended"]) == ("bearing", "high_hz", True)
    events = [json.loads(line) for line in told.read_text().splitlines()]
    assert [(each["event"], each["clip"]) for each in events] == [
        ("begin", alert["clip"]),
        ("end", alert["clip"]),
    ]
    assert [each[:4] for each in oscdump.messages("/tracker/alert")] == [
        ["ssif", '"bearing"', '"high_hz"', on] for on in "10"
    ]
    for row in rows("export", log, "--table", "watches", "--format", "jsonl"):
        truth = DRIFT[(row["time"] - start < TIME) & (row["time"] + row["duration"] - start > TIME)]
        assert (row["hz"], row["level_db"]) == pytest.approx((truth.mean(), -40), abs=0.5)
    clip = tmp_path / "log.db.clips" / alert["clip"]
    kept = soundfile.read(clip)[0]
    place = np.flatnonzero(abs(sound - kept[0]) < 1e-4)
    assert any(
        np.allclose(sound[at : at + 8 * RATE], kept, atol=1e-4)
        for at in place
        if abs(at / RATE - 26) < 1
    )
    (page := tmp_path / "r.html").write_text("")
    run("report", log, "-o", page, check=True)
    assert "data:audio/flac" in page.read_text("utf-8")
    if sys.platform != "win32":
        assert [stat.S_IMODE(each.stat().st_mode) for each in (clip.parent, clip, page)] == [
            0o700,
            0o600,
            0o600,
        ]


def test_an_alert_goes_on_through_a_restart_and_no_sound_is_kept_unasked(wav, tmp_path):
    chosen, sound = config(tmp_path, BEARING + "channel = 2\n"), machine((DRIFT, 0.01))
    parts = [wav(np.c_[part, part], f"{n}.wav", RATE) for n, part in enumerate(np.split(sound, 2))]
    said = [run("daemon", part, "--config", chosen, "--channels", "all").stderr for part in parts]
    assert [("alert: " in each, "alert ended" in each) for each in said] == [
        (True, False),
        (False, True),
    ]
    assert query(tmp_path / "log.db", "SELECT round(duration / 5), ended, channel FROM alerts") == [
        (9, 1, 2)
    ]
    assert not list(tmp_path.glob("*.clips"))


@posix
def test_a_slow_command_holds_nothing_up_and_a_reload_ends_the_alerts_of_a_removed_watch(
    wav, tmp_path
):
    slow = 'alert_command = ["sleep", "20"]\n'
    loud = '[[watch]]\nname = "{}"\nhigh_db = -50\nfor_seconds = 0\n'
    chosen, log = config(tmp_path, slow + loud.format("a") + loud.format("b")), tmp_path / "log.db"
    with started(
        "daemon", wav(machine((157, 0.1)), rate=RATE), "--config", chosen, "--realtime"
    ) as process:
        assert any("alert: b" in line for line in process.stderr)
        config(tmp_path, slow + loud.format("b"))
        process.send_signal(signal.SIGHUP)
        eventually(lambda: query(log, "SELECT name, ended FROM alerts") == [("a", 1), ("b", 0)], 15)
        process.terminate()
        assert "had not finished" in process.communicate(timeout=15)[1]
    recorded = [json.loads(text) for (text,) in query(log, "SELECT settings FROM runs")]
    assert [len(each["watch"]) for each in recorded] == [2, 1]
    assert "sleep" not in str(recorded)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[watch]]\nhz = 5", "no name"),
        (BEARING + BEARING, "two watches"),
        (BEARING + "low_hz = 170", "'bearing', low_hz must be below high_hz"),
        (BEARING + "low_db = 40", "'bearing', low_db cannot be 40"),
        (BEARING + "clip_seconds = 5", "above the first"),
        ('alert_command = "mail me"', "a list of words"),
        ('watch = "bearing"', "must be a table"),
    ],
)
def test_a_bad_watch_is_explained(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words):
        load_config(str(config(tmp_path, text)))


def test_a_restart_neither_clears_a_stopped_machine_nor_forgets_to_end_an_alert(wav, tmp_path):
    sound = machine((157, 0.01 * (TIME < 20)), (150, 0.01))
    first, second = (wav(part, f"{n}.wav", RATE) for n, part in enumerate(np.split(sound, 2)))
    chosen = config(tmp_path, BEARING + "missing = true")
    assert "alert: bearing is missing" in run("daemon", first, "--config", chosen).stderr
    assert "alert" not in run("daemon", second, "--config", chosen).stderr
    assert "alert ended" in run("daemon", second, "--config", config(tmp_path, "")).stderr
    assert query(tmp_path / "log.db", "SELECT kind, ended FROM alerts") == [("missing", 1)]
