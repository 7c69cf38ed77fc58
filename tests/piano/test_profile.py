import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.signals import usual_stiffness
from tracker.base.errors import StorageError, TrackerError
from tracker.base.settings import PitchSettings, ScaleSettings, StretchSettings
from tracker.music.tuning import build_tuning
from tracker.piano.profile.document import load_profile
from tracker.piano.profile.store import Store
from tracker.piano.stretch import stretch_curve

STORED = Path(__file__).parents[1] / "stored"
VERSION_1, VERSION_2, VERSION_3, VERSION_4 = (STORED / f"profile-{n}.json" for n in range(1, 5))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_of_version_1_opens(tmp_path, encoding):
    (tmp_path / "p.json").write_text(VERSION_1.read_text(), encoding=encoding, newline="\r\n")
    note = load_profile(tmp_path / "p.json").notes[96]
    assert (note.note, len(note.partials)) == ("C7", 6)
    assert pytest.approx(usual_stiffness(96), rel=0.001) == note.B


def test_a_profile_of_version_2_opens():
    profile = load_profile(VERSION_2)
    assert profile.current[96].date.startswith("2026-")
    assert [(entry.status, entry.note) for entry in profile.earlier] == [
        ("replaced", load_profile(VERSION_1).notes[96])
    ]


def test_a_profile_of_version_3_opens():
    profile = load_profile(VERSION_3)
    (visit,) = profile.visits
    assert (list(profile.notes), profile.by_ear) == ([84, 96], {84: 6.5})
    assert (visit.settings["a4"], list(visit.done)) == (442, [96])
    assert visit.found[96].hz < 2093 < visit.left[96].hz
    assert visit.found_a4 == pytest.approx(426, abs=2)


def test_a_profile_of_version_4_opens():
    old, visit = load_profile(VERSION_4).visits
    assert (old.left[96].uncertainty_cents, list(old.checked)) == (None, [96])
    assert (visit.left[96].uncertainty_cents, visit.marked_by_hand) == (1.07, {84})
    scale = ScaleSettings.pick(visit.settings)
    assert build_tuning(PitchSettings(), scale).name == "mild on C"


def test_the_steps_in_a_profile_of_version_4_are_redone_and_undone(tmp_path):
    store = Store(Path(shutil.copy(VERSION_4, tmp_path)))
    assert store.redo().words() == "the removal of C6, and the change of name"
    assert (store.profile.name, list(store.profile.notes)) == ("Hall", [96])
    store.undo()
    assert store.undo().words() == "the tuning of C5"
    assert 72 not in store.profile.visits[1].found


@pytest.mark.parametrize("stored", [VERSION_1, VERSION_2])
def test_an_earlier_version_keeps_all_that_it_had_when_it_is_changed(tmp_path, stored):
    old = json.loads(stored.read_text()) | {"visits": "spring and autumn", "tuner": "me"}
    (path := tmp_path / "p.json").write_text(json.dumps(old))
    Store(path).set_by_ear(60, 1)
    new = json.loads(path.read_text())
    assert new[f"visits (version {old['version']})"] == "spring and autumn"
    assert new["history"].pop()["of"] == "by_ear"
    assert all(new[key] == old[key] for key in old.keys() - {"visits", "version"})
    assert load_profile(path).visits[0].found[96].hz == old["notes"][0]["f0"]


@pytest.mark.parametrize("midi", ['"96"', "1000000000", "-1"])
def test_an_impossible_value_is_named(tmp_path, midi):
    (tmp_path / "p.json").write_text(VERSION_1.read_text().replace('"midi": 96', f'"midi": {midi}'))
    with pytest.raises(StorageError, match=r"'C7', Expected `int`.*midi"):
        load_profile(tmp_path / "p.json")


def places(value):
    """Every container in a JSON value, with each of its keys."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys if not isinstance(value, list) else keys[:1]:
        yield value, key
        yield from places(value[key])


ODD = [
    None,
    True,
    0,
    -1,
    96.0,
    10**9,
    10**400,
    1e308,
    1e-320,
    -0.5,
    float("nan"),
    "",
    "x",
    [],
    [1],
    {},
]


@settings(max_examples=150)
@given(
    data=st.data(),
    value=st.sampled_from(ODD),
    stored=st.sampled_from([VERSION_2, VERSION_3, VERSION_4]),
)
def test_any_profile_gives_a_curve_or_a_clear_error(tmp_path_factory, data, value, stored):
    document, path = json.loads(stored.read_text()), tmp_path_factory.mktemp("odd") / "p.json"
    found = list(places(document))
    container, key = found[data.draw(st.integers(0, len(found) - 1))]
    container[key] = value
    path.write_text(json.dumps(document))
    try:
        tuning = build_tuning(PitchSettings(), ScaleSettings())
        curve = stretch_curve(load_profile(path), tuning, StretchSettings(octaves="balanced"))
        assert curve[69].hz == 440
        Store(path).undo()
        Store(path).redo()
        load_profile(path)
    except TrackerError as error:
        assert "\n" not in str(error)
