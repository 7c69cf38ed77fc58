"""What each key of a piano is to be tuned to, and where it stands."""

import math
from collections.abc import Collection, Mapping, Sequence

from tracker.base.settings.commands import TargetSettings
from tracker.music.keyboard import KEYS, KeyState
from tracker.music.notes import cents_between, midi_to_hz
from tracker.music.tuning import Target
from tracker.piano.overpull import overpull
from tracker.piano.stretch import StretchedKey, as_target
from tracker.piano.visits import Done, Visit


def key_targets(
    curve: dict[int, StretchedKey],
    done: dict[int, Done],
    surveyed_hz: dict[int, float],
    settings: TargetSettings,
) -> dict[int, Target]:
    """The curve's targets, with any overpull. A key that is done keeps the one that it was tuned
    to."""
    waiting = surveyed_hz.keys() - done.keys()
    flatness = {key: cents_between(curve[key].hz, surveyed_hz[key]) for key in waiting}
    targets = {}
    for key in KEYS:
        hz, cents, capped = curve[key].hz, 0.0, False
        if settings.raising.pitch_raise:
            cents, capped = overpull(key, flatness, settings.raising)
            hz *= 2 ** (cents / 1200)
        if key in done:
            capped &= math.isclose(done[key].overpull_cents, cents)
            hz, cents = done[key].target_hz, done[key].overpull_cents
        targets[key] = as_target(curve[key])._replace(hz=hz, overpull_cents=cents, capped=capped)
    return targets


def key_states(
    visits: Sequence[Visit],
    visit: Visit,
    measured: Collection[int],
    targets: Mapping[int, float],
    done: Collection[int],
    a4: float,
) -> list[KeyState]:
    """Where each of the 88 keys stands in `visit`. `targets` are in Hz, and may be empty."""
    last = visit.last or next((each.last for each in visits[::-1] if each.last), {})
    checked = visit.checked

    def state(key: int) -> KeyState:
        equal, target = midi_to_hz(key, a4), targets.get(key, math.nan)
        now, found, left = (
            heard[key].hz if key in heard else math.nan for heard in (last, visit.found, checked)
        )
        places = (cents_between(hz, equal) for hz in (target, found, left))
        return KeyState(key, key in measured, key in done, cents_between(now, target), *places)

    return list(map(state, KEYS))
