"""The roll, the tendencies and the drone, for a browser. Pitches go as cents above MIDI note 0."""

from tracker.io.sinks.rows import Row, csv_line, rounded
from tracker.music.notes import hz_to_midi
from tracker.music.tuning import Target
from tracker.tuner.practice.mode import DRONE_KEYS, PracticeMode
from tracker.tuner.practice.roll import (
    KEPT_SECONDS,
    SHEET_STEPS,
    SHEETS,
    STEP_SECONDS,
    RollNote,
    Sheet,
)
from tracker.tuner.practice.tendencies import Table, Tendency
from tracker.tuner.setup import Setup
from tracker.tuner.views.choices import choice, scale_commands, scale_setup
from tracker.ui.glyphs import signs
from tracker.ui.web import Commands, Download, Page, Parts

IN_TUNE_CENTS = 5.0  # Few listeners hear a sung or bowed note that is this near as out of tune.
TENDENCY_KEYS = ("note", "midi", "degree", "times", "seconds", "cents", "uncertainty_cents")


def _height(hz: float) -> int:
    return round(100 * hz_to_midi(hz)) if hz > 0 else 0


def _cue(cents: float) -> str:
    return "in tune" if abs(cents) <= IN_TUNE_CENTS else "flat" if cents < 0 else "sharp"


def _note_row(note: RollNote, setup: Setup) -> Row:
    return {
        "start": round(note.start, 2),
        "end": round(note.end, 2),
        "name": signs(setup.name(note.target)),
        "target": _height(note.target.hz),
        "cents": round(note.cents, 1),
        "cue": _cue(note.cents),
        "vibrato": note.vibrato and [round(note.vibrato.cents), round(note.vibrato.hz, 1)],
    }


def _tendency_row(tendency: Tendency, setup: Setup) -> Row:
    return {
        "note": setup.name(Target(0, tendency.key)),
        "midi": tendency.key,
        "degree": tendency.degree or None,
        "times": tendency.times,
        "seconds": round(tendency.seconds, 1),
        "cents": rounded(tendency.cents, 1),
        "uncertainty_cents": rounded(tendency.uncertainty_cents, 1),
    }


def _shown_tendency(tendency: Tendency, setup: Setup) -> Row:
    """A tendency is sure once its error bar leaves no doubt of its side, or is itself in tune."""
    row, size = _tendency_row(tendency, setup), max(abs(tendency.cents), IN_TUNE_CENTS)
    is_sure = tendency.uncertainty_cents < size
    return {**row, "note": signs(row["note"]), "cue": _cue(tendency.cents), "sure": is_sure}


class PracticePage(Page):
    name = "practice"

    def __init__(self, mode: PracticeMode) -> None:
        self._mode, self._setup = mode, mode.setup
        self._sheets: dict[int, tuple[Sheet, Row]] = {}
        self._table: tuple[Table, list[Row]] = (), []
        self._scale = self._scale_parts()

    def _scale_parts(self) -> Parts:
        setup = self._setup
        lines = [(_height(each.hz), signs(setup.name(each))) for each in setup.tuning.targets]
        drones = [signs(setup.name(Target(0, key))) for key in DRONE_KEYS]
        roll = {"lines": lines, "step_seconds": STEP_SECONDS, "kept_seconds": KEPT_SECONDS}
        return {
            "setup": {"title": "Practice", **scale_setup(self._mode)},
            "roll": roll,
            "drones": drones,
        }

    def _sheet_row(self, sheet: Sheet) -> Row:
        place = sheet.number % SHEETS
        if place not in self._sheets or self._sheets[place][0] is not sheet:
            self._sheets[place] = (
                sheet,
                {
                    "start": round(sheet.number * SHEET_STEPS * STEP_SECONDS, 2),
                    "pitches": list(map(_height, sheet.pitches)),
                    "notes": [_note_row(note, self._setup) for note in sheet.notes],
                },
            )
        return self._sheets[place][1]

    def parts(self) -> Parts:
        mode = self._mode
        with mode.guard:
            sheets, seconds, table = mode.roll.sheets, mode.roll.seconds, mode.tendencies.table
            if mode.setup is not self._setup:
                self._setup, self._sheets, self._table = mode.setup, {}, ((), [])
                self._scale = self._scale_parts()
        if table is not self._table[0]:
            self._table = table, [_shown_tendency(each, self._setup) for each in table]
        note = mode.note
        return {
            "setup": self._scale["setup"],
            "roll": self._scale["roll"],
            **{f"sheet{each.number % SHEETS}": self._sheet_row(each) for each in sheets},
            "live": {
                "seconds": round(seconds, 2),
                "note": note and _note_row(note, self._setup),
                "level_db": round(mode.level_db, 1),
            },
            "tendencies": self._table[1],
            "controls": {
                "drone_note": choice(DRONE_KEYS, mode.drone_key, self._scale["drones"]),
                "switches": {"pause": mode.paused, "drone": bool(mode.tone)},
                "was_reset": bool(mode.tendencies.before_reset),
            },
            "message": {"warning": "", "notice": mode.notice},
        }

    def commands(self) -> Commands:
        mode = self._mode
        return {
            **scale_commands(mode),
            "pause": (mode.pause, None),
            "drone": (mode.swap_drone, None),
            "drone_note": (lambda at: mode.choose_drone(DRONE_KEYS[at]), range(len(DRONE_KEYS))),
            "reset": (mode.reset, None),
            "undo": (mode.undo_reset, None),
        }

    def download(self, name: str) -> Download | None:
        if name != "tendencies.csv":
            return None
        rows = (_tendency_row(each, self._mode.setup) for each in self._mode.tendencies.table)
        lines = [csv_line(TENDENCY_KEYS), *(csv_line(map(row.get, TENDENCY_KEYS)) for row in rows)]
        return Download("".join(f"{line}\n" for line in lines).encode(), "text/csv", name)
