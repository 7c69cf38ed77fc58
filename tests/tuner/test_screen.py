import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import signals
from benchmarks.processes import COMMAND
from benchmarks.signals import RATE, steady, voice
from benchmarks.tuner import readings
from tests.helpers import eventually, need
from tracker.tuner.views.screen import TerminalScreen
from tracker.tuner.views.sheets import HELP, draw_address
from tracker.ui.web.access import qr_lines

SIZE = ("COLUMNS", "LINES")  # readline puts these back, and they would overrule the terminal


class Bench(readings.Bench):
    """The screen with no thread: the test plays to it."""

    def __init__(self, job=None, **settings):
        super().__init__(RATE, job, **settings)
        self.screen, self.display = TerminalScreen(self.mode), self.mode.display

    def play(self, samples, **faults):
        self.hear(samples, **faults)
        return self

    def text(self, width=80, height=24):
        runs = self.screen.picture(width, height).runs()
        return "\n".join("".join(text for text, _ in row) for row in runs)


@pytest.mark.parametrize(("cents", "cue"), [(-2, "FLAT"), (0, "IN TUNE"), (2, "SHARP")])
def test_each_band_turns_by_its_own_partials_error_on_a_stiff_string(cents, cue, rng):
    error_hz = 220 * (2 ** (cents / 1200) - 1)
    tone = signals.string(220 + error_hz, 5e-4, rng, seconds=1.25, snr_db=60)
    bench = Bench().play(tone[:RATE])
    before = bench.display.bands
    for number, (old, new) in enumerate(
        zip(before, bench.play(tone[RATE:]).display.bands, strict=True), 1
    ):
        turned = (new.turns - old.turns + 0.5) % 1 - 0.5
        assert turned == pytest.approx(0.25 * number * error_hz, abs=0.01)
        assert new.cents == pytest.approx(cents, abs=0.05)
    assert cue in bench.text()
    assert f"{cents:.1f} cents" in bench.text()


def test_a_band_dims_with_its_partial_and_blurs_when_far_off():
    bench, seen = Bench(), []
    beating = signals.sine(220, 3) + 0.9 * signals.sine(221, 3) + 0.3 * signals.sine(441, 3)
    for piece in np.split(0.5 * beating, 60):
        seen.append([band.brightness for band in bench.play(piece).display.bands])
    first, second, third, _ = np.transpose(seen[20:])
    assert first.min() < 0.5 < 0.95 < first.max()
    assert second.min() > 0.9
    assert not third.any()
    assert "►" in Bench().play(voice(steady(450))).text()


def test_reeds_are_each_marked_on_the_needle():
    text = Bench().play(signals.sine(438, 2) / 2 + signals.sine(442, 2) / 3).text()
    assert text.count("◆") == 2
    assert all(word in text for word in ("-7.9", "+7.9", "4.00 beats/s", "BEATING"))


def test_a_strum_has_a_needle_for_each_string(rng):
    chord = sum(signals.string(hz, 2e-5, rng, seconds=2) for hz in (196, 295.4, 437.5))
    text = Bench(instrument="violin", strum=True).play(chord / 3).text()
    assert re.search(r"G3.*0.\d ¢ in tune[\s\S]*D4.*\+10.\d ¢ sharp[\s\S]*A4.*-9.\d ¢ flat", text)
    assert re.search(r"E5.*pluck it alone", text)


def test_in_tune_is_never_shown_beyond_the_tolerance():
    bench = Bench().play(voice(220 * 2 ** (np.linspace(0, -1.12, 2 * RATE).clip(-1.1) / 1200)))
    text = bench.play(voice(steady(220 * 2 ** (-1.1 / 1200)))).text()
    assert ("-1.1 cents" in text, "IN TUNE" in text) == (True, False)


def test_the_trace_leaves_its_label_and_strings_show_their_keys():
    text = Bench(instrument="guitar").play(voice(steady(113, 7))).text(100, 30)
    assert "last 6 s" in text
    assert re.search(r"6 E2 +5 A2 +4 D3 +3 G3 +2 B3 +1 E4", text)


def test_the_interval_is_drawn_and_noise_is_named(rng):
    assert "░" not in Bench().play(voice(steady(220))).text().split("1×")[0]
    text = Bench().play(0.05 * signals.with_noise(signals.sine(55, 3), -8, rng)).text(100, 30)
    assert re.search(r"░+█░+", text)
    assert re.search(r"± [1-9]\d?\.\d", text)
    assert "too noisy to be sure: strike harder, or move closer" in text
    assert "IN TUNE" not in text


def test_a_vibrato_swings_in_the_trace_and_not_in_the_needle():
    swing = 70 * np.sin(2 * np.pi * 5.5 * signals.times(2))
    bench = Bench().play(voice(440 * 2 ** (swing / 1200)))
    assert re.search(r"vibrato ±(6[89]|7[012]) ¢ at 5.5 Hz", bench.text())
    assert "IN TUNE" in bench.text()
    assert np.ptp(list(bench.display.trace)[-50:]) > 130


