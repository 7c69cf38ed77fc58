import asyncio
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.processes import COMMAND
from benchmarks.signals import RATE, steady, voice
from tests.helpers import eventually, need
from tracker.apps.tuner.controls import Controls
from tracker.apps.tuner.face import draw_face
from tracker.apps.tuner.screen import TunerApp
from tracker.apps.tuner.setup import Setup
from tracker.settings.commands import TargetSettings
from tracker.sources.base import Block

SIZE = ("COLUMNS", "LINES")  # readline puts these back, and they would overrule the terminal


class Bench:
    """The app with no thread: the test plays to it."""

    def __init__(self, **settings):
        controls = Controls(Setup.from_settings(TargetSettings.pick(settings)), 0.01)
        self.app, self.dials = TunerApp(controls), controls.dials
        self._analyzer = tracker.Analyzer(RATE)

    def play(self, samples, lost=0, clipped=False):
        block = Block(samples, lost, None, clipped)
        self.dials.take(block, block.feed(self._analyzer))
        return self

    def text(self, width=80, height=24):
        runs = draw_face(self.dials, width, height).runs()
        return "\n".join("".join(text for text, _ in row) for row in runs)


@pytest.mark.parametrize(
    ("cents", "cue", "way"), [(-5, "FLAT", -1), (0, "IN TUNE", 0), (5, "SHARP", 1)]
)
def test_the_stripes_stand_still_only_in_tune(cents, cue, way):
    bench = Bench().play(voice(steady(220 * 2 ** (cents / 1200))))
    assert [np.sign(round(band.shift * 8)) for band in bench.dials.bands] == [way] * 4
    assert cue in bench.text()
    assert f"{cents:.1f} cents" in bench.text()


def test_in_tune_is_never_shown_beyond_the_tolerance():
    bench = Bench().play(voice(220 * 2 ** (np.linspace(0, -1.12, 2 * RATE).clip(-1.1) / 1200)))
    text = bench.play(voice(steady(220 * 2 ** (-1.1 / 1200)))).text()
    assert ("-1.1 cents" in text, "IN TUNE" in text) == (True, False)


def test_the_trace_leaves_its_label_and_strings_show_their_keys():
    text = Bench(instrument="guitar").play(voice(steady(113, 7))).text(100, 30)
    assert "last 6 s" in text
    assert re.search(r"1 E2 +2 A2 +3 D3 +4 G3 +5 B3 +6 E4", text)


def test_warnings():
    assert "SILENT" in Bench().play(np.zeros(2 * RATE)).text()
    assert "CLIPPING" in Bench().play(voice(steady(220)), clipped=True).text()
    assert "LOSING" in Bench().play(voice(steady(220)), lost=500).text()


def test_a_long_loss_is_shown_when_sound_returns():
    bench = Bench().play(voice(steady(220))).play(np.zeros(1200), lost=10 * RATE)
    assert "LOSING" in bench.play(voice(steady(220, 0.5))).text()
    assert "LOSING" not in bench.play(voice(steady(220, 2))).text()


def test_a_note_fades_and_its_string_stays_done():
    bench = Bench(instrument="guitar").play(voice(steady(110))).play(np.zeros(RATE))
    assert not bench.dials.sounding
    assert "110.00 Hz" in bench.text()
    text = bench.play(np.zeros(2 * RATE)).text()
    assert "play a note" in text
    assert "A2✓" in text
    assert "E2✓" not in text


@pytest.fixture(scope="module")
def sounding():
    return Bench(instrument="guitar", temperament="werckmeister3").play(voice(steady(107)))


@given(width=st.integers(1, 200), height=st.integers(1, 60))
def test_any_size_is_filled_and_a_small_one_still_tunes(sounding, width, height):
    text = sounding.text(width, height)
    assert [len(line) for line in text.split("\n")] == [width] * height
    if width >= 26:
        assert "FLAT" in text
        assert "-47.9" in text


def test_keys():
    bench = Bench()

    async def drive():
        async with bench.app.run_test(size=(80, 24)) as pilot:

            async def screen_after(*keys):
                await pilot.press(*keys)
                await pilot.pause(0.15)
                return "\n".join(bench.app.query_one("Face").render_line(y).text for y in range(24))

            assert "A4 442 Hz  ·  Pythagorean on C#  ·  guitar" in await screen_after(
                "plus", "up", "t", "r", "i"
            )
            assert "LOCK A2" in await screen_after("2")
            assert "LOCK D3" in await screen_after("right")
            assert "LOCK" not in await screen_after("l", "T", "I")
            bench.play(voice(steady(221)))
            assert "HOLD" in await screen_after("space")
            bench.play(voice(steady(300)))
            assert "221.00 Hz" in await screen_after()
            assert "reference pitch" in await screen_after("question_mark")
            assert "221.00 Hz" in await screen_after("escape")
            assert bench.app.is_running

    asyncio.run(drive())


@pytest.fixture
def terminal(tmp_path):
    need(shutil.which("tmux"), "tmux")

    def tmux(*arguments, **options):
        command = ["tmux", "-u", "-S", tmp_path / "tmux", *arguments]
        return subprocess.run(command, capture_output=True, text=True, **options).stdout

    yield tmux
    tmux("kill-server")


@pytest.mark.parametrize("piped", [False, True])
def test_in_a_real_terminal(terminal, mic, wav, piped):
    path = wav(voice(steady(196 * 2 ** (7 / 1200), 30)))
    command = shlex.join([*COMMAND, "tune"])
    if piped:
        command = f"cat {shlex.quote(str(path))} | {command} -"
    else:
        mic.play(path)
    terminal(
        "new",
        "-d",
        "-x",
        "80",
        "-y",
        "24",
        f"{command}; echo exit $?; sleep 30",
        env={name: value for name, value in mic.environment.items() if name not in SIZE},
    )

    def shows(*words):
        screen = terminal("capture-pane", "-p")
        return all(word in screen for word in words)

    eventually(lambda: shows("SHARP", "+7.0 cents", "A4 440 Hz"))
    terminal("send-keys", "+", "+")
    eventually(lambda: shows("IN TUNE", "A4 442 Hz"))
    terminal("send-keys", "q")
    eventually(lambda: shows("exit 0"))
