"""The peaks and their tracks: against made-up partials, and by resynthesis of real sound."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np

import tracker
from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run, percent, percentile
from tracker.base.frame import PEAK, Floats, Samples
from tracker.dsp.tracks.synthesis import synthesize

RATE, PEAKS = 44_100, 64
SECONDS, JUDGED = 1.5, (0.3, 1.3)  # A made-up sound lasts this long, and is judged between these.
SAME_PARTIAL = 0.03  # A peak is a partial's if it lies within this share of its frequency.
AHEAD = 0.25
PLOT_SECONDS = 4
BELL_MODES = (0.5, 1, 1.19, 1.51, 2, 2.52, 2.66, 3.01, 4.17, 5.43, 6.8, 8.21, 9.6, 11.1, 12.7)


class Scene(NamedTuple):
    """Partials whose every value is known. Each array has a row for each, and a column a sample."""

    hz: Floats
    amplitude: Floats
    phase: Floats
    samples: Floats

    @property
    def clean(self) -> Floats:
        return np.asarray(np.sum(self.amplitude * np.cos(self.phase), axis=0))


def scene(hz: Any, amplitude: Any, rng: signals.Random, noise: float = 1e-5) -> Scene:
    """Each partial's `hz` and `amplitude` is one number, or one for each sample."""
    size = round(SECONDS * RATE)
    hz, amplitude = (np.reshape(each, (len(hz), -1)) * np.ones(size) for each in (hz, amplitude))
    phase = 2 * np.pi * ((np.cumsum(hz, axis=1) - hz / 2) / RATE + rng.random((len(hz), 1)))
    made = Scene(hz, amplitude, phase, noise * rng.standard_normal(size))
    return made._replace(samples=made.samples + made.clean)


def _chord() -> dict[float, float]:
    """Three notes' partials, less those that lie within 20 Hz of another."""
    lines: dict[float, float] = {}
    for f0 in (196.0, 246.94, 293.66):
        apart = [k for k in range(1, 7) if all(abs(k * f0 - hz) > 20 for hz in lines)]
        lines |= {k * f0: 0.1 / k for k in apart}
    return lines


def scenes(rng: signals.Random) -> Iterator[tuple[str, Scene, int]]:
    """Each scene, with its name and its target for signal over residual in dB."""
    t, k, chord = signals.times(SECONDS, RATE), np.arange(1, 21), _chord()
    yield "vibrato", scene(np.outer(220 * k, 2 ** (np.sin(12 * np.pi * t) / 24)), 0.2 / k, rng), 40
    yield "crossing", scene([500 + 1000 * t, 2000 - 1000 * t], [0.3, 0.2], rng), 24
    yield "chord", scene(list(chord), list(chord.values()), rng), 60
    decays = np.exp(-np.outer(np.linspace(0.7, 3.5, 15), t)) * np.geomspace(0.1, 0.03, 15)[:, None]
    yield "bell", scene(440 * np.array(BELL_MODES), decays, rng), 50
    yield "weak beside strong", scene([1000.0, 1313.0], [0.5, 0.0005], rng), 70
    hz = [311.0, 587, 1013, 1709, 2531, 3727, 5119, 7333]
    yield "in noise", scene(hz, rng.permutation(np.geomspace(0.05, 0.007, 8)), rng, 0.03), 22


class Verdict(NamedTuple):
    recall: float
    """The percentage of partials that have a peak, over all the frames."""
    false_peaks: float
    ids: float
    residual_db: float
    cents: Floats
    """This and the next two are the errors of the peaks that are true."""
    db: Floats
    radians: Floats


def residual_db(sound: Floats, made: Floats) -> float:
    return float(10 * np.log10(np.sum(sound**2) / np.sum((sound - made) ** 2)))


def judge(truth: Scene, result: tracker.Analysis) -> Verdict:
    """Compare each peak with the partial nearest to it. A partial's strongest peak is its own."""
    judged = (result.time > JUDGED[0] - 1e-6) & (result.time < JUDGED[1] - 1e-6)
    frames, places = np.nonzero(result.peaks.id * judged[:, None])
    peaks = np.asarray(result.peaks)[frames, places]
    at = np.rint(result.time[frames] * RATE).astype(int)
    nearest = np.abs(truth.hz[:, at] - peaks["hz"]).argmin(axis=0)
    near = np.flatnonzero(np.abs(peaks["hz"] / truth.hz[nearest, at] - 1) < SAME_PARTIAL)
    true = near[np.unique(np.c_[frames, nearest][near], axis=0, return_index=True)[1]]
    own, where = peaks[true], (nearest[true], at[true])
    part = slice(*(round(seconds * RATE) for seconds in JUDGED))
    return Verdict(
        100 * true.size / (judged.sum() * len(truth.hz)),
        (frames.size - true.size) / judged.sum(),
        len(set(zip(nearest[true], own["id"], strict=True))) / len(set(nearest[true])),
        residual_db(truth.clean[part], result.resynthesize()[part]),
        signals.cents_off(own["hz"], truth.hz[where]),
        np.abs(own["db"] - 20 * np.log10(truth.amplitude[where])),
        np.abs(np.angle(np.exp(1j * (own["phase"] - truth.phase[where])))),
    )


