"""Note events: whether each is found."""

from collections.abc import Iterator

import numpy as np

from benchmarks import recordings, signals
from benchmarks.figures import Figure, Run
from benchmarks.recordings import Take

RATE, PHRASES, STROKES = 44_100, 12, 8


def note_f1(run: Run, take: Take) -> float:
    """A note is found if it starts within 50 ms and lies within 80 cents. Ends are not judged."""
    import mir_eval

    assert run.who.notes
    found = run.who.notes(take.samples, take.rate).reshape(-1, 3)
    truth = take.labels[take.labels[:, 1] > take.labels[:, 0]]
    if not found.size:
        return 0.0
    scores = mir_eval.transcription.precision_recall_f1_overlap(
        *(truth[:, :2], 440 * 2 ** ((truth[:, 2] - 69) / 12), found[:, :2], found[:, 2]),
        onset_tolerance=0.05,
        pitch_tolerance=80,
        offset_ratio=None,
    )
    return float(100 * scores[2])


def _played_fast(run: Run, a_second: int, *, repeated: bool) -> Take:
    """Phrases of real notes from E2 to C6, each damped as the next begins."""
    strings = recordings.notes(run.audio, "piano", "plucked", held_out=run.held_out)
    pool = [note for note in strings if note.rate == RATE and 80 < note.hz < 1100]
    size, fade = round(RATE / a_second), RATE // 50
    damper = np.minimum(np.arange(size + fade, 0, -1) / fade, 1)
    heard, truth = np.zeros(PHRASES * (STROKES * size + RATE)), []
    for phrase, first in enumerate(run.rng.choice(len(pool) - STROKES, PHRASES, replace=False)):
        for stroke in range(STROKES):
            note = pool[first if repeated else first + stroke]
            at = phrase * RATE + (phrase * STROKES + stroke) * size + RATE // 2
            sound = damper * note.samples[note.attack :][: damper.size]
            heard[at : at + damper.size] += sound * 10 ** (run.rng.uniform(-2, 2) / 20)
            truth.append((at / RATE, (at + size) / RATE, note.key))
    heard += 1e-4 * signals.coloured_noise(heard.size, 0.5, run.rng, RATE)
    return Take("", (0.5 * heard / np.abs(heard).max()).astype(np.float32), RATE, np.array(truth))


def events(run: Run) -> Iterator[Figure]:
    """Notes in performances, in one key struck 8 times a second, and in runs of 12 a second."""
    if run.who.notes:
        played = [note_f1(run, take) for take in recordings.labelled(run.audio, "played", "notes")]
        yield Figure("performances, F1", float(np.mean(played)), ">= 85")
        yield Figure(
            "repeated strokes, F1", note_f1(run, _played_fast(run, 8, repeated=True)), ">= 90"
        )
        yield Figure("fast runs, F1", note_f1(run, _played_fast(run, 12, repeated=False)), ">= 92")
