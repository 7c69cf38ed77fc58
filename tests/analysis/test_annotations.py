"""Tables, tiers and labels, each opened by another program's reader."""

import csv

import numpy as np
import pytest

import tracker
from tests.helpers import reader
from tests.melody import NAMES, NOTES, SECONDS, tone

SPANS = [(start, end) for start, end, *_ in NOTES]


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def intervals(path):
    praat = reader("parselmouth")
    grid, call = praat.read(str(path)), praat.praat.call
    assert call(grid, "Get tier name", 1) == "notes"
    asked = "Get start time of interval", "Get end time of interval", "Get label of interval"
    count = call(grid, "Get number of intervals", 1)
    return [tuple(call(grid, each, 1, n + 1) for each in asked) for n in range(count)]


def test_the_frames_have_time_first_and_the_notes_their_names(played, saved):
    frames = table(saved(played, "a.csv"))
    assert list(frames[0])[:2] == ["time", "f0"]
    assert [float(row["f0"] or "nan") for row in frames] == pytest.approx(played.f0, nan_ok=True)
    assert [row["note"] for row in table(saved(played, "a.notes.csv"))] == NAMES


def test_praat_reads_each_pitched_frame(played, saved):
    praat, pitched = reader("parselmouth"), played.f0 > 0
    tier, call = praat.read(str(saved(played, "a.PitchTier"))), praat.praat.call
    assert (tier.class_name, call(tier, "Get end time")) == ("PitchTier", SECONDS)
    points = range(1, call(tier, "Get number of points") + 1)
    assert [call(tier, "Get time from index", n) for n in points] == pytest.approx(
        played.time[pitched]
    )
    assert [call(tier, "Get value at index", n) for n in points] == pytest.approx(
        played.f0[pitched]
    )


def test_praat_reads_the_notes_with_rests_between(played, saved):
    starts, ends, texts = zip(*intervals(saved(played, "a.TextGrid")), strict=True)
    assert texts == ("", "A3", "", "C#4", "", "E4", "")
    assert (0, *ends) == (*starts, SECONDS)
    assert starts[1:] == pytest.approx(np.ravel(SPANS), abs=0.04)


def test_mir_eval_reads_the_labels(played, saved):
    path = saved(played, "a.txt")
    spans, labels = reader("mir_eval").io.load_labeled_intervals(str(path), delimiter="\t")
    assert labels == NAMES
    assert spans == pytest.approx(np.array(SPANS), abs=0.04)


def test_silence_gives_files_that_praat_still_reads(silent, saved):
    assert intervals(saved(silent, "a.TextGrid")) == [(0, 0.5, "")]
    praat = reader("parselmouth")
    tier = praat.read(str(saved(silent, "a.PitchTier")))
    assert praat.praat.call(tier, "Get number of points") == 0


def test_a_tone_of_over_a_minute_is_one_label_that_ends_with_the_sound(saved):
    result = tracker.analyze(tone(57, 62, 2000), 2000, hop_seconds=0.05, fmax=900)
    assert [note.continued for note in result.notes()] == [False, True]
    start, end, name = saved(result, "a.txt").read_text().split()
    assert (float(start) < 0.1, 61.9 < float(end) <= 62, name) == (True, True, "A3")
