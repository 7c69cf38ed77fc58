"""What waiting for later sound gains, and what it costs."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.contenders import AHEAD, RIVAL
from benchmarks.dsp import field, octaves, pitch
from benchmarks.figures import Figure, Run
from benchmarks.track import notes

LEAD = 0.5  # The target lies this far over the rival's F1, unless that is already over 99.
EVENT_TARGETS = ">= 88", ">= 98", ">= 98"


def ahead(run: Run) -> Iterator[Figure]:
    """The checks on real sound, looking 0.25 s ahead. The frames' target is over SwiftF0's."""
    for check, noisy in (("quiet", False), ("noisy", True)):
        ours, theirs = replace(run, name=AHEAD), replace(run, name=RIVAL)
        for kind in field.KINDS:
            to_beat = field.frame_f1(theirs, kind, noisy)
            target = f">= {to_beat + LEAD * (to_beat < 99):.1f}"
            yield Figure(f"{check} {kind}, F1", field.frame_f1(ours, kind, noisy), target)
    for figure, target in zip(notes.events(replace(run, name=AHEAD)), EVENT_TARGETS, strict=True):
        yield figure._replace(target=target)
    for other in (pitch.notes, pitch.room, pitch.unpitched, field.phones, octaves.real_names):
        for figure in other(replace(run, name=AHEAD)):
            yield figure._replace(label=f"{other.__name__}: {figure.label}")
    speed = next(pitch.speed(replace(run, name=AHEAD)))
    yield Figure(f"speed, {speed.label}", speed.value, ">= 1.2")


def waits(run: Run) -> Iterator[Figure]:
    """How much each lookahead gains, as the mean F1 of the three kinds of noisy performance."""
    for seconds in (0.02, 0.05, 0.1, 0.25, 0.5):
        ours = replace(run, name=f"ahead {seconds}")
        scores = [field.frame_f1(ours, kind, True) for kind in field.KINDS]
        yield Figure(f"{seconds} s: mean F1", sum(scores) / len(scores))
