"""What each key of a piano is to be tuned to, and where it stands."""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tracker.music.notes import cents_between, midi_to_hz
from tracker.music.temperaments import scale_file
from tracker.music.tuning import Target
from tracker.settings import ScaleSettings
from tracker.settings.commands import TargetSettings
from tracker.strings.naming import KEYS
from tracker.strings.overpull import overpull
from tracker.strings.profile import Profile
from tracker.strings.stretch import StretchedKey, as_target
from tracker.strings.visits import Done, Visit
from tracker.system.textfile import FileCopy, copy_of


class KeyState(NamedTuple):
    """Cents are NaN where they are not known."""

    key: int
    measured: bool
    done: bool
    off_cents: float
    """As last heard, from its target."""
    target_cents: float
    """This and the next two are from equal temperament."""
    found_cents: float
    left_cents: float


def with_copies(values: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with a copy in place of each Scala file, so that the job does not depend on it."""
    scale = ScaleSettings.pick(values)
    files = {
        "temperament": scale_file(scale.temperament),
        "kbm": scale.kbm and copy_of(scale.kbm, "keyboard mapping"),
    }
    return dict(values) | {
        name: FileCopy(str(Path(file).resolve()), file.text)
        for name, file in files.items()
        if file and not isinstance(values[name], FileCopy)
    }


def curve_settings(settings: TargetSettings) -> dict[str, Any]:
    """Those that decide the curve, as a visit keeps them."""
    return with_copies({"a4": settings.pitch.a4, **vars(settings.scale), **vars(settings.stretch)})


def _pass_names(settings: TargetSettings) -> list[str]:
    """By the text of any Scala files, and then by their paths, as version 3 of a profile had it."""
    by_path, kind = curve_settings(settings), "raise" if settings.raising.pitch_raise else "fine"
    by_text = {k: v.text if isinstance(v, FileCopy) else v for k, v in by_path.items()}
    texts = (repr(sorted(values.items())) for values in (by_text, by_path))
    return [f"{kind} {hashlib.sha256(text.encode()).hexdigest()[:8]}" for text in texts]


def pass_name(settings: TargetSettings) -> str:
    """The same for as long as a key that is done stays done."""
    return _pass_names(settings)[0]


def done_keys(visit: Visit, settings: TargetSettings) -> dict[int, Done]:
    names = _pass_names(settings)
    return {key: done for key, done in visit.done.items() if done.tuned_to in names}


def key_targets(
    curve: dict[int, StretchedKey],
    done: dict[int, Done],
    surveyed_hz: dict[int, float],
    settings: TargetSettings,
) -> dict[int, Target]:
    """The curve's, with any overpull. A key that is done keeps the one that it was tuned to."""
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
    profile: Profile, visit: Visit, targets: dict[int, float], done: dict[int, Done], a4: float
) -> list[KeyState]:
    """`targets` are in Hz, and may be empty."""
    last = visit.last or next((each.last for each in profile.visits[::-1] if each.last), {})
    checked = visit.checked

    def state(key: int) -> KeyState:
        equal, target = midi_to_hz(key, a4), targets.get(key, math.nan)
        now, found, left = (
            heard[key].hz if key in heard else math.nan for heard in (last, visit.found, checked)
        )
        places = (cents_between(hz, equal) for hz in (target, found, left))
        return KeyState(
            key, key in profile.current, key in done, cents_between(now, target), *places
        )

    return list(map(state, KEYS))
