"""A short tune whose notes are known, for the tests of results."""

import numpy as np

from benchmarks.signals import times, voice
from tracker.music.notes import midi_to_hz

RATE, SECONDS = 22_050, 3.6
# Each has a start, an end, a name and a MIDI pitch. The second is 30 cents sharp, and the third has
# a vibrato of 40 cents.
NOTES = [(0.2, 0.9, "A3", 57.0), (1.1, 1.8, "C#4", 61.3), (2.0, 3.3, "E4", 64.0)]
NAMES = [name for _, _, name, _ in NOTES]
LEVELS = [1, 0.5, 0.25]


def true_pitch(time):
    """The MIDI pitch at each time, or NaN in a rest."""
    pitch = np.full(len(time), np.nan)
    for start, end, _, midi in NOTES:
        pitch[(time >= start) & (time < end)] = midi
    return pitch + 0.4 * np.sin(2 * np.pi * 5 * time) * (time >= NOTES[2][0])


def melody():
    pitch = true_pitch(times(SECONDS, RATE))
    tone = voice(440 * 2 ** ((np.nan_to_num(pitch, nan=60) - 69) / 12), LEVELS, RATE)
    return tone * np.convolve(np.isfinite(pitch), np.ones(100) / 100, "same")


def tone(midi, seconds=0.4, rate=8000):
    return voice(np.full(round(seconds * rate), midi_to_hz(midi)), LEVELS, rate)
