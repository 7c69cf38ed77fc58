"""A piano's keys, and its survey as it goes, for a browser."""

import math
from collections.abc import Sequence

from tracker.apps.piano.keyboard import WHITE, place_of
from tracker.apps.piano.survey import Survey
from tracker.apps.piano.tables import cents_off
from tracker.apps.tuner.glyphs import signs
from tracker.music.notes import cents_between, note_name
from tracker.music.tuning import build_tuning
from tracker.piano.keyboard import is_usable
from tracker.piano.naming import KEYS
from tracker.piano.plan import KeyState, key_states
from tracker.piano.stretch import stretch_curve
from tracker.sinks.rows import Row, rounded
from tracker.sinks.web import Commands, Page, Parts


def key_rows(states: Sequence[KeyState], accidentals: str) -> list[Row]:
    return [
        {
            "key": state.key,
            "name": signs(note_name(state.key, accidentals)),
            "place": place_of(state.key),
            "black": state.key not in WHITE,
            "labelled": state.key % 12 == 0,
            "measured": state.measured,
            "done": state.done,
            **{
                name: rounded(getattr(state, f"{name}_cents"), 1)
                for name in ("off", "target", "found", "left")
            },
        }
        for state in states
    ]


class SurveyPage(Page):
    name = "survey"

    def __init__(self, survey: Survey) -> None:
        self._survey, self._pitch = survey, survey.settings.pitch
        self._tuning = build_tuning(self._pitch, survey.settings.scale)
        self._keys: tuple[object, list[Row]] = (None, [])

    def _key_rows(self) -> list[Row]:
        profile = self._survey.profile
        if self._keys[0] is not profile:
            targets = {}
            twelve = not any(target.degree for target in self._tuning.targets)
            if twelve and any(map(is_usable, profile.notes.values())):
                curve = stretch_curve(profile, self._tuning, self._survey.settings.stretch)
                targets = {key: entry.hz for key, entry in curve.items()}
            states = key_states(
                profile.visits,
                self._survey.store.visit,
                profile.current,
                targets,
                {},
                self._pitch.a4,
            )
            self._keys = profile, key_rows(states, self._pitch.accidentals)
        return self._keys[1]

    def _name(self, key: int) -> str:
        return signs(note_name(key, self._pitch.accidentals))

    def parts(self) -> Parts:
        survey, a4 = self._survey, self._pitch.a4
        latest, expected, found_a4 = survey.latest, survey.expected, survey.store.visit.found_a4
        note = latest and {
            "name": self._name(latest.note.midi),
            "hz": round(latest.note.f0, 2),
            "cents": round(cents_off(latest.note, a4), 1),
            "stiffness": f"{latest.note.B:.2e}",
            "spread": latest.spread_cents,
            "partials": [[p.number, round(p.cents, 1), p.used] for p in latest.note.partials],
        }
        current = expected if expected is not None else latest and latest.note.midi
        return {
            "setup": {"title": survey.profile.name, "detail": f"survey · A4 {a4:g} Hz"},
            "keys": self._key_rows(),
            "key": {"current": current, "locked": expected is not None},
            "survey": {
                "note": note,
                "expected": None if expected is None else self._name(expected),
                "found_a4": rounded(found_a4, 1),
                "found_cents": rounded(cents_between(found_a4 or math.nan, a4), 0),
            },
            "level_db": round(survey.level_db, 1),
            "message": {
                "warning": survey.store.warning or survey.refusal,
                "notice": survey.notice or survey.advice() or "",
            },
        }

    def commands(self) -> Commands:
        survey = self._survey
        return {
            "key": (survey.expect, KEYS),
            "undo": (survey.undo, None),
            "redo": (survey.redo, None),
        }
