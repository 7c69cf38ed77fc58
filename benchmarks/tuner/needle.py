"""How far the needle can be trusted on real strings, in a room with noise."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, signal

import tracker
from benchmarks import recordings, signals
from benchmarks.dsp import field
from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.recordings import Note
from benchmarks.signals import cents_off
from benchmarks.tuner.readings import FRAME_DELAY, readings
from tracker.base.frame import Floats
from tracker.piano.profile.store import Store

RATE = 44_100
LEAD_SECONDS, STRIKE_SECONDS, EVERY_SECONDS = 0.5, 2.0, 3.0
NOISE_SHARE = 0.1  # The noise is 20 dB under the first half second of a strike.
HEARD_DB = 30  # A strike is judged until it has fallen this far.
SHOWN_FROM, JUDGED_FROM, JUDGED_UNTIL = 65, 90, 230  # These count frames of 10 ms.
STEP_FRAME, STEP_CENTS = 130, 10


class Shown(NamedTuple):
    """The tuner's readings of one strike, every 10 ms. The figures are NaN while it shows none."""

    cents: Floats
    """From 440 Hz."""
    uncertainty: Floats
    in_tune: Floats
    target_cents: Floats


def struck(note: Note, cents: float | Floats) -> Floats:
    """The note after a silence, played so many cents higher, and damped after two seconds."""
    samples = signal.resample_poly(note.samples, RATE, note.rate)
    samples = signals.retuned(samples, cents)[: round(STRIKE_SECONDS * RATE)]
    samples *= np.minimum(1, np.arange(samples.size, 0, -1) / 4000)
    lead = round(LEAD_SECONDS * RATE)
    return at_usual_level(
        np.pad(samples, (lead, round(EVERY_SECONDS * RATE) - lead - samples.size))
    )


