"""A profile under several writers, older copies, missing folders, undo and renamed keys."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import eventually
from tests.piano.test_stretch import key as measured
from tracker.base import atomic, locks
from tracker.base.errors import StorageError
from tracker.music.notes import midi_to_hz
from tracker.piano.profile.document import load_profile
from tracker.piano.profile.file import ItemLines
from tracker.piano.profile.store import Store
from tracker.piano.visits import Done, Sighting

STORED = Path(__file__).parents[1] / "stored"
NOTES = {key: measured(key) for key in range(49, 75)}


def add(store, key, *, cents=0.0, given=True):
    """Strike the piano's `key`, which the meter names by its pitch unless it is `given`."""
    nearest = key if given else round(key + cents / 100)
    note = replace(NOTES[nearest], f0=midi_to_hz(key + cents / 100))
    store.add_surveyed(note, "", None, 440, given=given)
    return note.f0


def tune(store, key, hz=None, *, a4=440, by_hand=False):
    hz = hz or midi_to_hz(key, a4)
    record = {"left": Sighting(hz, None, "tuner"), "done": Done(hz, 0, "fine")}
    store.add_tuned({"a4": a4}, key, None, record, by_hand=by_hand)


def values(profile):
    found = {("note", key): note.f0 for key, note in profile.notes.items()}
    found |= {("ear", key): cents for key, cents in profile.by_ear.items()}
    for visit in profile.visits:
        found |= {("done", key): done.target_hz for key, done in visit.done.items()}
    return found | {"name": profile.name}


class Model:
    """The file is a list of edits. A profile is what the steps that stand have written, in turn."""

    def __init__(self, edits):
        self.standing, self.undone, self.redoable = [], {}, []
        for number, kind, argument in edits:
            if kind == "remove":
                kind, argument = "write", {p: None for p, v in argument.items() if self[p] == v}
            if kind == "write" and argument:
                self.standing, self.redoable = [*self.standing, (number, argument)], []
            elif kind == "undo" and argument in dict(self.standing):
                self.undone[argument] = dict(self.standing)[argument]
                self.standing = [step for step in self.standing if step[0] != argument]
                self.redoable.append(argument)
            elif kind == "redo" and argument in self.undone:
                self.standing.append((argument, self.undone.pop(argument)))
                self.redoable = [each for each in self.redoable if each != argument]

    def values(self):
        written = {"name": "p"} | {p: v for _, step in self.standing for p, v in step.items()}
        return {place: value for place, value in written.items() if value is not None}

    def __getitem__(self, place):
        return self.values().get(place)


def act(store, model, number, action, key):
    """Do it to the store, and return it as an edit of the model, or None if it is refused."""
    if action == "measure":
        return "write", {("note", key): add(store, key, cents=number / 10)}
    if action == "tune":
        tune(store, key + 10, hz := midi_to_hz(key + 10) + number / 10, by_hand=True)
        return "write", {("done", key + 10): hz}
    if action == "ear":
        store.change(name=f"piano {number}", by_ear=[(key, number)])
        return "write", {("ear", key): number, "name": f"piano {number}"}
    if action == "remove":
        places = {("note", each): model["note", each] for each in (key, 60)}
        possible, do = all(places.values()), lambda: store.change(remove=[k for _, k in places])
    else:
        steps = model.redoable if action == "redo" else [step for step, _ in model.standing]
        possible, do = steps, getattr(store, action)
    if not possible:
        with pytest.raises(StorageError):
            do()
        return None
    do()
    return action, places if action == "remove" else steps[-1]


ACTIONS = ["measure", "measure", "tune", "ear", "remove", "undo", "undo", "redo", "restore"]


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.sampled_from(ACTIONS), st.integers(60, 62)),
        min_size=10,
        max_size=30,
    )
)
def test_two_stores_on_one_file_agree_with_a_model(tmp_path_factory, script):
    path = tmp_path_factory.mktemp("two") / "p.json"
    stores, own = [Store(path, creates=True) for _ in range(2)], [[], []]
    edits, copies = [], []
    for number, (who, action, key) in enumerate(script, 1):
        if action == "restore" and copies:
            content, edits = copies[max(len(copies) - 2 * (key - 59), 0)]
            path.write_bytes(content)
        elif action != "restore":
            merged = edits + [edit for edit in own[who] if edit not in edits]
            if not (edit := act(stores[who], Model(merged), number, action, key)):
                continue
            own[who].append((number, *edit))
            edits = [*merged, own[who][-1]]
            copies.append((path.read_bytes(), edits))
            assert (
                values(stores[who].profile) == values(load_profile(path)) == Model(edits).values()
            )


