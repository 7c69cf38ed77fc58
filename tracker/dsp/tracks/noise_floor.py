"""When is a peak a partial, although the valleys around it are high?

Noise fills the valleys of a spectrum, but so do a note's attack, its unresolved partials and the
breath in it. So while a pitch sounds, a prominent peak is measured against the background: the
floor that the room had before. A bell or a drum that is mostly clear lines counts as pitched. Noise
alone is neither, and gets no such allowance.
"""

import math

import numpy as np

from tracker.dsp.pitch.decision import NamedNote
from tracker.dsp.pitch.resolutions import Resolution
from tracker.dsp.qifft.spectrum import BITS_A_DB, Window
from tracker.dsp.runtime.elementary import rows_for, wrapped
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, Table
from tracker.dsp.runtime.simd import load, sqrt, store
from tracker.dsp.tracks.snapshots import Snapshot

# In steady noise, one window's floor stays under this many times the background, so a higher one
# has been raised by a sound. One that dips under it by up to the second factor does so by chance.
FLOOR_SCATTER, FLOOR_DIP = 1.8, 1.4
# At each update the lasting floor falls a quarter of the way to the present one, rises by at most
# this much, and lies at most this far under it. So it holds the room's noise through the first
# seconds of a note.
FALL_SHIFT, RISE_DB, DEPTH_DB = 2, 0.3, 40.0
SAME_LENGTH = 1.1  # A longer window than this many of the short may have a lower floor.
PITCHED = 0.5  # A pitch sounds while the chooser has this much confidence in one.
# A sound is tonal if peaks of this SNR hold this share of its power, through any of the windows.
TONAL_SNR, TONAL_SHARE = 8.0, 0.5
# An attack comes before its pitch is known. It is a rise to this many times the amplitude of the
# last `ATTACK_SECONDS`, in which the chooser has at least this much confidence.
ATTACK_RISE, ATTACK_CONFIDENCE, ATTACK_SECONDS = 1.3, 0.02, 0.05
# A consonant belongs to its phrase if it comes this soon after a pitch, and has this share of the
# phrase's amplitude.
CONSONANT_SECONDS, CONSONANT_SHARE = 0.6, 0.1
# The strongest maxima of broad noise are nearly equal. So a prominent peak has this many times the
# amplitude of the strongest for which there was no room.
OVER_OMITTED = 2.5
# A window of fewer periods than the first of these does not part a note's partials. With fewer than
# the second, no valley between them reaches the noise. A peak within `ON_PARTIAL` of the pitch from
# a multiple of it then has its SNR multiplied.
UNRESOLVED_PERIODS, CROWDED_PERIODS, ON_PARTIAL, CROWDED_GAIN = 2.5, 6.0, 0.1, 4.0


class Rules(Record):
    prominent_share: float  # A prominent peak has this share of the whole sound's amplitude.
    uses_background: bool
    keeps_tonal: bool
    keeps_attacks: bool
    keeps_consonants: bool


class Phrase(Record):
    """These describe the newest sound. Times are in seconds since the last gap."""

    f0: float
    amplitude: float
    recent_amplitude: float
    pitched_amplitude: float
    pitched_until: float
    consonants_until: float


@kernel
def _is_tonal(resolutions: Table[Resolution]) -> bool:
    for resolution in resolutions:
        peaks, power = resolution.peaks, F32(0)
        for i in range(peaks.count):
            power += peaks.amplitude[i] ** 2 * (peaks.amplitude[i] > TONAL_SNR * peaks.noise[i])
        if power > TONAL_SHARE * max(resolution.power, resolutions[0].power):
            return True
    return False


