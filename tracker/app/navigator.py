"""The page that the app serves: whichever screen is open, and the controls around it."""

import logging
import threading
import time
from collections.abc import Mapping
from typing import Any

from tracker.app.demo import DemoStage
from tracker.app.input_supervisor import InputSupervisor
from tracker.app.preferences import REMEMBERED, Preferences
from tracker.app.screens import MODES, STEPS, Place, Screen, Screens
from tracker.base.errors import SettingsError, TrackerError
from tracker.base.settings.commands import AppSettings
from tracker.music.temperaments import is_built_in
from tracker.piano.profile.file import MAX_BYTES
from tracker.piano.profile.profile_folder import ProfileFolder
from tracker.stream import Stream
from tracker.stream.mode import Heard, Plain, View
from tracker.tuner.mode import TuneMode
from tracker.tuner.practice.tendencies import Tendencies
from tracker.tuner.views.tone import Tone, tone_view
from tracker.ui.web import Commands, Download, Page, Parts, Texts
from tracker.ui.web.words import for_a_page

log = logging.getLogger(__name__)

WARNING_SECONDS = 12.0
TENDENCY_SECONDS = 10.0  # While they change, the tendencies are saved this often.


class StartingPage(Page):
    """What is shown at the first start, while the analyzer is compiled."""

    name, listens, _done = "starting", False, 0.0

    def advance(self, share: float) -> None:
        self._done += share

    def parts(self) -> Parts:
        return {"setup": {"title": "tracker", "detail": "first start"}, "done": self._done}


