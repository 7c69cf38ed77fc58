"""The mode and the page for each place in the app. They are those of the single commands."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

from tracker.app.demo import DemoSinger
from tracker.base.errors import SettingsError
from tracker.base.settings import PitchSettings, RaiseSettings
from tracker.base.settings.commands import AppSettings, TargetSettings
from tracker.io.sources.base import Source
from tracker.io.sources.demo import Demo
from tracker.piano import demo as demo_piano
from tracker.piano.demo import DemoPiano, check_is_demo
from tracker.piano.modes.job import Job
from tracker.piano.modes.planning import PlanMode, piano_targets
from tracker.piano.modes.survey import SurveyMode
from tracker.piano.modes.tuning import JobMode
from tracker.piano.profile import passes
from tracker.piano.profile.document import KEPT_SETTINGS, load_profile
from tracker.piano.profile.profile_folder import ProfileFolder
from tracker.piano.profile.store import Store
from tracker.piano.views.page import SurveyPage
from tracker.piano.views.steps import PianosPage, PitchPage, ReportPage, StretchPage
from tracker.stream import Stream
from tracker.stream.mode import Mode, Plain
from tracker.track.spectrum import SpectrumMode
from tracker.track.views.page import PeaksPage
from tracker.tuner.mode import TuneMode
from tracker.tuner.practice.mode import PracticeMode
from tracker.tuner.practice.roll import Roll
from tracker.tuner.practice.tendencies import Tendencies
from tracker.tuner.setup import Setup
from tracker.tuner.views.page import TunerPage
from tracker.tuner.views.practice import PracticePage
from tracker.tuner.views.tone import AsksForTone
from tracker.ui.web import Page

MODES = ("tuner", "practice", "piano", "spectrum")
STEPS = ("survey", "pitch", "raise", "stretch", "fine", "report")
# The user's own habits go with them to a piano. Its pitch and its scale are the piano's own.
PERSONAL = ("accidentals", "damping", "tolerance_cents", "partials", "follow")
FOR_A_NEW_PIANO = (*KEPT_SETTINGS, *RaiseSettings.names())


class Place(NamedTuple):
    mode: str
    piano: str = ""
    """The name of the open piano's file, if one is open. It stays open in the other modes."""
    step: str = STEPS[0]


@dataclass
class Screen:
    mode: Mode[Any]
    page: Page
    performer: Source | None = None
    """Who plays here in the demo."""
    asks_for_tone: AsksForTone | None = None
    settings: Callable[[], dict[str, Any]] = dict
    """Gives the user's settings that can be changed here, as they are now."""
    closing: ExitStack = field(default_factory=ExitStack)


def _keys_to_survey(survey: SurveyMode) -> Iterator[int | None]:
    """The demo strikes what is asked for, and rests until that has been measured."""
    while True:
        yield survey.expected or survey.guidance.wanted
        yield None


def _keys_to_tune(mode: JobMode) -> Iterator[int | None]:
    """The demo tunes the locked key, or else the next that is not done."""
    order = list(demo_piano.TUNED)
    while True:
        waiting = (key for key in order if key not in mode.job.done)
        key = mode.setup.lock.key if mode.setup.lock else next(waiting, None)
        yield key
        if key in order:
            order = list(chain(order[order.index(key) + 1 :], order[: order.index(key) + 1]))


@dataclass
class Screens:
    settings: AppSettings
    given: Mapping[str, Any]
    """The settings from flags and the config."""
    values: dict[str, Any]
    """The user's settings: those that were remembered, then those given, then later changes."""
    profiles: ProfileFolder
    tendencies: Tendencies
    open_piano: Callable[[str], None]
    is_demo: bool
    roll: Roll = field(default_factory=Roll)

    def make(self, place: Place, stream: Stream, source_name: str) -> Screen:
        if place.mode == "piano" and place.piano:
            return self._at_the_piano(
                place, stream, demo_piano.NAME if self.is_demo else source_name
            )
        if place.mode == "piano":
            return Screen(Plain(), PianosPage(self.profiles, self.open_piano))
        guitar = Demo(self.settings.input, loop=True)
        if place.mode == "spectrum":
            pitch = PitchSettings.pick(self.values)
            spectrum = SpectrumMode(stream, follows_notes=False, a4=pitch.a4)
            return Screen(spectrum, PeaksPage(spectrum, source_name, pitch), guitar)
        setup = Setup.from_settings(TargetSettings.pick(self.values | {"pitch_raise": False}))
        if place.mode == "practice":
            practice = PracticeMode(stream, setup, self.roll, self.tendencies)
            singer, page = DemoSinger(self.settings.input), PracticePage(practice)
            return Screen(
                practice, page, singer, practice, lambda: practice.setup.settings.values()
            )
        tuner = TuneMode(stream, setup)
        return Screen(
            tuner, TunerPage(tuner), guitar, tuner.display, lambda: tuner.setup.settings.values()
        )

    def _at_the_piano(self, place: Place, stream: Stream, source_name: str) -> Screen:
        """Each step opens the profile anew, just as each command does."""
        path = self.profiles.path_of(place.piano)
        defaults = {name: self.given[name] for name in FOR_A_NEW_PIANO if name in self.given}
        defaults |= {name: self.values[name] for name in PERSONAL if name in self.values}
        defaults["pitch_raise"] = False
        if place.step == "survey":
            targets = piano_targets(load_profile(path), defaults)
            settings = replace(self.settings, targets=targets)
            survey = SurveyMode(settings, path, name=None, first=None, kept=True)
            survey.begin(source_name, live=True)
            performer = DemoPiano(settings.input, keys=_keys_to_survey(survey))
            screen, store = Screen(survey, SurveyPage(survey), performer), survey.store
        elif place.step in ("raise", "fine"):
            store = Store(path)
            targets = piano_targets(store.profile, defaults)
            raising = targets.changed(pitch_raise=place.step == "raise")
            screen = self._tuning(store, raising, stream, source_name)
        else:
            plan = PlanMode(store := Store(path), defaults)
            pages = {"pitch": PitchPage, "stretch": StretchPage}
            page = pages[place.step](plan) if place.step in pages else None
            screen = Screen(plan, page or ReportPage(plan, self.profiles, place.piano))
        if self.is_demo and screen.performer:
            check_is_demo(store.profile)
        saving = ExitStack()
        saving.enter_context(store.in_background())
        saving.push(screen.closing)
        screen.closing = saving
        return screen

    def _tuning(
        self, store: Store, targets: TargetSettings, stream: Stream, source_name: str
    ) -> Screen:
        if not store.profile.current:
            raise SettingsError("survey some keys first, so that there is a curve to tune to")
        job = Job(store, measures=True)
        mode = JobMode(stream, Setup.from_settings(targets, job), job, source_name)

        def personal() -> dict[str, Any]:
            values = mode.setup.settings.values()
            return {name: values[name] for name in PERSONAL}

        def keep_the_curve() -> None:
            """A key that is tuned would record it too, but the step may be left before one is."""
            chosen = passes.curve_settings(mode.setup.settings)
            if chosen not in (passes.curve_settings(targets), store.visit.settings):
                store.choose_settings(chosen)

        performer = DemoPiano(self.settings.input, job.course, keys=_keys_to_tune(mode))
        screen = Screen(mode, TunerPage(mode), performer, mode.display, personal)
        screen.closing.callback(keep_the_curve)
        return screen
