"""Which sounds are taps. Damped sinusoids can draw a word too, but they are no modes of it."""

import numpy as np

from tracker.base.errors import MeasurementError
from tracker.base.frame import Samples
from tracker.stream.taps import Tap

LEAST_SECONDS = 0.15
BLOW_SECONDS = 0.015  # A tap is at its full level within this time.
PEAK_SECONDS = 0.05  # That level is compared with the highest over this time,
SWELL_DB = 9.0  # which a beat can lift by this much.
# In the same time before it, the level is this far under the blow's, or this near to the room's.
SUDDEN_DB, ROOM_DB = 15.0, 3.0
FALL_DB = 0.3  # Its second quarter is at least this much softer than its first.
LEAST_SHARE = 0.2  # Modes with less than this share of the sound are lines of the room.
# A free ring has lost 5 dB of its energy in a quarter of the time that 20 dB take. A sound that
# takes over this share was held, unless it is a pure ring that was cut short.
HELD = 0.38
# Its modes then explain this much of it, or less if it is cut while within so many dB of its start.
PURE, PURE_IF_CUT, CUT_DB = 0.97, 0.8, 25.0


def _level_db(samples: Samples) -> float:
    return float(10 * np.log10(np.mean(np.square(samples), dtype=float) + 1e-30))


def check_tapped(tap: Tap) -> None:
    if (seconds := tap.samples.size / tap.rate) < LEAST_SECONDS:
        raise MeasurementError(
            f"the tap lasts {seconds:.2f} s and needs {LEAST_SECONDS} s; let it ring"
        )
    blow_db = _level_db(tap.samples[: round(BLOW_SECONDS * tap.rate)])
    peak_db = max(map(_level_db, np.array_split(tap.samples, round(seconds / PEAK_SECONDS))))
    first_db, second_db, *_ = map(_level_db, np.array_split(tap.samples, 4))
    room, eve = np.split(tap.before, [-round(BLOW_SECONDS * tap.rate)])
    room = room[-round(4 * PEAK_SECONDS * tap.rate) : -round(PEAK_SECONDS * tap.rate)]
    gradual = room.size and _level_db(eve) > max(blow_db - SUDDEN_DB, _level_db(room) + ROOM_DB)
    if gradual or blow_db < peak_db - SWELL_DB:
        raise MeasurementError("the sound is no tap: it swells; strike once, and let it ring")
    if second_db > first_db - FALL_DB:
        raise MeasurementError(
            "the sound is no tap: it does not die away; strike once, and let it ring"
        )


def check_rang(tap: Tap, free: Samples, explained: float) -> None:
    """The modes have `explained` so much of the energy of the `free` part of the tap."""
    room = float(np.mean(np.square(tap.before))) if tap.before.size else 0.0
    # What rang before the tap has faded since, so the room is no louder than the tap's end.
    room = min(room, float(np.mean(np.square(free[-free.size // 10 :]))))
    to_come = np.cumsum(np.square(free[::-1], dtype=float) - room)[::-1]
    if not explained > LEAST_SHARE * max(to_come[0], 0):
        raise MeasurementError(
            "nothing rings freely after the tap; do not stop it, or move the microphone nearer"
        )
    sooner, later = (np.argmax(to_come < to_come[0] / 10 ** (db / 10)) for db in (5, 20))
    first, *_, last = map(_level_db, np.array_split(free, 10))
    pure = PURE_IF_CUT if last > first - CUT_DB else PURE
    if sooner > HELD * later and explained < pure * to_come[0]:
        raise MeasurementError("the sound is no tap: it is held; strike once, and let it ring")