def partials(run: Run) -> Iterator[Figure]:
    """Six made-up sounds, with 64 peaks at the default delay."""
    for name, truth, least_db in scenes(run.rng):
        verdict = judge(truth, tracker.analyze(truth.samples, RATE, peaks=PEAKS))
        yield Figure(f"{name}: recall, %", verdict.recall, ">= 96")
        yield Figure(f"{name}: false peaks a frame", verdict.false_peaks, "<= 0.5")
        yield Figure(f"{name}: ids a partial", verdict.ids, "<= 1.2")
        yield Figure(f"{name}: signal over residual, dB", verdict.residual_db, f">= {least_db}")


def false_tracks(run: Run) -> Iterator[Figure]:
    """Peaks a frame in noise alone, and in noise that begins together with a tone."""
    size = 10 * RATE
    noises = {"white": 0.0, "pink": 0.5, "brown": 1.0}
    for name, slope in noises.items():
        noise = signals.coloured_noise(size, slope, run.rng, RATE)
        for label, ahead in (("", 0.02), (", ahead", AHEAD)):
            result = tracker.analyze(0.05 * noise, RATE, peaks=PEAKS, lookahead_seconds=ahead)
            yield Figure(f"{name} noise{label}", np.count_nonzero(result.peaks.id) / len(result))
    tone = signals.voice(signals.steady(330, 2, RATE), [1, 0.5, 0.3], RATE)
    noise = signals.coloured_noise(tone.size, 0.5, run.rng, RATE)
    sound = np.pad(tone + 0.1 * tone.std() * noise, (RATE // 2, 0))
    for peaks in (12, PEAKS):
        counts = np.count_nonzero(tracker.analyze(sound, RATE, peaks=peaks).peaks.id, axis=1)
        yield Figure(f"pink noise 20 dB under a new tone, {peaks} peaks", counts[60:].mean() - 3)


def low_strings(run: Run) -> Iterator[Figure]:
    """The default twelve peaks of bass strings with sixty partials, each with its own decay."""
    k, t, verdicts = np.arange(1, 61), signals.times(SECONDS, RATE), []
    for hz in np.geomspace(27.5, 110, 13):
        levels = run.rng.uniform(0.3, 1, k.size) * 0.1 / k**0.7
        decays = np.exp(-np.outer(run.rng.uniform(0.5, 1.5, k.size) * (1 + k / 10), t))
        truth = scene(hz * k * np.sqrt(1 + 2e-4 * k * k), levels[:, None] * decays, run.rng, 1e-4)
        verdicts.append(judge(truth, tracker.analyze(truth.samples, RATE)))
    cents, db, radians = (np.concatenate([each[at] for each in verdicts]) for at in (-3, -2, -1))
    false = sum(each.false_peaks for each in verdicts) * 100
    yield Figure(
        "within 3 cents of a partial, %", percent(np.r_[cents < 3, np.zeros(round(false))])
    )
    yield Figure("level: 95th percentile of error, dB", percentile(db, 95))
    yield Figure("phase: 95th percentile of error, radians", percentile(radians, 95))


Sounds = list[tuple[Floats, int]]


def _real_sounds(run: Run) -> dict[str, Sounds]:
    """1.5 s of each instrument's middle note after 0.1 s of silence, and the 4 s around the loudest
    moment of each song. Every third note is held out: no constant was chosen on those."""
    notes = list(recordings.notes(run.audio, seconds=SECONDS))
    chosen = notes[2::3]
    if not run.held_out:
        names = dict.fromkeys(note.instrument for note in notes)
        kinds = [[note for note in notes if note.instrument == name] for name in names]
        chosen = [kind[len(kind) // 2] for kind in kinds]
    sounds = {"notes": [(np.pad(note.samples, (note.rate // 10, 0)), note.rate) for note in chosen]}
    if not run.held_out:
        takes = list(recordings.labelled(run.audio, "song", "f0"))
        starts = [max(int(np.abs(take.samples).argmax()) - 2 * take.rate, 0) for take in takes]
        sounds["songs"] = [
            (take.samples[at:][: 4 * take.rate], take.rate)
            for take, at in zip(takes, starts, strict=True)
        ]
    return {
        kind: [(0.5 * x.astype(float) / np.abs(x).max(), rate) for x, rate in each]
        for kind, each in sounds.items()
    }


def _each_db(sounds: Sounds, remake: Callable[[Floats, int], Floats]) -> list[float]:
    """The last 0.1 s is left out, as a recording may end abruptly."""
    ends = [(x, remake(x, rate), -rate // 10) for x, rate in sounds]
    return [residual_db(x[:end], made[:end]) for x, made, end in ends]


def _from_frames_alone(sound: Floats, rate: int, ahead: float) -> Floats:
    """Unlike `resynthesize`, this does not carry the first frame back to the start of the sound."""
    result = tracker.analyze(sound, rate, peaks=PEAKS, lookahead_seconds=ahead)
    times = np.r_[2 * result.time[0] - result.time[1], result.time]
    peaks = np.concatenate([np.zeros_like(result.peaks[:1]), result.peaks])
    return synthesize(times, peaks, rate, sound.size)


def _draw(sound: Samples, rate: int, path: Path) -> None:
    from matplotlib import figure

    result = tracker.analyze(sound, rate, peaks=PEAKS, lookahead_seconds=AHEAD)
    page = figure.Figure(figsize=(8, 5), layout="constrained")
    lines, waves = page.subplots(2, sharex=True, height_ratios=(3, 1))
    for track in result.partials():
        gaps = np.flatnonzero(np.diff(track.time) > 0.015) + 1
        time, hz = (np.insert(values, gaps, np.nan) for values in (track.time, track.hz))
        lines.plot(time, hz, linewidth=np.interp(np.median(track.db), (-80, -20), (0.3, 2.2)))
    lines.set(ylim=(0, 3000), ylabel="frequency, Hz")
    seconds = signals.times(sound.size / rate, rate)
    waves.plot(seconds, sound, "0.7", linewidth=0.5, label="sound")
    waves.plot(seconds, sound - result.resynthesize(), "C3", linewidth=0.5, label="residual")
    waves.set(xlim=(0, seconds[-1]), xlabel="time, s")
    waves.legend(loc="upper right", ncols=2, frameon=False)
    page.savefig(path, dpi=110)


def resynthesis(run: Run) -> Iterator[Figure]:
    """Signal over residual, when real sounds are made again from 64 peaks."""
    targets = {"notes": (25.5, 27.7), "songs": (16.8, 20.1)}
    for kind, sounds in _real_sounds(run).items():
        for label, ahead, target in zip(("", ", ahead"), (0.02, AHEAD), targets[kind], strict=True):
            figure = float(np.mean(_each_db(sounds, partial(_from_frames_alone, ahead=ahead))))
            yield Figure(f"{kind}{label}, dB", figure, "" if run.held_out else f">= {target}")
    if run.plots:
        sound, rate = recordings.read(run.audio / "field/more/electric/Bend-Slide_G.flac")
        _draw(sound[: PLOT_SECONDS * rate], rate, run.plots / "tracks.png")


def _essentia(sound: Floats, rate: int, seconds: float = 0.046) -> Floats:
    """The frequencies, levels and phases in each slot of its sinusoidal model, every 10 ms."""
    from essentia.standard import SineModelAnal

    size = round(seconds * rate) | 1
    taper, padded = 2 * np.blackman(size) / np.blackman(size).sum(), np.pad(sound, size // 2)
    zeros = (1 << (2 * size - 1).bit_length()) - size
    model = SineModelAnal(
        sampleRate=rate, maxFrequency=rate / 2, maxnSines=150, magnitudeThreshold=-80
    )
    pieces = (taper * padded[at : at + size] for at in range(0, sound.size, rate // 100))
    centred = (np.roll(np.pad(piece, (0, zeros)), -(size // 2)) for piece in pieces)
    return np.array([model(np.fft.rfft(piece).astype(np.complex64)) for piece in centred], float)


def _from_essentia(sound: Floats, rate: int, seconds: float) -> Floats:
    hz, db, phase = _essentia(sound, rate, seconds).transpose(1, 0, 2)
    births = np.cumsum(np.diff(hz > 0, axis=0, prepend=False), axis=0)
    rank = np.argsort(np.argsort(np.where(hz > 0, -db, np.inf)))
    ids = (births * hz.shape[1] + np.arange(hz.shape[1])) * (hz > 0) * (rank < PEAKS)
    peaks = np.rec.fromarrays([ids, hz, db, phase, 0 * hz, 0 * db], PEAK)
    return synthesize(np.arange(len(hz)) * (rate // 100) / rate, peaks, rate, sound.size)


def essentia(run: Run) -> Iterator[Figure]:
    """The same as `resynthesis` for essentia, which centres its window and is told a threshold."""
    for kind, sounds in _real_sounds(run).items():
        figures = [
            _each_db(sounds, partial(_from_essentia, seconds=s)) for s in (0.023, 0.046, 0.093)
        ]
        yield Figure(f"{kind}, at 46 ms, dB", float(np.mean(figures[1])))
        yield Figure(f"{kind}, the best of three windows for each, dB", np.max(figures, 0).mean())


def peak_speed(run: Run) -> Iterator[Figure]:
    """Processor time with 64 peaks, in turns with essentia, on a note of each instrument."""
    sound = np.concatenate([x for x, rate in _real_sounds(run)["notes"][:15] if rate == RATE])

    def seconds(work: Callable[[Floats, int], object]) -> float:
        start = process_time()
        work(sound, RATE)
        return process_time() - start

    ours = partial(tracker.analyze, peaks=PEAKS)
    ratios = [seconds(ours) / seconds(_essentia) for _ in range(5)]
    yield Figure("64 peaks, share of essentia's time", float(np.median(ratios)), "<= 0.5")
