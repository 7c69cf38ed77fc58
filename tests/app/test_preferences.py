import json
from pathlib import Path

import pytest

from tracker.app.preferences import NAME, Preferences
from tracker.base.errors import TrackerError

STORED = Path(__file__).parents[1] / "stored" / "app-1.json"


def test_the_first_version_opens_whole_and_keeps_a_users_own_key(tmp_path):
    stored = json.loads(STORED.read_text()) | {"mine": 1}
    (tmp_path / NAME).write_text(json.dumps(stored), encoding="utf-16")
    preferences = Preferences(tmp_path)
    assert (preferences.settings["a4"], preferences.tendencies[0][0].cents) == (442, -15)
    preferences.remember(mode="tuner")
    assert json.loads((tmp_path / NAME).read_text()) == stored | {"mode": "tuner"}


def test_two_apps_lose_nothing_of_each_others_and_nothing_is_overwritten(tmp_path):
    first, second = Preferences(tmp_path), Preferences(tmp_path)
    assert first.keep_instrument("Open G", "d2, g2, d3") == "D2 G2 D3"
    second.keep_instrument("Sa", "C3 G3")
    for name, strings in (("open g", "E2 A2"), ("guitar", "E2 A2"), ("Twin", "C3 G3"), ("No", "")):
        with pytest.raises(TrackerError):
            first.keep_instrument(name, strings)
    first.remove_instrument("Sa")
    second.keep_instrument("Sa", "D3 A3")
    first.restore_instrument()
    kept = {"Open G": "D2 G2 D3", "Sa": "D3 A3", "Sa (C3 G3)": "C3 G3"}
    assert Preferences(tmp_path).stored["instruments"] == kept


@pytest.mark.parametrize(
    "text",
    [
        '{"mode": "tun',
        "[]",
        '{"settings": {"a4": 9}}',
        '{"settings": {"temperament": "../secret.scl"}}',
        '{"instruments": {"a": 5}}',
        '{"tendencies": [[60, 0, 0, 1, 1, 1]]}',
    ],
)
def test_a_damaged_file_is_set_aside(tmp_path, text):
    (tmp_path / NAME).write_text(text)
    assert Preferences(tmp_path).settings == {}
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_a_newer_file_is_refused_untouched(tmp_path):
    (tmp_path / NAME).write_text(text := '{"version": 2, "mode": []}')
    with pytest.raises(TrackerError, match="upgrade tracker"):
        Preferences(tmp_path)
    assert (tmp_path / NAME).read_text() == text
