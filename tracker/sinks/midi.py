"""Notes as a Standard MIDI File."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracker.music.events import NoteEvent
from tracker.system.atomic import check_kind, write_atomically

TICKS_A_BEAT, TICKS_A_SECOND = 480, 960  # These give MIDI's default of 120 beats a minute.
LONGEST_WAIT = 2**28 - 1  # Two messages can lie at most this many ticks, or 77 hours, apart.
SOFTEST_DB = -60.0  # This level has a velocity of 1, and full scale has 127.


def velocity(level_db: float) -> int:
    return round(min(max(127 - 126 * level_db / SOFTEST_DB, 1), 127))


def _encoded(notes: list[NoteEvent]) -> bytes:
    import mido

    changes: list[tuple[float, str, int, int]] = []
    for note in notes:
        key = note.key
        if note.continued and changes:  # A held tone stays one note.
            key = changes.pop()[2]
        elif 0 <= key <= 127:
            changes.append((note.start, "note_on", key, velocity(note.level_db)))
        else:
            continue
        changes.append((note.start + note.duration, "note_off", key, 64))
    track, now = [mido.MetaMessage("set_tempo", tempo=500_000)], 0
    for seconds, kind, key, speed in changes:
        wait = max(round(seconds * TICKS_A_SECOND) - now, 0)
        now += wait
        track += [mido.MetaMessage("marker", time=LONGEST_WAIT)] * (wait // LONGEST_WAIT)
        track.append(mido.Message(kind, note=key, velocity=speed, time=wait % LONGEST_WAIT))
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=TICKS_A_BEAT, tracks=[track]).save(file=file)
    return file.getvalue()


@contextmanager
def midi_file(path: Path) -> Iterator[list[NoteEvent]]:
    """Yields the list to fill. However the work ends, its notes are saved; but a failure before
    the first note leaves an older file as it was."""
    check_kind(path, "a MIDI file", ".mid", ".midi")
    notes: list[NoteEvent] = []
    finished = False
    try:
        yield notes
        finished = True
    finally:
        if finished or notes:
            write_atomically(path, _encoded(notes))
