"""The server, from outside: who gets in, and what they may do."""

import asyncio
import http.client
import json
import signal
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.browser import served
from benchmarks.signals import steady, voice
from benchmarks.ui.web import socket_address, stalled
from tests.helpers import eventually, posix, refusal
from tests.tuner.test_screen import Bench
from tracker.base.errors import TrackerError
from tracker.base.settings import WebSettings
from tracker.tuner.views.page import TunerPage
from tracker.ui.web.access import Access, knows_host, qr_lines


@pytest.fixture(scope="module")
def address():
    with served("tune", "--demo") as (printed, _):
        yield printed


def get(address, path=None, **headers):
    parts = urlsplit(address)
    link = http.client.HTTPConnection(parts.netloc, timeout=60)
    link.request("GET", path or f"/?{parts.query}", headers=headers)
    answer = link.getresponse()
    answer.text = answer.read().decode()
    link.close()
    return answer


def talk(address, work, **options):
    async def session():
        async with aiohttp.ClientSession() as web, asyncio.timeout(30):
            return await work(lambda: web.ws_connect(socket_address(address), **options))

    return asyncio.run(session())


async def until(link, part, condition=bool):
    while not (part in (parts := await link.receive_json()) and condition(parts[part])):
        pass
    return parts[part]


def test_it_listens_on_loopback_and_the_token_becomes_a_cookie(address):
    assert urlsplit(address).hostname == "127.0.0.1"
    page = get(address)
    cookie = page.getheader("Set-Cookie")
    assert all(word in cookie for word in ("HttpOnly", "SameSite=Strict"))
    assert "default-src 'none'" in page.getheader("Content-Security-Policy")
    assert "unsafe" not in page.getheader("Content-Security-Policy")
    assert get(address, "/tuner.js", Cookie=cookie.split(";")[0]).status == 200
    for path in ("/../__init__.py", "/%2e%2e/errors.py", "/types.d.ts", "/report"):
        assert get(address, path, Cookie=cookie.split(";")[0]).status == 404


@pytest.mark.parametrize(
    "path", ["/", "/tuner.js", "/ws", "/no/such", "/?token=x", "/?token=%C3%A9"]
)
def test_without_the_token_nothing_is_served(address, path):
    assert get(address, path).status == 403


def test_another_host_or_origin_is_refused(address):
    assert get(address, Host=f"localhost:{urlsplit(address).port}").status == 200
    for headers in ({"Host": "example.org"}, {"Origin": "http://example.org"}, {"Origin": "null"}):
        assert get(address, **headers).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        talk(address, lambda connect: connect(), origin="http://127.0.0.1:1")


def test_on_a_network_it_knows_its_own_names_and_has_a_code():
    access = Access(WebSettings(web="192.0.2.7:8000", web_token="a-fixed-token"))
    assert access.address == "http://192.0.2.7:8000/?token=a-fixed-token"
    assert knows_host("192.0.2.7:8000", access.host)
    assert knows_host(f"{socket.gethostname()}.local:8000", access.host)
    assert not knows_host("example.org:8000", access.host)
    assert qr_lines(access.address)[1].startswith("██ ▄▄▄▄▄ █")
    assert qr_lines(Access(WebSettings(web="8000")).address) == []


def test_a_browser_chooses_by_number_and_cannot_name_a_file(address):
    async def work(connect):
        async with connect() as link:
            for message in (
                '{"do": "temperament", "value": "x.scl"}',
                '{"do": "change"}',
                "[",
                "7",
            ):
                await link.send_str(message)
                await until(link, "refusal")
            await link.send_json({"do": "temperament", "value": 1})
            return await until(link, "setup", lambda setup: setup["temperament"]["chosen"])

    assert "Pythagorean" in talk(address, work)["detail"]


@pytest.fixture(scope="module")
def page():
    return TunerPage(Bench(instrument="guitar").play(voice(steady(110))).mode)


@given(data=st.data())
def test_any_commands_leave_a_state_that_can_be_sent(page, data):
    values = st.integers(-2, 14) | st.sampled_from([None, True, 1.0, "1", [1], 127, 10**30])
    for _ in range(10):
        message = {
            "do": data.draw(st.sampled_from(list(page.commands()))),
            "value": data.draw(values),
        }
        try:
            page.obey(message)
        except TrackerError as error:
            assert "\n" not in str(error)
    assert json.loads(json.dumps(page.parts(), allow_nan=False))["setup"]["title"]


@pytest.mark.parametrize(("messages", "code"), [(["x" * 2000], 1009), (["{}"] * 200, 1008)])
def test_messages_are_limited_in_size_and_rate(address, messages, code):
    async def work(connect):
        async with connect() as link:
            for message in messages:
                await link.send_str(message)
            while (message := await link.receive()).type == aiohttp.WSMsgType.TEXT:
                pass
            return message.data

    assert talk(address, work) == code


@posix
def test_clients_are_limited_and_a_stalled_one_holds_up_nobody():
    async def work(connect):
        links = [await connect() for _ in range(7)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await connect()
        for link in links[1:]:
            await link.close()
        await until(links[0], "frames", lambda frames: frames[-1]["time"] > 2.5)
        return await until(links[0], "clock")

    with served("track", "--demo") as (address, host), stalled(address):
        assert time.time() - talk(address, work)["heard"] < 5
        host.send_signal(signal.SIGINT)
        assert host.wait(10) == 130
        assert host.stderr.read() == ""


def test_a_port_in_use_and_a_weak_token_get_clear_errors(address):
    port = urlsplit(address).port
    assert f"port {port} is in use" in refusal("track", "--demo", "--web", port)
    assert "12 to 200" in refusal("track", "--demo", "--web", port, "--web-token", "abc")


def test_the_server_library_is_loaded_only_with_web():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "tracker",
        "tune",
        "--demo",
        "--duration",
        "1",
    ]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "tracker.ui.web" in imported
    assert "aiohttp" not in imported


@posix
def test_a_daemon_is_read_only_has_its_configs_token_and_makes_its_report(tmp_path):
    (tmp_path / "c.toml").write_text('web_token = "the-same-each-time"\ndb = "log.db"\n')

    async def work(connect):
        async with connect() as link:
            await link.send_json({"do": "undo"})
            await until(link, "refusal")
            return await until(link, "live", lambda live: abs((live["f0"] or 0) - 110) < 0.1)

    with served("daemon", "--demo", "--config", tmp_path / "c.toml") as (address, host):
        assert talk(address, work)["note"] == "A2"
        report = "/report?token=the-same-each-time&since="
        page = eventually(lambda: (answer := get(address, report + "1h")).status == 200 and answer)
        assert "Playing time each day" in page.text
        assert "script" not in page.getheader("Content-Security-Policy")
        for bad in ("--output=x", "%00"):
            assert get(address, report + bad).status == 400
        host.terminate()
        assert host.wait(20) == 0
