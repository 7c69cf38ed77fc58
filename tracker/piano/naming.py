"""Which keys were struck, on a piano that may be far from its pitch.

One note cannot say: an A that is 65 cents flat is also a G sharp 35 cents sharp. But pianos go flat
as a whole, by far more than they go sharp, and no key lies beyond A0 or C8.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracker.base.frame import Floats
from tracker.music.keyboard import KEYS
from tracker.music.notes import A4
from tracker.music.railsback import MIDDLE_KEY, place_on_keyboard, usual_stretch

PITCHES = np.arange(-50, 50, 0.5)  # The piano's pitch is sought at these cents from the reference.
SEMITONES = np.arange(-4, 5)  # Each of those is also tried with these semitones added.
STRETCHES = np.array([0, 1, 2, 3])  # The stretch is tried at these multiples of the usual one.
# A piano is expected within these cents. They lie a little under -70 and +30, since flat is the
# likelier at the edge.
FLATTEST, SHARPEST = -71.5, 28.5
EDGE_CENTS = 3.0  # Beyond them, the log likelihood falls by 1 for each of these cents.
UNLIKELY = 25.0  # It falls by no more than this.
MIDDLE_SCATTER, END_SCATTER = 7.0, 22.0  # Keys scatter about the usual stretch by these cents.
STRAYS = 0.1  # This share of the keys may be anywhere.
OFF_THE_KEYBOARD = 4.0  # These are the log odds against a note beyond the keyboard's ends.
AT_AN_END = 2.0  # These are the log odds that an end key is struck, rather than its neighbour.
GIVEN = 100.0  # These are the log odds against a name that the user gave being wrong.
NEIGHBOURS = 7.0  # A key this many keys away has half the weight in naming the next.
LONE = 0.5  # The piano's pitch as a whole has the weight of this many neighbours.


def _scatter(keys: ArrayLike) -> Floats:
    return np.asarray(
        MIDDLE_SCATTER + (END_SCATTER - MIDDLE_SCATTER) * place_on_keyboard(keys) ** 4
    )


def _unstretched(hz: ArrayLike, a4: float) -> Floats:
    midi = A4 + 12 * np.log2(np.asarray(hz, float) / a4)
    return np.asarray(midi - usual_stretch(midi) / 100)


def common_offset(hz: ArrayLike, a4: float = 440.0) -> complex:
    """The notes' mean distance from the nearest key, as a turn a semitone. Its size is 1 if they
    all lie equally far, and near 0 if they have no pitch in common."""
    midi = _unstretched(hz, a4)
    return complex(np.average(np.exp(2j * np.pi * midi), weights=_scatter(midi) ** -2))


def _fit(midi: Floats, side: NDArray[np.bool_]) -> Floats:
    """The log likelihood of each pitch, from the notes of one half of the keyboard, whose stretch
    may be more or less than usual."""
    stretched = midi[side] - np.outer(STRETCHES - 1, usual_stretch(midi[side])) / 100
    shifted, scatter = stretched[:, None] - PITCHES[:, None] / 100, _scatter(midi[side])
    fit = np.exp(-0.5 * (100 * (shifted - np.rint(shifted)) / scatter) ** 2) / (2.5 * scatter)
    each = np.log((1 - STRAYS) * fit + STRAYS / 100).sum(axis=2)
    return np.asarray(np.logaddexp.reduce(each - 0.5 * (STRETCHES[:, None] - 1) ** 2))


def _pitch(midi: Floats, given: Floats) -> float:
    """The piano's likeliest pitch, in cents from the reference. `given` has a key or NaN for each
    note."""
    score = np.tile(_fit(midi, midi < MIDDLE_KEY) + _fit(midi, midi >= MIDDLE_KEY), SEMITONES.size)
    pitches = (PITCHES + 100 * SEMITONES[:, None]).ravel()
    shifted = midi - pitches[:, None] / 100
    keys = np.rint(shifted)
    beyond = np.maximum(FLATTEST - pitches, pitches - SHARPEST + 0.25).clip(0)
    score -= np.minimum(beyond / EDGE_CENTS, UNLIKELY) + np.abs(pitches) / 1e4
    near = (midi > KEYS.start - 2) & (midi < KEYS.stop + 1)
    score -= OFF_THE_KEYBOARD * (((keys < KEYS.start) | (keys >= KEYS.stop)) & near).any(axis=1)
    score += AT_AN_END * ((keys == KEYS[0]) | (keys == KEYS[-1])).any(axis=1)
    score -= GIVEN * (np.abs(shifted - given) > 0.5).any(axis=1)
    return float(pitches[score.argmax()])


def name_keys(hz: Sequence[float], given: Sequence[int | None], a4: float) -> list[int]:
    """The key of each note. They are named from the middle outwards, so that each end can drift as
    its neighbours do."""
    midi, named = _unstretched(hz, a4), np.array(given, float)
    midi -= _pitch(midi, named) / 100
    for index in np.argsort(np.abs(midi - MIDDLE_KEY)):
        if np.isnan(named[index]):
            known = np.isfinite(named)
            weights = 0.5 ** ((midi[known] - midi[index]) / NEIGHBOURS) ** 2
            lean = weights @ (midi - named)[known] / (weights.sum() + LONE)
            key = np.rint(midi[index] - lean)
            at_an_end = np.clip(key, KEYS.start, KEYS.stop - 1)
            named[index] = at_an_end if abs(midi[index] - lean - at_an_end) < 0.75 else key
    return [int(key) for key in named]


def _offsets(pitches: Mapping[int, float]) -> tuple[Floats, Floats]:
    keys, hz = np.array(sorted(pitches.items())).T
    return keys, 1200 * np.log2(hz / 440) - 100 * (keys - A4) - usual_stretch(keys)


def pitch_of(pitches: Mapping[int, float]) -> float:
    """The A4, in Hz, that keys at these frequencies are tuned to on the whole."""
    keys, cents = _offsets(pitches)
    middle = np.quantile(cents, 0.5, weights=_scatter(keys) ** -2, method="inverted_cdf")
    return float(440 * 2 ** (middle / 1200))


def filled_in(pitches: Mapping[int, float]) -> dict[int, float]:
    """These pitches, with every other key of the piano lying as its neighbours do."""
    cents = np.interp(KEYS, *_offsets(pitches)) + usual_stretch(KEYS)
    guessed = 440 * 2 ** ((np.array(KEYS) - A4) / 12 + cents / 1200)
    return dict(zip(KEYS, guessed.tolist(), strict=True)) | dict(pitches)
