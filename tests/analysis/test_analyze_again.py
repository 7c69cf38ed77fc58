"""`tracker analyze` on a folder that has a past: failures, kills, edits and changed recordings."""

import multiprocessing
import os
import random
import signal
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

import tracker
from tests.analysis.test_analyze import analyze, children, drafts, linux, listing, record, summary
from tests.helpers import eventually, started
from tracker.analysis import run as command
from tracker.analysis.batch.ledger import NAME as LEDGER
from tracker.base.errors import TrackerError
from tracker.base.settings.commands import AnalyzeSettings

STORED = Path(__file__).parents[1] / "stored" / "results-1.jsonl"
FORMATS = {"csv": ".csv", "labels": ".txt", "textgrid": ".TextGrid"}


@pytest.fixture(autouse=True)
def _inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_edit_after_a_failed_run_is_kept():
    record("a.wav")
    analyze("a.wav", "--to", "textgrid")
    analyze("a.wav", "--to", "textgrid", "--channel", 2, status=1)
    Path("results/a.TextGrid").write_text("mended in Praat")
    assert "1 already done" in analyze("a.wav", "--to", "textgrid")
    assert "has been edited" in analyze("a.wav", "--to", "textgrid", "--a4", 442, status=1)
    assert Path("results/a.TextGrid").read_text() == "mended in Praat"


def test_a_name_that_a_failed_run_never_used_is_the_users():
    Path("take.wav").write_bytes(b"RIFF")
    options = ".", "-o", ".", "--to", "labels"
    analyze(*options, status=1)
    Path("take.txt").write_text("my own notes")
    record("take.wav")
    analyze(*options, "--force")
    assert Path("take.txt").read_text() == "my own notes"
    assert Path("take.wav.txt").read_text().endswith("A3\n")


@linux
def test_an_edit_while_another_file_is_in_hand_is_kept():
    record("a.wav")
    analyze("a.wav")
    record("long.wav", seconds=600)
    with started("analyze", "a.wav", "long.wav", "--jobs", 1, "--a4", 442) as process:
        eventually(drafts)
        os.kill(worker := int(children(process)[0]), signal.SIGSTOP)
        Path("results/a.csv").write_text("graded")
        os.kill(worker, signal.SIGCONT)
        assert "a.csv has been edited" in process.communicate()[1]
    assert (process.returncode, Path("results/a.csv").read_text()) == (1, "graded")
    assert not list(Path("results").glob(".*.tmp"))


def test_all_results_follow_a_recording_that_has_changed():
    record("a.wav", 57)
    analyze("a.wav", "--to", "csv,labels,textgrid,sdif")
    Path("results/a.TextGrid").write_text("mended in Praat")
    record("a.wav", 60)
    assert "left as you edited it" in analyze("a.wav", "--peaks", 0, "--force")
    assert Path("results/a.txt").read_text().endswith("C4\n")
    assert Path("results/a.TextGrid").read_text() == "mended in Praat"
    assert sorted(listing()) == ["a.TextGrid", "a.csv", "a.outdated-1.sdif", "a.txt"]
    assert summary()["a.wav"]["warning"] == "a.TextGrid is out of date"
    analyze("a.wav", "--a4", 442)
    assert "a.txt was made with other settings" in summary()["a.wav"]["warning"]


def test_the_summary_has_every_recording_that_has_results():
    record("a.wav", 57), record("b.flac", 60)
    analyze("a.wav", "gone.wav", "--a4", 442, status=1)
    first = summary()["a.wav"]
    analyze("b.flac")
    assert (list(summary()), summary()["a.wav"]) == (["a.wav", "b.flac"], first)
    Path("results/a.csv").unlink()
    analyze("b.flac")
    assert list(summary()) == ["b.flac"]


def test_a_table_like_ours_with_no_record_is_kept():
    record("a.wav")
    Path("summary.csv").write_text(graded := "file,pitched_share,grade\n")
    analyze("a.wav", "-o", ".")
    assert Path("summary.edited-1.csv").read_text() == graded