def at_usual_level(strike: Floats) -> Floats:
    return np.asarray(0.05 * strike / strike[RATE // 2 : RATE].std())


def in_a_room(run: Run, room: int, noise: int, strike: Floats) -> Floats:
    heard = at_usual_level(field.reverberant(run, room, strike, RATE))
    return heard + 0.05 * NOISE_SHARE * field.noise(run, noise, heard.size, RATE)


def shown_for(strikes: list[Floats], **settings: Any) -> list[Shown]:
    """What the tuner shows for these strikes, heard in turn."""
    frames = round(100 * EVERY_SECONDS)
    table = np.full((len(strikes) * frames, len(Shown._fields)), np.nan)
    for each in readings(np.concatenate(strikes), RATE, **settings):
        if each.target:
            cents, target = 1200 * np.log2(np.array([each.f0, each.target.hz]) / 440)
            table[round(100 * each.time)] = cents, each.uncertainty_cents, each.in_tune, target
    return [Shown(*strike.T) for strike in np.split(table, len(strikes))]


@contextmanager
def surveyed(notes: list[Note]) -> Iterator[Path]:
    """A profile of these piano keys, as they were recorded."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(path := Path(folder, "piano.json"), creates=True)
        for note in notes:
            with suppress(tracker.MeasurementError):
                measured = tracker.measure_inharmonicity(note.samples, note.rate, note=note.key)
                store.add_surveyed(measured, note.name, None, 440, given=True)
        yield path


def instruments(run: Run, family: str) -> Iterator[tuple[list[Note], dict[str, Any]]]:
    """Each one's notes, and the settings to tune it with: a piano has its profile."""
    every = recordings.notes(run.audio, family, seconds=3, held_out=run.held_out)
    for _, same in groupby(every, lambda note: note.instrument):
        notes = list(same)
        if family == "piano":
            with surveyed(notes) as profile:
                yield notes, {"profile": profile}
        else:
            yield notes, {}


def judged_frames(dry: Floats) -> Any:
    """From 0.4 s into a strike, for as long as it can be heard."""
    power = ndimage.uniform_filter1d(dry**2, RATE // 10)[:: RATE // 100]
    last = np.flatnonzero(power > power.max() * 10 ** (-HEARD_DB / 10))[-1]
    return np.arange(JUDGED_FROM, np.clip(last, JUDGED_FROM + 5, JUDGED_UNTIL))


def truth_of(dry: Shown, frames: Any) -> Floats:
    """The readings of the dry recording at these frames, smoothed, and carried on to the rest."""
    if not (known := frames[np.isfinite(dry.cents[frames])]).size:
        return np.full(dry.cents.size, np.nan)
    smooth = ndimage.median_filter(dry.cents[known], 31, mode="reflect")
    return np.asarray(np.interp(np.arange(dry.cents.size), known, smooth))


def needle(run: Run) -> Iterator[Figure]:
    """Real strings, detuned, in a room with noise, against the tuner's reading of them dry."""
    false_greens: list[bool] = []
    for family, least in (("piano", 90), ("plucked", 80)):
        right, wrong, holds, widths = [], [], [], []
        for notes, settings in instruments(run, family):
            detunings = run.rng.uniform(-12, 12, len(notes))
            dry = [struck(note, 0.0) for note in notes]
            heard = [
                in_a_room(run, turn // 7, turn // 5, struck(note, cents))
                for turn, (note, cents) in enumerate(zip(notes, detunings, strict=True))
            ]
            takes = (
                notes,
                detunings,
                dry,
                shown_for(dry, **settings),
                shown_for(heard, **settings),
            )
            for note, cents, samples, alone, shown in zip(*takes, strict=True):
                frames = judged_frames(samples)
                truth = truth_of(alone, frames) + cents
                errors = np.abs(shown.cents - truth)
                every, judged = errors[SHOWN_FROM:], frames[np.isfinite(errors[frames])]
                right.append(percent(errors[frames] < 1))
                wrong.append(100 * np.sum(every > 5) / max(np.isfinite(every).sum(), 1))
                holds += list(errors[judged] <= shown.uncertainty[judged])
                widths += list(shown.uncertainty[judged])
                false_greens += list(shown.in_tune[np.abs(truth - shown.target_cents) > 3] == 1)
                if right[-1] < 70:
                    run.report_miss(
                        f"{note.name}: {right[-1]:.0f} % right, {wrong[-1]:.0f} % wrong"
                    )
        yield Figure(f"{family}: within 1 cent, %", float(np.mean(right)), f">= {least}")
        yield Figure(f"{family}: over 5 cents off, %", float(np.mean(wrong)), "<= 2")
        yield Figure(f"{family}: the interval holds the truth, %", percent(holds), ">= 90, <= 99")
        yield Figure(f"{family}: median interval, ± cents", percentile(widths, 50))
    yield Figure("in tune while over 3 cents off, %", percent(false_greens), "<= 0.5")


def _followed_ms(errors: Floats) -> float:
    """From the step until the first of ten readings in a row that are within a cent."""
    near = np.abs(errors[STEP_FRAME:JUDGED_UNTIL]) < 1
    starts = np.flatnonzero(np.convolve(near, np.ones(10), "valid") == 10)
    return 10 * float(starts[0]) + 1000 * FRAME_DELAY if starts.size else np.inf


def steps(run: Run) -> Iterator[Figure]:
    """A real string that jumps by 10 cents as it rings, against the same one left alone."""
    waits: list[list[float]] = []
    after = np.arange(3 * RATE) > (STEP_FRAME / 100 - LEAD_SECONDS) * RATE
    for family in ("piano", "plucked"):
        for notes, settings in instruments(run, family):
            for note in notes:
                still, cents = struck(note, 0.0), run.rng.choice([-STEP_CENTS, STEP_CENTS])
                if still[3 * RATE // 2 : 7 * RATE // 4].std() > 0.05 * NOISE_SHARE:
                    dry = struck(note, cents * after)
                    heard = in_a_room(run, len(waits), len(waits) // 3, dry)
                    alone, *stepped = shown_for([still, dry, heard], **settings)
                    waits.append(
                        [_followed_ms(each.cents - alone.cents - cents) for each in stepped]
                    )
    for way, limit, each in zip(("dry", "in a room"), (250, 600), np.transpose(waits), strict=True):
        yield Figure(f"{way}: median, ms", percentile(each, 50), f"<= {limit}")
        yield Figure(f"{way}: within {limit} ms, % of strings", percent(each <= limit))


def _first_partial(note: Note, hz: float) -> float | None:
    """The frequency of the line near `hz` from 0.3 to 0.8 s, by the slope of its phase. None
    unless it holds 3 % of the power, and its quarters agree within 2 cents."""
    time = signals.times(note.samples.size / note.rate, note.rate)
    span = (time >= 0.3) & (time <= 0.8)
    window = signal.windows.blackman(int(note.rate * max(0.1, 6 / hz)))
    for _ in range(2):
        shifted = note.samples * np.exp(-2j * np.pi * hz * time)
        line = signal.fftconvolve(shifted, window / window.sum(), "same")[span]
        turns = np.unwrap(np.angle(line)) / (2 * np.pi)
        hz += np.polyfit(time[span], turns, 1)[0]
    quarters = zip(np.array_split(time[span], 4), np.array_split(turns, 4), strict=True)
    wander = cents_off(hz + np.ptp([np.polyfit(*quarter, 1)[0] for quarter in quarters]), hz)
    share = 2 * np.mean(np.abs(line) ** 2) / np.mean(note.samples[span] ** 2)
    return hz if wander < 2 and share > 0.03 and cents_off(hz, note.hz) < 72 else None


def exact(run: Run) -> Iterator[Figure]:
    """Dry notes with a clear, steady first partial: the median frame's f0 against that partial."""
    errors = []
    for note in recordings.notes(run.audio, held_out=run.held_out):
        if note.samples.size >= note.rate and (hz := _first_partial(note, note.hz)):
            times, pitches = run.who.whole(note.samples, note.rate)
            errors.append(np.median(cents_off(pitches[(times >= 0.4) & (times <= 0.8)], hz)))
            if errors[-1] >= 1:
                run.report_miss(f"{note.name}: {errors[-1]:.1f} cents")
    yield Figure("within 1 cent, % of notes", percent(np.less(errors, 1)), ">= 95")
    yield Figure("over 3 cents off, % of notes", percent(np.greater(errors, 3)), "<= 1")
