import av
import numpy as np
import pytest

import tracker
from benchmarks.signals import RATE, sine
from tracker.base.settings import InputSettings
from tracker.io.sources import open_source
from tracker.io.sources.files import open_pipe


def read(path, *, piped=False, **settings):
    wanted = InputSettings(**settings)
    source = open_pipe(path.open("rb"), "pipe", wanted) if piped else open_source(str(path), wanted)
    with source:
        return source.read_all(), source.rate


def pitch(path, **options):
    return np.nanmedian(tracker.analyze(*read(path, **options)).f0)


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("a.wav", {"subtype": s}) for s in ("PCM_U8", "PCM_24", "FLOAT", "DOUBLE", "ULAW")),
        *(("a.wav", {"format": f}) for f in ("WAVEX", "RF64")),
        ("a.wav", {"endian": "BIG"}),
        *((f"a.{kind}", {}) for kind in ("flac", "ogg", "aiff")),
    ],
)
def test_formats(wav, name, options, piped):
    assert pitch(wav(sine(440), name, **options), piped=piped) == pytest.approx(440, abs=0.05)


def test_m4a(tmp_path):
    with av.open(str(tmp_path / "memo.m4a"), "w") as container:
        stream = container.add_stream("aac", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(sine(440).astype("f4")[None], "fltp", "mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    assert pitch(tmp_path / "memo.m4a") == pytest.approx(440, abs=0.05)


def test_every_recorded_format(recordings):
    paths = sorted((recordings / "formats").glob("flute_69_*"))
    assert paths
    assert [pitch(path) for path in paths] == pytest.approx([440] * len(paths), abs=2)


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (1, 1), (0, 0, 0, 1)])
def test_sound_on_one_side_or_out_of_phase(wav, gains):
    result = tracker.analyze(*read(wav(np.outer(sine(440), gains))))
    assert result.f0 == pytest.approx(440, abs=0.01)
    assert result.level_db == pytest.approx(-6.02, abs=0.05)


def test_channel_and_duration(wav):
    path = wav(np.column_stack([sine(440), sine(300)]))
    assert pitch(path, channel=2) == pytest.approx(300, abs=0.01)
    assert read(path, duration=0.25)[0].size == RATE // 4
    with pytest.raises(tracker.SourceError, match="no channel 3"):
        read(path, channel=3)


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "mp3", "ogg"])
def test_a_truncated_file_is_read_as_far_as_it_goes(wav, caplog, rng, kind):
    path = wav(sine(440, 4) + 0.05 * rng.standard_normal(4 * RATE), f"cut.{kind}")
    read(path)
    assert not caplog.text
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 + 1])
    assert 1.7 < read(path)[0].size / RATE < 2.5
    assert "truncated" in caplog.text


@pytest.mark.parametrize("length", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
@pytest.mark.parametrize("piped", [False, True])
def test_a_header_whose_length_was_never_filled_in(wav, caplog, length, piped):
    path = wav(sine(440))
    data = path.read_bytes()
    path.write_bytes(data[:40] + length + data[44:])
    assert read(path, piped=piped)[0].size == RATE
    assert not caplog.text


def test_raw_pcm(tmp_path):
    path = tmp_path / "a.raw"
    path.write_bytes(np.repeat(sine(440), 2).astype("<f4").tobytes())
    assert pitch(path, rate=RATE, raw_format="f32le", raw_channels=2) == pytest.approx(440)
    with pytest.raises(tracker.SourceError, match="--rate"):
        read(path)


def test_a_playlist_is_not_followed(wav, tmp_path):
    wav(sine(440), "other.wav")
    (tmp_path / "list.m4a").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(tracker.SourceError, match="no audio"):
        read(tmp_path / "list.m4a")
