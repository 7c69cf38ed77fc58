"""Samples in, notes out."""

from collections.abc import Iterable
from typing import Unpack

from numpy.typing import ArrayLike

from tracker.api.feed import Feed
from tracker.base.settings import NoteOptions
from tracker.base.settings.commands import NoteSettings
from tracker.music.events import Note, NoteEvent, NoteOff, NoteOn
from tracker.stream.mode import Heard, Plain


class NoteTracker:
    """Turns one stream of samples into notes. Use it from one thread at a time.

    Each note gives a `NoteOn` as soon as it can be named, and at its end a `NoteOff` and a `Note`.

    Parameters
    ----------
    sample_rate : float
        The rate of the samples, in Hz.
    **settings
        Any of the settings that `Analyzer` takes, and `a4` and `accidentals` to name the notes.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> notes = tracker.NoteTracker(8000)
    >>> [on] = notes.push(np.sin(np.arange(8000) * 0.3456))
    >>> off, note = notes.flush()
    >>> on.midi, off.midi, note.note
    (69, 69, 'A4')
    """

    def __init__(self, sample_rate: float, **settings: Unpack[NoteOptions]) -> None:
        chosen = NoteSettings.pick(NoteSettings.keywords(settings))
        self._feed = Feed(sample_rate, chosen.analysis.changed(peaks=0))
        self._feed.stream.switch(Plain(follows_notes=True, a4=chosen.pitch.a4))
        self._accidentals = chosen.pitch.accidentals

    def push(self, block: ArrayLike) -> list[NoteOn | NoteOff | Note]:
        """The events that the next `block` of samples brings. It may have any size and any form
        that `Analyzer.push` takes, and any split into blocks gives the same events."""
        return self._events(self._feed.push(block))

    def skip(self, count: int) -> list[NoteOn | NoteOff | Note]:
        """Note that `count` samples were lost. Time moves on, and a note that is on ends."""
        return self._events(self._feed.skip(count))

    def flush(self) -> list[NoteOn | NoteOff | Note]:
        """At the end of the input, end the note that is on."""
        return self._events(self._feed.stream.flush())

    def _events(self, heard: Iterable[Heard]) -> list[NoteOn | NoteOff | Note]:
        return [
            event.named(self._accidentals) if isinstance(event, NoteEvent) else event
            for each in heard
            for event in each.events
        ]
