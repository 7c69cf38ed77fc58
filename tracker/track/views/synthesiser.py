"""What a player does, as MIDI messages for a port."""

from collections.abc import Callable, Iterable, Sequence

from tracker.io.sinks.midi import FULL_BEND, ChannelLayout, bend_value, velocity
from tracker.io.sinks.midi_host import NOTE_OFF, NOTE_ON
from tracker.stream.mode import Heard
from tracker.track.player import Bend, Gesture, PlayedKey, Player

CONTROL, PITCH_BEND = 0xB0, 0xE0
# A synthesiser may be connected at any time. So the bend's range is sent again before a note, if
# nothing is sounding and this long has passed.
REMINDER_SECONDS = 1.0


class Synthesiser:
    def __init__(
        self, send: Callable[[Sequence[int]], None], layout: ChannelLayout, a4: float
    ) -> None:
        self._send, self._layout = send, layout
        self._players = {channel: Player(layout.bend_range, a4) for channel in layout.channels}
        self._bends: dict[int, int] = {}
        self._sounding: set[int] = set()
        self._reminded_at = 0.0
        self._set_up()

    def _set_up(self) -> None:
        self._bends.clear()
        for channel, control, value in self._layout.controls():
            self._send([CONTROL | channel, control, value])

    def hear(self, heard: Heard, place: int) -> None:
        """Take what was heard on the input that has this place in the layout."""
        channel = self._layout.channels[place]
        player = self._players[channel]
        for moment in heard.moments:
            self._perform(player.play(moment.frame, moment.events), channel, moment.frame.time)
        if heard.is_break:
            self._perform(player.release(), channel, 0.0)

    def _perform(self, gestures: Iterable[Gesture], channel: int, time: float) -> None:
        for gesture in gestures:
            if isinstance(gesture, Bend):  # One comes before each strike.
                if not self._sounding and time - self._reminded_at > REMINDER_SECONDS:
                    self._reminded_at = time
                    self._set_up()
                self._bend(
                    channel, FULL_BEND + bend_value(gesture.semitones, self._layout.bend_range)
                )
            elif isinstance(gesture, PlayedKey):
                self._sounding.add(channel)
                self._send([NOTE_ON | channel, gesture.key, velocity(gesture.level_db)])
            else:
                self._sounding.discard(channel)
                self._send([NOTE_OFF | channel, gesture.key, 64])

    def _bend(self, channel: int, value: int) -> None:
        if self._bends.get(channel) != value:
            self._bends[channel] = value
            self._send([PITCH_BEND | channel, value & 0x7F, value >> 7])
