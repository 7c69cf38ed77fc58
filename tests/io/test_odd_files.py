"""Files as FFmpeg, sox, arecord and `cat` really write them: all is read, or a warning is true."""

import io
import re
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.signals import RATE, sine, times
from tests.helpers import need, rows, run
from tracker.base.settings import InputSettings
from tracker.io.sources import open_source
from tracker.io.sources.files import open_pipe
from tracker.stream import Stream


def heard(path, *, piped=False):
    """The time and the pitch of each frame, and the length in seconds with any gaps."""
    settings = InputSettings()
    with (
        open_pipe(path.open("rb"), "pipe", settings)
        if piped
        else open_source(str(path), settings) as source
    ):
        analyzer, blocks = tracker.Analyzer(source.rate, peaks=0), list(source.blocks())
    frames = [frame for heard in Stream(analyzer).listen(blocks) for frame in heard.frames]
    seconds = sum(block.lost + block.samples.size for block in blocks) / source.rate
    return np.array([frame.time for frame in frames]), np.array([f.f0 for f in frames]), seconds


@pytest.fixture
def encode(wav, tmp_path, rng):
    """A tone that rises an octave after 3 of its 4 s, through FFmpeg to a file or to its pipe."""
    need(shutil.which("ffmpeg"), "ffmpeg")

    def encoded(options, hz=440, piped=False):
        tone = np.append(sine(hz, 3), sine(2 * hz)) + 0.02 * rng.standard_normal(4 * RATE) * (
            times(4) < 1
        )
        target = "-" if piped else tmp_path / "encoded"
        command = ["ffmpeg", "-v", "error", "-y", "-i", wav(tone), *options.split(), target]
        printed = subprocess.check_output([each.encode("latin-1") for each in map(str, command)])
        return printed if piped else target.read_bytes()

    return encoded


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "saved").write_bytes(data)
        return tmp_path / "saved"

    return save


@pytest.mark.parametrize(
    "options",
    [
        *("-q:a 2 -f mp3", "-q:a 2 -id3v2_version 0 -f mp3", "-rf64 always -f wav", "-f wav"),
        *("-f flac", "-f aiff", "-f adts", "-f ogg", "-f opus", "-f au", "-f w64", "-f webm"),
        *("-c:a adpcm_ms -f wav", "-movflags frag_keyframe+empty_moov -f mp4"),
    ],
)
def test_what_was_saved_from_ffmpegs_pipe_is_read_whole(encode, saved, caplog, options):
    _, pitches, seconds = heard(saved(encode(options, piped=True)))
    assert (seconds, pitches[-20]) == pytest.approx((4, 880), abs=0.08)
    assert not caplog.text


def test_soxs_piped_aiff_is_not_called_truncated(saved, caplog):
    need(shutil.which("sox"), "sox")
    aiff = subprocess.run(
        ["sox", "-n", "-t", "aiff", "-", "synth", "1", "sine", "440"], capture_output=True
    ).stdout
    assert (heard(saved(aiff))[2], caplog.text) == (1, "")


@pytest.mark.parametrize("second", ["", "-ar 24000 -ac 2"])
@pytest.mark.parametrize(
    "kind",
    [
        "mp3",
        "mp3 -id3v2_version 0",
        "mp3 -write_id3v1 1 -metadata title=x",
        "ogg",
        "opus",
        "flac",
        "adts",
    ],
)
def test_joined_files_are_both_read(encode, saved, caplog, kind, second):
    time, pitches, seconds = heard(saved(encode(f"-f {kind}") + encode(f"{second} -f {kind}", 300)))
    assert seconds == pytest.approx(8, abs=0.17)
    assert np.interp([2, 3.5, 6, 7.5], time, pitches) == pytest.approx(
        [440, 880, 300, 600], abs=0.3
    )
    assert not caplog.text


@pytest.mark.parametrize("piped", [False, True])
def test_joined_wavs(encode, saved, caplog, piped):
    first = encode("-f wav")
    assert heard(saved(first + encode("-c:a pcm_s24le -f wav")), piped=piped)[2] == 8
    assert not caplog.text
    assert heard(saved(first + encode("-ar 8000 -f wav")), piped=piped)[2] == 4
    assert "all after 4.00 s is left out" in caplog.text


CONTAINERS = (
    *("-f webm", "-f webm -live 1", "-f matroska -c:a flac", "-f ipod -movflags faststart"),
    *("-f mp4 -movflags empty_moov -frag_duration 1000000", "-f asf", "-f flv -c:a aac"),
    *("-f avi", "-f aiff", "-f caf", "-f w64", "-f au"),
)


