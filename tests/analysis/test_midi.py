import shutil
import subprocess
from pathlib import Path

import mido
import numpy as np
import pytest

import tracker
from benchmarks.analysis import batch
from benchmarks.figures import Run
from tests.helpers import missed, need
from tests.melody import NAMES, NOTES, RATE, SECONDS, melody, true_pitch

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
TIMES = np.concatenate([np.arange(start + 0.15, end - 0.1, 0.01) for start, end, *_ in NOTES])


def retuned(a4):
    return tracker.analyze(melody(), RATE, a4=a4)


@pytest.mark.parametrize(("a4", "keys", "reach"), [(440, [57, 61, 64], 2), (415, [58, 62, 65], 3)])
def test_note_plus_bend_is_the_pitch_at_any_reference(saved, a4, keys, reach):
    path = saved(retuned(a4), "a.mid")
    messages = list(mido.MidiFile(path))
    controls = [(each.control, each.value) for each in messages if each.type == "control_change"]
    assert controls[:4] == [(101, 0), (100, 0), (6, reach), (38, 0)]
    for kind in ("note_on", "note_off"):
        assert [each.note for each in messages if each.type == kind] == keys
    assert mido.MidiFile(path).length == pytest.approx(SECONDS, abs=0.002)
    assert batch.played_pitches(path, TIMES) == pytest.approx(true_pitch(TIMES), abs=0.05)


@pytest.mark.parametrize("a4", [440, 415])
def test_fluidsynth_plays_the_tune_with_its_detuning_and_vibrato(saved, tmp_path, a4):
    need(shutil.which("fluidsynth") and SOUND_FONT.exists(), "fluidsynth timgm6mb-soundfont")
    path, sound = saved(retuned(a4), "a.mid"), tmp_path / "synth.wav"
    options = ["-ni", "-R", "0", "-C", "0", "-g", "1", "-F", sound]
    subprocess.run(["fluidsynth", *options, SOUND_FONT, path], check=True, capture_output=True)
    heard = tracker.analyze_file(sound, lookahead_seconds=0.02)
    assert [note.note for note in heard.notes()] == NAMES
    pitch = np.interp(TIMES, heard.time, 69 + 12 * np.log2(heard.f0 / 440))
    cents = 100 * np.abs(pitch - true_pitch(TIMES))
    assert np.percentile(cents, 95) < 15  # Its piano's own tuning and its delay are part of this.


def test_real_songs(recordings):
    assert missed(batch.midi_pitch, Run(recordings)) == []
