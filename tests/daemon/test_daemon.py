"""The real daemon process on the virtual microphone, through each kind of fault."""

import os
import random
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from benchmarks.signals import steady, voice
from tests.helpers import eventually, fill_disk, need, query, refusal, run, started, untiled_seconds

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.db"


@pytest.fixture
def tone(wav):
    return wav(voice(steady(220, 90, 8000), [1, 0.5], 8000), rate=8000)


@pytest.fixture
def daemon(mic, path):
    @contextmanager
    def running(*options, **environment):
        with started(
            "daemon", "--db", path, *options, env=mic.environment | environment
        ) as process:
            assert "logging to" in process.stderr.readline()
            yield process

    return running


def heard_until(path):
    return query(path, "SELECT ifnull(max(time + duration), 0) FROM frames")[0][0]


def logs_again(path):
    now = time.time()
    eventually(lambda: heard_until(path) > now)


def causes(path):
    return [
        cause for (cause,) in query(path, "SELECT cause FROM gaps WHERE cause != 'samples lost'")
    ]


def stop(process):
    process.terminate()
    messages = process.communicate(timeout=20)[1]
    assert process.returncode == 0, messages
    return messages


def test_sigterm_flushes_and_the_time_between_runs_is_a_gap(daemon, mic, path, tone):
    mic.play(tone)
    for _ in range(2):
        with daemon() as process:
            logs_again(path)
            asked = time.time()
            stop(process)
        assert heard_until(path) > asked - 0.25
    assert causes(path) == ["starting", "not running", "starting"]
    assert untiled_seconds(path) == 0


def test_a_held_tone_is_logged_as_it_goes_and_silence_is_no_gap(daemon, mic, path, tone):
    with daemon():
        eventually(lambda: query(path, "SELECT 1 FROM frames WHERE level_db = -120 AND f0 IS NULL"))
        mic.play(tone)
        eventually(lambda: query(path, "SELECT 1 FROM notes WHERE note = 'A3' AND duration > 1"))
    assert causes(path) == ["starting"]


def test_no_device_at_the_start_and_an_unplug(daemon, mic, path):
    mic.unplug()
    with daemon("--device", "pulse") as process:
        for cause in ("no device", "device lost"):
            eventually(lambda cause=cause: cause in causes(path))
            mic.plug()
            back = time.time()
            logs_again(path)
            assert (
                query(path, f"SELECT start + duration FROM gaps WHERE cause = '{cause}'")[0][0]
                < back + 5
            )
            if cause == "no device":
                mic.unplug()
        messages = stop(process)
    assert messages.count("trying again") == messages.count("the device is back") == 2
    assert all(line.startswith("tracker: ") for line in messages.splitlines())
    assert untiled_seconds(path) == 0


def test_a_stalled_stream(daemon, mic, path):
    with daemon() as process:
        logs_again(path)
        mic.server.send_signal(signal.SIGSTOP)
        eventually(lambda: "device lost" in causes(path))
        time.sleep(2)
        mic.server.send_signal(signal.SIGCONT)
        back = time.time()
        logs_again(path)
        stop(process)
    assert (
        query(path, "SELECT max(start + duration) FROM gaps WHERE cause = 'device lost'")[0][0]
        < back + 5
    )
    assert untiled_seconds(path) == 0


@pytest.mark.long
def test_kill_9_at_50_random_moments(daemon, mic, path, wav):
    moments = random.Random(0)
    mic.play(wav(voice(steady(220, 280, 8000), [1], 8000), rate=8000))
    for _ in range(50):
        with daemon() as process:
            alive = time.time()
            time.sleep(moments.uniform(0, 1.3))
            killed = time.time()
            process.kill()
        assert query(path, "PRAGMA integrity_check") == [("ok",)]
        assert max(alive, heard_until(path)) > killed - 1
    assert untiled_seconds(path) == 0
    assert causes(path).count("not running") > 25


@contextmanager
def locked(_process, path):
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def full(process, _path):
    """No file may grow, which is what a full disk is to SQLite."""
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    yield
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("fault", [locked, full])
def test_while_the_log_cannot_be_written_osc_goes_on(daemon, path, oscdump, fault):
    with daemon("--osc", oscdump.endpoint) as process:
        logs_again(path)
        with fault(process, path):
            eventually(lambda: "cannot write" in process.stderr.readline())
            stuck, sent = heard_until(path), len(oscdump.messages("/tracker/pitch"))
            eventually(lambda: len(oscdump.messages("/tracker/pitch")) > sent + 200)
            assert heard_until(path) == stuck
        logs_again(path)
        assert "cannot write" not in stop(process)
    assert (causes(path), untiled_seconds(path)) == (["starting"], 0)