@pytest.mark.parametrize("options", CONTAINERS)
def test_a_container_that_is_whole_joined_halved_or_followed_by_rubbish(
    encode, saved, caplog, rng, options
):
    whole = encode(options)
    for data, seconds, warning in (
        (whole, 4, ""),
        (whole + whole, 8, ""),
        (whole[: len(whole) // 2], 1.7, "breaks off at"),
        (whole + rng.bytes(20_000), 4, " bytes "),
    ):
        caplog.clear()
        leeway = 1.5 if "breaks" in warning else 0.15
        assert heard(saved(data))[2] == pytest.approx(seconds, abs=leeway)
        assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize("options", ["-f webm", "-f matroska", "-f ipod -movflags faststart"])
def test_a_recording_that_was_cut_short_spoils_no_later_one(encode, saved, caplog, options):
    cut = encode(options)
    _, f0, seconds = heard(saved(cut[: len(cut) * 6 // 10] + encode(options, hz=300)))
    assert np.count_nonzero(np.abs(f0 - 300) < 2) > 280
    assert 4.5 < seconds < 7.5
    assert re.findall("breaks off|not audio", caplog.text) == ["breaks off"]


def test_an_m4a_that_has_lost_its_index_is_called_cut_short(encode, saved):
    with pytest.raises(tracker.SourceError, match="it is cut short"):
        heard(saved(encode("-f ipod")[:9000]))


def test_joined_m4a_files_with_their_index_last(encode, saved, caplog):
    time, f0, _ = heard(saved(encode("-f ipod") + encode("-f ipod", hz=300)))
    assert f0[np.searchsorted(time, [2, 6])] == pytest.approx([440, 300], abs=0.5)
    assert not caplog.text


def leap_time(path):
    """When 880 Hz begins, by the samples themselves and the gaps between them."""
    with open_source(str(path), InputSettings()) as source:
        samples = np.concatenate([np.pad(b.samples, (b.lost, 0)) for b in source.blocks()])
    time = np.arange(samples.size) / source.rate
    turned = samples * np.exp(-2j * np.pi * 880 * time)
    level = np.abs(np.convolve(turned, np.hanning(source.rate // 100), "same")) * (time > 2.5)
    return time[np.argmax(level > level.max() / 2)]


@pytest.mark.parametrize("kind", ["ipod", "flac", "ogg", "opus", "mp3", "adts"])
def test_damage_is_a_gap_and_time_stays_true(encode, saved, caplog, rng, kind):
    data = bytearray(encode(f"-f {kind}"))
    leap, end = leap_time(saved(data)), heard(saved(data))[0][-1]
    at = len(data) // 3
    data[at : at + 900] = rng.bytes(900)
    time, pitches, _ = heard(saved(data))
    assert leap_time(saved(data)) == pytest.approx(leap, abs=0.001)
    assert time[-1] == pytest.approx(end, abs=0.011)
    assert pitches[time > 3.2][0] == pytest.approx(880, rel=0.01)
    assert "damaged at" in caplog.text


def test_the_command_names_damage_and_not_the_machine(encode, saved):
    data = bytearray(encode("-f ipod"))
    data[9000:9600] = bytes(600)
    done = run("track", saved(data), "--format", "aubio")
    assert re.fullmatch(r"tracker: warning: .* is damaged at .*; skipping 0.0\d s\n", done.stderr)
    assert float(done.stdout.split()[-2]) > 3.9


def test_a_latin_1_title(encode, saved):
    assert rows("track", saved(encode("-metadata title=Prélude -f ipod")))[50]["note"] == "A4"


def header(size, bits=16, width=2, whole=None):
    layout = struct.pack("<HHIIHH", 1, 1, RATE, RATE * width, width, bits)
    whole = struct.pack("<I", min(size + 36, 2**32 - 1) if whole is None else whole)
    return b"RIFF" + whole + b"WAVEfmt \x10\0\0\0" + layout + b"data" + struct.pack("<I", size)


@pytest.mark.parametrize(
    ("scale", "mask"), [(2**23, -1), (2**23, 2**24 - 1), (2**23, -256), (2**31, -256)]
)
def test_24_bits_at_either_end_of_32(saved, scale, mask):
    data = ((sine(440) * scale).astype("<i4") & mask).tobytes()
    with open_source(str(saved(header(len(data), 24, 4) + data)), InputSettings()) as source:
        assert source.read_all() == pytest.approx(sine(440), abs=1e-4)


def test_a_wav_past_its_placeholder_size(saved, caplog):
    path, size = saved(header(0x7FFFF000)), 2**31 + 2**22
    with path.open("r+b") as file:
        file.truncate(44 + size)  # sparse
    with open_source(str(path), InputSettings()) as source:
        assert source.length == pytest.approx(size // 2, abs=44)
        assert (sum(len(chunk.samples) for chunk in source.chunks()), caplog.text) == (
            size // 2,
            "",
        )


def test_a_header_that_was_last_updated_halfway(saved, caplog):
    data = (sine(440, 2) * 2**15).astype("<i2").tobytes()
    assert (heard(saved(header(len(data) // 2) + data))[2], caplog.text) == (2, "")


@pytest.mark.parametrize("inside", [False, True])
def test_a_tag_after_the_sound_is_not_sound(saved, caplog, inside):
    data, tag = bytes(2 * RATE), b"id3 " + struct.pack("<I", 9000) + b"x" * 9000
    whole = 36 + len(data) + len(tag) * inside
    assert (heard(saved(header(len(data), whole=whole) + data + tag))[2], caplog.text) == (1, "")


@given(
    kind=st.sampled_from(["WAV", "WAVEX", "RF64"]),
    changes=st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), max_size=4),
    size=st.integers(1, 400),
)
def test_any_wav_header_gives_sound_or_a_clear_error(kind, changes, size):
    file = io.BytesIO()
    soundfile.write(file, sine(440, 0.002), RATE, format=kind)
    data = bytearray(file.getvalue())
    for at, value in changes:
        data[at] = value
    try:
        with open_pipe(io.BytesIO(data[:size]), "it", InputSettings()) as source:
            assert source.read_all().size <= size
    except tracker.TrackerError as error:
        assert str(error).startswith("it ")
