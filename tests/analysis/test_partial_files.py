"""SDIF, SPEAR's text, and the resynthesis with its residual."""

import numpy as np
import pytest
import soundfile

import tracker
from benchmarks.dsp.partials import residual_db
from tests.helpers import reader
from tests.melody import RATE, melody, tone
from tracker.analysis.formats.partials import MOST_POINTS
from tracker.analysis.formats.sound import wav_header


def spear_partials(path):
    """A reader written from the format's description: a table of time, Hz and amplitude each."""
    kind, point, count, data, *lines = path.read_text().splitlines()
    assert (kind, data) == ("par-text-partials-format", "partials-data")
    assert point == "point-type time frequency amplitude"
    assert count == f"partials-count {len(lines) // 2}"
    partials = [np.array(line.split(), float).reshape(-1, 3) for line in lines[1::2]]
    for index, (line, points) in enumerate(zip(lines[::2], partials, strict=True)):
        assert list(map(float, line.split())) == [index, len(points), *points[[0, -1], 0]]
        assert len(points) > 1 and (np.diff(points[:, 0]) > 0).all()
    return partials


def sounding_points(result):
    tracks = result.partials()
    return in_order([np.column_stack([t.time, t.hz, 10 ** (t.db / 20)]) for t in tracks])


def in_order(partials):
    points = np.concatenate(partials)[:, :3]
    points = points[points[:, 2] > 0]
    return points[np.lexsort([points[:, 1], points[:, 0].round(4)])]


def test_loris_reads_every_peak_and_plays_them_in_phase(played, saved):
    loris = reader("loristrck")
    partials, _ = loris.read_sdif(str(saved(played, "a.sdif")))
    assert in_order(partials) == pytest.approx(sounding_points(played))
    sound = loris.synthesize(partials, RATE, start=0)
    assert residual_db(melody()[: sound.size], sound) > 15  # Its phase runs on from the first.


def test_spear_has_every_peak_and_no_partial_spans_a_rest(played, saved):
    partials = spear_partials(saved(played, "a.spear"))
    assert in_order(partials) == pytest.approx(sounding_points(played), abs=1e-6)
    assert all(points[0, 2] == points[-1, 2] == 0 for points in partials)
    assert max(np.diff(points[:, 0]).max() for points in partials) < 0.011


def test_a_long_partial_goes_on_where_its_first_part_ends(saved):
    result = tracker.analyze(tone(57, 7, 2000), 2000, peaks=1, hop_seconds=0.001, fmax=900)
    first, second = spear_partials(saved(result, "a.spear"))
    assert (len(first), second[-1, 0]) == (MOST_POINTS, 7)
    assert (first[-1] == second[0]).all()


def test_silence_has_no_partials(silent, saved):
    assert spear_partials(saved(silent, "a.spear")) == []
    assert reader("loristrck").read_sdif(str(saved(silent, "a.sdif")))[0] == []


def test_the_two_sounds_add_up_to_the_input(played, saved, tmp_path):
    kept, rate = soundfile.read(saved(played, "a.wav"))
    rest, _ = soundfile.read(tmp_path / "a.residual.wav")
    assert rate == RATE
    assert np.abs(kept + rest - melody()).max() < 1e-6
    assert np.abs(kept - played.resynthesize()).max() < 1e-6
    assert residual_db(melody(), kept) > 20


def test_a_sound_past_four_gigabytes_is_rf64(tmp_path):
    count, path = 1_200_000_000, tmp_path / "long.wav"
    with path.open("wb") as file:
        file.write(wav_header(48_000, count))
        assert file.tell() == len(wav_header(48_000, 0))
        file.truncate(file.tell() + 4 * count)  # The file system stores none of these zeros.
    found = soundfile.info(path)
    path.unlink()
    assert (found.format, found.frames) == ("RF64", count)


def test_resynthesis_allows_for_the_clock():
    sound = np.sin(np.arange(8000) * 0.7) / 2
    result = tracker.analyze(sound, 8000, clock_ppm=5000)
    assert residual_db(sound, result.resynthesize()) > 60
