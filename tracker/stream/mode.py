"""What a stream hands on, and the two kinds of thing that take it: modes and views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tracker.base.frame import Frame, Tables
from tracker.base.samples import Block
from tracker.music.events import Event, NoteEvent
from tracker.stream.segmenter import Sounding
from tracker.stream.strikes import Strike
from tracker.stream.taps import Tap

Result = TypeVar("Result")

NO_SAMPLES = Block(np.empty(0, np.float32))
NO_FRAMES = Tables(np.empty(0), np.empty((0, 0)))


class Moment(NamedTuple):
    """A frame, with what the stream knew when it was made."""

    frame: Frame
    note: Sounding | None
    onset: float
    """The time of the last onset."""
    attack: float
    """The time of the last onset that was a pluck or a strike."""
    loudest_db: float
    """The highest level in the last half second."""
    events: Sequence[Event] = ()
    """Those of the block's events that this frame brought."""


@dataclass
class Heard:
    """One block, and all that it completed."""

    block: Block = NO_SAMPLES
    tables: Tables = NO_FRAMES
    """The frames as arrays, which the next block overwrites."""
    moments: list[Moment] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    strikes: list[Strike] = field(default_factory=list)
    taps: list[Tap] = field(default_factory=list)
    sounding: Callable[[], NoteEvent | None] = lambda: None
    """Gives the note that is in progress, as it would be reported if it ended now."""
    is_break: bool = False
    """Whether a gap, the end or another mode comes next."""

    @cached_property
    def frames(self) -> list[Frame]:
        """The frames as objects. They are made only if they are asked for."""
        return self.tables.frames()


View = Callable[[Heard, Result], None]
"""Shows or sends what a mode made of a block. It decides nothing."""


class Mode(Generic[Result]):
    """What a command does with a stream. It holds state, and neither prints nor draws."""

    follows_notes = False
    """Whether it needs the `moments` and `events` of what is heard."""
    follows_taps = False
    """Whether it needs the `taps`."""
    hears_breaks = False
    """Whether it is to hear of a break even if that completes nothing."""
    a4 = 440.0
    """The reference pitch, in Hz, at which those events are named."""
    strike_seconds: float | None = None
    """If it needs `strikes`, the longest that one may be."""

    def __init__(self) -> None:
        self.views: list[View[Result]] = []

    def before_analysis(self, block: Block) -> Block:
        """The block as the stream is to hear it."""
        return block

    def rejects_pitch(self, frame: Frame) -> bool:
        """Whether the mode knows that this frame's pitch is false, so that it makes no note."""
        return False

    def hear(self, heard: Heard) -> Result:
        """Do the mode's work on one block, and return what its views are to show."""
        raise NotImplementedError

    def take(self, heard: Heard) -> None:
        """Hear one block, and give the result to each view."""
        result = self.hear(heard)
        for view in self.views:
            view(heard, result)

    def finish(self) -> None:
        """The stream has ended, or has turned to another mode."""


class Plain(Mode[None]):
    """The mode that adds nothing to what the stream finds."""

    def __init__(
        self,
        *,
        follows_notes: bool = False,
        follows_taps: bool = False,
        a4: float = 440.0,
        strike_seconds: float | None = None,
    ) -> None:
        super().__init__()
        self.follows_notes, self.a4, self.strike_seconds = follows_notes, a4, strike_seconds
        self.follows_taps = follows_taps

    def hear(self, heard: Heard) -> None:
        pass
