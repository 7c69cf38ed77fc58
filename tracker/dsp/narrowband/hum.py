"""A tone near one of a few known pitches, such as the mains, followed from frame to frame.

A faint one takes many seconds of sound to read, and they must be centred on the frame, as the pitch
drifts. So a frame waits for as much later sound as it needs, and a clear tone's does not wait.
"""

import math

import numpy as np

from tracker.base.frame import Tables
from tracker.base.settings import AnalysisSettings
from tracker.dsp.narrowband.baseband import SPAN, demodulate
from tracker.dsp.narrowband.harmonics import (
    CLEAR,
    RATE,
    REACH,
    STRONG,
    Harmonics,
    Tone,
    Window,
    windows_around,
)
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.jit import load
from tracker.dsp.runtime.records import Array

# Windows of these lengths are tried in turn, which is 2 to 16 s of the mains.
PERIODS = (100, 200, 400, 800)
STEP_PERIODS = 25  # A new reading is made after this many periods.
COVERAGE = 2.2  # This many standard errors make a 95 % interval.
EXACT = 1.5e-5  # A shorter window will do if its standard error is under this share of the pitch.
WIDEST = 4e-4  # A reading whose interval is over this share of the pitch is not given.
# In the longest window, it takes the first evidence to find a tone, and the second to keep it.
# In the others it must be CLEAR.
FOUND, KEPT = 9.0, 2.0
LEAD = 5.0  # A new tone must lead that of another known pitch by this evidence.
# These are shares of the pitch. A tone mostly lies within the first of a known pitch, is usual
# within the second, and from one reading to the next is expected to move by under the third.
NOMINAL, USUAL, EXPECTED = 0.001, 0.005, 2e-4
SLOPING = 3.0  # A search follows a slope of this many standard errors.
STRANGER = 0.01  # A tone that was heard beside the usual one is known again within this share,
STRANGER_PERIODS = 30_000  # for this long.
# Another pitch stands if the analyzer has this confidence in it, and it is this many octaves away.
SURE, OTHER_OCTAVES = 0.9, 0.5


