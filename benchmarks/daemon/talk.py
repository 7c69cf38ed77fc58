"""Whether the log's report tells talk from playing and singing."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import cycle

import numpy as np

import tracker
from benchmarks.dsp import field
from benchmarks.figures import Figure, Run
from benchmarks.recordings import Take
from tracker.daemon.figures.practice import practice

START = 1e9
TURNS = 24  # The speakers take so many turns, each of which falls differently on the frames.


def _played_and_talked(take: Take) -> tuple[float, float]:
    """The seconds of a take's notes that the report would count, and those that it would not."""
    notes = tracker.analyze(take.samples, take.rate, peaks=0, lookahead_seconds=0.25).notes()
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(
            "CREATE TABLE notes (start, duration, f0, cents, steadiness, continued, note)"
        )
        rows = [
            (START + n.start, n.duration, n.f0, n.cents, n.steadiness, n.continued) for n in notes
        ]
        database.executemany("INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?, 0)", rows)
        found = practice(database, {"start": START, "end": 2 * START})
    return float(found.spread[:, 1].sum()), found.talk_seconds


def talk(run: Run) -> Iterator[Figure]:
    """Both kinds of error, as shares of the time in notes, dry and in noisy rooms."""
    for kind in field.KINDS:
        for noisy in (False, True):
            takes = field.performances(run, kind, noisy=noisy)
            played, talked = map(sum, zip(*map(_played_and_talked, takes), strict=True))
            wrong, error = (
                (played, "counted as playing") if kind == "speech" else (talked, "left out")
            )
            label = f"{kind}, {'noisy' if noisy else 'quiet'}: {error}, %"
            yield Figure(label, 100 * wrong / (played + talked))
    spoken = list(field.performances(run, "speech", noisy=False))
    pauses = [np.zeros(round(run.rng.uniform(0.2, 1) * spoken[0].rate)) for _ in range(TURNS)]
    turns = [part for take, pause in zip(cycle(spoken), pauses) for part in (take.samples, pause)]
    seconds = _played_and_talked(spoken[0]._replace(samples=np.concatenate(turns)))
    yield Figure("speech, in turns: counted as playing, %", 100 * seconds[0] / sum(seconds))
