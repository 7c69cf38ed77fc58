from pathlib import Path

import pytest

from tracker.base.errors import SettingsError
from tracker.base.settings import AnalysisSettings, PitchSettings
from tracker.base.settings.commands import TuneSettings
from tracker.base.settings.config import SHIPPED, load_config

TEXT = '# Stimmgerät\nwindow = "hann"\nhop-seconds = 0.02\nosc = "localhost:9000"\n'


def test_a_config_from_the_first_release_opens_whole():
    assert load_config(str(Path(__file__).parents[1] / "stored" / "config-1.toml")) == {
        "fmin": 45,
        "fmax": 65,
        "window_seconds": 2,
        "hop_seconds": 0.1,
        "interval_seconds": 1,
        "log_peaks": 3,
    }


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, line_end):
    path = tmp_path / "mine.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_config(str(path)) == {
        "window": "hann",
        "hop_seconds": 0.02,
        "osc": "localhost:9000",
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fmni = 40", "did you mean 'fmin'"),
        ("fmin = 'low'", "fmin cannot be 'low'"),
        ("fmin = 40\nfmax 90", "line 2"),
        ("[analysis]\nfmin = 40", "no sections"),
        ("version = 2", "upgrade"),
        ("hop-seconds = 1\nhop_seconds = 2", "twice"),
        pytest.param("a4 = " + "9" * 5000, "thousands of digits", id="nines"),
        pytest.param("a4 = 0x" + "f" * 5000, "thousands of digits", id="hexadecimal"),
        pytest.param("version = 0x" + "f" * 5000, "upgrade", id="version"),
        pytest.param("a." * 20_000 + "b = 1", "dots", id="dotted"),
        pytest.param("#" * 2_000_000, "too large", id="huge"),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(SettingsError, match=words) as raised:
        load_config(str(tmp_path / "bad.toml"))
    assert "bad.toml" in str(raised.value)


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "a.toml").write_text('db = "log.db"\ntemperament = "young"')
    assert load_config(str(tmp_path / "a.toml")) == {
        "db": str(tmp_path / "log.db"),
        "temperament": "young",
    }


def test_shipped_configs_load_by_name():
    assert all(
        load_config(path.stem) == load_config(path.name) != {} for path in SHIPPED.glob("*.toml")
    )
    with pytest.raises(SettingsError, match="did you mean 'mains-hum'"):
        load_config("mains_hum")


@pytest.mark.parametrize("typed", ["442.5", "442,5", "442.5Hz", " 442,5 hz", "0.4425 kHz"])
def test_numbers_as_people_type_them(typed):
    assert PitchSettings(a4=typed).a4 == pytest.approx(442.5)


def test_a_unit_that_is_not_the_settings_own_is_refused():
    assert AnalysisSettings(hop_seconds="0,020 s", min_level_db="-60dB").hop_seconds == 0.02
    with pytest.raises(SettingsError, match="hop_seconds cannot be '5ms'"):
        AnalysisSettings(hop_seconds="5ms")


def test_a_change_at_run_time_is_checked_and_leaves_the_old_settings():
    old = TuneSettings.pick({"a4": 415, "fmin": 30})
    new = old.changed(a4="442", fmax=900)
    assert (old.targets.pitch.a4, new.targets.pitch.a4) == (415, 442)
    assert (new.analysis.fmin, new.analysis.fmax) == (30, 900)
    with pytest.raises(SettingsError, match="below fmax"):
        old.changed(fmax=20)


@pytest.mark.parametrize("settings", [PitchSettings(), TuneSettings.pick({})])
def test_a_change_to_an_unknown_setting_is_refused(settings):
    with pytest.raises(SettingsError, match="did you mean 'a4'"):
        settings.changed(a44=415)
