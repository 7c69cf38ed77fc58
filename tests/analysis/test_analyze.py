"""`tracker analyze`, as a user runs it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.processes import COMMAND
from tests.helpers import eventually, posix, refusal, run, started
from tests.melody import RATE, melody, tone
from tracker.analysis.batch.ledger import NAME as LEDGER
from tracker.analysis.batch.plan import EVERY_SUFFIX, Names
from tracker.base.settings import SUFFIXES

STORED = Path(__file__).parents[1] / "stored" / "results-1.jsonl"
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc and its file names")


@pytest.fixture(autouse=True)
def _inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, key=57, seconds=0.4):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    kind = "FLAC" if name.endswith("flac") else "WAV"
    soundfile.write(
        os.fsencode(name) if os.name == "posix" else name, tone(key, seconds), 8000, format=kind
    )


def analyze(*arguments, status=0):
    done = run("analyze", *arguments)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    return done.stderr


def summary(folder="results"):
    with Path(folder, "summary.csv").open(newline="", encoding="utf-8-sig") as file:
        return {row["file"].replace(os.sep, "/"): row for row in csv.DictReader(file)}


def listing(folder="results"):
    """Each result, with what shows whether it has been written again."""
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    found = {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in files}
    return {name: time for name, time in found.items() if name != "summary.csv"}


def test_every_format_is_what_python_saves_and_the_tables_are_what_track_prints():
    soundfile.write("tune.flac", melody(), RATE)
    analyze("tune.flac", "--to", ",".join(SUFFIXES), "--a4", 442)
    result = tracker.analyze_file("tune.flac", a4=442)
    for name, (suffix, *_) in SUFFIXES.items():
        result.save(f"saved{suffix}")
        if name != "html":  # An MP3's bytes depend on the blocks in which it was fed.
            assert Path(f"results/tune{suffix}").read_bytes() == Path(f"saved{suffix}").read_bytes()
    assert sorted(listing()) == sorted(f"tune{suffix}" for suffix in EVERY_SUFFIX)
    track = "track", "tune.flac", "--a4", 442, "--lookahead-seconds", 0.25, "--format", "csv"
    assert Path("results/tune.csv").read_text() == run(*track).stdout
    assert Path("results/tune.notes.csv").read_text() == run(*track, "--notes").stdout
    row = summary()["tune.flac"]
    assert (row["seconds"], row["notes"], row["low_note"], row["high_note"]) == (
        "3.6",
        "3",
        "A3",
        "E4",
    )
    assert float(row["pitched_share"]) == pytest.approx(2.7 / 3.6, abs=0.02)
    assert float(row["median_hz"]) == pytest.approx(np.nanmedian(result.f0), rel=1e-3)


def test_folders_are_mirrored_no_name_is_shared_and_bad_files_stop_nothing():
    keys = {"takes/a.wav": 57, "takes/a.flac": 59, "takes/may/A.WAV": 60, "summary.wav": 62}
    keys |= {"takes/b.wav": 64, "takes/b.notes.wav": 65, "takes/.hidden/c.wav": 67}
    for name, key in keys.items():
        record(name, key)
    Path("takes/text.wav").write_text("no sound")
    Path("takes/read me.txt").write_text("no sound")
    Path("takes/cut.wav").write_bytes(Path("takes/a.wav").read_bytes()[:4000])
    Path("empty").mkdir()
    said = analyze(
        "takes",
        "summary.wav",
        "takes/a.wav",
        "gone.wav",
        "empty",
        "--to",
        "csv",
        "--to",
        "notes",
        status=1,
    )
    rows = summary()
    assert {name: row["results"] for name, row in rows.items() if not row["error"]} == {
        "takes/a.flac": "takes/a.flac",
        "takes/a.wav": "takes/a.wav",
        "takes/b.notes.wav": "takes/b.notes",
        "takes/b.wav": "takes/b.wav",
        "takes/cut.wav": "takes/cut",
        "takes/may/A.WAV": "takes/may/A",
        "summary.wav": "summary.wav",
    }
    assert len(listing()) == 14
    assert ",B3," in Path("results/takes/a.flac.notes.csv").read_text()
    assert "truncated" in rows["takes/cut.wav"]["warning"]
    causes = {"takes/text.wav": "no audio", "gone.wav": "cannot read", "empty": "no recordings"}
    for name, cause in causes.items():
        assert cause in rows[name]["error"] and rows[name]["error"] in said


@given(
    st.lists(
        st.lists(st.sampled_from(["a", "A", "notes", "wav", "csv", "2"]), min_size=1, max_size=3),
        max_size=12,
    )
)
def test_no_two_recordings_share_a_file_in_any_format(names):
    places = [".".join(name) for name in names]
    giver = Names(Path("nowhere"), [], places)
    files = [
        (stem + end).lower()
        for stem in (giver.claim(each, []) for each in places)
        for end in EVERY_SUFFIX
    ]
    assert len(set(files)) == len(files)


def test_a_second_run_does_only_what_has_changed():
    for name in "abc":
        record(f"takes/{name}.wav")

    def written(*options):
        before = listing()
        analyze("takes", *options)
        return sorted(name for name, time in listing().items() if before.get(name) != time)

    assert written() == ["a.csv", "b.csv", "c.csv"]
    rows = summary()
    assert (written("--jobs", 1), summary()) == ([], rows)
    record("takes/a.wav", 60)
    Path("results/b.csv").unlink()
    assert written("--to", "csv,labels") == ["a.csv", "a.txt", "b.csv", "b.txt", "c.txt"]
    assert summary()["takes/a.wav"]["median_note"] == "C4"
    Path("voice.toml").write_text('fmin = 60\nto = "labels"\n')
    assert written("--config", "voice.toml") == ["a.txt", "b.txt", "c.txt"]
    assert written("--force") == ["a.csv", "b.csv", "c.csv"]
    Path("takes").rename("moved")
    assert "analysed 0 files, 3 already done" in analyze("moved")
    before = Path("moved/b.wav").stat()
    record("moved/b.wav", 64)
    os.utime("moved/b.wav", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("results/summary.csv").write_text(graded := "file,pitched_share,grade\n")
    assert "analysed 1 file" in analyze("moved")
    assert Path("results/summary.edited-1.csv").read_text() == graded


def test_results_beside_the_recordings_replace_nothing_of_the_users_and_are_no_input():
    for name in ("a", "a.residual", "b", "c"):
        record(f"{name}.wav")
    Path("b.txt").write_text("a transcript")
    own = {path: path.read_bytes() for path in Path().iterdir()}
    options = "-o", ".", "--to", "wav,labels"
    analyze(".", *options)
    first = listing(".")
    assert {"a.wav.residual.wav", "b.wav.txt", "c.txt"} <= first.keys()
    assert "4 already done" in analyze(".", *Path().glob("*.wav"), *options)
    Path("c.txt").write_text("corrected by ear")
    assert "c.txt has been edited" in analyze(".", *options, "--a4", 442, status=1)
    assert Path("c.txt").read_text() == "corrected by ear"
    assert listing(".")["c.residual.wav"] > first["c.residual.wav"]
    assert "a4=442" in summary(".")["c.wav"]["settings"]
    Path("c.TextGrid").write_text("made in Praat")
    assert "c.TextGrid is in the way" in analyze(
        "c.wav", "-o", ".", "--to", "textgrid", "--force", status=1
    )
    analyze(".", *options, "--force")
    assert Path("c.txt").read_text().endswith("A3\n")
    assert {path: path.read_bytes() for path in own} == own
    assert listing(".").keys() == first.keys() | {"c.TextGrid"}


@linux
def test_names_stay_text_and_links_are_followed_once():
    names = [
        "=SUM(1,2).wav",
        'a "b",\n\x1b[2J.wav',
        os.fsdecode(b"caf\xe9.wav"),
        "x" * 240 + ".wav",
    ]
    for name in names:
        record(name)
    record(".elsewhere/e.wav")
    Path("link").symlink_to(".elsewhere")
    Path("loop").symlink_to(".")
    os.mkfifo("pipe.wav")
    said = analyze(".", status=1)
    assert "pipe.wav is not a file" in said and "\x1b" not in said
    assert sorted(listing()) == sorted([*(name[:-3] + "csv" for name in names), "link/e.csv"])
    assert {"'=SUM(1,2).wav", 'a "b",??[2J.wav', "caf?.wav"} < summary().keys()
    assert "5 already done" in analyze(".", status=1)


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def drafts():
    return list(Path("results").glob(".*long*.tmp"))


@pytest.fixture
def mixed():
    """With two jobs, one worker is still at the long file when the other has done the rest."""
    for name in "abc":
        record(f"takes/{name}.wav")
    soundfile.write("takes/long.wav", np.tile(tone(57, 1), 3000), 8000)
    return "analyze", "takes", "--jobs", 2


@linux
@pytest.mark.parametrize(
    ("number", "everyone"), [(signal.SIGINT, True), (signal.SIGKILL, True), (signal.SIGKILL, False)]
)
def test_a_signal_loses_only_the_file_in_hand(mixed, number, everyone):
    with started(*mixed, start_new_session=True) as process:
        eventually(lambda: len(listing()) == 3)
        (os.killpg if everyone else os.kill)(process.pid, number)
        said = process.communicate()[1]  # This also waits for the worker, which shares the pipe.
    done = listing()
    assert sorted(done) == ["a.csv", "b.csv", "c.csv"]
    if number == signal.SIGINT:
        assert (process.returncode, said.count("\n"), drafts()) == (130, 1, [])
        assert "ended before" in summary()["takes/long.wav"]["error"]
    record("takes/long.wav")
    assert "analysed 1 file, 3 already done" in analyze("takes")
    assert (listing().items() > done.items(), drafts()) == (True, [])
    assert "long.csv" in listing()


@linux
def test_a_worker_that_dies_fails_only_its_own_file(mixed):
    with started(*mixed[:2], "--jobs", 1) as process:
        eventually(drafts)
        worker = int(children(process)[0])
        os.kill(worker, signal.SIGSTOP)
        assert "another run is using results" in refusal("analyze", "takes")
        os.kill(worker, signal.SIGKILL)
        assert "long.wav: the process that analysed it died" in process.communicate()[1]
    assert (process.returncode, len(listing()), drafts()) == (1, 3, [])


@posix
def test_a_full_disk_leaves_the_older_result():
    import resource

    record("a.wav", seconds=3)
    analyze("a.wav")
    before = Path("results/a.csv").read_bytes()
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))  # noqa: E731
    done = run("analyze", "a.wav", "--force", preexec_fn=limit)
    assert (done.returncode, "cannot write results/a.csv" in done.stderr) == (1, True)
    assert Path("results/a.csv").read_bytes() == before
    assert not list(Path("results").glob(".*.tmp"))


def test_workers_that_are_spawned_as_on_a_mac_give_the_same():
    for name in "ab":
        record(f"takes/{name}.wav")
    program = (
        "import multiprocessing, tracker.cli, tracker.analysis.batch.workers as workers\n"
        "workers._PROCESSES = multiprocessing.get_context('spawn')\n"
        "tracker.cli.main()"
    )
    subprocess.run([sys.executable, "-c", program, "analyze", "takes"], check=True)
    tracker.analyze_file("takes/b.wav").save("b.csv")
    assert Path("results/b.csv").read_bytes() == Path("b.csv").read_bytes()


@posix
def test_a_terminal_gets_one_bar():
    import pty

    record("a.wav")
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, "analyze", "a.wav"],
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    assert "1 file " in shown and "100%" in shown


def test_the_first_version_of_the_ledger_is_read_and_a_cut_line_passed_over():
    record("takes/a.wav")
    Path("results").mkdir()
    Path("results/old name.csv").write_bytes(b"time\n")
    shutil.copy(STORED, Path("results", LEDGER))
    with Path("results", LEDGER).open("a") as file:
        file.write(json.dumps({"input": "../takes/a.wav", "stamp": "", "stem": "../out"}))
        file.write('\n{"input": "../takes/a.w')
    analyze("takes")
    assert list(listing()) == ["old name.csv"]
    assert Path("results/old name.csv").stat().st_size > 1000


def test_refusals():
    record("a.wav")
    assert "did you mean 'midi'" in refusal("analyze", "a.wav", "--to", "csv,mid")
    assert "made of peaks" in refusal("analyze", "a.wav", "--to", "sdif", "--peaks", 0)
    assert "tracker track -" in refusal("analyze", "-")
    assert "it is a file" in refusal("analyze", "a.wav", "-o", "a.wav")
    Path("summary.csv").write_text("speaker,age\n")
    assert "summary.csv is in the way" in refusal("analyze", "a.wav", "-o", ".")
    Path(LEDGER).write_text(newer := '{"format": "tracker-results", "version": 2}\n')
    assert "upgrade tracker" in refusal("analyze", "a.wav", "-o", ".")
    assert (Path(LEDGER).read_text(), Path("summary.csv").read_text()) == (newer, "speaker,age\n")


def test_the_summary_alone_grows_with_each_run_and_is_what_python_gives():
    for name, key in (("a.wav", 57), ("b.wav", 60)):
        record(name, key)
        analyze(name, "--to", "summary")
    assert "1 already done" in analyze("b.wav", "--to", "summary")
    assert (listing(), list(summary())) == ({}, ["a.wav", "b.wav"])
    row = tracker.analyze_file("a.wav").summary()
    assert {key: summary()["a.wav"][key] for key in row} == {
        key: "" if value is None else str(value) for key, value in row.items()
    }
    analyze("b.wav", "--to", "summary,notes")
    assert (list(listing()), list(summary())) == (["b.notes.csv"], ["a.wav", "b.wav"])
    Path("a.wav").rename("z.wav")
    analyze("z.wav", "--to", "summary")
    assert list(summary()) == ["b.wav", "z.wav"]
