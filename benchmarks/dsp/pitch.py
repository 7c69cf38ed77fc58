"""The checks that tracker and its peers all take."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks import recordings, signals
from benchmarks.contenders import Method, load
from benchmarks.figures import Figure, Run, UnavailableError, percent, percentile
from benchmarks.signals import RATE, cents_off
from tracker.base.frame import Floats
from tracker.music.notes import midi_to_hz

SAME_NOTE_CENTS = 80  # A label names only the key, and real keys lie up to 50 cents from theirs.


def _settled_errors(run: Run, samples: Floats, hz: float) -> Floats:
    times, pitches = run.who.whole(samples.astype(np.float32), RATE)
    return cents_off(pitches[(times >= 0.4) & (times <= 0.8)], hz)


def sine(run: Run) -> Iterator[Figure]:
    """Noise-free sines from A0 to C8."""
    pitches = map(midi_to_hz, run.piano_keys())
    each = [_settled_errors(run, signals.sine(hz, 1, run.rng.uniform(0, 7)), hz) for hz in pitches]
    yield Figure("median error, cents", percentile(np.concatenate(each), 50), "<= 0.001")
    yield Figure("worst frame, cents", percentile(np.concatenate(each), 100), "<= 0.01")


def string(run: Run) -> Iterator[Figure]:
    """The first partial of decaying stiff strings, 30 dB over the noise."""
    each = []
    for key in run.piano_keys():
        tone = signals.string(midi_to_hz(key), signals.usual_stiffness(key), run.rng)
        each.append(_settled_errors(run, tone, midi_to_hz(key)))
    yield Figure("median error, cents", percentile(np.concatenate(each), 50), "<= 0.02")
    yield Figure("95th percentile, cents", percentile(np.concatenate(each), 95), "<= 0.2")


def glide(run: Run) -> Iterator[Figure]:
    """A voice that swings by 300 cents three times a second, from 80 Hz up, 20 dB over noise."""
    clock, each = signals.times(2), []
    for lowest_hz in (80, 100, 140, 200, 300):
        pitch = lowest_hz * 2 ** ((1 + np.sin(2 * np.pi * 3 * clock)) / 8)
        tone = signals.with_noise(signals.voice(pitch), 20, run.rng)
        times, pitches = run.who.whole(tone.astype(np.float32), RATE)
        each.append(cents_off(pitches, np.interp(times, clock, pitch))[abs(times - 1) < 0.8])
    yield Figure("median error, cents", percentile(np.concatenate(each), 50))
    yield Figure("within 50 cents, % of frames", percent(np.concatenate(each) <= 50))


def _name_notes(run: Run, *, in_a_room: bool) -> tuple[float, float, float]:
    lead, range_db = (1.0, 15) if in_a_room else (0.0, 30)
    right, wrong = [], []
    for note in recordings.notes(run.audio, held_out=run.held_out):
        if not note.sounding(np.arange(100) / 100, range_db).any():
            continue
        heard = note.samples
        if in_a_room:
            thin = signals.through_small_microphone(heard.astype(float), note.rate, lead, run.rng)
            heard = thin.astype(np.float32)
        times, pitches = run.who.whole(heard, note.rate)
        errors = cents_off(pitches[note.sounding(times - lead, range_db)], note.hz)
        errors = errors if errors.size else np.array([np.inf])
        right.append(percent(errors <= SAME_NOTE_CENTS))
        wrong.append(percent((errors > SAME_NOTE_CENTS) & np.isfinite(errors)))
        if right[-1] < 90:
            run.report_miss(f"{note.name}: {right[-1]:.0f} % right, {wrong[-1]:.0f} % wrong")
    return percent(np.array(right) > 50), float(np.mean(right)), float(np.mean(wrong))


_NAMING = ("right, % of notes", "right, % of frames", "wrong, % of frames")


def notes(run: Run) -> Iterator[Figure]:
    """Real notes as recorded."""
    return map(Figure, _NAMING, _name_notes(run, in_a_room=False), (">= 99", ">= 97", "<= 1"))


def room(run: Run) -> Iterator[Figure]:
    """The same notes through a small microphone, with noise and hum."""
    return map(Figure, _NAMING, _name_notes(run, in_a_room=True), (">= 97", ">= 93", "<= 2"))


def unpitched(run: Run) -> Iterator[Figure]:
    """Real sounds that have no pitch."""
    paths = sorted((run.audio / "unpitched").glob("*.flac"))
    shares = [percent(run.who.whole(*recordings.read(path))[1] > 0) for path in paths]
    yield Figure("given a pitch, % of frames", float(np.mean(shares)), "<= 1")


def singing(run: Run) -> Iterator[Figure]:
    """A moving pitch against its authors' labels, by mir_eval's measures."""
    import mir_eval

    scores = []
    for path in sorted((run.audio / "tracks").glob("*.flac")):
        labels = np.loadtxt(path.with_suffix(".f0.csv"), delimiter=",", skiprows=1).T
        times, pitches = run.who.whole(*recordings.read(path))
        found = mir_eval.melody.evaluate(
            *labels, times[times >= 0], np.nan_to_num(pitches[times >= 0])
        )
        scores.append((found["Raw Pitch Accuracy"], found["Overall Accuracy"]))
    raw, overall = 100 * np.mean(scores, axis=0)
    yield Figure("raw pitch accuracy, %", raw, ">= 96")
    yield Figure("overall accuracy, %", overall, ">= 92")


def lock(run: Run) -> Iterator[Figure]:
    """Audio needed after a pluck or a strike, until the first of ten right readings in a row."""
    if not (stream := run.who.stream):
        return
    waits = []
    for note in recordings.notes(run.audio, "piano", "plucked", seconds=1, held_out=run.held_out):
        heard = np.concatenate([np.zeros(note.rate // 4, np.float32), note.samples])
        onset = (note.rate // 4 + note.attack) / note.rate
        times, pitches = stream(heard, note.rate)
        right = cents_off(pitches, note.hz) <= SAME_NOTE_CENTS
        starts = np.flatnonzero(np.convolve(right, np.ones(10), "valid") == 10)
        waits.append(1000 * (times[starts[0]] - onset) if starts.size else np.inf)
    yield Figure("median, ms", percentile(waits, 50), "<= 40")
    yield Figure("90th percentile, ms", percentile(waits, 90), "<= 120")


def speed(run: Run) -> Iterator[Figure]:
    """Processor time on real notes of every register, taken in turns with aubio's yinfft."""
    chosen = [note.samples for note in recordings.notes(run.audio) if note.rate == 44_100][::8]
    if not chosen:
        raise UnavailableError("needs notes at 44.1 kHz")
    samples, peer = np.concatenate(chosen), load("yinfft").whole

    def seconds(method: Method) -> float:
        start = time.process_time()
        method(samples, 44_100)
        return time.process_time() - start

    ways = (("whole signal", run.who.whole, ">= 2"), ("10 ms blocks", run.who.stream, ">= 1.6"))
    for label, method, target in ways:
        if method:
            ratios = [seconds(peer) / seconds(method) for _ in range(5)]
            yield Figure(f"{label}, × yinfft", percentile(ratios, 50), target)