def test_a_second_daemon_is_refused(daemon, mic, path):
    (path.parent / "link.db").symlink_to(path)
    with daemon():
        assert "another daemon" in refusal(
            "daemon", "--db", path.parent / "link.db", env=mic.environment
        )
        logs_again(path)
    assert query(path, "SELECT count(*) FROM runs") == [(1,)]


def test_sighup_reloads_a_good_config_and_keeps_going_on_a_bad_one(
    daemon, mic, path, tone, tmp_path
):
    config = tmp_path / "c.toml"
    config.write_text("")
    mic.play(tone)
    with daemon("--config", config) as process:
        logs_again(path)
        config.write_text("a4 = 415")
        process.send_signal(signal.SIGHUP)
        eventually(lambda: query(path, "SELECT 1 FROM frames WHERE note = 'A#3'"))
        config.write_text("fmni = 40")
        process.send_signal(signal.SIGHUP)
        eventually(lambda: "did you mean 'fmin'" in process.stderr.readline())
        logs_again(path)
        stop(process)
    assert query(path, "SELECT note FROM frames ORDER BY id DESC LIMIT 1") == [("A#3",)]
    assert untiled_seconds(path) == 0


def scrape(port, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(f"http://127.0.0.1:{port}/metrics", headers=headers)
    with opener.open(request) as page:
        lines = page.read().decode().splitlines()
    return {n: float(v) for n, v in (line.split() for line in lines if line.startswith("tracker"))}


class TestOnASmallDisk:
    @pytest.fixture
    def path(self, small_disk):
        return small_disk / "log.db"

    @pytest.mark.parametrize("has_run", [False, True])
    def test_it_starts_when_full_and_loses_nothing_once_there_is_room(
        self, daemon, path, port, wav, has_run
    ):
        if has_run:
            run("daemon", wav(voice(steady(220, 0.2))), "--db", path, check=True)
        ballast = fill_disk(path.parent)
        with daemon("--metrics", port) as process:
            eventually(lambda: "the disk is full; still listening" in process.stderr.readline())
            eventually(lambda: scrape(port)["tracker_waiting_rows"] > 5)
            assert scrape(port)["tracker_disk_full"] == scrape(port)["tracker_listening"] == 1
            ballast.unlink()
            eventually(lambda: scrape(port)["tracker_disk_full"] == 0)
            stop(process)
        assert ("disk full" in causes(path), untiled_seconds(path)) == (False, 0)

    def test_it_leaves_the_reserve_and_records_the_gap(self, daemon, path):
        with daemon() as process:
            logs_again(path)
            ballast = fill_disk(path.parent, leaving=700_000)
            eventually(
                lambda: query(path, "SELECT 1 FROM gaps WHERE duration > 3 AND cause = 'disk full'")
            )
            process.terminate()
            assert "as the disk is full" in process.communicate()[1]
        assert shutil.disk_usage(path.parent).free > 650_000
        ballast.unlink()
        with daemon() as process:
            logs_again(path)
            stop(process)
        assert causes(path) == ["starting", "disk full", "not running", "starting"]
        assert untiled_seconds(path) == 0


def test_the_manuals_backup_ends_on_a_busy_log_and_can_be_logged_to(daemon, mic, path, wav):
    need(shutil.which("sqlite3"), "sqlite3")
    manual = (Path(__file__).parents[2] / "docs" / "daemon.md").read_text()
    recipe = re.search(r"^sqlite3 .*", manual, re.MULTILINE)[0].replace("room.db", path.name)
    copy = path.with_name("copy.db")
    with daemon():
        logs_again(path)
        with closing(sqlite3.connect(path)) as database, database:  # These are 60 MB of old rows.
            row = 1, None, None, None, 0, 0, -120, "[]".ljust(1000), None, None
            old = ((-second, second, *row) for second in range(60_000, 0, -1))
            database.executemany(f"INSERT INTO frames VALUES ({', '.join('?' * 12)})", old)
        began = heard_until(path)
        with (
            subprocess.Popen(recipe, shell=True, cwd=path.parent) as backup,
            closing(sqlite3.connect(path, isolation_level=None)) as busy,
        ):
            eventually(lambda: busy.execute("UPDATE runs SET a4 = a4 + 1") and backup.poll() == 0)
        logs_again(path)
    assert query(copy, "PRAGMA integrity_check") == [("ok",)]
    assert heard_until(copy) >= began
    run("daemon", wav(voice(steady(220, 1))), "--db", copy, check=True)
    assert query(copy, "PRAGMA journal_mode") == [("wal",)]
    assert query(copy, "PRAGMA auto_vacuum") == [(2,)]
    assert query(copy, "SELECT count(*) FROM frames WHERE id < 0") == [(60_000,)]


def test_metrics(daemon, mic, path, port, tone):
    mic.play(tone)
    with daemon("--metrics", port):
        logs_again(path)
        eventually(lambda: abs(scrape(port)["tracker_pitch_hz"] - 220) < 0.1)
        assert scrape(port)["tracker_last_write_timestamp_seconds"] == pytest.approx(
            time.time(), abs=5
        )
        assert scrape(port, Host=f"localhost:{port}")["tracker_listening"] == 1
        with pytest.raises(urllib.error.HTTPError, match="403"):
            scrape(port, Host="example.org")
        mic.unplug()
        mic.plug()
        eventually(lambda: scrape(port)["tracker_reconnects_total"] == 1)


def test_metrics_move_to_another_host_on_the_same_port(daemon, path, port, tmp_path):
    def answers(host):
        with socket.socket() as client:
            return client.connect_ex((host, port)) == 0

    config = tmp_path / "c.toml"
    config.write_text(f'metrics = "127.0.0.1:{port}"')
    with daemon("--config", config) as process, socket.create_server(("127.0.0.3", port)):
        for host, serving in (
            ("localhost", "127.0.0.1"),
            ("127.0.0.2",) * 2,
            ("127.0.0.3", "127.0.0.2"),
        ):
            config.write_text(f'metrics = "{host}:{port}"')
            process.send_signal(signal.SIGHUP)
            told = eventually(lambda: re.search("reload(ed| failed)", process.stderr.readline()))
            assert (told[1] == "ed", answers(serving)) == (host != "127.0.0.3", True)
        assert not answers("127.0.0.1")


def test_when_the_writers_thread_dies_so_does_the_daemon(mic, path, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("""import sqlite3, threading
connect = sqlite3.connect
def broken(*arguments, **options):
    if threading.current_thread() is not threading.main_thread():
        raise TypeError("a newer Python")
    return connect(*arguments, **options)
sqlite3.connect = broken
""")
    done = run("daemon", "--db", path, env=mic.environment | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1
    assert "has died: TypeError('a newer Python')" in done.stderr


def test_systemd_is_told(daemon):
    name = f"tracker-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(20)
        with daemon(NOTIFY_SOCKET=f"@{name}", WATCHDOG_USEC="900000") as process:
            told = [systemd.recv(999) for _ in range(5)]
            stop(process)
        eventually(lambda: systemd.recv(999) == b"STOPPING=1")
    assert told[0] == b"READY=1"
    assert told.count(b"WATCHDOG=1") >= 3
    assert any(message.startswith(b"STATUS=listening") for message in told)


def test_with_no_microphone_it_alerts_and_ends_in_time(daemon, mic, path):
    mic.unplug()
    with daemon("--no-sound-seconds", 1, "--duration", 3) as process:
        assert "alert: input sends no sound" in process.communicate(timeout=30)[1]
    assert query(path, "SELECT kind, ended FROM alerts") == [("no_sound", 0)]
    mic.plug()
    with daemon("--no-sound-seconds", 1, "--zeros-seconds", 1, "--duration", 6) as process:
        said = process.communicate(timeout=30)[1]
    assert ("alert ended" in said, "alert: input sends only zeros" in said) == (True, True)
    assert "alert: input sends no sound" not in said


def test_a_start_that_is_refused_leaves_no_log(mic, path):
    assert "no channel 60" in refusal(
        "daemon", "--db", path, "--channels", "1,60", env=mic.environment
    )
    assert list(path.parent.iterdir()) == []
