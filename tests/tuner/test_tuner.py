import numpy as np
import pytest

from benchmarks import recordings as folder
from benchmarks import signals
from benchmarks.signals import RATE, steady, times, voice
from benchmarks.tuner.readings import readings
from tests.helpers import rows, run
from tracker.base.settings.commands import TargetSettings
from tracker.tuner.setup import Setup


def names(samples, **settings):
    """Each note shown, in turn."""
    setup, shown = Setup.from_settings(TargetSettings.pick(settings)), []
    for reading in readings(samples, **settings):
        if reading.target and shown[-1:] != [setup.name(reading.target)]:
            shown.append(setup.name(reading.target))
    return shown


def test_no_flicker_between_notes_at_fifty_cents():
    assert len(names(voice(440 * 2 ** ((50 + 6 * np.sin(2 * np.pi * 2 * times(3))) / 1200)))) == 1


def test_a_turning_peg_passes_each_note_once():
    assert names(voice(np.geomspace(196, 247, 3 * RATE))) == ["G3", "G#3", "A3", "A#3", "B3"]


def test_a_dying_note_does_not_give_way_to_hum(rng):
    tone = voice(steady(146.83, 3.5)) * np.exp(-2.5 * times(3.5))
    assert names(tone + 0.003 * signals.hum(60, tone.size, rng)) == ["D3"]


def test_a_quieter_new_pluck_is_shown(rng):
    first = signals.string(110, 1e-4, rng, snr_db=60)
    assert names(np.concatenate([first, np.zeros(9600), 0.1 * signals.string(196, 1e-4, rng)])) == [
        "A2",
        "G3",
    ]


@pytest.mark.parametrize(
    ("hz", "settings", "name", "cents"),
    [
        (415, {"a4": 415}, "A4", 0),
        (466.164, {"transpose": "Bb"}, "C5", 0),
        (466.164, {"accidentals": "flats"}, "Bb4", 0),
        (264, {"temperament": "just"}, "C4", 0),
        (440, {"note": "g#4"}, "G#4", 100),
        (65.406, {"instrument": "guitar"}, "E2", -400),
        (92.499, {"instrument": "guitar"}, "F#2", 0),
        (92.499, {"instrument": "guitar", "note": "A2"}, "A2", -300),
        (164.814, {"instrument": "guitar"}, "E3", 0),
        (164.814, {"instrument": "guitar", "note": "E2"}, "E3", 0),
        (227.758, {"instrument": "guitar"}, "B3", -140),
        (160.865, {"instrument": "guitar"}, "E3", -42),
        (170.626, {"instrument": "guitar"}, "E3", 60),
        (159.200, {"instrument": "guitar", "note": "E2"}, "E3", -60),
        (92.499, {"instrument": "guitar", "transpose": "capo 2"}, "E2", 0),
        (24.5, {"instrument": "bass-5"}, "B0", -400),
    ],
)
def test_targets(hz, settings, name, cents):
    reading = readings(voice(steady(hz)), **settings)[-1]
    assert Setup.from_settings(TargetSettings.pick(settings)).name(reading.target) == name
    assert reading.cents == pytest.approx(cents, abs=0.05)
    assert reading.in_tune == (cents == 0)


def test_piped_it_prints_readings_and_ends(oscdump):
    found = rows("tune", "--demo")
    assert list(found[0])[:6] == ["time", "note", "cents", "uncertainty_cents", "in_tune", "held"]
    assert [(r["note"], round(r["cents"]), r["in_tune"]) for r in (found[50], found[200])] == [
        ("E2", -14, False),
        ("E2", 0, True),
    ]
    done = run("tune", "--demo", "--duration", 0.5, "--format", "text", "--osc", oscdump.endpoint)
    assert done.stdout.split()[-5:] == ["E2", "-14.0", "81.743", "82.407", "flat"]
    assert oscdump.messages("/tracker/tuner")[-1][:3] == ["isfffi", "1", '"E2"']


def test_ringing_strings_give_way_to_the_newest_within_a_fifth_of_a_second(recordings):
    late = []
    takes = list(folder.labelled(recordings, "guitars", "notes"))
    for at in range(0, len(takes), 6):
        strings = sorted(takes[at : at + 6], key=lambda take: take.labels[0, 2])
        order, rate = strings + strings[-2::-1], strings[0].rate
        heard = np.zeros(11 * rate)
        for turn, take in enumerate(order):
            start, end, _ = take.labels[0]
            pluck = take.samples[round(start * rate) : round(end * rate)]
            room = heard[round((0.5 + 0.8 * turn) * rate) :][: pluck.size]
            fade = np.minimum(np.arange(pluck.size, 0, -1) / (0.2 * rate), 1)
            room += (0.03 * fade * pluck / pluck[: rate // 2].std())[: room.size]
        shown = np.array([r.target.key if r.target else 0 for r in readings(heard, rate)])
        for turn, take in enumerate(order):
            late.append(np.mean(shown[68 + 80 * turn :][:55] != take.labels[0, 2]) > 0.1)
    assert np.mean(late) < 0.05


@pytest.mark.parametrize("settings", [{}, {"note": "C8"}])
@pytest.mark.parametrize("piano", ["kawai", "steinway"])
def test_a_real_pianos_top_key_is_shown(recordings, piano, settings):
    heard = readings(*folder.read(recordings / "notes" / f"piano_{piano}_108.flac"), **settings)
    shown = [reading for reading in heard if reading.target]
    assert len(shown) > 20
    assert all(4186 < reading.f0 < 4360 for reading in shown)  # stretched by up to 70 cents


def test_a_low_tone_in_rumble_is_shown_throughout(rng):
    tone = 4 * voice(steady(65.4, 8), [1, 0.5, 0.3]) + 0.8 * signals.coloured_noise(
        8 * RATE, 1, rng
    )
    assert {reading.target and reading.target.key for reading in readings(tone / 5)[100:]} == {36}


def test_a_capo_and_a_reference_as_people_type_them():
    last = rows(
        "tune", "--demo", "--duration", 2, "--instrument", "DGCFAD", "--capo", 2, "--a4", "440,0Hz"
    )[-1]
    assert (last["note"], last["in_tune"]) == ("D2", True)
