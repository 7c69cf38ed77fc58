"""Notes as a MIDI file, bent so that a synthesiser at A4 = 440 Hz plays the pitch as it was."""

from collections import deque
from typing import BinaryIO

from tracker.music.notes import A4, hz_to_midi
from tracker.results.pieces import Piece, Recording
from tracker.results.summary import Summary
from tracker.results.writer import Writer
from tracker.sinks.midi import MidiWriter
from tracker.stream.segmenter import LONGEST_SECONDS

BEND_RANGE = 2  # This is General MIDI's default, so it is right even where the setting is ignored.


class Midi(Writer):
    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        # At another reference pitch the keys keep their names, and the bends make up the rest.
        transposed = round(abs(hz_to_midi(recording.pitch.a4) - A4))
        self._track = MidiWriter(file, BEND_RANGE + transposed)
        self._pitches: deque[tuple[float, float]] = deque()  # No ended note has claimed these yet.

    def take(self, piece: Piece) -> None:
        times, keys = piece.pitches(440.0)
        self._pitches += zip(times.tolist(), keys.tolist(), strict=True)
        margin = self.recording.hop_seconds / 2
        for note in piece.notes:
            self._pitches_before(note.start - margin)
            self._track.add(note, self._pitches_before(note.end - margin))
        if times.size:  # No note that is still to end began as long ago as this.
            self._pitches_before(times[-1] - 2 * LONGEST_SECONDS)

    def finish(self, summary: Summary) -> None:
        self._track.finish(summary.seconds)

    def _pitches_before(self, time: float) -> list[tuple[float, float]]:
        taken = []
        while self._pitches and self._pitches[0][0] < time:
            taken.append(self._pitches.popleft())
        return taken
