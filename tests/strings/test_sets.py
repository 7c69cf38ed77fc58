"""`tracker inharmonicity` on strings that are no piano's: its tables, and the report on sets."""

import csv
import io
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from benchmarks import signals
from tests.helpers import eventually, rows, run
from tracker.music.notes import midi_to_hz
from tracker.strings.takes import Measured, sets_of

OPEN_STRINGS = (40, 45, 50, 55, 59, 64)


@pytest.fixture
def pluck(rng):
    return lambda key, b=5e-5, cents=0: signals.string(
        midi_to_hz(key + cents / 100), b, rng, snr_db=50
    )


def test_sets_are_folders_and_the_loose_files(tmp_path):
    names = [str(tmp_path / each) for each in ("new/e/1.wav", "old/e/1.wav", "a.wav", "x/b.wav")]
    sets = sets_of([Measured(name, 0, None) for name in names], names[2:])
    assert {name: len(takes) for name, takes in sets.items()} == {
        "new/e": 1,
        "old/e": 1,
        "loose files": 2,
    }


def test_a_flat_guitar_hears_no_word_of_pianos(wav, pluck, tmp_path):
    take = wav(np.concatenate([pluck(key, cents=-45) for key in OPEN_STRINGS]))
    done = run("inharmonicity", take, "--report", tmp_path / "r.html", "--format", "csv")
    assert [int(row["midi"]) for row in csv.DictReader(io.StringIO(done.stdout))] == [*OPEN_STRINGS]
    assert (done.returncode, done.stderr) == (0, "")
    assert "piano" not in (tmp_path / "r.html").read_text("utf-8").lower()


def test_a_row_for_each_partial_from_a_later_start(wav, pluck):
    take = wav(np.concatenate([pluck(45), np.zeros(24_000), pluck(57)]))
    [note] = rows("inharmonicity", take, "--start", 1.2)
    assert (note["note"], note["time"]) == ("A3", pytest.approx(1.5, abs=0.05))
    done = run("inharmonicity", take, "--start", 1.2, "--table", "partials", "--format", "csv")
    table = list(csv.DictReader(io.StringIO(done.stdout)))
    for key in ("hz", "hz_uncertainty", "t60_seconds", "t60_uncertainty"):
        assert [float(row[key]) for row in table] == [each[key] for each in note["partials"]]


def test_the_report_has_every_take_of_every_set(wav, pluck, tmp_path, page):
    odd = "_$x$ & co"
    for name, b in (("steel", 1.2e-4), (odd, 3e-5)):
        (tmp_path / name).mkdir()
        wav(pluck(40, b), f"{name}/1.wav")
    wav(pluck(40, 1.3e-4), "steel/2.wav")
    wav(np.zeros(48_000), "steel/mute.wav")
    report = tmp_path / "sets.html"
    assert (
        run("inharmonicity", tmp_path / "steel", tmp_path / odd, "--report", report).returncode == 1
    )
    saved = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", saved)
    page.open(report.as_uri(), (360, 640))
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 360
    head, row = page.find("table").text.split("\n", 1)
    assert head == f"Note steel {odd}"
    assert [float(cell) for cell in row.split()[1::3]] == pytest.approx([120, 130, 30], abs=0.5)
    assert "mute.wav" in page.find("ul").text
    widths = page.driver.execute_script("return [...document.images].map((i) => i.naturalWidth)")
    assert len(widths) == 5
    assert min(widths) > 700
    page.tap("a.save")
    figure = tmp_path / "inharmonicity.svg"
    eventually(lambda: figure.exists() and figure.stat().st_size)
    assert any(text.endswith(odd) for text in ET.parse(figure).getroot().itertext())
