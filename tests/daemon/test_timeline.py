"""The log's timeline, under a clock that is set, a machine that sleeps, and restarts."""

from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.helpers import query, untiled_seconds
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon import clock, service
from tracker.daemon.run import run_daemon
from tracker.io.sources.base import Chunk, Source

RATE, BLOCK_SECONDS, START = 1000, 0.04, 1_700_000_000.3
HEAR = ("hear", 2.0)
EVENTS = st.one_of(
    st.tuples(st.just("hear"), st.sampled_from([0.4, 2.0, 7.0])),
    st.tuples(
        st.just("set"), st.sampled_from([-43_200_000, -3600, -5, -1, 1, 5, 3600, 43_200_000])
    ),
    st.tuples(st.just("lose"), st.sampled_from([0.2, 3.0])),
    st.tuples(st.just("backlog"), st.just(11.0)),
)


class World(Source):
    """A microphone, and the machine's two clocks. A sleep looks like a clock set forward."""

    live = True

    def __init__(self, chosen):
        super().__init__("a microphone", RATE, 1, chosen.input)
        self.events, self.uptime, self.skew, self.heard, self.latest = [], 0.0, START, 0.0, 0.0

    def monotonic(self):
        return self.uptime

    def time(self):
        return self.uptime + self.skew

    def chunks(self):
        lost = 0.0
        for kind, seconds in [("hear", 0.4), *self.events, ("hear", 0.4)]:
            if kind == "set":
                self.skew += seconds
            elif kind in ("lose", "backlog"):
                self.uptime, lost = self.uptime + seconds, lost + seconds
            # A backlog is said to be lost, and then comes after all.
            for _ in range(round(seconds / BLOCK_SECONDS) if kind in ("hear", "backlog") else 0):
                self.uptime += BLOCK_SECONDS if kind == "hear" else 1e-5
                self.latest = max(self.latest, self.time())
                yield Chunk(np.full((40, 1), 0.01, np.float32), round(lost * RATE), self.uptime)
                self.heard, lost = self.heard + BLOCK_SECONDS * (kind == "hear"), 0.0


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.sampled_from([-3600, -3, 10]), st.lists(EVENTS, max_size=5)),
        min_size=1,
        max_size=3,
    )
)
@example([(10, [HEAR, ("set", -43_200_000), HEAR])])
@example([(10, [("hear", 7.0)]), (-3600, [HEAR, ("set", 3610), HEAR])])
@example([(10, [HEAR, ("set", 3600), HEAR, ("set", -3600), HEAR])])
@example([(10, [HEAR, ("backlog", 11.0), HEAR])])
def test_no_row_is_negative_or_early_and_no_gap_lies_over_another_row(runs):
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        path = Path(folder, "log.db")
        chosen = DaemonSettings.pick({"db": str(path), "fmax": 400, "peaks": 0})
        world = World(chosen)
        patch.setattr(clock, "time", world)
        patch.setattr(service, "time", world)
        patch.setattr(service, "_beginning", lambda *_: world.time())  # It is no file.
        for pause, world.events in runs:
            world.skew += pause
            run_daemon(world, chosen, None, SimpleNamespace(reload=False, stop=False))
        frames, gaps, spans = (
            np.array(query(path, f"SELECT {time}, {time} + duration FROM {table} ORDER BY id"))
            for table, time in (("frames", "time"), ("gaps", "start"), ("runs", "start"))
        )
        steps = [
            seconds
            for pause, events in runs
            for kind, seconds in [("set", pause), *events]
            if kind == "set"
        ]
        assert min(steps) < 0 or untiled_seconds(path) == 0
    assert min(np.diff(each).min() for each in (frames, gaps, spans)) >= 0
    assert frames.max() < world.latest + 0.2
    assert spans[-1, 1] == pytest.approx(world.time(), abs=0.2)
    assert np.diff(frames).sum() == pytest.approx(world.heard, abs=0.2 * len(gaps))
    rows = np.vstack([gaps, frames])
    shared = np.minimum(gaps[:, 1:], rows[:, 1]) - np.maximum(gaps[:, :1], rows[:, 0])
    np.fill_diagonal(shared, 0)
    assert shared.max() < 0.001
