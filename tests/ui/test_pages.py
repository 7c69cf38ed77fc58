"""The pages, in Chromium."""

import json
import shutil

import numpy as np
from selenium.webdriver import Keys

from benchmarks import signals
from benchmarks.browser import served
from benchmarks.signals import steady, voice
from tests.helpers import eventually
from tests.piano.test_profile import VERSION_3
from tests.pianos import FLAT, strike
from tests.tuner.test_beats import strum
from tracker.piano.profile.document import load_profile


def test_from_the_microphone_to_the_page_and_back(page, mic, wav):
    mic.play(wav(voice(steady(196 * 2 ** (7 / 1200), 60), [1, 0.5, 0.3, 0.2])))
    with served("tune", "--instrument", "guitar", env=mic.environment) as (address, _):
        page.open(address)
        page.shows("#note", "G3")
        page.shows("#cents", "+7.0")
        page.shows("#cue", "Sharp")
        page.shows("#within", "± 0.")
        assert "token" not in page.driver.current_url
        page.is_drawn_and_fits("strobe", "needle", "trace")
        page.press("+", "+")
        page.shows("#cue", "In tune")
        page.find("#strings .done")
        page.press("5")
        page.shows('[data-do="lock"]', "A2")
        page.press(Keys.RIGHT, "t")
        page.shows('[data-do="lock"]', "D3")
        page.shows("#detail", "A4 442 Hz · Pythagorean")
        page.find("#open-settings").click()
        page.find("#instrument option:nth-child(1)").click()
        page.shows("#title", "chromatic")
        page.find("#damping option:nth-child(3)").click()
        page.shows("#detail", "damping slow")
        page.find("#close-settings").click()
        page.find('[data-do="strum"]').click()
        page.shows("#banner", "a strum needs strings")
        page.find("#theme").click()
        page.find('html[data-theme="light"]')


def test_it_says_when_it_is_stale_and_comes_back_by_itself(page, port):
    command = ("tune", "--demo", "--web-token", "the-same-each-time")
    with served(*command, port=port) as (address, _):
        page.open(address)
        page.shows("#title", "guitar")
    page.shows(".stale #banner", "Not live: reconnecting")
    with served(*command, "--instrument", "cello", port=port):
        page.shows("body:not(.stale) #title", "cello")
    with served("tune", "--demo", port=port):
        page.shows(".stale #banner", "new address")


def test_close_lines_and_a_strum(page, wav, rng):
    reeds = 0.5 * signals.sine(329, 2.5) + 0.4 * signals.sine(332, 2.5)
    chord = strum([-12, 25, 0, -28, 8, None], rng, 3)
    path = wav(np.tile(np.concatenate([0.2 * reeds, np.zeros(9600), chord, np.zeros(9600)]), 8))
    with served("tune", path, "--instrument", "guitar") as (address, _):
        page.open(address)
        page.shows("#remark", "3.00 beats/s")
        page.press("s")
        page.shows("#strings > :nth-child(4)", "flat")
        page.shows("#strings > :nth-child(2)", "sharp")
        page.is_drawn_and_fits()


def test_a_piano_whose_name_stays_text(page, wav, tmp_path):
    profile, name = tmp_path / "p.json", "<img src=x onerror=alert(1)>"
    shutil.copy(VERSION_3, profile)
    profile.write_text(json.dumps(json.loads(profile.read_text()) | {"name": name}))
    path = wav(np.tile(strike(84, -50), 20))
    with served("tune", path, "--save", profile, "--visit", "resume") as (address, _):
        page.open(address)
        page.shows("#title", name)
        assert not page.driver.find_elements("css selector", "img")
        page.shows("#progress", "1 of 88 done")
        page.shows("#note", "C6")
        page.is_drawn_and_fits("strobe", "curve")
        page.find('#keyboard [aria-label^="A4"]').click()
        page.shows('[data-do="lock"]', "A4")
        page.find('[data-do="done"]').click()
        page.shows("#progress", "2 of 88 done")
        eventually(lambda: list(load_profile(profile).visits[0].done) == [69, 96])
        page.find("#open-settings").click()
        page.find('[data-do="raise"]').click()
        page.shows("#banner", "can break strings")
        page.shows("#remark", "Overpull +")


def test_a_survey_fills_in_and_a_key_is_undone_and_measured_again(page, wav, tmp_path):
    profile = tmp_path / "p.json"
    keys = [strike(key, FLAT, seconds=1) for key in (45, 57, 69)]
    path = wav(np.concatenate([*keys, np.zeros(60 * signals.RATE)]))
    with served("inharmonicity", path, "--save", profile) as (address, _):
        page.open(address)
        page.shows("#progress", "3 of 88 measured")
        page.shows("#name", "A4")
        page.is_drawn_and_fits("curve", "partials")
        page.press("u")
        page.shows("#progress", "2 of 88 measured")
        page.shows("#banner", "took back the measurement of A4")
        eventually(lambda: list(load_profile(profile).notes) == [45, 57])
        page.find('[data-do="redo"]').click()
        page.shows("#progress", "3 of 88 measured")
        page.find('#keyboard [aria-label^="A3"]').click()
        page.shows("#remark", "Strike A3")


def test_peaks(page, wav):
    with served("track", wav(voice(steady(220, 30), [1, 0.5, 0.3]))) as (address, _):
        page.open(address)
        page.shows("#hz", "220.00 Hz")
        page.shows("#window", "hann")
        page.shows("#padding", "1.5")
        page.is_drawn_and_fits("spectrum", "tracks", "melody")


def ask_for_report(page, since, until):
    for field, text in (("#since", since), ("#until", until)):
        page.find(field).clear()
        page.find(field).send_keys(text)
    page.find(".go").click()


def test_a_daemon_that_hears_nothing_says_so_and_still_reports(page, mic, tmp_path):
    with served("daemon", "--db", tmp_path / "log.db", env=mic.environment) as (address, _):
        page.open(address)
        page.shows("#health .unwell", "only zeros")
        mic.unplug()
        page.shows(".stale #health .unwell", "waiting")
        opacities = [page.find(each).value_of_css_property("opacity") for each in ("main", ".now")]
        assert opacities == ["1", "0.3"]
        ask_for_report(page, "today", "today")
        eventually(lambda: page.find("#report").size["height"] > 500, 60)


def test_a_daemon_shows_its_health_and_a_report(page, tmp_path):
    with served("daemon", "--demo", "--db", tmp_path / "log.db") as (address, _):
        page.open(address)
        page.shows("#health", "listening to the demo")
        page.shows("#name", "A2")
        page.find('[data-since="7d"]').click()
        page.find('[data-since="1h"]').click()
        eventually(lambda: page.find("#report").size["height"] > 1000, 60)
        page.is_drawn_and_fits(whole=False)
        for since, until, words in (
            ("noonish", "", "is not a time"),
            ("", "1.1.2020", "nothing in that span"),
        ):
            ask_for_report(page, since, until)
            page.shows("#remark", words)
