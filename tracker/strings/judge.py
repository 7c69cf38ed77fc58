"""Was that a struck or plucked string? A voice, a hum or a radio must not enter a profile."""

from typing import NamedTuple

import numpy as np

from tracker.strings.locate import frames_of_note
from tracker.strings.result import Inharmonicity
from tracker.strings.strikes import Strike


class Evidence(NamedTuple):
    rise_db: float
    attack_seconds: float
    decay_db_per_second: float
    wander_cents: float
    seconds: float
    misfit_cents: float
    share: float


def evidence(strike: Strike, note: Inharmonicity) -> Evidence:
    frames = frames_of_note(strike, note.f0) or strike.frames
    time, level, f0 = np.array([(f.time - strike.time, f.level_db, f.f0) for f in frames]).T
    used = [partial for partial in note.partials if partial.used]
    db, decay, residual = np.array(
        [(p.level_db, p.decay_db_per_second, p.residual_cents) for p in used]
    ).T
    power = 10 ** (db / 10)
    early = np.array([(f.time - strike.time, f.level_db) for f in strike.frames[:40]])
    cents = 1200 * np.log2(f0 / np.median(f0))
    return Evidence(
        strike.rise_db,
        early[np.argmax(early[:, 1] > early[:, 1].max() - 3), 0],
        power @ decay / power.sum(),
        np.percentile(np.abs(cents), 60),
        len(frames) / 100,
        np.median(np.abs(residual)),
        10 * np.log10(power.sum()) - early[:, 1].max(),
    )