def test_a_stored_ledger_that_ends_in_a_begun_line_keeps_its_row_and_an_edit():
    record("takes/a.wav"), record("b.wav")
    Path("results").mkdir()
    header, begun, done = STORED.read_text().splitlines()
    Path("results", LEDGER).write_text(
        "\n".join([header, done, done.replace("6e0447537050cf87", "")])
    )
    Path("results/old name.csv").write_text("graded")
    analyze("b.wav")
    assert summary()["takes/a.wav"]["median_note"] == "A3"
    with Path("results", LEDGER).open("a") as file:
        file.write(f"{begun}\n")
    assert "has been edited" in analyze("takes", status=1)
    assert Path("results/old name.csv").read_text() == "graded"


def _run(inputs, values, step, mishap):
    """Analyse, with a mishap just before the main process's so-manieth call on a result's file."""
    steps, main = count(), os.getpid()

    def watch(event, arguments):
        is_ours = os.getpid() == main and event in ("open", "os.rename", "os.remove")
        if is_ours and "results" in str(arguments[0]) and next(steps) == step:
            mishap(event, str(arguments[0]))

    sys.addaudithook(watch)
    settings = AnalyzeSettings.pick(values)
    with suppress(KeyboardInterrupt, TrackerError):
        sys.exit(command.analyze(list(map(Path, inputs)), Path("results"), settings, force=False))
    sys.exit(9)


@linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_runs_failures_kills_and_edits_costs_a_file(seed):
    chance, recordings = random.Random(seed), ["a.wav", "b.wav"]
    Path("results").mkdir(), Path("mine").mkdir()

    def edit(name):
        """`mine` has what each of the user's files must hold."""
        for folder in ("results", "mine"):
            Path(folder, name).write_text(f"{name} at step {step}")

    def in_a_process(inputs, values, step=-1, mishap=None):
        process = multiprocessing.get_context("fork").Process(
            target=_run, args=(inputs, values, step, mishap)
        )
        process.start(), process.join()
        return process.exitcode

    def interrupt(*_):
        raise KeyboardInterrupt

    for name in recordings:
        record(name)
    for step in range(30):
        name = chance.choice("ab") + chance.choice(list(FORMATS.values()))
        action = chance.choice(["edit", "delete", "change", "spoil", *["run"] * 6])
        if action == "edit":
            edit(name)
        elif action == "delete":
            for folder in ("results", "mine"):
                Path(folder, name).unlink(missing_ok=True)
        elif action == "change":
            record(chance.choice(recordings), 50 + step)
        elif action == "spoil":
            Path(chance.choice(recordings)).write_bytes(b"RIFF")
        else:
            values = {"to": chance.sample(list(FORMATS), 2), "a4": chance.choice([440, 442])}
            mishaps = [
                lambda *_: os.kill(os.getpid(), signal.SIGKILL),
                interrupt,
                lambda event, path, name=name: event == "open" and LEDGER in path and edit(name),
            ]
            inputs = chance.sample(recordings, chance.randint(1, 2))
            in_a_process(inputs, values, chance.randrange(40), chance.choice(mishaps))
        for path in Path("mine").iterdir():
            assert Path("results", path.name).read_text() == path.read_text()

    # Once the user's files are out of the way, nothing of ours may pass for theirs.
    for path in Path("mine").iterdir():
        Path("results", path.name).unlink()
    for name in recordings:
        record(name, 81)
    assert in_a_process(recordings, {"to": "csv"}) == 0
    tracker.analyze_file("a.wav").save("right.txt")
    labels = {path.read_text() for path in Path("results").glob("*.txt")}
    assert labels <= {Path("right.txt").read_text()}
    assert {row["median_note"] for row in summary().values()} == {"A5"}
    assert not [*Path("results").glob(".*.tmp"), *Path("results").glob("*.edited-*")]
