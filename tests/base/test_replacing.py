"""No writer replaces what cannot be made again."""

import os
import re
import shutil
import stat
import subprocess

import mido
import pytest
import soundfile

import tracker
from benchmarks.signals import RATE, sine
from tests.helpers import eventually, posix, refusal, run, started
from tracker.base.atomic import drafting
from tracker.base.replacing import InTheWayError, take_guard


def keys(path):
    return [message.note for message in mido.MidiFile(path) if message.type == "note_on"]


def test_a_take_is_replaced_only_by_force(wav, tmp_path):
    take = tmp_path / "take.mid"
    run("track", wav(sine(440, 0.5)), "--midi", take, check=True)
    assert "--force" in refusal("track", "--midi", take)
    assert keys(take) == [69]
    run("track", wav(sine(220, 0.5)), "--midi", take, "--force", check=True)
    assert keys(take) == [57]


def test_two_takes_under_one_name_are_both_kept(wav, tmp_path):
    take = tmp_path / "take.mid"
    with started("track", "-", "--midi", take, stdin=subprocess.PIPE, text=False) as slow:
        slow.stdin.write(wav(sine(220, 0.5)).read_bytes()[:-100])
        slow.stdin.flush()
        eventually(slow.stdout.readline)
        run("track", wav(sine(440, 0.5)), "--midi", take, check=True)
        assert b"take-2.mid" in slow.communicate()[1]
    assert (keys(take), keys(tmp_path / "take-2.mid")) == ([69], [57])


def test_a_report_replaces_only_an_unedited_report(wav, profile, tmp_path):
    log, page = tmp_path / "room.db", tmp_path / "room.html"
    run("daemon", wav(sine(440, 2)), "--db", log, check=True)
    commands = ("report", log), ("stretch", profile, "--report", page)
    for command in commands * 2:
        run(*command, cwd=tmp_path, check=True)
    ours = page.read_text(encoding="utf-8")
    for text, cause in (("<h1>Mine</h1>", "not a report"), (ours + "Paid.", "has been edited")):
        page.write_text(text, encoding="utf-8")
        for command in (*commands, ("inharmonicity", "--demo", "--report", page)):
            assert cause in refusal(*command, cwd=tmp_path)
        assert page.read_text(encoding="utf-8") == text
    page.write_text(re.sub('<meta name="tracker-report".*', "", ours), encoding="utf-8")
    run(*commands[0], cwd=tmp_path, check=True)
    assert [path.name for path in tmp_path.glob("*.old-*")] == ["room.old-1.html"]


def test_saving_replaces_no_sound_but_our_own(wav, tmp_path):
    take, residual = wav(sine(440, 0.5), "take.wav"), wav(sine(220, 0.5), "out.residual.wav")
    nameless = shutil.copy(take, tmp_path / "take")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = tracker.analyze(*soundfile.read(take))
    for arguments in ([take], [take, "csv"], [nameless, "csv"], [tmp_path / "out.wav"]):
        with pytest.raises(tracker.TrackerError, match="overwrite=True"):
            result.save(*arguments)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    result.save(tmp_path / "out.wav", overwrite=True)
    tracker.analyze(sine(330, 1), RATE).save(tmp_path / "out.wav")
    assert soundfile.info(residual).duration == 1
    (tmp_path / "table.csv").write_text("old")
    result.save(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().startswith("time,")


@pytest.mark.parametrize("channels", [(), ("--channels", "1")])
def test_saving_replaces_no_take_and_no_page_but_our_own(wav, tmp_path, channels):
    run(
        "track", tone := wav(sine(440, 0.5)), "--midi", tmp_path / "take.mid", *channels, check=True
    )
    (tmp_path / "mine.html").write_text("<h1>Mine</h1>")
    result = tracker.analyze_file(tone, channels=[1])[1] if channels else tracker.analyze_file(tone)
    for path in (tmp_path / "take.mid", tmp_path / "mine.html"):
        with pytest.raises(tracker.TrackerError, match="overwrite=True"):
            result.save(path)
        result.save(path, overwrite=True)
        result.save(path)


def test_the_guard_is_asked_at_the_moment_of_replacing(tmp_path):
    with pytest.raises(InTheWayError), drafting(tmp_path / "a", take_guard) as file:
        file.write(b"ours")
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_draft_is_as_private_as_its_file_from_the_start(tmp_path, mode):
    (path := tmp_path / "a.json").touch()
    path.chmod(mode)
    with drafting(path) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == mode
    assert stat.S_IMODE(path.stat().st_mode) == mode
