"""The tuner's dials and controls, for a browser."""

import math
from typing import Any

from tracker.apps.tuner.controls import Controls
from tracker.apps.tuner.dials import Dials
from tracker.apps.tuner.glyphs import signs
from tracker.apps.tuner.reading import StringReading, cue_of
from tracker.apps.tuner.stream import reading_row
from tracker.music.notes import parse_pitch_class, pitch_class_name
from tracker.music.scala import file_name
from tracker.settings import DAMPINGS, FOLLOWING
from tracker.sinks.rows import Row, rounded
from tracker.sinks.web import Commands, Page, Parts

STEPS = range(-1, 2, 2)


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
        "by_ear": bool(target and setup.job and target.key in setup.job.store.profile.by_ear),
        "sounding": dials.sounding,
        "held": bool(target) and not dials.sounding,
        "trace_cents": rounded(dials.trace[-1], 2) if dials.trace else None,
        "bands": bands,
        "level_db": round(dials.level_db, 1),
    }


def _strings(dials: Dials) -> list[Row]:
    setup, strum = dials.tuner.setup, dials.strum
    tolerance = setup.settings.tuner.tolerance_cents
    return [
        {
            "name": signs(setup.name(string)),
            "done": string in dials.tuner.done.strings,
            "current": string == (strum.alone if strum else dials.reading.target),
            "locked": string == setup.lock,
            "cents": rounded(cents, 1),
            "uncertainty_cents": rounded(uncertainty, 2),
            "cue": cue_of(cents, uncertainty, tolerance) if math.isfinite(cents) else None,
        }
        for string, cents, uncertainty in (
            strum.readings if strum else map(StringReading, setup.strings)
        )
    ]


def _choice(choices: list[Any], chosen: Any, names: list[str] | None = None) -> Row:
    return {"names": names or choices, "chosen": choices.index(chosen)}


class TunerPage(Page):
    name = "tuner"

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._keys: tuple[object, list[Row]] = (None, [])

    def _setup(self) -> Row:
        controls, dials, setup = self._controls, self._controls.dials, self._controls.setup
        scale, tuner, pitch = setup.settings.scale, setup.settings.tuner, setup.settings.pitch
        scales = [str(file_name(name)) for name in controls.temperaments]
        instruments = [name or "chromatic" for name in controls.instruments]
        roots = [signs(pitch_class_name(key, pitch.accidentals)) for key in range(12)]
        what = setup.job.store.profile.name if setup.job else setup.instrument.name
        unusual = [setup.transposition.name] * bool(setup.transposition.semitones)
        unusual += [f"damping {tuner.damping}"] * (tuner.damping != "normal")
        return {
            "title": what,
            "detail": " · ".join([f"A4 {pitch.a4:g} Hz", setup.scale_name, *unusual]),
            "a4": pitch.a4,
            "tolerance": tuner.tolerance_cents,
            "temperament": _choice(controls.temperaments, scale.temperament, scales),
            "instrument": _choice(controls.instruments, tuner.instrument, instruments),
            "root": _choice(list(range(12)), parse_pitch_class(scale.root), roots),
            "follow": _choice(list(FOLLOWING), tuner.follow),
            "damping": _choice(list(DAMPINGS), tuner.damping),
            "locked": setup.lock and signs(setup.name(setup.lock)),
            "switches": {
                "lock": bool(setup.lock),
                "hold": dials.held,
                "tone": bool(dials.tone),
                "strum": tuner.strum,
                "reference": dials.taking_reference,
                "flats": pitch.accidentals == "flats",
                "raise": setup.settings.raising.pitch_raise,
            },
        }

    def _piano(self) -> Parts:
        setup = self._controls.setup
        if not (job := setup.job):
            return {}
        from tracker.apps.piano.page import key_rows

        if self._keys[0] is not job.states:
            self._keys = job.states, key_rows(job.states, setup.settings.pitch.accidentals)
        current = setup.lock.key if setup.lock else job.key
        return {"keys": self._keys[1], "key": {"current": current, "locked": bool(setup.lock)}}

    def parts(self) -> Parts:
        dials = self._controls.dials
        with self._controls.guard:
            return {
                "setup": self._setup(),
                "live": _live(dials),
                "strings": _strings(dials),
                "message": {"warning": dials.warning, "notice": dials.notice},
                **self._piano(),
            }

    def commands(self) -> Commands:
        controls = self._controls

        def choosing(name: str, choices: list[Any]) -> tuple[Any, range]:
            return lambda index: controls.change(**{name: choices[index]}), range(len(choices))

        return {
            "temperament": choosing("temperament", controls.temperaments),
            "instrument": choosing("instrument", controls.instruments),
            "root": choosing("root", [pitch_class_name(key) for key in range(12)]),
            "follow": (lambda index: controls.follow(FOLLOWING[index]), range(len(FOLLOWING))),
            "damping": choosing("damping", list(DAMPINGS)),
            "a4": (controls.step_reference, STEPS),
            "step": (controls.step_lock, STEPS),
            "nudge": (controls.nudge, STEPS),
            "string": (controls.lock_string, range(len(controls.setup.strings))),
            "key": (controls.lock_key, range(128)),
            "lock": (controls.lock, None),
            "hold": (controls.hold, None),
            "tone": (controls.swap_tone, None),
            "strum": (controls.swap_strum, None),
            "reference": (controls.take_reference, None),
            "flats": (controls.swap_accidentals, None),
            "raise": (controls.swap_raise, None),
            "done": (controls.swap_done, None),
            "ear": (controls.swap_by_ear, None),
            "measure": (controls.measure_again, None),
            "undo": (controls.undo, None),
            "redo": (controls.redo, None),
        }