RENAMING = st.tuples(st.sampled_from(["add", "remove", "ear", "undo", "redo"]), st.integers(55, 60))


@given(st.lists(RENAMING, min_size=2, max_size=12))
def test_renamed_keys_end_as_if_their_names_had_always_been_right(tmp_path_factory, script):
    def survey(*, named):
        store, numbers = Store(tmp_path_factory.mktemp("flat") / "p.json", creates=True), count(1)
        for key in (50, 52, *range(55, 61)):
            add(store, key, cents=-100, given=named)
        for action, key in script:
            shown = key - (not named)
            if action == "add":
                add(store, key, cents=-100 + next(numbers) / 10, given=named)
            elif action == "remove" and shown in store.profile.notes:
                store.change(remove=[shown])
            elif action == "ear" and shown in store.profile.notes:
                store.set_by_ear(shown, next(numbers))
            elif action == "undo" and len(store.profile.notes) > 3:
                store.undo()
            elif action == "redo":
                with suppress(StorageError):
                    store.redo()
        add(store, 69, cents=-100)
        seen = [(values(store.profile), list(store.visit.found))]
        add(store, 70, cents=-100)
        for do in (store.undo, store.redo, store.undo):
            do()
            seen.append((values(store.profile), list(store.visit.found)))
        return seen

    assert survey(named=False) == survey(named=True)


def test_a_removal_of_an_old_measurement_spares_the_key_that_takes_its_name(tmp_path):
    add(Store(path := tmp_path / "p.json", creates=True), 61)
    store = Store(path, visit="new")
    for key in range(56, 62):
        add(store, key, cents=-100, given=False)
    store.change(remove=[61])
    add(store, 69, cents=-100)
    assert list(load_profile(path).notes) == [*range(56, 62), 69]
    store.undo()
    assert list(load_profile(path).notes) == list(range(55, 61))
    assert store.undo().removed == [61]
    assert load_profile(path).notes[61].f0 == midi_to_hz(61)


def test_undo_takes_back_a_whole_step_and_says_what_it_was(tmp_path):
    store, states, words = Store(path := tmp_path / "p.json", creates=True), [], []
    for do in (
        *(lambda key=key: add(store, key) for key in (57, 58, 59)),
        lambda: (tune(store, 60, 260), tune(store, 60)),
        lambda: store.set_by_ear(60, 2),
        lambda: store.change(remove=[57, 58]),
        lambda: store.change(name="Hall"),
        lambda: tune(store, 59, by_hand=True),
    ):
        do()
        states.append(load_profile(path))
    assert (list(states[3].visits[0].done), states[4].visits[0].done) == ([60], {})
    for state in states[-2::-1]:
        words.append(Store(path).undo().words("flats"))
        assert replace(load_profile(path), earlier=state.earlier) == state
    assert words[:6] == [
        *("the done mark of B3", "the change of name", "the removal of A3 and Bb3"),
        *("the target by ear for C4", "the tuning of C4", "the measurement of B3"),
    ]
    for state in states[1:]:
        assert Store(path).redo().words("flats") == words.pop()
        assert replace(load_profile(path), earlier=state.earlier) == state
    store.undo()
    tune(store, 65)
    assert store.redo().marked == [59]
    store.undo()
    store.set_by_ear(70, 1)
    with pytest.raises(StorageError, match="nothing to redo"):
        store.redo()


@pytest.mark.parametrize("version", [2, 3])
def test_what_an_earlier_release_did_is_undone_and_redone(tmp_path, version):
    path = Path(shutil.copy(STORED / f"profile-{version}.json", tmp_path))
    before = load_profile(path)
    assert Store(path).undo().measured == [96]
    assert load_profile(path).notes != before.notes
    assert Store(path).redo().measured == [96]
    assert load_profile(path).notes == before.notes
    assert [v.done for v in load_profile(path).visits] == [v.done for v in before.visits]


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_an_older_copy_gets_todays_work_back_as_a_visit_of_its_own(tmp_path, version):
    path = Path(shutil.copy(old := STORED / f"profile-{version}.json", tmp_path))
    store = Store(path, visit="new")
    with store.in_background():
        tune(store, 62, a4=443)
        eventually(lambda: 62 in load_profile(path).visits[-1].done)
        shutil.copy(old, tmp_path / "restored")
        atomic.patiently(lambda: (tmp_path / "restored").replace(path))
        eventually(lambda: 62 in load_profile(path).visits[-1].done)
        tune(store, 63, a4=443)
    *earlier, today = load_profile(path).visits
    assert earlier == load_profile(old).visits
    assert (today.settings, list(today.done)) == ({"a4": 443}, [62, 63])


