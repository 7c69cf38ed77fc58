"""The Railsback curve: how far the keys of a typical tuned piano lie from equal temperament."""

import numpy as np
from numpy.typing import ArrayLike

from tracker.base.frame import Floats

MIDDLE_KEY = 64.5  # The keyboard's middle lies between E4 and F4.
BASS_CENTS, TREBLE_CENTS = 20.0, 32.0  # A0 is usually this flat, and C8 this sharp.


def place_on_keyboard(keys: ArrayLike) -> Floats:
    """MIDI notes as positions from -1 at A0 to 1 at C8."""
    return np.asarray(np.clip((np.asarray(keys, float) - MIDDLE_KEY) / 43.5, -1, 1))


def usual_stretch(keys: ArrayLike) -> Floats:
    """The curve at these MIDI notes, in cents from equal temperament."""
    place = place_on_keyboard(keys)
    return np.asarray(place**3 * np.where(place < 0, BASS_CENTS, TREBLE_CENTS))
