"""The needle on strings that move, and on guitars and basses whose pitch is never still."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.recordings import Note
from benchmarks.strings.plucked import plucks
from benchmarks.tuner import needle
from benchmarks.tuner.needle import LEAD_SECONDS, RATE

CENTS_A_SECOND = (2, 6)
# A usual bass goes no lower. Strings tuned under it are slack, and sag by up to a semitone.
LOW_E = 28


def _against_still(
    run: Run, notes: list[Note], slope: float, *, room: bool
) -> tuple[list[float], list[float], list[float]]:
    """Each reading's error and interval, and each note's share of errors over 5 cents. The truth is
    the reading of the same note left alone and dry, plus the turn of the peg."""
    signs = run.rng.choice([-1, 1], len(notes))
    starts = run.rng.uniform(-12, 12, len(notes))
    time = np.arange(3 * RATE) / RATE
    still = [needle.struck(note, 0.0) for note in notes]
    heard = [
        needle.struck(n, c + s * slope * time) for n, c, s in zip(notes, starts, signs, strict=True)
    ]
    if room:
        heard = [
            needle.in_a_room(run, turn // 7, turn // 5, each) for turn, each in enumerate(heard)
        ]
    errors, widths, wrong = list[float](), list[float](), list[float]()
    shown = (needle.shown_for(each) for each in (still, heard))
    for note, dry, start, sign, alone, moved in zip(
        notes, still, starts, signs, *shown, strict=True
    ):
        frames = needle.judged_frames(dry)
        turned = start + sign * slope * (np.arange(alone.cents.size) / 100 - LEAD_SECONDS)
        off = np.abs(moved.cents - needle.truth_of(alone, frames) - turned)
        judged, every = frames[np.isfinite(off[frames])], off[needle.SHOWN_FROM :]
        errors, widths = errors + list(off[judged]), widths + list(moved.uncertainty[judged])
        wrong.append(100 * np.sum(every > 5) / max(np.isfinite(every).sum(), 1))
        if wrong[-1] > 10 and not slope:
            run.report_miss(f"{note.name}: {wrong[-1]:.0f} % wrong")
    return errors, widths, wrong


def turning(run: Run) -> Iterator[Figure]:
    """Real guitars under a peg that turns steadily."""
    notes = [
        n for each, _ in needle.instruments(run, "plucked") for n in each if "guitar" in n.name
    ]
    for slope in CENTS_A_SECOND:
        for where, room in (("dry", False), ("in a room", True)):
            errors, widths, _ = _against_still(run, notes, slope, room=room)
            how, holds = f"{slope} cents a second, {where}", percent(np.less_equal(errors, widths))
            yield Figure(f"{how}: the interval holds the truth, %", holds, ">= 90")
            yield Figure(f"{how}: median error, cents", percentile(errors, 50))


def takes_in_a_room(run: Run) -> Iterator[Figure]:
    """Guitars and basses with a buzz and a sag, which training never heard, in a room with
    noise."""
    every = [each for each in plucks(run.audio, held_out=run.held_out) if "_rr1" in each.path.name]
    notes = [Note(p.path.name, "", "", p.key, p.samples[: 3 * p.rate], p.rate) for p in every]
    errors, widths, wrong = _against_still(run, notes, 0, room=True)
    yield Figure("within 1 cent, %", percent(np.less(errors, 1)))
    yield Figure("over 5 cents off, %", float(np.mean(wrong)), "<= 2")
    usual = [share for share, note in zip(wrong, notes, strict=True) if note.key >= LOW_E]
    yield Figure("over 5 cents off, from E1 up, %", float(np.mean(usual)), "<= 2")
    yield Figure("the interval holds the truth, %", percent(np.less_equal(errors, widths)), ">= 90")