@kernel
def hear(
    phrase: Phrase,
    rules: Rules,
    note: NamedNote,
    resolutions: Table[Resolution],
    time: float,
    step: float,
) -> None:
    """Take the chooser's note and its peaks, `step` seconds after the last."""
    phrase.f0, phrase.amplitude = note.f0, math.sqrt(resolutions[0].power)
    if not rules.uses_background:
        return
    weight = min(step / ATTACK_SECONDS, 1.0)
    phrase.recent_amplitude += weight * (phrase.amplitude - phrase.recent_amplitude)
    rises = phrase.amplitude > ATTACK_RISE * phrase.recent_amplitude
    pitched = note.confidence > (ATTACK_CONFIDENCE if rules.keeps_attacks and rises else PITCHED)
    if pitched or (rules.keeps_tonal and _is_tonal(resolutions)):
        phrase.pitched_until = time + step / 2
    if note.confidence > PITCHED and rules.keeps_consonants:
        faded = phrase.pitched_amplitude * max(1 - step / CONSONANT_SECONDS, 0.0)
        phrase.pitched_amplitude = max(phrase.amplitude, faded)
        phrase.consonants_until = time + CONSONANT_SECONDS


@kernel
def prominent_amplitude(phrase: Phrase, rules: Rules, short: Snapshot, time: float) -> float:
    """Over this amplitude, a peak at this time is measured against the background. `short` is the
    short window's snapshot. With a lookahead, a pitch that is still to come counts too."""
    least, broad = rules.prominent_share * short.whole_amplitude, OVER_OMITTED * short.omitted
    is_loud = short.whole_amplitude > CONSONANT_SHARE * phrase.pitched_amplitude
    if time < phrase.consonants_until and is_loud and not short.has_pitch:
        for i in range(short.count):
            if short.amplitude[i] > broad:  # It is no broad noise, so all of it is kept.
                return float(least)
    return float(max(least, broad)) if time < phrase.pitched_until else math.inf


@kernel
def follow(lasting: Array, floor: Array, filling: bool) -> None:
    """Update the lasting floor from the short window's. While that is `filling`, they are alike."""
    rise, depth = np.int32(RISE_DB * BITS_A_DB), np.int32(0 if filling else DEPTH_DB * BITS_A_DB)
    for k in range(lasting.size):
        change = min(np.int32(np.int32(floor[k] - lasting[k]) >> FALL_SHIFT), rise)
        lasting[k] = max(np.int32(lasting[k] + change), np.int32(floor[k] - depth))


@kernel
def set_noise(snapshot: Snapshot, window: Window, lasting: Array, lasting_window: Window) -> None:
    """Set `noise`, and steady `floor`. `lasting` is the lasting floor's power at each bin."""
    scale = F32(lasting_window.seconds / window.seconds)
    bins_a_hz, last = 1 / lasting_window.bin_hz, lasting_window.bins - 1
    for i in range(snapshot.count):
        snapshot.noise[i] = lasting[np.uint64(min(int(snapshot.bin_hz[i] * bins_a_hz), last))]
    for row in range(rows_for(snapshot.count)):
        background = sqrt(load(snapshot.noise, row) * scale)
        floor = load(snapshot.floor, row)
        risen = floor > FLOOR_SCATTER * background
        store(snapshot.noise, row, risen * background + (1 - risen) * floor)
        if window.seconds < SAME_LENGTH * lasting_window.seconds:
            store(snapshot.floor, row, max(floor, min(background, FLOOR_DIP * floor)))


@kernel
def allow_for_pitch(phrase: Phrase, rules: Rules, snapshot: Snapshot) -> None:
    """Adjust the SNRs and the errors of a snapshot whose window holds few periods of the pitch."""
    periods, least = phrase.f0 * snapshot.seconds, rules.prominent_share * phrase.amplitude
    snapshot.whole_amplitude, snapshot.has_pitch = phrase.amplitude, phrase.f0 > 0
    for row in range(rows_for(snapshot.count) if periods < CROWDED_PERIODS else 0):
        amplitude = load(snapshot.amplitude, row)
        on_partial = abs(wrapped(load(snapshot.near_hz, row) / phrase.f0)) < ON_PARTIAL
        gain = 1 + (CROWDED_GAIN - 1) * on_partial * (amplitude > least)
        store(snapshot.snr, row, load(snapshot.snr, row) * gain)
        if periods < UNRESOLVED_PERIODS:
            store(snapshot.error, row, load(snapshot.error, row) + amplitude * amplitude)
