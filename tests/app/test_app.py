"""`tracker app` in Chromium."""

import json
import os
import shutil
from contextlib import ExitStack, contextmanager

import numpy as np
from selenium.webdriver import Keys

from benchmarks.browser import resize, served
from benchmarks.signals import steady, voice
from tests.browsing import SIZES
from tests.helpers import eventually, run
from tests.pianos import strike
from tracker.base.locks import locked
from tracker.dsp.narrowband import notch
from tracker.dsp.pitch import chooser
from tracker.dsp.runtime import cache
from tracker.piano.profile.document import load_profile

PHONE = SIZES[0]
NAME = "../<img src=x onerror=alert(1)> {{7*7}}"
SMALL_TARGETS = """
const controls = document.querySelectorAll("#modes button, #steps button, main .go, nav .next");
const boxes = [...controls].map((each) => each.getBoundingClientRect());
return boxes.filter(({ width, height }) => width && Math.min(width, height) < 44).length;
"""


@contextmanager
def app(folder, *arguments, **options):
    with served("app", "--no-open", "--folder", folder, *arguments, **options) as running:
        yield running


def fits(page, *canvases):
    page.is_drawn_and_fits(*canvases)
    resize(page.driver, *PHONE)
    assert page.driver.execute_script(SMALL_TARGETS) == 0


def test_a_new_piano_asks_for_its_keys_before_it_can_be_tuned(page, mic, wav, tmp_path):
    with app(tmp_path / "pianos", env=mic.environment) as (address, _):
        page.open(address, PHONE)
        page.shows("#input-name", "default")
        page.tap("[data-mode=piano]")
        page.find("#piano-name").send_keys("Hall", Keys.ENTER)
        page.shows("#order", "Strike A4")
        page.tap('[data-steps="4"]')
        page.shows("#banner", "survey some keys first")
        mic.play(wav(np.concatenate([strike(69, 0, seconds=3)] * 3)))
        page.shows("#order", "Strike A3")


def test_a_whole_job_on_a_phone_across_a_restart(page, tmp_path, port):
    folder, saved = tmp_path / "pianos", tmp_path / "saved"
    command = folder, "--demo", "--web-token", "the-same-each-time"
    with app(*command, port=port) as (address, _):
        page.open(address, PHONE)
        page.shows("#title", "guitar")
        page.tap("[data-mode=piano]")
        page.find("#piano-name").send_keys(NAME, Keys.ENTER)
        page.shows("#title", NAME)
        page.shows("#order", "Enough")
        fits(page, "curve")
        page.tap("#survey-next")
        page.shows("#verdict", "cents flat")
        assert page.find("#breakage").is_displayed()
        fits(page, "curve")
        page.tap("#to-raise")
        page.shows("#remark", "Overpull +")
        page.shows("#progress", "1 of 88 done")
        fits(page, "strobe")
        page.tap('[data-steps="3"]')
        page.tap("#octaves :nth-child(5)")
        page.shows("#detail", "balanced octaves")
        page.tap('[data-do="undo"]')
        page.shows("#detail", "blend octaves")
        page.tap('[data-do="redo"]')
        page.shows("#beats", "F3")
        fits(page, "curve")
        [profile] = folder.glob("piano-*.json")
        eventually(lambda: load_profile(profile).visits[0].settings["octaves"] == "balanced")
    page.shows(".stale #banner", "Not live")  # It was killed.
    with app(*command, port=port):
        page.shows("body:not(.stale) #octaves [aria-pressed=true]", "balanced")
        page.driver.get_log("browser")
        page.tap("nav .next")
        page.shows("#progress", "1 of 88 done")
        assert run("profile", profile, "--by-ear", "C8=30").returncode == 0
        page.tap('[data-steps="5"]')
        page.find("#report:not([hidden])")
        fits(page)
        where = {"behavior": "allow", "downloadPath": str(saved)}
        page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", where)
        page.tap("#save-report")
        page.tap('[href="profile.json"]')
        report, copy = saved / f"{profile.stem}.html", saved / profile.name
        eventually(lambda: report.exists() and copy.exists())
        assert "As left" in report.read_text("utf-8") and "<img src=x" not in report.read_text(
            "utf-8"
        )
        assert (copy.read_bytes(), load_profile(copy).by_ear) == (profile.read_bytes(), {108: 30})
        page.tap('[data-do="pianos"]')
        page.find("#upload").send_keys(str(report))
        page.shows("#remark", "Not added: the upload is not a profile")
        page.find("#upload").send_keys(str(copy))
        page.shows("#pianos > :nth-child(2)", "Last visit 20")
        assert not page.driver.find_elements("css selector", "img")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["pianos", "saved"]


