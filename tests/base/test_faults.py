import logging

from tracker.base import faults


def test_a_month_of_one_fault_takes_a_few_dozen_lines(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    fault = faults.FaultLog("back")
    for now in range(1000, 30 * 86_400, 20):
        monkeypatch.setattr(faults.time, "monotonic", lambda now=now: now)
        fault.failed("gone")
    fault.recovered()
    assert 30 < len(caplog.messages) < 40
    assert (caplog.messages[0], caplog.messages[-1]) == ("gone", "back")


def test_a_fault_that_comes_and_goes_is_not_told_each_time(caplog):
    fault = faults.FaultLog()
    for _ in range(1000):
        fault.failed("lost")
        fault.recovered()
    assert len(caplog.messages) == faults.FREE_EPISODES
