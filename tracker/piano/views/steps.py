"""The app's pages for a piano's job, but for the survey and the tuner: the list of pianos, and the
steps that need no sound."""

import time
from collections.abc import Callable, Mapping

from tracker.base.settings.piano import STYLES
from tracker.base.textfile import read_bytes
from tracker.io.sinks.rows import Row, rounded
from tracker.music.notes import cents_between, note_name
from tracker.piano.keyboard import caution
from tracker.piano.modes.planning import Plan, PlanMode
from tracker.piano.overpull import advice
from tracker.piano.profile.document import Profile
from tracker.piano.profile.file import MAX_BYTES
from tracker.piano.profile.profile_folder import ProfileFolder
from tracker.piano.stretch import beat_rates
from tracker.piano.visits import ENOUGH_KEYS
from tracker.tuner.views.choices import choice, choosing, scale_commands, scale_setup
from tracker.ui.glyphs import signs
from tracker.ui.keyboard import KeyRows
from tracker.ui.web import Commands, Download, Page, Parts, Texts

LOOK_SECONDS = 1.0  # The folder is looked at this often, as another program may add a piano.
SHOWN_BEATS = ("octave", "fifth", "fourth", "third", "twelfth")
SAVE_SECONDS = 2.0


class PianosPage(Page):
    name, listens = "pianos", False

    def __init__(self, profiles: ProfileFolder, open_piano: Callable[[str], None]) -> None:
        self._profiles, self._open = profiles, open_piano
        self._looked_at = time.monotonic() - LOOK_SECONDS
        self._rows: list[Row] = []

    def parts(self) -> Parts:
        if time.monotonic() - self._looked_at >= LOOK_SECONDS:
            self._rows = [piano._asdict() for piano in self._profiles.pianos()]
            self._looked_at = time.monotonic()
        setup = {"title": "Pianos", "detail": f"in {self._profiles.folder}"}
        return {"setup": setup, "pianos": self._rows, "most_upload_bytes": MAX_BYTES}

    def commands(self) -> Commands:
        return {
            "open": (self._open, Texts(1)),
            "create": (lambda name: self._open(self._profiles.create(name)), Texts(1)),
        }


class PlanPage(Page):
    listens = False

    def __init__(self, mode: PlanMode) -> None:
        self._mode, self._keys = mode, KeyRows()
        self._made: tuple[Plan, Parts] | None = None

    def _parts_of(self, plan: Plan) -> Parts:
        raise NotImplementedError

    def parts(self) -> Parts:
        mode = self._mode
        if not self._made or self._made[0] is not mode.plan:
            plan = mode.plan
            settings, words = plan.setup.settings, caution(plan.profile.notes.values())
            setup = {
                "title": plan.profile.name,
                **scale_setup(mode, f"{settings.stretch.octaves} octaves"),
                "octaves": choice(STYLES, settings.stretch.octaves),
            }
            common = {
                "setup": setup,
                "keys": self._keys.of(plan.states, settings.pitch.accidentals),
                "key": {"current": None, "locked": False},
                "caution": words,
            }
            self._made = plan, common | self._parts_of(plan)
        return self._made[1] | {"message": {"warning": mode.store.warning, "notice": mode.notice}}

    def commands(self) -> Commands:
        mode = self._mode
        return {
            **scale_commands(mode),
            "octaves": choosing(mode, "octaves", STYLES),
            "undo": (mode.undo, None),
            "redo": (mode.redo, None),
        }


class PitchPage(PlanPage):
    name = "pitch"

    def _parts_of(self, plan: Plan) -> Parts:
        visit, a4 = self._mode.store.visit, plan.setup.tuning.a4
        found = visit.found_a4 if len(visit.found) >= ENOUGH_KEYS else None
        pitch = {
            "found_a4": rounded(found, 1),
            "cents": found and round(cents_between(found, a4)),
            "needs_raise": bool(advice(found, a4)),
            "raised": self._mode.keys_done("raise"),
            "tuned": self._mode.keys_done("fine"),
        }
        return {"pitch": pitch}


class StretchPage(PlanPage):
    name = "stretch"

    def _parts_of(self, plan: Plan) -> Parts:
        settings = plan.setup.settings

        def row(key: int) -> Row:
            beats = beat_rates(plan.curve, key, settings.stretch.octaves)
            return {
                "name": signs(note_name(key, settings.pitch.accidentals)),
                "cents": round(plan.curve[key].cents, 1),
                "beats": [rounded(beats[interval], 1) for interval in SHOWN_BEATS],
            }

        return {"beats": list(map(row, plan.curve))}


class ReportPage(PlanPage):
    name = "report"

    def __init__(self, mode: PlanMode, profiles: ProfileFolder, file: str) -> None:
        super().__init__(mode)
        self._profiles, self._file, self._editions = profiles, file, 0
        self._report: tuple[Profile | None, bytes] = None, b""

    def _parts_of(self, plan: Plan) -> Parts:
        self._editions += 1
        return {"edition": self._editions}

    def document(self, name: str, query: Mapping[str, str]) -> str | None:
        from tracker.piano.views.report import piano_report

        if name not in ("report", "report.html"):
            return None
        profile, setup, *_ = self._mode.plan
        page = piano_report(profile, setup.tuning, setup.settings)
        self._report = profile, page.encode(errors="replace")
        return page

    def download(self, name: str) -> Download | None:
        if name == "profile.json":
            self._mode.store.wait_until_saved(SAVE_SECONDS)
            content = read_bytes(self._profiles.path_of(self._file), "profile", MAX_BYTES)
            return Download(content, "application/json", self._file)
        profile, page = self._report
        if name in ("report", "report.html") and profile is self._mode.store.profile:
            saved_as = f"{self._file.rpartition('.')[0]}.html" if name == "report.html" else ""
            return Download(page, "text/html", saved_as)
        return None
