"""A pass is one tuning of the piano to one curve. A profile keeps its settings, and a name for
them with each key that was done in it."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tracker.base.settings import ScaleSettings
from tracker.base.settings.commands import TargetSettings
from tracker.base.textfile import FileCopy, copy_of
from tracker.music.temperaments import is_built_in, scale_file
from tracker.piano.profile.document import KEPT_FILES
from tracker.piano.visits import Done, Visit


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
    """The settings that decide the curve, as a visit keeps them."""
    return with_copies({"a4": settings.pitch.a4, **vars(settings.scale), **vars(settings.stretch)})


def _pass_names(settings: TargetSettings) -> list[str]:
    """Two names for the pass. The first depends on the text of any Scala files, and the second on
    their paths, as in version 3 of a profile."""
    by_path, kind = curve_settings(settings), "raise" if settings.raising.pitch_raise else "fine"
    by_text = {k: v.text if isinstance(v, FileCopy) else v for k, v in by_path.items()}
    texts = (repr(sorted(values.items())) for values in (by_text, by_path))
    return [f"{kind} {hashlib.sha256(text.encode()).hexdigest()[:8]}" for text in texts]


def pass_name(settings: TargetSettings) -> str:
    """A name that stays the same for as long as a key that is done stays done."""
    return _pass_names(settings)[0]


def done_keys(visit: Visit, settings: TargetSettings) -> dict[int, Done]:
    names = _pass_names(settings)
    return {key: done for key, done in visit.done.items() if done.tuned_to in names}


def last_settings(visits: Sequence[Visit]) -> dict[str, Any]:
    """What the piano was last tuned to, but for any scale that the profile names without holding
    it. Such a name is a path, and a profile that someone has sent must not lead to other files."""
    stored = next((visit.settings for visit in reversed(visits) if visit.settings), {})

    def is_a_path(name: str, value: Any) -> bool:
        named = name in KEPT_FILES and value is not None and not isinstance(value, FileCopy)
        return named and not (name == "temperament" and is_built_in(str(value)))

    return {name: value for name, value in stored.items() if not is_a_path(name, value)}
