"""All the watches of a daemon. They outlive its streams, a reload, and a step of the clock."""

import json
from collections.abc import Callable, Sequence
from functools import partial

from tracker.base.errors import SettingsError
from tracker.base.settings.alerts import INPUT, Watch
from tracker.base.settings.commands import DaemonSettings
from tracker.daemon.log.clips import clip_name
from tracker.daemon.log.writer import LogWriter
from tracker.daemon.watches.ear import Ear, Reading
from tracker.daemon.watches.limit import Alert, Limit
from tracker.daemon.watches.line import Memory
from tracker.daemon.watches.recorder import ClipRecorder
from tracker.daemon.watches.watcher import Watcher
from tracker.stream.mode import Heard

SAVE_SECONDS = 5.0  # Rows that are growing are written this often, and a new alert at once.


class Lookout:
    """Only the main thread calls it. Others may read `watchers` and `limits`, which are replaced
    and never changed."""

    def __init__(self, writer: LogWriter, tell: Callable[[Alert], None], now: float) -> None:
        self._tell, self._recorder = tell, ClipRecorder(writer.clips)
        self.watchers: list[Watcher] = []
        self.limits: list[Limit] = []
        self._writer, self._settings = writer, DaemonSettings.pick({})
        self._rate, self._channels = 0, list[int | None]()
        self._ears: dict[int | None, Ear] = {}
        # Each channel's stream has had so many samples.
        self._positions: dict[int | None, int] = {}
        self._inputs: dict[tuple[str, int | None], Limit] = {}
        self._left_on = {alert.key: alert for alert in map(Alert._make, writer.past.alerts)}
        self._memories = {
            (name, channel): Memory(**json.loads(text))
            for name, channel, text in writer.past.memories
        }
        self._now = self._saved_at = now

    def configure(self, settings: DaemonSettings) -> None:
        """A watch that has not changed goes on as it was. The alerts of any other end."""
        old, self._settings = self._settings, settings
        if not self._rate and settings.apart.channels != "all":
            self._channels = list(settings.apart.channels or [None])
        if not self._rate or (old.alerts, old.analysis) != (settings.alerts, settings.analysis):
            self._arrange(anew=old.analysis != settings.analysis)

    def check(self, settings: DaemonSettings) -> None:
        """Refuse a watch that the present stream cannot serve."""
        if not (rate := self._rate):
            return
        settings.alerts.check_channels(self._channels)
        for watch in settings.alerts.watch:
            if watch.hz and watch.hz > 0.48 * rate:
                raise SettingsError(
                    f"the watch {watch.name!r} is too high for a rate of {rate}; raise that"
                )

    def begin_stream(self, rate: int, channels: Sequence[int | None]) -> None:
        self._rate, self._channels = rate, list(channels)
        self._positions = dict.fromkeys(channels, 0)
        self.check(self._settings)
        self._arrange()

    def end_stream(self) -> None:
        self._recorder.cut(early=True)
        self._save()
        for watcher in self.watchers:
            watcher.reading = (None, None)

    def hear(self, channel: int | None, heard: Heard, offset: float) -> None:
        """`offset` is the UTC time of the stream's first sample."""
        self._positions[channel] += heard.block.lost + heard.block.samples.size
        now = offset + self._positions[channel] / self._rate
        if ear := self._ears.get(channel):
            if heard.block.lost:
                self._recorder.cut(early=True)
            for reading in ear.hear(heard):
                self._take(ear, channel, reading, offset)
            self._recorder.cut()
        if channel == self._channels[0]:
            self._pass(now, is_deaf=False, seconds=heard.block.samples.size / self._rate)

    def wait(self, now: float) -> None:
        """No sound has come since the last call."""
        self._pass(now, is_deaf=True, seconds=now - self._now)

    def step_clock(self, seconds: float) -> None:
        self._now = self._saved_at = self._now + seconds
        for limit in self.limits:
            limit.shift(seconds)

    def close(self) -> None:
        self._save()
        self._recorder.close()

    def _pass(self, now: float, *, is_deaf: bool, seconds: float) -> None:
        self._now = now
        limit = self._inputs.get(("no_sound", None))
        if limit and limit.observe(now - max(seconds, 0), now, is_deaf):
            self._changed(limit)
        if abs(now - self._saved_at) >= SAVE_SECONDS:
            self._save()

    def _take(self, ear: Ear, channel: int | None, reading: Reading, offset: float) -> None:
        span = (offset + reading.start, offset + reading.end)
        row_seconds = self._settings.log.interval_seconds
        of_pitch = [each for each in ear.watchers if not each.follower]
        watchers = [reading.watcher] if reading.watcher else of_pitch
        changed = [
            limit
            for each in watchers
            for limit in each.observe(*span, reading.hz, reading.db, row_seconds)
        ]
        zeros = None if reading.watcher else self._inputs.get(("zeros", channel))
        if zeros and zeros.observe(*span, reading.is_zeros):
            self._changed(zeros)
        clip_seconds = self._settings.alerts.clip_seconds
        for limit in changed:
            self._changed(limit, span[1] if clip_seconds else None)
            if limit.alert.active and limit.alert.clip and ear.tape:
                self._recorder.want(limit.alert.clip, ear.tape, reading.end, clip_seconds)

    def _changed(self, limit: Limit, clip_time: float | None = None) -> None:
        if limit.alert.active:
            row_id = self._writer.next_id("alerts")
            clip = clip_name(clip_time, row_id) if clip_time else None
            limit.alert = limit.alert._replace(row_id=row_id, clip=clip)
        self._writer.put([limit.alert.row()], self._now)
        self._tell(limit.alert)

    def _save(self) -> None:
        self._saved_at = self._now
        rows = [row for watcher in self.watchers for row in watcher.take_rows()]
        rows += [limit.alert.row() for limit in self.limits if limit.alert.active]
        if rows:
            self._writer.put(rows, self._now)

    def _arrange(self, *, anew: bool = False) -> None:
        """Make a watcher for each watch on each of its channels, and the limits on the input."""
        self._recorder.cut(early=True)
        self._save()
        alerts, kept = self._settings.alerts, {}
        for old in self.watchers:
            kept[old.watch, old.channel] = None if anew else old
            if old.follower and (memory := old.follower.memory):
                self._memories[old.watch.name, old.channel] = memory
        self.watchers = [
            kept.get((watch, channel)) or self._watcher(watch, channel)
            for channel in self._channels
            for watch in alerts.watch
            if watch.channel in (None, channel)
        ]
        waits = {("zeros", channel): alerts.zeros_seconds for channel in self._channels}
        waits["no_sound", None] = alerts.no_sound_seconds
        self._inputs = {
            key: self._inputs.get(key) or Limit(Alert(INPUT, *key, None), seconds)
            for key, seconds in waits.items()
            if seconds
        }
        for key, limit in self._inputs.items():
            limit.seconds = waits[key]
        self._take_up(
            [*(limit for each in self.watchers for limit in each.limits), *self._inputs.values()]
        )
        self._ears = {
            channel: Ear(self._rate, own, self._settings, position)
            for channel, position in self._positions.items()
            if (own := [each for each in self.watchers if each.channel == channel])
            or alerts.zeros_seconds
        }

    def _watcher(self, watch: Watch, channel: int | None) -> Watcher:
        new_id = partial(self._writer.next_id, "watches")
        memory = self._memories.get((watch.name, channel))
        return Watcher(watch, channel, self._settings.analysis, new_id, memory)

    def _take_up(self, limits: list[Limit]) -> None:
        """An alert that was on, here or when the last run stopped, stays on under the same limit,
        so it is not told twice. If its limit has gone, it ends."""
        self._left_on |= {old.alert.key: old.alert for old in self.limits if old.alert.active}
        for limit in limits:
            limit.alert = self._left_on.pop(limit.alert.key, limit.alert)
        self.limits = limits
        while self._left_on and self._rate:  # Until there is a stream, its channels are not known.
            ended = self._left_on.popitem()[1]._replace(active=False)
            self._writer.put([ended.row()], self._now)
            self._tell(ended)
