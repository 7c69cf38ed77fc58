import pytest

from tracker.errors import SettingsError
from tracker.settings.config import SHIPPED, load_config

TEXT = '# Stimmgerät\nwindow = "hann"\nhop-seconds = 0.02\nosc = "localhost:9000"\n'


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
