import numpy as np
import pytest

from benchmarks import signals
from benchmarks.figures import Run
from benchmarks.piano import job
from benchmarks.signals import usual_stiffness
from benchmarks.tuner.readings import readings
from tests.helpers import missed
from tracker import Inharmonicity, SettingsError
from tracker.base.settings import PitchSettings, ScaleSettings, StretchSettings
from tracker.music.keyboard import KEYS
from tracker.music.notes import midi_to_hz, note_name
from tracker.music.tuning import build_tuning
from tracker.piano.keyboard import fit_keyboard
from tracker.piano.profile.document import Entry, Profile
from tracker.piano.profile.store import Store
from tracker.piano.stretch import beat_rates, stretch_curve

SIX = (23, 35, 48, 62, 76, 90)


def key(midi, scale=1.0):
    stiffness = scale * usual_stiffness(midi)
    figures = {"f0": midi_to_hz(midi), "f0_uncertainty": 0.01, "B_uncertainty": stiffness / 100}
    return Inharmonicity(note=note_name(midi), midi=midi, B=stiffness, partials=(), **figures)


def curve(style, a4=440, weights=None, **scale):
    tuning = build_tuning(PitchSettings(a4=a4), ScaleSettings(**scale))
    profile = Profile("", {midi: Entry(key(midi), "", None) for midi in SIX})
    return stretch_curve(profile, tuning, StretchSettings(octaves=style, **weights or {}))


def test_six_keys_give_the_whole_keyboard():
    found = fit_keyboard(key(midi, 1.5) for midi in SIX).stiffness(np.array(KEYS))
    assert found == pytest.approx([1.5 * usual_stiffness(midi) for midi in KEYS], rel=0.03)


def test_an_odd_string_is_flagged_and_does_not_bend_the_curve():
    notes = [key(midi, 3 if midi == 45 else 1) for midi in range(21, 100, 6)]
    model = fit_keyboard(notes)
    assert [note.midi for note in notes if model.stands_off(note)] == [45]
    assert model.stiffness(45) == pytest.approx(usual_stiffness(45), rel=0.03)


@pytest.mark.parametrize("style", ["2:1", "4:2", "6:3"])
def test_each_style_makes_its_octaves_pure(style):
    found = curve(style, a4=442)
    assert found[69].hz == 442
    assert [beat_rates(found, k, style)["octave"] for k in range(21, 97)] == pytest.approx(
        [0] * 76, abs=0.01
    )


def test_a_2_to_1_octave_worked_by_hand():
    b = usual_stiffness(69)
    assert curve("2:1")[81].hz == pytest.approx(880 * np.sqrt((1 + 4 * b) / (1 + b)))


def test_the_blend_is_smooth_and_like_a_real_pianos():
    found = curve("blend")
    cents = np.array([found[midi].cents for midi in KEYS])
    assert -30 < cents[0] < -10
    assert 20 < cents[-1] < 50
    assert np.diff(cents).min() > 0
    assert np.abs(np.diff(cents, 2)).max() < 0.25
    assert -1 < beat_rates(found, 57, "blend")["fifth"] < 0


def test_the_balanced_curve_follows_its_weights():
    def mean_beats(interval, **weights):
        found = curve("balanced", weights=weights)
        return np.mean([abs(beat_rates(found, k, "balanced")[interval]) for k in range(40, 80)])

    assert mean_beats("twelfth", twelfth_weight=100) < 0.7 * mean_beats("twelfth", twelfth_weight=0)
    assert mean_beats("fifth", fifth_weight=100) < 0.5 * mean_beats("fifth")
    with pytest.raises(SettingsError, match="raise one"):
        StretchSettings(**{f"{name}_weight": 0 for name in StretchSettings().weights})


def test_thirds_beat_as_technicians_count_them():
    found = curve("balanced")
    rates = [beat_rates(found, k, "balanced") for k in range(53, 66)]
    thirds = np.array([each["third"] for each in rates])
    assert thirds[0] == pytest.approx(6.9, abs=0.3)
    assert thirds[1:] / thirds[:-1] == pytest.approx(2 ** (1 / 12), abs=0.015)
    assert [rates[0][name] for name in ("fourth", "sixth", "tenth")] == pytest.approx(
        [0.8, 7.9, 6.9], abs=0.5
    )


def test_real_pianos_beat_least_when_balanced(recordings):
    """On the Yamaha, `blend` is heard to beat as little, so that row has only its floor."""
    short = missed(job.balanced, Run(recordings))
    assert set(short) <= {"piano_salamander: heard beats a second, balanced"}


@pytest.mark.parametrize("style", ["blend", "balanced"])
def test_a_temperament_rides_on_the_stretch(style):
    plain, tempered = curve(style), curve(style, temperament="werckmeister3")
    assert [tempered[k].cents - plain[k].cents for k in (24, 60, 96)] == pytest.approx(
        [11.73] * 3, abs=0.01
    )


def test_the_tuner_follows_the_curve_by_a_higher_partial_in_the_bass(tmp_path, rng):
    for midi in SIX:
        Store(tmp_path / "p.json", creates=True).add_surveyed(key(midi), "", None, 440, given=True)
    target = curve("blend")[23]
    tone = signals.string(target.hz, target.stiffness, rng, seconds=2, gains=[0])
    tone += 0.1 * signals.sine(target.hz * 1.003, 2)  # the soundboard has pulled the first aside
    reading = readings(tone, profile=str(tmp_path / "p.json"))[-1]
    assert (reading.target.hz, reading.target.partial) == (pytest.approx(target.hz), 6)
    assert abs(reading.cents) < 0.2
