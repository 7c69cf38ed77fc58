"""Notes as a MIDI file, bent so that a synthesiser at A4 = 440 Hz plays the pitch as it was."""

from collections import deque
from collections.abc import Sequence
from typing import BinaryIO

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import SharedWriter
from tracker.io.sinks.midi import ChannelLayout, MidiTrack, write_tracks
from tracker.music.notes import A4, hz_to_midi
from tracker.stream.segmenter import LONGEST_SECONDS

BEND_RANGE = 2  # General MIDI's default, so it is right even where the setting is ignored.


class _Part:
    """One channel's track. A note is known only at its end, so its pitches wait for that."""

    def __init__(self, track: MidiTrack, hop_seconds: float) -> None:
        self.track, self._hop = track, hop_seconds
        self._pitches: deque[tuple[float, float]] = deque()  # No ended note has claimed these yet.

    def take(self, piece: Piece) -> None:
        times, keys = piece.pitches(440.0)
        self._pitches += zip(times.tolist(), keys.tolist(), strict=True)
        margin = self._hop / 2
        for note in piece.notes:
            self._pitches_before(note.start - margin)
            self.track.add(note, self._pitches_before(note.end - margin))
        if times.size:  # No note that is still to end began as long ago as this.
            self._pitches_before(times[-1] - 2 * LONGEST_SECONDS)

    def _pitches_before(self, time: float) -> list[tuple[float, float]]:
        taken = []
        while self._pitches and self._pitches[0][0] < time:
            taken.append(self._pitches.popleft())
        return taken


class Midi(SharedWriter):
    def __init__(self, recordings: Sequence[Recording], file: BinaryIO) -> None:
        super().__init__(recordings, file)
        first = recordings[0]
        # At another reference pitch the keys keep their names, and the bends make up the rest.
        transposed = round(abs(hz_to_midi(first.pitch.a4) - A4))
        layout = ChannelLayout(first.channel and len(recordings), BEND_RANGE + transposed)
        tracks = (MidiTrack(layout, place) for place in range(len(recordings)))
        self._parts = [_Part(track, first.hop_seconds) for track in tracks]

    def take(self, pieces: Sequence[Piece]) -> None:
        for part, piece in zip(self._parts, pieces, strict=True):
            part.take(piece)

    def finish(self, summaries: Sequence[Summary]) -> None:
        write_tracks(self.file, [part.track for part in self._parts], summaries[0].seconds)
