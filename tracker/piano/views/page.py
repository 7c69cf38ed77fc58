"""A piano's keys, and its survey as it goes, for a browser."""

import math

from tracker.io.sinks.rows import rounded
from tracker.music.keyboard import KEYS
from tracker.music.notes import cents_between, note_name
from tracker.piano.modes.survey import SurveyMode
from tracker.strings.views.tables import cents_off
from tracker.ui.glyphs import signs
from tracker.ui.keyboard import KeyRows
from tracker.ui.web import Commands, Page, Parts
from tracker.ui.web.words import for_a_page


class SurveyPage(Page):
    name = "survey"

    def __init__(self, survey: SurveyMode) -> None:
        self._survey, self._pitch = survey, survey.settings.pitch
        self._keys = KeyRows()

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
        wanted, is_enough = survey.guidance
        return {
            "setup": {"title": survey.profile.name, "detail": f"survey · A4 {a4:g} Hz"},
            "keys": self._keys.of(survey.states, self._pitch.accidentals),
            "key": {"current": current, "locked": expected is not None, "wanted": wanted},
            "survey": {
                "note": note,
                "expected": None if expected is None else self._name(expected),
                "wanted": None if wanted is None else self._name(wanted),
                "enough": is_enough,
                "found_a4": rounded(found_a4, 1),
                "found_cents": rounded(cents_between(found_a4 or math.nan, a4), 0),
            },
            "level_db": round(survey.level_db, 1),
            "message": {
                "warning": survey.store.warning or survey.refusal,
                "notice": survey.notice or for_a_page(survey.advice() or ""),
            },
        }

    def commands(self) -> Commands:
        survey = self._survey
        return {
            "key": (survey.expect, KEYS),
            "undo": (survey.undo, None),
            "redo": (survey.redo, None),
        }