class Navigator(Page):
    """The server's threads and the main one both call it, so `_guard` is held while a screen is
    changed or shown. A mode's views never take it, as the stream's own lock is held around them."""

    name, most_upload_bytes = "app", MAX_BYTES

    def __init__(
        self,
        settings: AppSettings,
        given: Mapping[str, Any],
        preferences: Preferences,
        profiles: ProfileFolder,
        supervisor: InputSupervisor,
        stage: DemoStage | None,
    ) -> None:
        self._preferences, self._supervisor, self._stage = preferences, supervisor, stage
        values = {"instrument": "guitar" if stage else None, **preferences.settings, **given}
        self._tendencies = tendencies = Tendencies(*preferences.tendencies)
        self._saved_tendencies = preferences.tendencies, time.monotonic()
        self._screens = Screens(
            settings, given, values, profiles, tendencies, self._open_piano, bool(stage)
        )
        mode, piano = preferences.stored["mode"], preferences.stored["piano"]
        self._place = Place(mode if mode in MODES else MODES[0], piano, self._step_of(piano))
        self._guard, self.starting = threading.RLock(), StartingPage()
        self._screen, self._count = Screen(Plain(), self.starting), 0
        self._settings_seen: dict[str, Any] = {}
        self._warning = "", 0.0
        self.show: View[Any] = lambda heard, _: None
        """Tells the server of each block."""

    def attach(self, stream: Stream, source_name: str, tone: Tone) -> None:
        """Open the same screen on a new stream."""
        with self._guard:
            self._stream, self._source_name, self._tone = stream, source_name, tone
            self._leave()
            self._return_to(self._place)

    def close(self) -> None:
        """Work that cannot be saved is raised as an error here, which names its rescue copy."""
        with self._guard:
            if self._count:
                self._stream.switch(Plain())
            self._remember_changes(at_once=True)
            self._screen.closing.close()

    def _warn(self, error: TrackerError) -> None:
        log.warning("%s", error)
        self._warning = str(error), time.monotonic() + WARNING_SECONDS

    def _leave(self) -> None:
        try:
            self.close()
        except TrackerError as error:
            self._warn(error)

    def _enter(self, place: Place) -> None:
        screen = self._screens.make(place, self._stream, self._source_name)
        self._tone.play(None)
        if screen.asks_for_tone:
            screen.asks_for_tone.tone = None
            screen.mode.views.append(tone_view(self._tone, screen.asks_for_tone))
        screen.mode.views.append(self._show)
        self._screen, self._place, self._count = screen, place, self._count + 1
        self._settings_seen = screen.settings()
        self._name_own_strings()
        self._stream.switch(screen.mode)
        if self._stage:
            self._stage.performer = screen.performer

    def _show(self, heard: Heard, result: object) -> None:
        self.show(heard, result)

    def _return_to(self, place: Place) -> None:
        """If that piano can no longer be opened, the list of pianos says why."""
        try:
            self._enter(place)
        except TrackerError as error:
            if place.mode != "piano":
                raise
            self._warn(error)
            self._enter(Place("piano"))

    def _go(self, place: Place) -> None:
        before = self._place
        if place == before:
            return
        self._leave()
        try:
            self._enter(place)
        except TrackerError:
            self._return_to(
                before if before.mode == "piano" or place.mode != "piano" else Place("piano")
            )
            raise
        steps = {place.piano: place.step} if place.piano else {}
        self._remember(mode=place.mode, piano=place.piano, steps=steps)

    def _step_of(self, piano: str) -> str:
        step = self._preferences.stored["steps"].get(piano)
        return step if step in STEPS else STEPS[0]

    def _open_piano(self, file: str) -> None:
        self._go(Place("piano", file, self._step_of(file)))

    def _go_to_step(self, index: int) -> None:
        if not self._place.piano:
            raise SettingsError("choose a piano first")
        self._go(self._place._replace(mode="piano", step=STEPS[index]))

    def _remember(self, **values: Any) -> None:
        """A folder that cannot be written must not stop the tuner."""
        try:
            self._preferences.remember(**values)
        except TrackerError as error:
            self._warn(error)

    def _remember_changes(self, *, at_once: bool = False) -> None:
        now, seen = self._screen.settings(), self._settings_seen
        if now != seen:
            self._settings_seen = now
            changes = {name: value for name, value in now.items() if value != seen[name]}
            self._screens.values |= {
                n: v for n, v in changes.items() if n in (*REMEMBERED, "follow", "strum")
            }
            if not is_built_in(changes.get("temperament", "equal")):
                del changes["temperament"]  # It is a file that a flag named, for this run alone.
            if kept := {name: value for name, value in changes.items() if name in REMEMBERED}:
                self._remember(settings=kept)
        (saved, saved_at), tendencies = self._saved_tendencies, self._tendencies
        tables = tendencies.table, tendencies.before_reset
        if tables != saved and (at_once or time.monotonic() - saved_at > TENDENCY_SECONDS):
            self._saved_tendencies = tables, time.monotonic()
            self._remember(tendencies=tables[0], before_reset=tables[1])

    def _tuner(self) -> TuneMode | None:
        mode = self._screen.mode
        return mode if self._place.mode == "tuner" and isinstance(mode, TuneMode) else None

    def _name_own_strings(self) -> None:
        if tuner := self._tuner():
            own = self._preferences.stored["instruments"]
            tuner.own_names = {strings: name for name, strings in own.items()}

    def _strings_commands(self, tuner: TuneMode) -> Commands:
        def keep(name: str, typed: str) -> None:
            tuner.change(instrument=self._preferences.keep_instrument(name, typed))

        return {
            "keep_strings": (keep, Texts(2)),
            "remove_strings": (self._preferences.remove_instrument, Texts(1)),
            "restore_strings": (self._preferences.restore_instrument, None),
        }

    def _choose_device(self, name: str) -> None:
        choices = {" ".join(each.split()): each for each in self._supervisor.choices}
        if name not in choices:
            raise SettingsError("that input is no longer there; look again")
        self._supervisor.choose(choices[name])
        self._remember(device=choices[name])

    def commands(self) -> Commands:
        tuner = self._tuner()
        return {
            **self._screen.page.commands(),
            **(self._strings_commands(tuner) if tuner else {}),
            "mode": (lambda at: self._go(self._place._replace(mode=MODES[at])), range(len(MODES))),
            "piano_step": (self._go_to_step, range(len(STEPS))),
            "pianos": (lambda: self._go(Place("piano")), None),
            "device": (self._choose_device, Texts(1)),
            "look_again": (self._supervisor.look_again, None),
        }

    def obey(self, message: Any) -> None:
        with self._guard:
            if not self._count:
                raise SettingsError("tracker is still getting ready; try again in a moment")
            super().obey(message)
            self._name_own_strings()
            self._remember_changes(at_once=True)

    def _screen_parts(self) -> Parts:
        """Another program may leave a profile with settings that no piano can have."""
        try:
            return self._screen.page.parts()
        except TrackerError as error:
            self._warn(error)
            self._leave()
            self._enter(Place("piano"))
            return self._screen.page.parts()

    def _first_warning(self, of_screen: str) -> str:
        """One is shown at a time. Only unsaved work comes before trouble with the input."""
        warning, until = self._warning
        if time.monotonic() < until:
            return warning
        if of_screen.startswith("NOT SAVED") or not self._screen.page.listens:
            return of_screen
        return self._supervisor.trouble or of_screen

    def parts(self) -> Parts:
        with self._guard:
            self._remember_changes()
            parts = self._screen_parts()
            page, supervisor, stored = self._screen.page, self._supervisor, self._preferences.stored
            message, removed = parts.get("message", {}), stored["removed_instruments"]
            return parts | {
                "view": {"name": page.name, "listens": page.listens, "count": self._count},
                "place": self._place._asdict() | {"step": STEPS.index(self._place.step)},
                "input": {
                    "name": supervisor.name,
                    "choices": supervisor.choices,
                    "trouble": for_a_page(supervisor.trouble),
                    "lost_samples": supervisor.lost_samples,
                },
                "input_db": round(supervisor.level_db),
                "own_strings": {
                    "kept": list(stored["instruments"].items()),
                    "removed": removed[-1][0] if removed else None,
                },
                "message": {
                    "warning": for_a_page(self._first_warning(message.get("warning", ""))),
                    "notice": message.get("notice", ""),
                },
            }

    def document(self, name: str, query: Mapping[str, str]) -> str | None:
        return self._screen.page.document(name, query)

    def download(self, name: str) -> Download | None:
        return self._screen.page.download(name)

    def upload(self, content: bytes) -> None:
        self._screens.profiles.receive(content)
