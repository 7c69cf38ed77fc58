"""How far past its target to pull a string, since raising its neighbours will lower it again."""

from collections.abc import Mapping

import numpy as np

from tracker.base.settings.piano import RaiseSettings
from tracker.music.notes import parse_note

NEARBY = 6  # At most this many keys count, and none that is further away than this.
MIDDLE_KEY, TREBLE_KEY = 60, 84  # From C4 to C6, the share goes from the middle's to the treble's.
RAISE_CENTS = 8.0  # A piano further off than this will not hold a fine tuning without a raise.


def is_wound(key: int, settings: RaiseSettings) -> bool:
    return key < parse_note(settings.bass_break)


def overpull(
    key: int, flatness: Mapping[int, float], settings: RaiseSettings
) -> tuple[float, bool]:
    """A key's overpull in cents, and whether the cap holds it down. `flatness` is how far under its
    target each key lies that is not yet tuned."""
    nearby = [each for each in flatness if 0 < abs(each - key) <= NEARBY]
    nearest = sorted(nearby, key=lambda each: (abs(each - key), each))[:NEARBY]
    percent, cap = settings.overpull_bass, min(settings.wound_cap, settings.overpull_cap)
    if not is_wound(key, settings):
        shares = settings.overpull_middle, settings.overpull_treble
        percent = float(np.interp(key, (MIDDLE_KEY, TREBLE_KEY), shares))
        cap = settings.overpull_cap
    wanted = percent / 100 * sum(flatness[each] for each in nearest) / NEARBY
    return max(-cap, min(wanted, cap)), abs(wanted) > cap


def advice(found_a4: float | None, a4: float) -> str | None:
    """What to say of a piano that was found at this pitch, if it calls for a raise."""
    if found_a4 is None or abs(cents := 1200 * np.log2(found_a4 / a4)) <= RAISE_CENTS:
        return None
    way = "flat" if cents < 0 else "sharp"
    return f"the piano is {abs(cents):.0f} cents {way}; make a first pass with --pitch-raise"