def test_chosen_partials_each_have_a_band():
    pipes = (
        signals.sine(220)
        + signals.sine(880 * 2 ** (2 / 1200))
        + signals.sine(2200 / 2 ** (5 / 1200))
    )
    text = Bench(partials="10, 1,4").play(pipes / 3).text()
    bands = re.findall(r"(\d+)×.* (\S+) ¢", text)
    assert bands == [("1", "+0.0"), ("4", "+2.0"), ("10", "-5.0")]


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
    assert not bench.display.sounding
    assert "110.00 Hz" in bench.text()
    text = bench.play(np.zeros(2 * RATE)).text()
    assert "play a note" in text
    assert "A2✓" in text
    assert "E2✓" not in text


@pytest.fixture(scope="module")
def strummed():
    return Bench(instrument="guitar-12", strum=True).play(voice(steady(110, 2)))


@pytest.fixture(scope="module")
def sounding():
    return Bench(instrument="guitar", temperament="werckmeister3").play(voice(steady(107)))


@given(width=st.integers(1, 200), height=st.integers(1, 60))
def test_a_strum_fills_any_size(strummed, width, height):
    assert [len(line) for line in strummed.text(width, height).split("\n")] == [width] * height


@given(width=st.integers(1, 200), height=st.integers(1, 60))
def test_any_size_is_filled_and_a_small_one_still_tunes(sounding, width, height):
    text = sounding.text(width, height)
    assert [len(line) for line in text.split("\n")] == [width] * height
    if width >= 26:
        assert "FLAT" in text
        assert "-47.9" in text


def test_the_address_of_the_page_is_shown_with_its_code():
    address = "http://192.0.2.7:8000/?token=0123456789abcdefghijkl"
    text = "".join(text for row in draw_address(address, 80, 24).runs() for text, _ in row)
    assert all(word in text for word in (address, *qr_lines(address)))


def test_keys():
    bench = Bench()

    def after(*keys):
        assert all(map(bench.screen.press, keys))
        return bench.text()

    assert "A4 442 Hz  ·  Pythagorean on C#  ·  guitar" in after("+", "up", "t", "r", "i")
    assert "damping slow" in after("v")
    assert "damping fast" in after("v")
    assert "damping fast" not in after("v")
    assert "LOCK A2" in after("5")
    assert "LOCK D3" in after("right")
    assert re.search(r"chromatic(?!.*LOCK)", after("l", "T", "I"))
    bench.play(voice(steady(221)))
    assert "HOLD" in after(" ")
    bench.play(voice(steady(300)))
    assert "reference pitch" in after("?")
    assert ("221.00 Hz" in after("escape"), bench.screen.closed) == (True, False)
    assert not bench.screen.press("u")
    assert "that is for a piano" in bench.text()
    after("escape")
    assert bench.screen.closed


@pytest.mark.parametrize("size", [(80, 24), (80, 15), (40, 12)])
def test_the_pages_of_the_help_show_every_word_and_change_no_setting(size):
    bench, seen = Bench(), set()
    bench.screen.press("?")
    for _ in range(6):
        seen |= set(bench.text(*size).split())
        bench.screen.press("down")
    assert {word for entry in HELP for word in " ".join(entry).split()} <= seen
    assert bench.mode.setup.tuning.a4 == 440


def test_the_narrowest_pane_keeps_the_name(sounding):
    assert "A2  -47.9" in sounding.text(12, 3)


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
    terminal("send-keys", "M-x", "F5")
    terminal("resize-window", "-x", "120", "-y", "30")
    eventually(lambda: shows("space hold", "v damping"))
    terminal("send-keys", "+", "Up")
    eventually(lambda: shows("IN TUNE", "A4 442 Hz"))
    assert "\x1b[32m" in terminal("capture-pane", "-p", "-e")
    terminal("send-keys", "Escape" if piped else "C-c")
    eventually(lambda: shows("exit 0"))
    assert terminal("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}") == "0 1 1\n"


def test_ctrl_z_gives_the_terminal_back_until_fg(terminal, mic, wav):
    need(shutil.which("bash"), "bash")
    mic.play(wav(voice(steady(196, 30))))
    environment = {name: value for name, value in mic.environment.items() if name not in SIZE}
    terminal("new", "-d", "-x", "80", "-y", "24", "bash --norc", env=environment | {"HISTFILE": ""})
    terminal("send-keys", shlex.join([*COMMAND, "tune"]), "Enter")
    eventually(lambda: "IN TUNE" in terminal("capture-pane", "-p"))
    terminal("send-keys", "C-z")
    eventually(lambda: "Stopped" in terminal("capture-pane", "-p"))
    assert terminal("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}") == "0 1 1\n"
    terminal("send-keys", "fg; echo exit $?", "Enter")
    eventually(lambda: "IN TUNE" in terminal("capture-pane", "-p"))
    terminal("send-keys", "+")
    eventually(lambda: "A4 441 Hz" in terminal("capture-pane", "-p"))
    terminal("send-keys", "q")
    eventually(lambda: "exit 0" in terminal("capture-pane", "-p"))


def test_a_dumb_terminal_gets_lines(terminal):
    command = shlex.join([*COMMAND, "tune", "--demo", "--duration", "1"])
    terminal("new", "-d", f"TERM=dumb {command}; echo exit $?; sleep 30")
    eventually(lambda: "exit 0" in terminal("capture-pane", "-p"))
    assert terminal("capture-pane", "-p").count("E2") > 5
