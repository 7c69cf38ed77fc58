"""A profile that is being changed, perhaps by several programs at once.

A store keeps every edit of its run, and the file says how many of each writer's edits it holds.
Whenever the file proves to have changed, the store takes what it holds now, and makes its own
missing edits again on top of that. This one rule serves for another writer's work, for an older
copy that comes back, and for a folder that was away. A lock spans the reading and the writing.
"""

import secrets
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tracker.base import ending
from tracker.base.errors import SettingsError, StorageError
from tracker.base.replacing import check_writable
from tracker.music.notes import cents_between, note_name
from tracker.piano.profile import history, surveys
from tracker.piano.profile.document import (
    MOST_BY_EAR_CENTS,
    Document,
    Parser,
    Profile,
    new_document,
)
from tracker.piano.profile.draft import Author, Draft, KeyRecord, edits_held, goes_on
from tracker.piano.profile.file import ProfileFile, rescue
from tracker.piano.profile.history import Stacks, Step
from tracker.piano.profile.saver import Saver
from tracker.piano.visits import Visit, present_hz
from tracker.strings.result import Inharmonicity

T = TypeVar("T")


class _State(NamedTuple):
    """It is replaced whole and never altered, so any thread may read it without a lock."""

    document: Document
    profile: Profile
    visit_index: int | None


