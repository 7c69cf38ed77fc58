import re
import time
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracker.base.errors import SettingsError
from tracker.daemon.log.times import iso, parse_end, parse_time

NOW = datetime(2026, 3, 10, 12, tzinfo=UTC)


@pytest.fixture
def _an_hour_east(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("needs POSIX time zones")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("_an_hour_east")
@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2h", "03-10T10:00"),
        ("1h30m ago", "03-10T10:30"),
        ("3 Days", "03-07T12:00"),
        ("now", "03-10T12:00"),
        ("yesterday", "03-08T23:00"),
        ("Yesterday 9:30", "03-09T08:30"),
        ("9:30", "03-10T08:30"),
        ("2026-03-02", "03-01T23:00"),
        ("2026/3/2 14:30", "03-02T13:30"),
        ("2026-03-02T14:30:00.000Z", "03-02T14:30"),
        ("2026-03-02 14:30 UTC", "03-02T14:30"),
        ("2026-03-02Z", "03-02T00:00"),
        ("2026-03-02 14:30 -05:00", "03-02T19:30"),
        ("20260302T1430Z", "03-02T14:30"),
        ("2 Mar", "03-01T23:00"),
        ("March 2nd, 2026 at 5:30 pm", "03-02T16:30"),
        ("2.3.2026", "03-01T23:00"),
        ("20.02.2026 14:30", "02-20T13:30"),
        ("20/2/2026", "02-19T23:00"),
        ("5am", "03-10T04:00"),
        ("12 AM", "03-09T23:00"),
        ("yesterday noon", "03-09T11:00"),
        ("monday", "03-08T23:00"),
        ("Tue 9am", "03-10T08:00"),
        ("last tuesday", "03-02T23:00"),
        ("last week", "03-03T12:00"),
        ("last 2 days", "03-08T12:00"),
        ("an hour ago", "03-10T11:00"),
        ("2026-03", "02-28T23:00"),
        ("1773144000", "03-10T12:00"),
    ],
)
def test_spellings(text, utc):
    assert iso(parse_time(text, NOW)) == f"2026-{utc}:00.000Z"


@pytest.mark.parametrize(
    "text", ["", "soon", "01/02/2026", "2026-13-01", "5", "99999999999999 years"]
)
def test_what_is_no_time_or_is_ambiguous(text):
    with pytest.raises(SettingsError, match="not a time"):
        parse_time(text, NOW)


@pytest.mark.usefixtures("_an_hour_east")
def test_a_day_with_no_year_is_the_latest_such_day():
    assert iso(parse_time("20 Dec", NOW)) == "2025-12-19T23:00:00.000Z"


PIECES = re.findall(r"\S+", "last dec monday pm z t ago noon today h : . / - + 0 1 12 31 2026 ²")


@given(st.text() | st.lists(st.sampled_from([*PIECES, " ", " "]), max_size=9).map("".join))
def test_any_text_is_a_time_or_a_clear_error(text):
    try:
        assert abs(parse_time(text, NOW)) < 3e11
    except SettingsError as error:
        assert "not a time" in str(error)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("2026-03-01", "2026-03-02"),
        ("2026-12", "2027-01-01"),
        ("yesterday", "today"),
        ("1.3.2026 0:00", "2026-03-01"),
    ],
)
def test_an_end_includes_its_day(text, end):
    assert parse_end(text) == parse_time(end)