class HumReader:
    """Takes the analyzer's frames, and gives them back, later, with this tone as their pitch."""

    def __init__(self, rate: float, settings: AnalysisSettings, empty: Tables) -> None:
        self._known, self._period = settings.known_hz, 1 / min(settings.known_hz)
        self._least_db = -math.inf if settings.min_level_db is None else settings.min_level_db
        self._step = STEP_PERIODS * self._period
        self._tape = Tape(rate, self._step + 2 * SPAN * self._period / RATE, settings.clock_ppm)
        self._held, self._ready = empty, 0
        self._stranger: Tone | None = None
        self._last_heard: Tone | None = None
        self.skip(0)
        load([demodulate])

    def skip(self, lost: int) -> None:
        """Note a loss. A `final` push comes first, so that no frame is waiting."""
        self._tape.append(np.empty(0, np.float32), lost)
        kept_seconds = 2 * PERIODS[-1] * self._period
        self._series = [Harmonics(self._tape, hz, kept_seconds, self._period) for hz in self._known]
        self._unbroken_since = self._tape.end / self._tape.rate
        self._last: Tone | None = None
        self._tried: list[Tone | None] = []  # Each window so far gave this for the next reading.
        self._good_until, self._caught_up = -math.inf, self._tape.end

    def push(self, samples: Array, tables: Tables, *, final: bool = False) -> Tables:
        self._tape.append(samples)
        if self._tape.end - self._caught_up > self._step * self._tape.rate:
            self._catch_up()
        if tables.readings.size:
            self._held = self._held.followed_by(tables)
        self._fill(final=final)
        held, count, self._ready = self._held, self._ready, 0
        self._held = Tables(*(table[count:] for table in held))
        return Tables(*(table[:count] for table in held))

    def _catch_up(self) -> None:
        self._caught_up = self._tape.end
        for series in self._series:
            series.catch_up()

    def _fill(self, *, final: bool) -> None:
        for frame in self._held.readings[self._ready :]:
            time, f0 = float(frame["time"]), float(frame["f0"])
            if time >= self._good_until and not self._read(time, final=final):
                return
            self._ready += 1
            is_other = all(abs(math.log2(f0 / hz)) > OTHER_OCTAVES for hz in self._known)
            if is_other and frame["confidence"] > SURE:
                continue
            frame["f0"], frame["confidence"] = math.nan, 0.0
            if (tone := self._last) and frame["level_db"] > self._least_db:
                doubt = COVERAGE * tone.sigma_at(time)
                if doubt < WIDEST * tone.hz:
                    frame["f0"], frame["f0_uncertainty"] = tone.hz_at(time), doubt
                    frame["confidence"] = -math.expm1(-tone.evidence / LEAD)

    def _read(self, time: float, *, final: bool) -> bool:
        """Make the reading that begins at `time`, unless that needs sound that is still to come."""
        centre, tried = time + 0.4 * self._step, self._tried
        while len(tried) < len(PERIODS):
            seconds = PERIODS[len(tried)] * self._period
            if (centre + seconds / 2) * self._tape.rate > self._tape.end + 0.5 and not final:
                return False
            self._catch_up()
            tried.append(tone := self._best(centre, seconds))
            if tone and tone.sigma_hz < EXACT * tone.hz and self._is_usual(tone.hz):
                break
        self._last, self._tried = self._chosen([tone for tone in tried if tone]), []
        self._last_heard = self._last or self._last_heard
        self._good_until = time + 0.999 * self._step
        return True

    def _is_usual(self, hz: float) -> bool:
        return any(abs(hz / known - 1) < USUAL for known in self._known)

    def _chosen(self, tones: list[Tone]) -> Tone | None:
        """The most exact. A longer window can find faint hum beside a motor that runs just under
        it. That motor is then remembered, so that it never stands in for the hum."""
        if tones and _apart(tones[0], tones[-1]):
            self._stranger = tones[0]
        if old := self._stranger:
            forgotten = old.time + STRANGER_PERIODS * self._period
            tones = [tone for tone in tones if _apart(tone, old) or tone.time > forgotten]
        best = min(tones, key=lambda tone: tone.sigma_hz, default=None)
        lead = self._lead(best.time) if best else None
        if (
            not best
            or self._is_usual(best.hz)
            or (lead and (self._is_usual(lead.hz) or not _apart(lead, best)))
        ):
            return best
        # Out of nowhere and off its pitch, it must outlast a bass's note.
        return best if self._sounds_throughout(best, PERIODS[-1] * self._period, 4, FOUND) else None

    def _best(self, time: float, seconds: float) -> Tone | None:
        """The tone in this window. Motors run near the mains, so one far from a known pitch counts
        only if it came from there, or is clear in the shortest window."""
        windows, given = windows_around(self._series, time, seconds), self._lead(time)
        if not self._tried:
            return _new_tone(windows, REACH, _slopes(given), CLEAR)
        shorter = next(filter(None, reversed(self._tried)), None)
        is_longest = len(self._tried) == len(PERIODS) - 1
        is_motor = given and shorter and self._is_usual(given.hz) and _apart(shorter, given)
        lead = given if not shorter or (is_motor and is_longest) else shorter
        if lead:
            tone = self._after(lead, windows, time, is_longest=is_longest)
        else:
            tone = _new_tone(windows, USUAL, {0.0}, FOUND if is_longest else CLEAR)
        if not tone:
            return None
        # A strong tone that no shorter window finds has most likely stopped.
        before = shorter or (given if given and given.evidence < STRONG else None)
        goes_on = before and abs(tone.hz / before.hz - 1) < 2 * NOMINAL
        return tone if goes_on or self._sounds_throughout(tone, seconds, 2, KEPT / 2) else None

    def _after(
        self, lead: Tone, windows: dict[float, Window], time: float, *, is_longest: bool
    ) -> Tone | None:
        """The tone that goes on from `lead`, unless there is a usual one that it has lost."""
        may_fade = is_longest and lead.evidence < STRONG
        tone = _followed(windows, lead, time, KEPT if may_fade else CLEAR)
        is_clear = bool(tone and tone.evidence > CLEAR)
        if tone and is_clear and (self._is_usual(tone.hz) or not is_longest):
            return tone
        new = _new_tone(windows, USUAL, _slopes(lead), STRONG if self._is_usual(lead.hz) else CLEAR)
        return new if new and not (tone and is_clear and not _apart(new, tone)) else tone

    def _sounds_throughout(self, tone: Tone, seconds: float, parts: int, evidence: float) -> bool:
        """Whether each of so many parts of a window has that evidence of it."""
        start = max(tone.time - seconds / 2, self._unbroken_since)
        part = (min(tone.time + seconds / 2, self._tape.end / self._tape.rate) - start) / parts
        for time in (start + (place + 0.5) * part for place in range(parts)):
            window = _nearest(windows_around(self._series, time, part), tone)
            course = tone.hz_at(time), EXPECTED, NOMINAL, tone.hz_per_second
            if not window or window.peak(*course).evidence < evidence:
                return False
        return True

    def _lead(self, time: float) -> Tone | None:
        """The last tone that was given, unless a whole window has passed since."""
        last = self._last_heard
        return last if last and time - last.time < PERIODS[-1] * self._period else None


def _apart(first: Tone, second: Tone) -> bool:
    return abs(first.hz / second.hz - 1) > STRANGER


def _nearest(windows: dict[float, Window], tone: Tone) -> Window | None:
    return windows[min(windows, key=lambda hz: abs(hz - tone.hz))] if windows else None


def _new_tone(
    windows: dict[float, Window], reach: float, slopes: set[float], needed: float
) -> Tone | None:
    """The sixth harmonic of 50 Hz is the fifth of 60, so it must also lead its rival clearly."""
    lines = {
        hz: max(window.peak(hz, reach, NOMINAL, slope) for slope in slopes)
        for hz, window in windows.items()
    }
    for hz, line in lines.items():
        rival = max((lines[other].evidence for other in lines if other != hz), default=0)
        if line.evidence > max(needed, rival + LEAD):
            return windows[hz].tone(line)
    return None


def _followed(windows: dict[float, Window], lead: Tone, time: float, needed: float) -> Tone | None:
    """The tone that goes on from another. If it is faint, it must be just where it is expected."""
    if not (window := _nearest(windows, lead)):
        return None
    line = max(
        window.peak(lead.hz + slope * (time - lead.time), 2 * NOMINAL, EXPECTED, slope)
        for slope in _slopes(lead)
    )
    tone = window.tone(line) if line.evidence > needed else None
    return (
        tone if tone and (tone.evidence > FOUND or abs(tone.hz / lead.hz - 1) < EXPECTED) else None
    )


def _slopes(lead: Tone | None) -> set[float]:
    is_clear = (
        lead and lead.evidence > CLEAR and abs(lead.hz_per_second) > SLOPING * lead.sigma_slope
    )
    return {0.0, lead.hz_per_second} if lead and is_clear else {0.0}
