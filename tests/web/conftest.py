import pytest

from benchmarks import browser
from tests.browsing import Page
from tests.helpers import need


@pytest.fixture(scope="module")
def driver():
    need(browser.is_available(), browser.PACKAGES)
    with browser.chromium() as opened:
        yield opened


@pytest.fixture
def page(driver):
    driver.get_log("browser")
    yield Page(driver)
    driver.get("about:blank")
