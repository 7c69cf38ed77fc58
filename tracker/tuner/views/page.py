"""The tuner's dials and commands, for a browser."""

from tracker.base.settings import DAMPINGS, FOLLOWING
from tracker.io.sinks.rows import Row, rounded
from tracker.tuner.display_state import Dials
from tracker.tuner.mode import TuneMode
from tracker.tuner.views.choices import STEPS, choice, choosing, scale_commands, scale_setup
from tracker.tuner.views.rows import reading_row
from tracker.ui.glyphs import signs
from tracker.ui.keyboard import KeyRows
from tracker.ui.web import Commands, Page, Parts
from tracker.ui.web.words import for_a_page


def _live(dials: Dials) -> Row:
    setup, reading = dials.tuner.setup, dials.reading
    target = reading.target
    bands = [
        {
            "number": band.number,
            "turns": round(band.turns, 4),
            "speed": round(band.turns_a_second, 4),
            "cents": rounded(band.cents, 2),
            "brightness": round(band.brightness, 3),
            "listened": bool(target and target.partial == band.number > 1),
        }
        for band in dials.bands
    ]
    return {
        **reading_row(setup, reading),
        "time": round(dials.time, 3),
        "note": target and signs(setup.name(target)),
        "degree": target and target.degree,
        "cue": target and reading.cue,
        "capped": bool(target and target.capped),
        "by_ear": dials.by_ear,
        "sounding": dials.sounding,
        "held": bool(target) and not dials.sounding,
        "trace_cents": rounded(dials.trace[-1], 2) if dials.trace else None,
        "bands": bands,
        "level_db": round(dials.level_db, 1),
    }


def _strings(dials: Dials) -> list[Row]:
    setup = dials.tuner.setup
    return [
        {
            "name": signs(setup.name(string.target)),
            "number": string.number,
            "done": string.done,
            "current": string.current,
            "locked": string.target == setup.lock,
            "cents": rounded(string.cents, 1),
            "uncertainty_cents": rounded(string.uncertainty_cents, 2),
            "cue": string.cue,
        }
        for string in dials.strings
    ]


class TunerPage(Page):
    name = "tuner"

    def __init__(self, mode: TuneMode) -> None:
        self._mode = mode
        self._keys = KeyRows()

    def _setup(self) -> Row:
        mode, dials, setup = self._mode, self._mode.dials, self._mode.setup
        tuner = setup.settings.tuner
        instruments = mode.instruments
        names = [mode.own_names.get(each or "", each or "chromatic") for each in instruments]
        own_name = mode.own_names.get(tuner.instrument or "")
        scale = scale_setup(mode, *[f"damping {tuner.damping}"] * (tuner.damping != "normal"))
        return {
            "title": setup.piano.name if setup.piano else own_name or setup.instrument.name,
            **scale,
            "tolerance": tuner.tolerance_cents,
            "instrument": choice(instruments, tuner.instrument, names),
            "follow": choice(list(FOLLOWING), tuner.follow),
            "damping": choice(list(DAMPINGS), tuner.damping),
            "locked": setup.lock and signs(setup.name(setup.lock)),
            "switches": {
                "lock": bool(setup.lock),
                "hold": dials.held,
                "tone": bool(dials.tone),
                "strum": tuner.strum,
                "reference": dials.taking_reference,
                **scale["switches"],
                "raise": setup.settings.raising.pitch_raise,
            },
        }

    def _piano(self) -> Parts:
        setup = self._mode.setup
        if not setup.piano:
            return {}
        return {
            "keys": self._keys.of(setup.piano.states, setup.settings.pitch.accidentals),
            "key": {"current": self._mode.dials.piano_key, "locked": bool(setup.lock)},
        }

    def parts(self) -> Parts:
        dials = self._mode.dials
        with self._mode.guard:
            return {
                "setup": self._setup(),
                "live": _live(dials),
                "strings": _strings(dials),
                "message": {"warning": dials.warning, "notice": for_a_page(dials.notice)},
                **self._piano(),
            }

    def commands(self) -> Commands:
        mode = self._mode
        return {
            **scale_commands(mode),
            "instrument": choosing(mode, "instrument", mode.instruments),
            "follow": (lambda index: mode.follow(FOLLOWING[index]), range(len(FOLLOWING))),
            "damping": choosing(mode, "damping", list(DAMPINGS)),
            "step": (mode.step_lock, STEPS),
            "nudge": (lambda step: mode.at_the_piano().nudge(step), STEPS),
            "string": (mode.lock_string, range(1, len(mode.setup.strings) + 1)),
            "key": (mode.lock_key, range(128)),
            "lock": (mode.lock, None),
            "hold": (mode.hold, None),
            "tone": (mode.swap_tone, None),
            "strum": (mode.swap_strum, None),
            "reference": (mode.take_reference, None),
            "raise": (mode.swap_raise, None),
            "done": (lambda: mode.at_the_piano().swap_done(), None),
            "ear": (lambda: mode.at_the_piano().swap_by_ear(), None),
            "measure": (lambda: mode.at_the_piano().measure_again(), None),
            "undo": (lambda: mode.at_the_piano().undo(), None),
            "redo": (lambda: mode.at_the_piano().redo(), None),
        }