def test_a_run_keeps_to_its_visit_when_another_begins_one(tmp_path):
    first = Store(path := tmp_path / "p.json", creates=True)
    tune(first, 60)
    tune(Store(path, visit="new"), 61, a4=442)
    tune(first, 62)
    visits = load_profile(path).visits
    assert [(v.settings["a4"], list(v.done)) for v in visits] == [(440, [60, 62]), (442, [61])]


@pytest.fixture
def stick(tmp_path):
    """A profile in a folder that can be taken away."""
    (tmp_path / "stick").mkdir()
    add(Store(path := tmp_path / "stick" / "p.json", creates=True), 60)
    return path


def test_work_waits_for_a_folder_that_is_away(stick, tmp_path, caplog):
    store = Store(stick)
    with store.in_background():
        stick.parent.rename(tmp_path / "away")
        add(store, 61)
        assert "NOT SAVED" in eventually(lambda: store.warning)
        # The warning can come first, from an attempt that failed before there was any work.
        eventually(lambda: "the work is NOT SAVED: cannot" in caplog.text)
        assert not stick.parent.exists()
        (tmp_path / "away").rename(stick.parent)
        eventually(lambda: not store.warning)
        assert list(load_profile(stick).notes) == [60, 61]


@pytest.mark.parametrize("content", ['{"format": "tracker-profile", "version": 99}', '{"form'])
def test_a_file_that_cannot_be_read_is_left_alone_and_the_work_rescued(
    stick, tmp_path, monkeypatch, content
):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: stick / "impossible")
    monkeypatch.setattr("tracker.piano.profile.saver.LAST_CHANCE_SECONDS", 0)
    monkeypatch.chdir(tmp_path)
    store = Store(stick)
    with pytest.raises(StorageError, match="with this work, is in") as error, store.in_background():
        add(store, 61)
        eventually(lambda: 61 in load_profile(stick).notes)
        stick.write_text(content)
    copy = Path(str(error.value).rpartition(" is in ")[2])
    assert (copy.parent, list(load_profile(copy).notes)) == (tmp_path, [60, 61])
    assert stick.read_text() == content


def test_a_lock_holds_writers_off_and_ends_with_its_process(stick, monkeypatch):
    program = (
        "import pathlib, sys; from tracker.base.locks import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    store = Store(stick)
    with subprocess.Popen([sys.executable, "-c", program, stick], **pipes) as holder:
        holder.stdout.readline()
        with monkeypatch.context() as patch, pytest.raises(StorageError, match="has locked it"):
            patch.setattr(locks, "LOCK_SECONDS", 0.1)
            add(store, 61)
        holder.kill()
    add(store, 62)
    assert list(load_profile(stick).notes) == [60, 62]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses to replace an open file")
def test_a_profile_that_another_program_has_open_is_replaced_once_it_lets_go(stick, monkeypatch):
    with stick.open() as reader:
        waits = []
        monkeypatch.setattr(atomic.time, "sleep", lambda _: waits.append(reader.close()))
        add(Store(stick), 61)
    assert waits
    assert list(load_profile(stick).notes) == [60, 61]


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=4) | st.sampled_from(["\0item", '\n  {"a": 1},']),
    lambda each: (
        st.lists(each, max_size=3) | st.dictionaries(st.text(max_size=2), each, max_size=3)
    ),
)


@given(st.dictionaries(st.text(max_size=2), JSON, min_size=1), st.sampled_from([None, 0, 1, 2]))
def test_items_on_lines_are_plain_json(document, indent):
    lines = ItemLines()
    text = lines.dumps(document)
    assert json.loads(text) == lines.loads(text) == ItemLines().loads(text) == document
    assert lines.loads(json.dumps(document, indent=indent).encode()) == document