class Store:
    """Any thread may change it. A change is saved before its method returns, or else raises and is
    not made; but see `in_background`."""

    def __init__(
        self, path: Path | None, *, saves: bool = True, creates: bool = False, visit: str = "auto"
    ) -> None:
        """With no `path`, or if it never `saves`, changes last as long as it does."""
        self.saves, self._wanted = saves and path is not None, visit
        self.outside_changes = 0
        """How often it has taken up the file."""
        self._default_name = path.stem if path else "Instrument"
        self._label, self._file = path or self._default_name, path and ProfileFile(path)
        self._writer = Author(secrets.token_hex(6), secrets.token_hex(6))
        self._may_resume = visit != "new"
        self._edits: list[tuple[Callable[[Draft], object], str]] = []
        self._saved = 0  # So many of those edits are in the file.
        self._guard, self._parser = threading.RLock(), Parser()
        self._saver: Saver | None = None
        self._adopt(new_document(self._default_name))
        if path and self.saves:
            check_writable(path)
        if self._file and (self._file.exists or not creates):
            self._take_up(self._file)

    @property
    def profile(self) -> Profile:
        return self._state.profile

    @property
    def visit_index(self) -> int | None:
        """The place of this run's visit among the profile's, once it has one."""
        return self._state.visit_index

    @property
    def visit(self) -> Visit:
        """This run's, which is empty until something is added to it."""
        _, profile, index = self._state
        return Visit(None) if index is None else profile.visits[index]

    @property
    def warning(self) -> str:
        """A word for a screen, while work cannot be saved."""
        if not (saver := self._saver) or not saver.in_trouble:
            return ""
        cause = saver.failure.replace(str(self._label), Path(self._label).name)
        return f"NOT SAVED: {cause or 'the disk is slow'}"

    def _is_unsaved(self) -> bool:
        return self.saves and self._saved < len(self._edits)

    def _adopt(self, document: Document) -> None:
        profile = self._parser.parse(document, self._default_name)
        self._state = _State(
            document, profile, history.visit_index(document, self._writer.visit_id)
        )

    def _take_up(self, file: ProfileFile) -> None:
        """Go on from what the file holds now."""
        try:
            with file.read() as stored:
                if stored is not None:
                    self._edit_again(self._parser.checked(stored, file.path))
        except StorageError:
            self._saved = 0  # A file that cannot be read keeps nothing safe.
            raise

    def _edit_again(self, document: Document) -> None:
        with self._guard:
            self._resume(document["visits"])
            self._saved = edits_held(document, self._writer)
            for edit, date in self._edits[self._saved :]:
                edit(draft := Draft(document, self._writer, date))
                document = draft.finished()
            self._adopt(document)
            self.outside_changes += 1

    def _resume(self, visits: Sequence[Document]) -> None:
        """Until a run has saved a visit of its own, it joins one that goes on, whoever began it."""
        if self._may_resume and visits and visits[-1].get("changed"):
            last, date = visits[-1], visits[-1].get("date")
            if self._wanted == "resume" or goes_on(last):
                self._writer = self._writer._replace(visit_id=last["id"], visit_date=date)
                self._may_resume = False

    def _write(self, file: ProfileFile) -> None:
        document, _, visit_index = self._state
        file.write(document)
        self._saved = edits_held(document, self._writer)
        self._may_resume &= visit_index is None

    def _synchronise(self) -> None:
        if not (file := self._file):
            return
        if file.exists and file.seems_changed:
            self._take_up(file)
        elif not (file.exists or file.is_away):
            self._saved = 0
        if self._is_unsaved():
            with file.held():
                if file.exists:
                    self._take_up(file)
                self._write(file)

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Meanwhile a change waits for no disk and cannot fail: a thread saves it, trying until it
        succeeds, and takes up changes from outside. Work that is still unsaved at the end goes to
        a rescue copy, and a `StorageError` says where."""
        if not self._file:
            yield
            return
        self._saver = saver = Saver(self._synchronise, self._is_unsaved)
        try:
            yield
        finally:
            try:
                with ending.deferring():
                    saver.finish()
            finally:
                if self._is_unsaved():
                    copy = rescue(self._state.document, self._file.path)
                    cause = saver.failure or f"{self._label} could not be written in time"
                    raise StorageError(f"{cause}; the whole profile, with this work, is in {copy}")
                self._saver = None

    def wait_until_saved(self, seconds: float) -> None:
        """Give the background so long to save what there is, unless it is failing."""
        if saver := self._saver:
            saver.wait(seconds)

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """Within this, `_make` edits the latest state."""
        with self._guard:
            if self._saver or not (self.saves and self._file):
                yield
                if self._saver:
                    self._saver.wake()
                return
            with self._file.held():
                if self._file.exists:
                    self._take_up(self._file)
                state, count = self._state, len(self._edits)
                try:
                    yield
                    self._write(self._file)
                except BaseException:
                    self._state, self._edits = state, self._edits[:count]
                    raise

    def _make(self, edit: Callable[[Draft], T]) -> T:
        """An edit may be made again, on any other version of the profile, so it must not raise."""
        date = history.now()
        result = edit(draft := Draft(self._state.document, self._writer, date))
        self._adopt(draft.finished())
        self._edits.append((edit, date))
        return result

    def add_surveyed(
        self,
        note: Inharmonicity,
        source: str,
        spread: float | None,
        a4: float,
        *,
        given: bool,
        name: str | None = None,
    ) -> int:
        """Add a note whose key may yet prove to be another, unless that was `given`, and return the
        key. A `name` is the instrument's, which no undo takes away."""
        with self._editing():
            key, visit = note.midi, self.visit
            if visit.settings and not given and (present := present_hz(self.profile.visits)):
                key = min(present, key=lambda each: abs(cents_between(note.f0, present[each])))
            again = bool(visit.settings) and (key in visit.left or key in visit.done)
            survey = {"a4": a4, "given": given, "again": again, "spread_cents": spread}

            def edit(draft: Draft) -> int:
                if name:
                    draft.document["name"] = name
                return draft.add_surveyed(note, source, key, survey, piano=bool(self._file))

            return self._make(edit)

    def surveyed_keys(self) -> dict[float, int]:
        """By f0, the key that each note of this visit's surveys now has."""
        document, _, index = self._state
        entries = [] if index is None else surveys.surveyed(document, index)
        return {entry["f0"]: entry["midi"] for entry in entries}

    def add_tuned(
        self,
        settings: Mapping[str, Any],
        key: int,
        measured: tuple[Inharmonicity, str] | None,
        record: KeyRecord,
        *,
        by_hand: bool = False,
        by_ear: float | None = None,
    ) -> None:
        """What the tuner learnt of a key: B with its source, or `found`, `left` and `done`. The key
        is not done if its target by ear has become another than the tuner's, `by_ear`."""

        def edit(draft: Draft) -> None:
            target = history.item_for(draft.document["by_ear"], key) or {}
            stale = {"done": None} if record.get("done") and target.get("cents") != by_ear else {}
            draft.add_tuned(settings, key, measured, {**record, **stale}, by_hand=by_hand)

        with self._editing():
            self._make(edit)

    def change(
        self,
        *,
        remove: Sequence[int] = (),
        name: str | None = None,
        by_ear: Sequence[tuple[int, float | None]] = (),
    ) -> None:
        """Remove keys, rename the instrument and set targets by ear, all as one step."""
        if not all(cents is None or abs(cents) <= MOST_BY_EAR_CENTS for _, cents in by_ear):
            raise SettingsError(f"a target by ear must be within {MOST_BY_EAR_CENTS:g} cents")
        with self._editing():
            removed = []
            for key in remove:
                if not (entry := history.item_for(self._state.document["notes"], key)):
                    raise StorageError(f"{self._label} has no {note_name(key)}; it is unchanged")
                removed.append(surveys.identity_of(entry))

            def edit(draft: Draft) -> None:
                for target in dict(by_ear).items():
                    draft.set_by_ear(*target)
                if name:
                    draft.rename(name)
                if removed:
                    draft.remove(removed)

            self._make(edit)

    def choose_settings(self, settings: Mapping[str, Any]) -> None:
        """Keep what this visit is to be tuned to, before any key has been."""
        with self._editing():
            self._make(lambda draft: draft.choose_settings(settings))

    def set_by_ear(self, key: int, cents: float | None) -> None:
        self.change(by_ear=[(key, cents)])

    def _stacks(self) -> Stacks:
        return Stacks(self._state.document["history"])

    def last_step(self) -> Step:
        """What `undo` would take back."""
        return Step.of(self._stacks().to_undo())

    def undo(self) -> Step:
        """Take back the last thing that was done, by whichever writer."""
        with self._editing():
            if not (changes := self._stacks().to_undo()):
                raise StorageError(f"{self._label} has no change to undo")
            self._make(lambda draft: draft.undo(changes[0].get("step")))
        return Step.of(changes)

    def redo(self) -> Step:
        """Make again what was undone last, unless something else has been done since."""
        with self._editing():
            if not (changes := self._stacks().to_redo()):
                raise StorageError(f"{self._label} has nothing to redo")
            self._make(lambda draft: draft.redo(changes[0].get("step")))
        return Step.of(changes)._replace(redone=True)
