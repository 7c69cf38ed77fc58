"""The picture, and the page in Chromium."""

import dataclasses
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageColor
from selenium.webdriver import ActionChains, Keys

from benchmarks import browser
from tests.helpers import eventually, need
from tests.melody import NAMES, SECONDS, tone
from tracker.analysis.formats import soundtrack
from tracker.analysis.formats.overview import PITCH_COLOUR
from tracker.analysis.formats.pieces import Recording
from tracker.analysis.formats.spectrogram import DARKEST_GREY, ROWS_A_KEY, Spectrogram
from tracker.base.settings import PitchSettings

NAME = "<img src=x onerror=alert(1)> $\\frac$ {{7*7}} 歌.wav"


def test_the_axis_names_the_notes_and_the_pitch_lies_on_them(played):
    axes = played.plot(Figure(figsize=(12, 7)).subplots())
    names = dict(zip(axes.get_yticks(), axes.get_yticklabels(), strict=True))
    assert (names[57].get_text(), names[61].get_text()) == ("A3", "C#4")
    assert [text.get_text() for text in axes.texts] == NAMES
    assert np.interp([0.5, 1.5], *axes.lines[0].get_data()) == pytest.approx([57, 61.3], abs=0.02)
    assert axes.get_xlim() == (0, SECONDS)


@pytest.mark.filterwarnings("error")
def test_the_png_shows_a_pitch_only_if_there_is_one_whatever_the_name(played, silent, saved):
    def pitch_pixels(result):
        with Image.open(saved(dataclasses.replace(result, path=NAME), "a.png")) as image:
            below_the_legend = np.asarray(image.convert("RGB"))[50:]
        return (below_the_legend == ImageColor.getrgb(PITCH_COLOUR)).all(axis=2).sum()

    assert (pitch_pixels(played) > 500, pitch_pixels(silent)) == (True, 0)


@pytest.mark.parametrize("block", [777, 8000])
def test_a_brief_tone_keeps_its_place_however_the_columns_are_merged(block):
    sound = np.zeros(8000 * 100, np.float32)
    sound[8000 * 70 :][:1600] = tone(72, 0.2)
    spectrogram = Spectrogram(Recording("", 8000, 0, 0.01, 0, 0, PitchSettings()), 64)
    for start in range(0, sound.size, block):
        spectrogram.push(sound[start : start + block])
    greys = spectrogram.finish()[::-1]
    rows, columns = np.nonzero(greys == DARKEST_GREY)
    assert 32 < greys.shape[1] <= 64
    assert (rows.mean() + 0.5) / ROWS_A_KEY == pytest.approx(72, abs=0.25)
    assert set(columns) == {int(70.1 / spectrogram.seconds * greys.shape[1])}


@pytest.fixture(scope="module")
def driver():
    need(browser.is_available(), browser.PACKAGES)
    with browser.chromium() as chromium:
        browser.resize(chromium, 1084 + 32, 800, "light")
        yield chromium


def sound_has(driver, name):
    return driver.execute_script(f"return document.getElementById('sound').{name}")


def test_the_page_plays_zooms_and_keeps_a_name_as_text(driver, played, saved):
    path = saved(dataclasses.replace(played, path=NAME), "a.html")
    assert not re.search(r"https?://", path.read_text("utf-8"))
    driver.get(path.as_uri())
    assert driver.find_element("tag name", "h1").text == driver.title == NAME
    assert eventually(lambda: sound_has(driver, "duration")) == pytest.approx(SECONDS, abs=0.06)
    picture, reading = (driver.find_element("id", each) for each in ("picture", "reading"))

    def click(share):
        """Click so far along the picture's 1000 pixels of time, and give the cursor's time."""
        ActionChains(driver).move_to_element_with_offset(
            picture, 1000 * share - 502, 0
        ).click().perform()
        return sound_has(driver, "currentTime")

    assert click(1.5 / SECONDS) == pytest.approx(1.5, abs=0.01)
    eventually(lambda: "C#4 +30 cents" in reading.text)
    for _ in range(2):
        driver.find_element("id", "time-in").click()
    assert click(0.9) - click(0.1) == pytest.approx(0.8 * SECONDS / 4, abs=0.01)
    ActionChains(driver).send_keys(Keys.SPACE).perform()
    eventually(lambda: "E4" in reading.text)
    assert driver.get_log("browser") == []


def test_sound_too_long_for_mp3_is_opus_and_says_where_it_ends(driver, played, saved, monkeypatch):
    assert soundtrack.Soundtrack(48_000, 3 * 3600).encoding.bits_a_second * 3 * 3600 / 8 < 12e6
    monkeypatch.setattr(soundtrack, "MOST_BYTES", 3000)
    driver.get(saved(played, "opus.html").as_uri())
    assert sound_has(driver, "src").startswith("data:audio/webm")
    assert eventually(lambda: sound_has(driver, "duration")) == pytest.approx(SECONDS, abs=0.1)
    monkeypatch.setattr(soundtrack, "MOST_BYTES", 1)
    assert "its sound ends at 0:01" in saved(played, "cut.html").read_text("utf-8")
