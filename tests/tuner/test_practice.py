import math

import numpy as np
import pytest

import tracker
from benchmarks.signals import times, voice
from tracker.base.samples import Block
from tracker.base.settings.commands import TargetSettings
from tracker.music.notes import midi_to_hz
from tracker.music.tuning import Target
from tracker.stream import Stream
from tracker.tuner.feedback import tone_hz
from tracker.tuner.practice import roll
from tracker.tuner.practice.mode import PracticeMode
from tracker.tuner.practice.tendencies import Tendencies
from tracker.tuner.setup import Setup
from tracker.tuner.views.practice import PracticePage
from tracker.tuner.views.tone import LEVELS

RATE = 16_000
REST = np.zeros(RATE // 4)


def sung(midi, seconds=0.6, swing=0.0):
    time = times(seconds, RATE)
    return voice(
        midi_to_hz(midi) * 2 ** (swing * np.sin(2 * np.pi * 5.5 * time) / 1200), [1, 0.5, 0.3], RATE
    )


class Session:
    def __init__(self, **settings):
        self.stream = Stream(tracker.Analyzer(RATE))
        setup = Setup.from_settings(TargetSettings.pick(settings))
        self.mode = PracticeMode(self.stream, setup, roll.Roll(), Tendencies())
        self.stream.switch(self.mode)
        self.page = PracticePage(self.mode)

    def hear(self, *sounds):
        sound = np.concatenate(sounds).astype(np.float32)
        for start in range(0, sound.size, 640):
            self.stream.push(Block(sound[start : start + 640]))
        return self

    @property
    def notes(self):
        return [note for sheet in self.mode.roll.sheets for note in sheet.notes]


def test_a_note_has_its_centre_its_vibrato_and_its_place_on_the_roll():
    first, second = Session().hear(REST, sung(68.8, 2, swing=45), REST, sung(60.1), REST).notes
    assert (first.target.key, first.cents) == (69, pytest.approx(-20, abs=1.5))
    assert (first.vibrato.hz, first.vibrato.cents) == pytest.approx((5.5, 45), rel=0.06)
    assert (second.cents, second.vibrato) == (pytest.approx(10, abs=0.3), None)
    assert (first.start, first.end, second.start) == pytest.approx((0.25, 2.25, 2.5), abs=0.05)


def test_tendencies_are_in_the_temperament_and_say_when_they_are_sure():
    session = Session(temperament="just", transpose="Bb")  # A just E is 2 cents over equal here.
    notes = [*(64 + cents / 100 for cents in (-10, -14, -12, -16)), 69.3]
    session.hear(*(part for midi in notes for part in (sung(midi), REST)), sung(50, 0.12), REST)
    often, once = session.page.parts()["tendencies"]
    assert (often["note"], often["times"], often["cue"], often["sure"]) == ("F♯4", 4, "flat", True)
    assert (often["cents"], often["uncertainty_cents"]) == pytest.approx((-15, 4.1), abs=0.3)
    assert (once["cue"], once["sure"], once["uncertainty_cents"]) == ("sharp", False, None)
    header, row, _ = session.page.download("tendencies.csv").body.decode().splitlines()
    assert (header.split(",")[:2], row.split(",")[:4]) == (["note", "midi"], ["F#4", "64", "", "4"])


def test_a_reset_is_undone_without_losing_what_came_since():
    tendencies = Tendencies()
    tendencies.add(Target(440, 69), 10, 1)
    tendencies.reset()
    tendencies.reset()
    tendencies.add(Target(440, 69), 20, 1)
    tendencies.undo_reset()
    assert [(row.times, row.cents) for row in tendencies.table] == [(2, 15)]


def test_a_pause_stops_the_roll_and_counts_nothing():
    session = Session().hear(sung(60), REST)
    session.mode.pause()
    before = session.mode.roll.seconds
    session.hear(sung(62, 2), REST)
    assert session.mode.roll.seconds == before
    session.mode.pause()
    session.hear(REST, sung(64), REST)
    assert [note.target.key for note in session.notes] == [60, 64]
    assert session.notes[1].start == pytest.approx(before + 0.25, abs=0.06)


@pytest.mark.parametrize("singer_db", [0, -12])
def test_the_drone_is_never_a_note_and_a_singer_over_it_is_read(rng, singer_db):
    session = Session()
    session.mode.swap_drone()
    drone = np.sin(2 * np.pi * np.outer(times(7, RATE), tone_hz(session.mode.tone))) @ LEVELS
    room = drone + rng.normal(0, 3e-4, drone.size)
    for start, midi in ((3, 64.15), (5, 56.8)):  # The second is only 20 cents under the drone.
        room[start * RATE :][:RATE] += 0.3 * 10 ** (singer_db / 20) * sung(midi, 1)
    session.hear(room)
    session.mode.swap_drone()
    session.hear(drone[: RATE // 2], REST)  # It takes a moment to leave the buffers and the room.
    lasting = [note for note in session.notes if note.end - note.start > 0.2]
    assert [(note.target.key, round(note.cents / 5) * 5) for note in lasting] == [
        (64, 15),
        (57, -20),
    ]


def test_the_roll_keeps_five_minutes():
    paper = roll.Roll()
    for _ in range(round(400 / roll.STEP_SECONDS)):
        paper.add_pitch(math.nan)
    kept = sum(len(sheet.pitches) for sheet in paper.sheets) * roll.STEP_SECONDS
    assert (paper.seconds, 300 <= kept <= 305) == (400, True)
