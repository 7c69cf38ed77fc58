"""The tuner's display and commands, for a browser."""

from tracker.base.settings import DAMPINGS, FOLLOWING
from tracker.io.sinks.rows import Row, rounded
from tracker.tuner.display_state import DisplayState
from tracker.tuner.mode import TuneMode
from tracker.tuner.views.choices import STEPS, choice, choosing, scale_commands, scale_setup
from tracker.tuner.views.rows import reading_row
from tracker.ui.glyphs import signs
from tracker.ui.keyboard import KeyRows
from tracker.ui.web import Commands, Page, Parts
from tracker.ui.web.words import for_a_page


def _live(display: DisplayState) -> Row:
    setup, reading = display.tuner.setup, display.reading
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
        for band in display.bands
    ]
    return {
        **reading_row(setup, reading),
        "time": round(display.time, 3),
        "note": target and signs(setup.name(target)),
        "degree": target and target.degree,
        "cue": target and reading.cue,
        "capped": bool(target and target.capped),
        "by_ear": display.by_ear,
        "sounding": display.sounding,
        "held": bool(target) and not display.sounding,
        "trace_cents": rounded(display.trace[-1], 2) if display.trace else None,
        "bands": bands,
        "level_db": round(display.level_db, 1),
    }


def _strings(display: DisplayState) -> list[Row]:
    setup = display.tuner.setup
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
        for string in display.strings
    ]


class TunerPage(Page):
    name = "tuner"

    def __init__(self, mode: TuneMode) -> None:
        self._mode = mode
        self._keys = KeyRows()

    def _setup(self) -> Row:
        mode, display, setup = self._mode, self._mode.display, self._mode.setup
        tuner = setup.settings.tuner
        instruments = mode.instruments
        names = [mode.own_names.get(each or "", each or "chromatic") for each in instruments]
        own_name = mode.own_names.get(tuner.instrument or "")
        damping = [] if tuner.damping == "normal" else [f"damping {tuner.damping}"]
        scale = scale_setup(mode, *damping)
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
                "hold": display.held,
                "tone": bool(display.tone),
                "strum": tuner.strum,
                "reference": display.taking_reference,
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
            "key": {"current": self._mode.display.piano_key, "locked": bool(setup.lock)},
        }

    def parts(self) -> Parts:
        display = self._mode.display
        with self._mode.guard:
            return {
                "setup": self._setup(),
                "live": _live(display),
                "strings": _strings(display),
                "message": {"warning": display.warning, "notice": for_a_page(display.notice)},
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
