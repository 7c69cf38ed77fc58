"""A page in Chromium, as the tests drive it."""

from selenium.webdriver import ActionChains

from benchmarks.browser import resize
from tests.helpers import eventually

SIZES = [(360, 640), (740, 360), (1280, 800)]
SPILLS = """
const shown = [...document.querySelectorAll("header, nav, nav button, main > *")];
return shown.filter((each) => {
  const box = each.getBoundingClientRect();
  const below = arguments[0] && box.bottom > innerHeight + 1;
  return box.left < -1 || box.right > innerWidth + 1 || below;
}).map((each) => each.className);
"""
# It reads a copy, since Chromium logs a warning when one canvas is read twice.
COLOURS = """
const canvas = document.getElementById(arguments[0]);
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
return new Set(new Uint32Array(data.buffer)).size;
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address, size=SIZES[-1]):
        resize(self.driver, *size)
        self.driver.get(address)

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements("css selector", selector))[0]

    def tap(self, selector):
        eventually(lambda: self.find(selector).is_displayed())
        self.find(selector).click()

    def shows(self, selector, text):
        """One script finds and reads it, as the page may replace it between two calls."""
        script = "return document.querySelector(arguments[0])?.textContent ?? ''"
        eventually(lambda: text in self.driver.execute_script(script, selector))

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def is_drawn_and_fits(self, *canvases, whole=True):
        for size in SIZES:
            resize(self.driver, *size)
            eventually(lambda: self.driver.execute_script(SPILLS, whole) == [])
        for canvas in canvases:
            eventually(lambda name=canvas: self.driver.execute_script(COLOURS, name) > 20)
        logged = [entry["message"] for entry in self.driver.get_log("browser")]
        assert not logged, logged
