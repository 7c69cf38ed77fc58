"""What a browser can and cannot make the app do."""

import http.client
import json
import os
import re
import signal
import sys
import urllib.error
import urllib.request
from contextlib import closing, suppress
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.browser import served
from tests.helpers import eventually, posix, refusal, run, started
from tests.piano.test_profile import VERSION_3
from tests.pianos import FLAT, strike
from tracker.app.input_supervisor import InputSupervisor
from tracker.app.navigator import Navigator
from tracker.app.preferences import NAME, Preferences
from tracker.base.errors import TrackerError
from tracker.base.samples import Block
from tracker.base.settings.commands import TuneSettings
from tracker.piano.profile.document import load_profile
from tracker.piano.profile.file import MAX_BYTES
from tracker.piano.profile.profile_folder import ProfileFolder
from tracker.stream import Stream
from tracker.tuner.views.tone import Tone


class App(Navigator):
    def __init__(self, folder):
        settings = TuneSettings.pick({})
        profiles, supervisor = ProfileFolder(folder, [NAME]), InputSupervisor(settings, None)
        super().__init__(settings, {}, Preferences(folder), profiles, supervisor, None)
        self.stream = Stream(tracker.Analyzer(48_000))
        self.attach(self.stream, "a test", Tone(0))

    def do(self, command, value=None):
        self.obey({"do": command, "value": value})
        return self.parts()


@pytest.fixture(scope="module")
def shared_app(tmp_path_factory, surveyed):
    folder = tmp_path_factory.mktemp("outer") / "pianos"
    folder.mkdir()
    (folder / "p.json").write_bytes(surveyed.read_bytes())
    with closing(App(folder)) as app:
        yield app, folder


@given(data=st.data())
def test_any_commands_leave_a_state_that_can_be_sent_and_touch_only_the_folder(shared_app, data):
    app, folder = shared_app
    texts = (
        st.sampled_from(["p.json", "../p.json", "/", "CON", "E2 A2", "\ud800", "a\0"]) | st.text()
    )
    values = st.integers(-1, 6) | st.lists(texts, max_size=2) | st.none()
    for _ in range(8):
        commands = [name for name in app.commands() if name not in ("tone", "drone")]
        command = commands[data.draw(st.integers(0, 1000)) % len(commands)]
        with suppress(TrackerError):
            app.do(command, data.draw(values))
        assert json.loads(json.dumps(app.parts(), allow_nan=False))["setup"]["title"]
    assert list(folder.parent.iterdir()) == [folder]
    assert all(re.fullmatch(r"[a-z0-9.-]+", path.name) for path in folder.iterdir())


def test_a_key_that_still_rings_when_the_step_is_left_is_kept(tmp_path):
    with closing(App(tmp_path)) as app:
        app.do("mode", 2)
        app.do("create", ["Hall"])
        app.stream.push(Block(strike(57, FLAT).astype(np.float32)[:96_000]))
        app.do("mode", 0)
        assert list(load_profile(tmp_path / "piano-hall.json").notes) == [57]
        assert app.do("mode", 2)["view"]["name"] == "survey"
        app.do("pianos")
        with pytest.raises(TrackerError, match="there is a piano called"):
            app.do("create", ["hall"])


def test_a_profile_leads_to_no_file_outside_the_folder(tmp_path):
    (folder := tmp_path / "pianos").mkdir()
    (scale := tmp_path / "secret.scl").write_text("a secret\n1\n2/1\n")
    stored = json.loads(VERSION_3.read_text())
    stored["visits"][-1]["settings"] |= {"temperament": str(scale), "kbm": str(scale)}
    (tmp_path / "outside.json").write_text(json.dumps(stored))
    with suppress(OSError):  # Windows lets few users make a link.
        (folder / "link.json").symlink_to(tmp_path / "outside.json")
    with closing(App(folder)) as app:
        app.upload(json.dumps(stored).encode())
        [piano] = app.do("mode", 2)["pianos"]
        for name in ("link.json", "../outside.json"):
            with pytest.raises(TrackerError, match="no longer in the folder"):
                app.do("open", [name])
        app.do("open", [piano["file"]])
        assert "equal" in app.do("piano_step", 3)["setup"]["detail"]


def post(address, body=b"", query=True, **headers):
    parts = urlsplit(address)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as link:
        link.request("POST", f"/upload?{parts.query * query}", body, headers)
        answer = link.getresponse()
        return answer.status, answer.read().decode()


def test_an_upload_needs_the_token_has_a_limit_is_checked_and_replaces_nothing(tmp_path):
    good = VERSION_3.read_bytes()
    with served("app", "--demo", "--no-open", "--folder", tmp_path) as (address, _):
        assert post(address, good, query=False)[0] == 403
        assert post(address, good, Origin="http://127.0.0.1:1")[0] == 403
        assert post(address, **{"Content-Length": str(MAX_BYTES + 1)})[0] == 413
        assert "upgrade tracker" in post(address, good.replace(b'"version": 3', b'"version": 9'))[1]
        assert post(address, b"[" * 100_000)[0] == post(address)[0] == 400
        assert not list(tmp_path.glob("*.json"))
        assert [post(address, good)[0] for _ in range(2)] == [200, 200]
    assert [path.read_bytes() for path in tmp_path.glob("piano-*.json")] == [good, good]


@posix
def test_it_opens_a_browser_on_a_free_port_and_a_signal_is_a_good_end(tmp_path):
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    browser.chmod(0o755)
    home = {"BROWSER": str(browser), "HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path / "data")}
    with started("app", "--demo", env=os.environ | home) as process:
        address = re.fullmatch(
            r"tracker: open (http://127.0.0.1:\d+/\S+)\n", process.stderr.readline()
        )[1]
        eventually(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text())
        opened = (tmp_path / "opened").read_text().strip()
        assert address.partition("token=")[2] not in opened
        owner, stranger = (
            urllib.request.build_opener(
                urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
            )
            for _ in range(2)
        )
        for url in (opened, opened, opened.partition("?")[0] + "icon.svg"):
            owner.open(url).close()
        with pytest.raises(urllib.error.HTTPError, match="403"):
            stranger.open(opened)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(), process.returncode) == (("", ""), 0)
    assert sys.platform != "linux" or (tmp_path / "data/tracker").stat().st_mode & 0o777 == 0o700


@posix
@pytest.mark.parametrize(("holds", "mode"), [("piano-mrs-hall.json", 0o700), ("song.wav", 0o755)])
def test_a_folder_that_all_can_read_is_closed_if_it_is_the_apps_own(tmp_path, holds, mode):
    (tmp_path / holds).touch()
    tmp_path.chmod(0o755)
    run("app", "--demo", "--duration", 0.2, "--no-open", "--folder", tmp_path, check=True)
    assert tmp_path.stat().st_mode & 0o777 == mode
    assert (tmp_path / ProfileFolder(tmp_path).create("Mr Reed")).stat().st_mode & 0o007 == 0


def test_a_duration_ends_it_and_bad_flags_are_refused(tmp_path):
    quiet = "--no-open", "--folder", tmp_path
    assert run("app", "--demo", "--duration", 0.2, *quiet).returncode == 0
    assert "cannot read" in refusal("app", tmp_path / "none.wav", *quiet)
    assert "unknown instrument" in refusal("app", "--demo", "--instrument", "kazoo", *quiet)
    (tmp_path / "file").touch()
    assert "it is a file" in refusal("app", "--demo", "--folder", tmp_path / "file")
