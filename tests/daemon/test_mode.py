import numpy as np
import pytest

import tracker
from benchmarks.resources import clock_error_seconds
from benchmarks.signals import RATE, steady, voice
from tests.helpers import query, untiled_seconds
from tracker.base.samples import Block
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon import clock
from tracker.daemon.log.file import claimed
from tracker.daemon.log.retention import DAY, Retention
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.mode import Health, LogMode
from tracker.stream import Stream

START = 1_800_000_000.3


@pytest.mark.parametrize("ppm", [-300, 0, 100])
def test_utc_stays_true_when_the_cards_clock_drifts(ppm, rng):
    assert clock_error_seconds(ppm, 3 * 3600, rng) < 0.005


def test_a_step_of_the_system_clock_is_seen_once(monkeypatch):
    system, real = clock.SystemClock(), clock.time.time
    assert system.stepped() == 0
    monkeypatch.setattr(clock.time, "time", lambda: real() - 3600)
    assert (system.stepped(), system.stepped()) == (pytest.approx(-3600, abs=0.02), 0)


@pytest.mark.parametrize("step", [1000 * DAY, -3600])
def test_after_a_step_rows_follow_the_new_time_and_none_is_lost(tmp_path, step):
    path, tone = tmp_path / "log.db", voice(steady(220, 4)).astype(np.float32)
    before, after = np.split(tone, [round(2.03 * RATE)])
    with claimed(path):
        writer = LogWriter(path, Retention(400, 0))
        mode = LogMode(writer, Health(), DaemonSettings.pick({}), START)
        with Stream(tracker.Analyzer(RATE), mode) as stream:
            mode.offset = START
            stream.push(Block(before))
            stream.flush()
            mode.step_clock(step)
            mode.offset += step
            stream.push(Block(after))
        mode.close(None)
        assert writer.close()
    ((duration, detail),) = query(
        path, "SELECT duration, detail FROM gaps WHERE cause = 'clock step'"
    )
    assert (duration, float(detail[:-2])) == (pytest.approx(max(step, 0)), step)
    assert query(path, "SELECT sum(duration) FROM frames")[0][0] == pytest.approx(3.97, abs=0.001)
    starts = np.ravel(query(path, "SELECT start FROM notes ORDER BY id"))
    assert starts - START == pytest.approx([0.02, step + 2.02], abs=0.001)
    assert step < 0 or untiled_seconds(path) == 0
