"""A video's sound is the one that a player plays, at the time at which it plays it."""

import shutil
import subprocess

import numpy as np
import pytest

import tracker
from benchmarks.signals import RATE, sine
from tests.helpers import need

PICTURE = "-f", "lavfi", "-i", "color=s=32x32:d=3"


def ffmpeg(*arguments):
    need(shutil.which("ffmpeg"), "ffmpeg")
    subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments)], check=True)
    return arguments[-1]


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
@pytest.mark.parametrize("default", [0, 1])
def test_the_default_track_is_heard(wav, tmp_path, name, default):
    tracks = "-i", wav(sine(220), "0.wav"), "-i", wav(sine(440), "1.wav"), "-map", 0, "-map", 1
    marks = f"-disposition:a:{1 - default}", 0, f"-disposition:a:{default}", "default"
    [note] = tracker.analyze_file(ffmpeg(*tracks, *marks, tmp_path / name)).notes()
    assert note.note == ("A3", "A4")[default]


@pytest.mark.parametrize("late", [0, 0.48])
@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.mov", "a.webm", "a.ts"])
def test_times_are_the_pictures(wav, tmp_path, caplog, name, late):
    sound = wav(np.concatenate([np.zeros(RATE // 2), sine(440)]))
    video = ffmpeg(*PICTURE, "-itsoffset", late, "-i", sound, tmp_path / name)
    samples = tracker.analyze_file(video).samples
    assert np.argmax(abs(samples) > 0.2) / RATE == pytest.approx(late + 0.5, abs=0.012)
    assert not caplog.text


def test_a_cover_delays_nothing(wav, tmp_path):
    cover = ffmpeg(*PICTURE, "-frames", 1, tmp_path / "cover.png")
    for name in ("a.mp3", "a.flac", "a.m4a"):
        parts = "-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic"
        song = ffmpeg("-i", wav(sine(440)), "-i", cover, *parts, tmp_path / name)
        assert np.argmax(abs(tracker.analyze_file(song).samples) > 0.2) < 50


def test_a_video_without_sound_is_refused(tmp_path):
    with pytest.raises(tracker.SourceError, match="holds no audio"):
        tracker.analyze_file(ffmpeg(*PICTURE, tmp_path / "a.mkv"))
