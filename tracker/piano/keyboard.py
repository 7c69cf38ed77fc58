"""B across a piano's keyboard, after Rigaud, David and Daudet (2013).

B is the sum of two exponentials in the key: one for the wound bass strings, which falls, and one
for the plain treble strings, which rises and is much the same in every piano. All four numbers
are fitted, each held near its usual value as firmly as pianos agree on it, so that a few keys do.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import Floats
from tracker.music.keyboard import KEYS
from tracker.strings.result import Inharmonicity

ENOUGH_KEYS = 6  # A curve needs this many measured keys.
BASS_END, MIDDLE_END = 48, 72  # It also needs a key below C3, and one above C5.
BASS_PIVOT, TREBLE_PIVOT = 30, 72  # The height of each line is given at these keys.
USUAL = np.array([-0.0847, -0.0847 * BASS_PIVOT - 5.82, 0.0926, 0.0926 * TREBLE_PIVOT - 13.64])
# Pianos differ by this much in the bass line's slope and height, and in the treble line's.
SPREAD = np.array([0.035, 1.0, 0.006, 0.3])
SCATTER = 0.08  # The ln B of a sound string lies this near to a smooth curve.
OFF_CURVE = 0.3  # A string whose interval lies this far off in ln B is worth a look.
LIKE_A_PIANO = 0.6  # A piano's treble lies within this of the usual one's in ln B.


class KeyboardModel(NamedTuple):
    bass_slope: float
    bass_height: float
    treble_slope: float
    treble_height: float

    def stiffness(self, keys: Floats | float) -> Floats:
        bass = self.bass_height + self.bass_slope * (np.asarray(keys) - BASS_PIVOT)
        treble = self.treble_height + self.treble_slope * (np.asarray(keys) - TREBLE_PIVOT)
        return np.asarray(np.exp(bass) + np.exp(treble))

    def stands_off(self, note: Inharmonicity) -> bool:
        """Whether the note's whole interval lies well away from the curve."""
        expected = float(self.stiffness(note.midi))
        return bool(
            note.B - note.B_uncertainty > expected * np.exp(OFF_CURVE)
            or note.B + note.B_uncertainty < expected * np.exp(-OFF_CURVE)
        )


def is_usable(note: Inharmonicity) -> bool:
    """Whether the note is on a piano and its B is clear of zero."""
    return note.midi in KEYS and note.B_uncertainty < note.B


def is_a_piano(notes: Iterable[Inharmonicity]) -> bool:
    """Whether the notes are plainly a piano's. Pianos differ in the bass, where a guitar can match
    them, but all have much the same treble, which is far stiffer than any plucked string."""
    usable = {note.midi: note.B for note in notes if is_usable(note)}
    treble = [b / KeyboardModel(*USUAL).stiffness(k) for k, b in usable.items() if k >= MIDDLE_END]
    return len(usable) > 2 and bool(treble) and abs(np.log(np.median(treble))) < LIKE_A_PIANO


def caution(notes: Iterable[Inharmonicity]) -> str | None:
    """Why a curve from these keys is more the usual piano's than this one's, if it is."""
    keys = [note.midi for note in notes if is_usable(note)]
    if len(keys) < ENOUGH_KEYS:
        lack = f"only {len(keys)} measured key{'s' * (len(keys) != 1)}"
    elif min(keys) >= BASS_END or max(keys) <= MIDDLE_END:
        lack = "no key below C3" if min(keys) >= BASS_END else "no key above C5"
    else:
        return None
    return f"the curve is a rough guess, from {lack}; measure six keys spread over the keyboard"


def fit_keyboard(notes: Iterable[Inharmonicity]) -> KeyboardModel:
    from scipy.optimize import least_squares  # It takes a third of a second to import.

    usable = [(note.midi, note.B, note.B_uncertainty) for note in notes if is_usable(note)]
    if not usable:
        raise MeasurementError(
            "no piano key has a B above zero; measure six keys spread over the keyboard"
        )
    keys, stiffness, uncertainty = np.array(usable).T
    sigma = np.hypot(SCATTER, uncertainty / stiffness / 2)

    def residuals(values: Floats) -> Floats:
        off = np.log(KeyboardModel(*values).stiffness(keys) / stiffness) / sigma
        # This is the loss of Student's t with four degrees of freedom.
        robust = np.sign(off) * np.sqrt(5 * np.log1p(off**2 / 4))
        return np.concatenate([robust, (values - USUAL) / SPREAD])

    start = USUAL.copy()
    if (bass := keys < 45).any():  # The robust loss is flat far from the data, so start near them.
        start[1] += np.median(np.log(stiffness / KeyboardModel(*USUAL).stiffness(keys))[bass])
    return KeyboardModel(*least_squares(residuals, start, x_scale=SPREAD).x.tolist())
