"""Was that a struck or plucked string? Talk, song, a bow or a hum must not enter a profile.

Each bound lies just beyond what real pianos and guitars do. Other sounds seldom meet them all.
"""

from typing import NamedTuple

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import LEAD_SECONDS
from tracker.stream.strikes import ATTACK_SECONDS, HOP_SECONDS, Strike
from tracker.strings.checks import HIGHEST_VOICE_HZ
from tracker.strings.locate import frames_of_note
from tracker.strings.result import Inharmonicity

NEAR_PEAK_DB = 3.0  # The attack ends when the level is this near to its peak.
OPENING_SECONDS = 0.1  # A recording may be cut at its attack, so no rise can show this early.
MISFIT_CENTS = 5.0  # The median partial must lie this near to the fitted series.


class _Bounds(NamedTuple):
    rise_db: float
    """The least rise of the attack. It can be negative, as a key may be struck while a louder one
    rings."""
    attack_seconds: float
    fall_db: float
    """The least fall from the attack to the last third of the note."""
    wander_cents: float
    """The most that most frames may lie from the median pitch."""


STIFF = _Bounds(-3.0, 0.1, 2.0, 5.0)
# These stricter bounds are for a note with no clear B, as on a flatwound bass.
LIMP = _Bounds(3.0, 0.05, 10.0, 3.0)


def _is_stiff(note: Inharmonicity) -> bool:
    return note.B_uncertainty < note.B / 2


def _fault(strike: Strike, note: Inharmonicity) -> str | None:
    frames, bounds = frames_of_note(strike, note.f0), STIFF if _is_stiff(note) else LIMP
    treble = note.f0 > HIGHEST_VOICE_HZ  # Such a note may wander twice as far.
    if not frames:
        return "it has no clear pitch"
    early = np.array([f.level_db for f in strike.frames[: round(ATTACK_SECONDS / HOP_SECONDS)]])
    attack = HOP_SECONDS * np.argmax(early > early.max() - NEAR_PEAK_DB) - LEAD_SECONDS
    rose = strike.rise_db >= bounds.rise_db or strike.time < OPENING_SECONDS
    if not rose or attack > bounds.attack_seconds:
        return "it has no sudden attack"
    if early.max() - np.median([f.level_db for f in frames[-len(frames) // 3 :]]) < bounds.fall_db:
        return "it does not die away"
    cents = 1200 * np.log2([frame.f0 for frame in frames])
    if np.percentile(np.abs(cents - np.median(cents)), 60) > bounds.wander_cents * (1 + treble):
        return "its pitch wanders"
    if np.median(
        [abs(partial.residual_cents) for partial in note.partials if partial.used]
    ) > MISFIT_CENTS * (1 + treble):
        return "its partials do not fit one"
    return None


def check_struck(strike: Strike, note: Inharmonicity, earlier: Inharmonicity | None) -> None:
    """Raise unless this may take the place of the key's `earlier` measurement, if it has one."""
    if earlier and earlier.B_uncertainty < earlier.B and not note.B_uncertainty < note.B:
        raise MeasurementError(f"the sound at {note.note} shows no stiffness; the key is unchanged")
    if fault := _fault(strike, note):
        raise MeasurementError(f"the sound at {note.note} is not a struck string: {fault}")
