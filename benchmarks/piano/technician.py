"""A closed loop: a simulated technician tunes real recorded keys by the needle, in a noisy room."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.recordings import Note
from benchmarks.tuner import needle
from benchmarks.tuner.readings import Bench
from tracker.music.keyboard import exam_cents

MOST_STRIKES = 8
ON_TARGET_STRIKES = 3
FOUND_CENTS = 12.0  # Each key is found up to this far from its target.
HAND_SHARE, HAND_CENTS = 0.15, 0.2  # A turn of the pin misses by this share of it, and this more.


class Key(NamedTuple):
    note: Note
    cents: float
    """As recorded, from 440 Hz, by the tuner's reading of the dry recording."""


class Technician:
    def __init__(self, run: Run, profile: Path, room: int) -> None:
        self._run, self._room = run, room
        self._bench = Bench(needle.RATE, profile=profile)
        self.job = self._bench.job

    def strike(self, key: Key, off_cents: float) -> float:
        """Strike the key so far from its target, and return what the needle says, or NaN."""
        target = 1200 * np.log2(self.job.targets[key.note.key].hz / 440)
        dry = needle.struck(key.note, target + off_cents - key.cents)
        heard = self._bench.hear(needle.in_a_room(self._run, self._room, key.note.key // 5, dry))
        said = [
            reading.cents
            for reading in heard[needle.JUDGED_FROM : needle.JUDGED_FROM + 80]
            if reading.target and reading.target.key == key.note.key
        ]
        return float(np.median(said)) if said else np.nan

    def tune(self, key: Key) -> tuple[float, float]:
        """The key's true error as left, and its strikes, which are infinite if it is never done."""
        rng, off = self._run.rng, self._run.rng.uniform(-FOUND_CENTS, FOUND_CENTS)
        for count in range(1, MOST_STRIKES + 1):
            said = self.strike(key, off)
            if key.note.key in self.job.done:
                return abs(off), count
            if np.isfinite(said):
                off -= said * rng.normal(1, HAND_SHARE) + rng.normal(0, HAND_CENTS)
        return abs(off), np.inf

    def check(self, key: Key) -> bool:
        """Whether a key that is exactly on its target gets done."""
        for _ in range(ON_TARGET_STRIKES):
            self.strike(key, 0.0)
            if key.note.key in self.job.done:
                return True
        self._run.report_miss(f"{key.note.name}: on target, and not done")
        return False


def keys_of(notes: list[Note], profile: Path) -> list[Key]:
    dry = [needle.struck(note, 0.0) for note in notes]
    keys = []
    for note, samples, shown in zip(
        notes, dry, needle.shown_for(dry, profile=profile), strict=True
    ):
        frames = needle.judged_frames(samples)
        keys.append(Key(note, float(np.median(needle.truth_of(shown, frames)[frames]))))
    return keys


def whole_piano(run: Run) -> Iterator[Figure]:
    """Each real piano, tuned by a simulated technician in a room with noise until it is done."""
    done, results, passes, strays = [], [], [], 0
    for room, (notes, settings) in enumerate(needle.instruments(run, "piano")):
        keys = keys_of(notes, settings["profile"])
        checker, tuner = (Technician(run, settings["profile"], room) for _ in range(2))
        for index, key in enumerate(keys):
            done.append(checker.check(key))
            results.append(tuner.tune(key))
            passes.append(results[-1][0] <= exam_cents(key.note.key))
            struck = {each.note.key for each in keys[: index + 1]}
            strays = max(strays, *(len(each.job.done.keys() - struck) for each in (checker, tuner)))
    errors, strikes = np.transpose(results)
    finished = np.isfinite(strikes)
    yield Figure("on target: done within three strikes, % of keys", percent(done), ">= 95")
    yield Figure("keys done that were not struck", strays, "<= 0")
    yield Figure(f"tuned: done within {MOST_STRIKES} strikes, % of keys", percent(finished))
    yield Figure("tuned: strikes for a key that is done, mean", float(strikes[finished].mean()))
    yield Figure("tuned: true error as left, median, cents", percentile(errors[finished], 50))
    yield Figure("tuned: true error as left, 95th pct., cents", percentile(errors[finished], 95))
    yield Figure("tuned: done keys truly within the exam, %", percent(np.array(passes)[finished]))
