"""A harmonic sieve: which peaks fall on each candidate's partials, and what are they like?

A stiff string's peak at u times the candidate's pitch is very nearly partial number
a·u − c·u³/(1 + 2.9·c·u²), where a is near 1 and c is B/2. The sieve goes up through the peaks, and
a Kalman filter learns a and c from those that it has passed. Each candidate has a lane.
"""

from tracker.dsp.fit import HIGHEST_PARTIAL, STRONG, SURE_SNR, stiffness_spread
from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.lanes import LANES, Lanes, fill, floor, load, store
from tracker.dsp.resolutions import RESOLUTIONS, SEARCH_PEAKS

GRID_ERROR = 0.017  # of a candidate's pitch, which the slower windows can hold back
WANDER = 0.005  # of a partial's frequency: vibrato, beating strings
BLUR_BINS = 0.08  # of the window: how far its neighbours can shift a peak,
NOISE_BINS = 0.7  # and noise one that is as loud as the floor
SIGMAS = 3.0  # the width of a mesh,
WIDEST_MESH = 0.33  # up to this share of the spacing

SINGLES = 9  # partials that are described one by one; the last stands for all above it too
FIRST, ODD, EVEN, HALFWAY, BELOW, GROUPS = range(6)  # of peaks that are described together
GROUP_FEATURES = 7
FEATURES = 2 * SINGLES + GROUPS * GROUP_FEATURES + 2

SIEVE = record(
    number=("f4", (SEARCH_PEAKS, LANES)),
    match=("f4", (SEARCH_PEAKS, LANES)),  # from 0 to 1
    member=("f4", (GROUPS, SEARCH_PEAKS, LANES)),  # the same, for each group
    spread=("f4", LANES),
    f0=("f4", (RESOLUTIONS, LANES)),
    stiffness=("f4", (RESOLUTIONS, LANES)),
)


@kernel
def _sort_peak(sieve: Record, i: int, place: Lanes, match: Lanes, narrowness: Lanes) -> None:
    number = floor(place + 0.5)
    first, even = number == 1, floor(number * 0.5) * 2 == number
    between = place - floor(place) - 0.5
    halfway = max(1 - between * between * narrowness, 0) * (place < 5)
    store(sieve.number, i, min(number, SINGLES))
    store(sieve.match, i, match)
    store(sieve.member[FIRST], i, match * first)
    store(sieve.member[ODD], i, match * (1 - first - even))
    store(sieve.member[EVEN], i, match * even)
    store(sieve.member[HALFWAY], i, halfway)
    store(sieve.member[BELOW], i, place < 0.9)


@kernel
def _credit(seen: Record, i: int) -> F32:
    """How far a peak may teach the filter. In the treble, a mesh holds many maxima of noise."""
    amplitude = seen.peaks.amplitude[i]
    clear = amplitude / min(F32(SURE_SNR / 2) * seen.peaks.noise[i], F32(STRONG) * seen.top)
    return F32(min(clear * clear * clear * clear, F32(1)))


@kernel
def _sift(sieve: Record, seen: Record, pitch: Lanes) -> tuple[Lanes, Lanes]:
    """Match every peak with every candidate; return a and c."""
    peaks, period = seen.peaks, 1 / pitch
    bin_width = period * (1 / seen.window.seconds)
    a, c, spread = fill(1), fill(0), load(sieve.spread, 0) * 0.5
    aa, ac, cc = fill(GRID_ERROR**2), fill(0), spread * spread  # their covariance
    for i in range(peaks.count):
        u = min(period * peaks.hz[i], HIGHEST_PARTIAL + 1)
        cube = u * u * u / (1 + 2.9 * u * u * c)
        place = a * u - c * cube
        error = max(floor(place + 0.5), 1) - place
        blur = bin_width * (F32(BLUR_BINS) + F32(NOISE_BINS) * peaks.noise[i] / peaks.amplitude[i])
        with_a, with_c = aa * u - ac * cube, ac * u - cc * cube
        variance = max(with_a * u - with_c * cube, 0) + blur * blur + u * u * WANDER**2
        precision = 1 / variance
        narrowness = max(precision * SIGMAS**-2, WIDEST_MESH**-2)
        match = max(1 - error * error * narrowness, 0) * (u < HIGHEST_PARTIAL + 0.5)
        gain = match * precision * _credit(seen, i)
        a, c = a + gain * error * with_a, max(c + gain * error * with_c, 0)
        aa, ac = aa - gain * with_a * with_a, ac - gain * with_a * with_c
        cc -= gain * with_c * with_c
        _sort_peak(sieve, i, place, match, narrowness)
    return a, c


@kernel
def _describe_singles(sieve: Record, seen: Record, out: Array) -> None:
    for k in range(SINGLES):
        loudness = height = fill(0)
        for i in range(seen.peaks.count):
            match = load(sieve.match, i) * (load(sieve.number, i) == k + 1)
            loudness = max(loudness, match * seen.loudness[i])
            height = max(height, match * seen.height[i])
        store(out, 2 * k, loudness)
        store(out, 2 * k + 1, height)


@kernel
def _describe_group(members: Array, seen: Record, out: Array) -> None:
    weight = power = height = rise = prominence = steadiness = swell = fill(0)
    for i in range(seen.peaks.count):
        member = load(members, i)
        share = member * seen.weight[i]
        weight, power = weight + share, power + member * seen.power_share[i]
        height, rise = height + member * seen.height[i], rise + share * seen.rise[i]
        prominence += share * seen.prominence[i]
        steadiness, swell = steadiness + share * seen.steadiness[i], swell + share * seen.swell[i]
    mean = 1 / (weight + 0.003)
    store(out, 0, weight * 1.25 / (weight + 0.25))
    store(out, 1, min(power, 1))
    store(out, 2, height / (height + 1))
    store(out, 3, rise * mean)
    store(out, 4, prominence * mean)
    store(out, 5, steadiness * mean)
    store(out, 6, swell * mean)


@kernel
def sift(sieve: Record, index: int, seen: Record, pitches: Array, out: Array) -> None:
    """Write `FEATURES` rows from 0 to 1, and each candidate's f0 and B, for one resolution."""
    for lane in range(LANES):
        sieve.spread[lane] = stiffness_spread(pitches[lane])
    pitch = load(pitches, 0)
    a, c = _sift(sieve, seen, pitch)
    slope = min(max(a - c, 0.9), 1.1)
    store(sieve.f0, index, pitch / slope)
    store(sieve.stiffness, index, 2 * c)
    _describe_singles(sieve, seen, out)
    for group in range(GROUPS):
        _describe_group(sieve.member[group], seen, out[2 * SINGLES + group * GROUP_FEATURES :])
    store(out, FEATURES - 2, min(max(10 * slope - 9.5, 0), 1))
    store(out, FEATURES - 1, c / (c + 0.1 * load(sieve.spread, 0)))
