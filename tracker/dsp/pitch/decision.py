"""From a network's verdict to a note and its onset. The chooser and the lookahead both end here."""

import math

from tracker.dsp.pitch.network import BEND, BENDS
from tracker.dsp.pitch.resolutions import RESOLUTIONS, Resolution
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Record, Table

VOICING = 0.5  # A pitch begins when its confidence rises above this.
KEEP_VOICING = 0.25  # It goes on down to this, so that an uncertain note does not flicker.
LARGEST_GLIDE = 0.1  # A voice moves by no more than this share of f0 in a tick.
RESOLVED_PERIODS = 2.9  # A Hann window of fewer periods shows no valley between the partials.
STIFF_PERIODS = 1.3  # Each longer window needs this many more, for the sieve to learn a bass B.
NEARLY_AS_GOOD = 0.9  # A shorter window is preferred if it has this share of the best confidence.
# A pitch has jumped if it has moved by this share of f0, plus this share of its window's bin.
JUMP, JUMP_BINS = 0.015, 0.1

# The probabilities of an onset are summed, and the sum decays by ONSET_MEMORY at each tick. An
# onset needs more than any one tick can give, since a finger's noise can pass for one briefly.
ONSET_EVIDENCE, ONSET_MEMORY = 1.0, 0.7
# Before another onset, the probability must fall to this value, and this many ticks must pass.
ONSET_OVER, ONSET_TICKS = 0.5, 5


class OnsetDetector(Record):
    found: bool  # Set at an onset, and cleared by the frame that reports it.
    last: int  # This counts ticks.
    within: bool
    evidence: float


class NamedNote(Record):
    f0: float  # A rough pitch, or NaN for none.
    ahead_hz: float  # A moving pitch should be here by now. Only the short window predicts that.
    stiffness: float
    confidence: float
    resolution: int  # The shortest resolution that shows the note well.
    seconds: float  # The length of its window.
    holds: float  # As far as is known, the pitch holds for this many more seconds.
    onset: OnsetDetector


@kernel
def probability(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))


@kernel
def has_jumped(note: NamedNote, hz: float) -> bool:
    """Whether `hz` is clearly not the note's pitch. It is not if it is NaN."""
    return not abs(note.f0 - hz) < JUMP * note.f0 + JUMP_BINS / note.seconds


@kernel
def name_note(
    note: NamedNote, resolutions: Table[Resolution], verdict: Array, hz: Array, listed: bool
) -> int:
    """Take f0 from the shortest resolution that shows it about as well as any, and return that
    one's index. `hz` is the winning candidate's pitch at each, if any candidate was `listed`."""
    index, surest = 0, probability(max(verdict[0], verdict[1], verdict[2]))
    while index < RESOLUTIONS - 1 and (
        hz[index] * resolutions[index].window.seconds < RESOLVED_PERIODS + STIFF_PERIODS * index
        or probability(verdict[index]) < NEARLY_AS_GOOD * surest
    ):
        index += 1
    note.confidence = probability(verdict[index]) * listed
    goes_on = abs(hz[index] - note.f0) < LARGEST_GLIDE * note.f0
    voiced = note.confidence > (KEEP_VOICING if goes_on else VOICING)
    note.f0 = hz[index] if voiced else math.nan
    note.ahead_hz = math.nan if index else hz[0] * (1 + BENDS * verdict[BEND])
    note.resolution, note.seconds = index, resolutions[index].window.seconds
    return index


@kernel
def detect_onset(detector: OnsetDetector, odds: float, ticks: int) -> None:
    """Take one tick's log odds of an onset."""
    chance = probability(odds)
    detector.evidence = 0 if detector.within else ONSET_MEMORY * detector.evidence + chance
    if detector.evidence > ONSET_EVIDENCE and ticks - detector.last >= ONSET_TICKS:
        detector.found, detector.within, detector.last = True, True, ticks
    detector.within = detector.within and chance > ONSET_OVER
