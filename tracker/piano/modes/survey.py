"""A piano's survey: each strike is measured, and its key goes into the profile."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tracker.base.errors import MeasurementError, SettingsError
from tracker.base.frame import LEAD_SECONDS, SILENCE_DB
from tracker.base.settings.commands import SurveySettings
from tracker.dsp.narrowband.close import Line, close_lines, spread_cents, stretch_of
from tracker.dsp.narrowband.tape import Tape
from tracker.music.keyboard import KeyState
from tracker.music.notes import cents_between, midi_to_hz, note_name, parse_note
from tracker.music.tuning import build_tuning
from tracker.piano import keyboard
from tracker.piano.guide import Guidance, guide
from tracker.piano.overpull import advice
from tracker.piano.plan import key_states
from tracker.piano.profile.document import Profile
from tracker.piano.profile.store import Store
from tracker.piano.stretch import stretch_curve
from tracker.piano.visits import ENOUGH_KEYS, present_hz
from tracker.stream.mode import Heard, Mode
from tracker.stream.strikes import NOTE_SECONDS, Strike
from tracker.strings.judge import check_struck
from tracker.strings.measure import Meter
from tracker.strings.result import Inharmonicity
from tracker.strings.spectrum import partial_spectra
from tracker.strings.takes import Measured, Refused
from tracker.tuner.unison import EVERY_SECONDS

FURTHEST_CENTS = 350.0  # A key that is named beforehand may be this far from its pitch.


class WrongKeyError(MeasurementError):
    """A string was measured, but it is not the key that was named beforehand."""


Findings = list[Measured | Refused]


def _named(measured: Measured, key: int) -> Measured:
    return measured._replace(note=replace(measured.note, midi=key, note=note_name(key)))


def _unison_spread(strike: Strike, f0: float) -> float | None:
    """The spread in cents that the tuner would show at the end of this strike."""
    tape, lines = Tape.holding(strike.samples, strike.rate), list[Line]()
    for end in np.arange(1.0, min(tape.end / strike.rate - 0.2, 2.2), EVERY_SECONDS):
        span = stretch_of(LEAD_SECONDS, float(end))
        lines = close_lines(tape, f0, *span, spread_cents(lines)) or lines
    return round(spread_cents(lines), 2) if lines else None


class SurveyMode(Mode[Findings]):
    strike_seconds = NOTE_SECONDS

    def __init__(
        self,
        settings: SurveySettings,
        path: Path | None,
        *,
        name: str | None,
        first: str | None,
        kept: bool,
        reported: bool = False,
    ) -> None:
        """With a `path`, each change is saved there at once. `first` names the first note.

        A survey is `kept` if it is saved, reported on or shown on a page. Its unisons are then
        measured too, and it takes only struck strings from a microphone. One that is saved takes
        only struck strings from any source. One that is `reported` on keeps each note's spectrum.
        """
        super().__init__()
        self.settings = targets = settings.targets
        self.store = Store(path, creates=True, visit=targets.job.visit)
        self.meter = Meter(targets.tuner.note, targets.pitch.a4, settings.analysis.clock_ppm)
        self.expected = None if first is None else parse_note(first)
        """The key that the next note is, whatever its pitch."""
        self.takes: list[Measured] = []
        """Each note under the name that it has alone. The profile keeps only a key's last."""
        self.refusals: list[Refused] = []
        self.title = name
        self.latest: Measured | None = None
        self.level_db = SILENCE_DB
        self.refusal = ""
        """Why the last sound was not taken, if it was not."""
        self.notice = ""
        """What was undone or redone, until the next key is measured."""
        self._name, self._kept, self._trusts_name = name, kept, first is not None
        self._reported, self._told_is_piano = reported, bool(path or first or settings.web.web)
        self._tuning = build_tuning(targets.pitch, targets.scale)
        self._states: tuple[Profile | None, list[KeyState]] = None, []
        self._guidance: tuple[Profile | None, Guidance] = None, Guidance(None, False)
        self.begin("", live=False)
        named = path and self.profile.current and self.profile.name != path.stem
        if name and named and name.strip().casefold() != self.profile.name.strip().casefold():
            raise SettingsError(
                f"{path} is the profile of {self.profile.name!r}, not {name!r}; save to another "
                "file, or rename it with `tracker profile --rename`"
            )

    @property
    def profile(self) -> Profile:
        return self.store.profile

    @property
    def is_piano(self) -> bool:
        """Whether the user has said so, or the notes show it. Only then are they named together."""
        return self._told_is_piano or keyboard.is_a_piano(take.note for take in self.takes)

    def begin(self, source_name: str, *, live: bool, start: float = 0.0) -> None:
        """The strikes that follow come from this file or device, `start` seconds into it."""
        self._start = start
        self._source_name, self._judges = source_name, self.store.saves or (live and self._kept)

    def hear(self, heard: Heard) -> Findings:
        if heard.frames:
            self.level_db = heard.frames[-1].level_db
        findings: Findings = []
        for strike in heard.strikes:
            try:
                findings.append(self._add(self._measure(strike)))
            except MeasurementError as error:
                self.refusals.append(Refused(self._source_name, self._start + strike.time, error))
                findings.append(self.refusals[-1])
                self.refusal = str(error)
        return findings

    def _measure(self, strike: Strike) -> Measured:
        note, tape = self.meter.examine(strike)
        if self._judges:
            earlier = self.profile.notes.values()
            near = (each for each in earlier if abs(cents_between(each.f0, note.f0)) < 100)
            check_struck(strike, note, next(near, None))
        spread = _unison_spread(strike, note.f0) if self._kept else None
        spectra = partial_spectra(tape, note) if self._reported else None
        return Measured(self._source_name, self._start + strike.time, note, spread, spectra)

    def _add(self, measured: Measured) -> Measured:
        """Store a measurement, and return it under the name that it has for now."""
        a4, given = self.settings.pitch.a4, self.settings.tuner.note is not None
        if self.expected is not None:
            self._check_expected(measured.note, self.expected)
            measured, given, self.expected = _named(measured, self.expected), True, None
        note, source, spread = measured.note, measured.source, measured.spread_cents
        key = self.store.add_surveyed(note, source, spread, a4, given=given, name=self._name)
        self.takes.append(measured)
        self._name, self.latest = None, _named(measured, key) if self.is_piano else measured
        self.refusal, self.notice, self._trusts_name = "", "", False
        return self.latest

    def _check_expected(self, note: Inharmonicity, key: int) -> None:
        hz, furthest = midi_to_hz(key, self.settings.pitch.a4), FURTHEST_CENTS
        if not self._trusts_name and len(self.store.visit.found) >= ENOUGH_KEYS:
            hz, furthest = present_hz(self.profile.visits).get(key, hz), 50
        if abs(cents := cents_between(note.f0, hz)) > furthest:
            way = "higher" if cents > 0 else "lower"
            raise WrongKeyError(f"that is a {way} key, not {note_name(key)}; strike that one first")

    def as_now_named(self) -> list[Measured]:
        keys = self.store.surveyed_keys() if self.is_piano else {}
        return [_named(each, keys.get(each.note.f0, each.note.midi)) for each in self.takes]

    def expect(self, key: int) -> None:
        """Wait for this key, or if that is being done, stop waiting."""
        self.expected = None if key == self.expected else key

    def undo(self) -> None:
        self.notice, self.latest = self.store.undo().report(self.settings.pitch.accidentals), None

    def redo(self) -> None:
        self.notice = self.store.redo().report(self.settings.pitch.accidentals)

    @property
    def states(self) -> list[KeyState]:
        """Where each key stands. It is the same list until the profile changes."""
        if (profile := self.profile) is not self._states[0]:
            targets, a4 = {}, self.settings.pitch.a4
            twelve = not any(target.degree for target in self._tuning.targets)
            if twelve and any(map(keyboard.is_usable, profile.notes.values())):
                curve = stretch_curve(profile, self._tuning, self.settings.stretch)
                targets = {key: entry.hz for key, entry in curve.items()}
            states = key_states(profile.visits, self.store.visit, profile.current, targets, (), a4)
            self._states = profile, states
        return self._states[1]

    @property
    def guidance(self) -> Guidance:
        if (profile := self.profile) is not self._guidance[0]:
            heard, notes = self.store.visit.found, profile.notes
            stiff = [key for key in heard if key in notes and keyboard.is_usable(notes[key])]
            self._guidance = profile, guide(heard, stiff, needs_raise=bool(self.advice()))
        return self._guidance[1]

    def advice(self) -> str | None:
        visit = self.store.visit
        enough = len(visit.found) >= keyboard.ENOUGH_KEYS and not visit.left and self.is_piano
        return advice(visit.found_a4, self.settings.pitch.a4) if enough else None

    def odd_keys(self) -> list[int]:
        """The keys whose B stands off a piano's curve."""
        usable = [
            note for _, note in sorted(self.profile.notes.items()) if keyboard.is_usable(note)
        ]
        if len(usable) < keyboard.ENOUGH_KEYS or not self.is_piano:
            return []
        model = keyboard.fit_keyboard(usable)
        return [note.midi for note in usable if model.stands_off(note)]
