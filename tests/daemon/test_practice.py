import sqlite3
from contextlib import closing
from datetime import date, datetime

import pytest

from benchmarks.daemon.talk import talk
from benchmarks.figures import Run
from tests.helpers import missed
from tracker.daemon.figures.practice import practice


def test_playing_time_and_spread_worked_by_hand():
    noon, next_noon = (datetime(2026, 3, day, 12).timestamp() for day in (1, 2))
    notes = [
        (noon, 2, -10, 0),
        (noon + 5, 1, 0, 0),  # after a rest of 3 s, which counts
        (noon + 100, 4, 4, 0),  # after a break, which does not
        (next_noon, 1, 20, 0),
        (next_noon + 1000, 60, 35, 0),  # a hum
        (next_noon + 1060, 30, 35, 1),
    ]
    words = [(noon + 110 + n / 4, 0.2, 40, 0) for n in range(20)]  # Nor does the rest before it.
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(
            "CREATE TABLE notes (start, duration, cents, continued, f0, steadiness, note)"
        )
        database.executemany("INSERT INTO notes VALUES (?, ?, ?, ?, 220, 20, 0)", notes + words)
        played = practice(database, {"start": noon, "end": next_noon + 9000})
    assert played.days == pytest.approx({date(2026, 3, 1): 10, date(2026, 3, 2): 1})
    assert [played.quantile(share) for share in (0.2, 0.5, 0.95)] == [-10, 4, 20]
    assert played.talk_seconds == pytest.approx(4)


def test_real_talk_is_left_out_and_real_playing_kept(recordings):
    assert missed(talk, Run(recordings)) == []