def test_the_tuner_waits_for_a_microphone_recovers_and_remembers(page, mic, wav, tmp_path):
    tone, folder = wav(voice(steady(196 * 2 ** (-9 / 1200), 40), [1, 0.5, 0.3])), tmp_path / "f"
    mic.unplug()
    with app(folder, env=mic.environment) as (address, _):
        page.open(address, PHONE)
        page.shows("#banner", "no microphone found; connect one")
        mic.plug()
        page.shows("#banner", "muted or forbidden")
        mic.play(tone)
        page.shows("#spoken", "G3, flat")
        page.tap("#open-input")
        page.tap("#look-again")  # The last look may have begun before the server was up.
        page.shows("#input-name", "default")
        page.tap("#device option:not(:checked)")
        page.shows("#input-name", "pulse")
        page.tap("#close-input")
        page.press("+", "t", "v")
        page.tap("#open-settings")
        page.tap("[data-opens=own-strings].row")
        page.find("#strings-name").send_keys("<b>Open G</b>")
        page.find("#strings-notes").send_keys("D2 G2 X", Keys.ENTER)
        page.shows("#own-strings .refusal", "'X' is not a note")
        page.find("#strings-notes").send_keys(Keys.BACKSPACE, "G3", Keys.ENTER)
        page.shows("#title", "<b>Open G</b>")
        mic.unplug()
        page.shows(".stale #banner", "connect")
        mic.plug()
        mic.play(tone)
        page.shows("body:not(.stale) #strings .current", "G3")
    with app(folder, env=mic.environment) as (address, _):
        page.open(address)
        page.shows("#title", "<b>Open G</b>")
        page.shows("#detail", "A4 441 Hz · Pythagorean on C · damping slow")
        page.shows("#input-name", "pulse")


def test_practice_and_the_spectrum_by_keyboard_on_two_pages(page, wav, tmp_path):
    note = np.concatenate(
        [voice(steady(220 * 2 ** (15 / 1200), 0.8), [1, 0.5, 0.3]), np.zeros(9600)]
    )
    with app(tmp_path / "f", wav(np.tile(note, 60))) as (address, _):
        page.open(address)
        page.find("[data-mode=tuner][aria-pressed=true]")
        page.press(Keys.F2)
        page.shows("#tendencies", "A3▼ Sharp+15 ± ")
        fits(page, "roll")
        page.find("#rewind:not([min='0'])")
        page.press(" ")
        page.find('[data-do="pause"][aria-pressed=true]')
        page.find("#rewind").send_keys(Keys.HOME)
        page.shows("#rewound", "ago")
        first = page.driver.current_window_handle
        page.driver.switch_to.new_window("window")
        page.open(address)
        page.find('[data-do="pause"][aria-pressed=true]')
        page.tap('[data-do="reset"]')
        eventually(lambda: not page.find("#tendencies").text)
        page.press("u", Keys.F4)
        page.driver.close()
        page.driver.switch_to.window(first)
        page.shows("#lines", "443.83A4+15.0")
        page.tap('[data-do="hold"]')
        page.find('[data-do="hold"][aria-pressed=true]')
        fits(page, "spectrum")
        stored = json.loads((tmp_path / "f" / "tracker-app.json").read_text())
        assert (stored["mode"], stored["tendencies"][0][0]) == ("spectrum", 57)


def test_a_profile_from_the_commands_is_listed_and_kept_from_the_demo(page, profile):
    profile.with_name("broken.json").write_text("{")
    before = profile.read_bytes()
    with app(profile.parent, "--demo") as (address, _):
        page.open(address)
        page.shows("#title", "guitar")
        page.tap("[data-mode=piano]")
        page.shows("#pianos > :nth-child(1)", "it is not a profile")
        page.tap("#pianos > :nth-child(2)")
        page.shows("#banner", "the demo would spoil the profile")
    assert profile.read_bytes() == before


def test_a_first_start_shows_its_progress_and_goes_on_by_itself(page, tmp_path):
    """Two of the stages are left to compile, and wait for this test to let go of the cache."""
    cached = shutil.copytree(cache.folder(), tmp_path / "cache" / cache.folder().name)
    for stage in (chooser.find_candidates, notch.cancel):
        (cached / stage.name).unlink()
    env = os.environ | {"NUMBA_CACHE_DIR": str(cached.parent)}
    with ExitStack() as running:
        with locked(cached / "compiling"):
            page.open(running.enter_context(app(tmp_path / "app", "--demo", env=env))[0], PHONE)
            page.shows("#detail", "first start")
        page.shows("#note", "E2")
