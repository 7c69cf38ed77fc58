"""The tuner's reference tone, and the tuner hearing it."""

import json

import numpy as np
import pytest

from benchmarks import signals
from benchmarks.signals import RATE, steady, times, voice
from benchmarks.tuner.readings import Bench
from tests.helpers import eventually, started
from tracker.music.notes import midi_to_hz

TONE = [0.64, 0.28, 0.16, 0.08]


def heard_with_tone(samples, key):
    bench = Bench(tone=True, note=key)
    return [reading for block in np.array_split(samples, 200) for reading in bench.hear(block)]


@pytest.mark.parametrize("key", [40, 69, 88])
@pytest.mark.parametrize("speaker", ["plain", "another clock", "distorts", "turned up"])
def test_the_tone_alone_is_never_shown(key, speaker, rng):
    hz = midi_to_hz(key) * (1 + 1e-4 * (speaker == "another clock"))
    tone = voice(steady(hz, 4), TONE) * (times(4) > 0.15)
    if speaker == "distorts":
        tone = np.tanh(8 * tone) / 4
    if speaker == "turned up":
        tone *= np.interp(times(4), (2, 2.1), (0.03, 1))
    heard = heard_with_tone(signals.with_noise(tone, 45, rng), key)
    assert not any(reading.in_tune for reading in heard)
    assert np.mean([bool(reading.target) for reading in heard]) < 0.03


@pytest.mark.parametrize("key", [45, 50, 69])
def test_in_digital_silence_no_line_is_found_beside_the_tone(key):
    heard = heard_with_tone(voice(steady(midi_to_hz(key), 4), TONE) * (times(4) > 0.15), key)
    assert not any(reading.target for reading in heard[100:])


def test_a_tone_that_was_stopped_is_not_taken_for_a_note_as_it_dies_away():
    bench, tone = Bench(tone=True), voice(steady(440, 3), TONE)
    bench.hear(tone[: 2 * RATE])
    bench.mode.swap_tone()
    assert not any(each.target for each in bench.hear(tone[2 * RATE :] * np.exp(-6 * times(1))))


@pytest.mark.parametrize("key", [40, 55, 69])
@pytest.mark.parametrize("level", [0.3, 2])
def test_a_flat_string_is_shown_beside_the_tone(key, level, rng):
    sound = voice(steady(midi_to_hz(key), 4), TONE)
    sound[2 * RATE :] += level * signals.string(
        midi_to_hz(key - 0.1), 3e-5, rng, seconds=2, snr_db=50
    )
    heard = heard_with_tone(0.4 * sound, key)
    assert not any(reading.in_tune for reading in heard)
    cents = [reading.cents for reading in heard[250:300] if reading.target]
    assert cents == pytest.approx([-10] * 50, abs=1.5)


def test_through_the_sound_server_it_hears_the_string_and_not_its_tone(mic, wav, tmp_path, rng):
    def rows_in(name):
        return [json.loads(line) for line in (tmp_path / name).read_text().split("\n")[:-1]]

    flags = ("--tone", "--note", "D4", "--a4", 442, "--temperament", "pythagorean")
    hz = 442 * 2 / 3
    with (
        (tmp_path / "tuner").open("w") as tuner,
        (tmp_path / "witness").open("w") as witness,
        started("track", "--peaks", 0, env=mic.environment, stdout=witness),
        started("tune", *flags, env=mic.environment, stdout=tuner),
    ):
        played = eventually(lambda: [row["f0"] for row in rows_in("witness") if row["f0"]][250:])
        assert np.median(played) == pytest.approx(hz, abs=0.01)
        mic.play(wav(signals.string(hz * 2 ** (-10 / 1200), 3e-5, rng, seconds=2, snr_db=60)))

        def sure():
            found = [row for row in rows_in("tuner") if row["note"]]
            return [row["cents"] for row in found if row["uncertainty_cents"] < 2][60:]

        assert np.median(eventually(sure)) == pytest.approx(-10, abs=1)
    assert not any(row["in_tune"] for row in rows_in("tuner"))
