"""A harmonic sieve (Duifhuis and others 1982): which peaks fall on each candidate's partials?

A stiff string's peak at u times the candidate's pitch is very nearly partial number
a·u − c·u³/(1 + 2.9·c·u²), where a is near 1 and c is B/2. That is `stiffness.partial_number`
without its roots, and nearly linear in a and c. So the sieve can go up through the peaks, while a
Kalman filter learns a and c from those that it has passed. Each candidate has a lane.
"""

from tracker.dsp.pitch.fit import NOISE_BINS, STRONG, SURE_SNR, stiffness_spread
from tracker.dsp.pitch.resolutions import RESOLUTIONS, SEARCH_PEAKS, Resolution
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, each
from tracker.dsp.runtime.simd import LANES, Lanes, fill, floor, load, store
from tracker.dsp.stiffness import HIGHEST_PARTIAL

# A candidate's pitch has this relative error, as the slower windows can hold it back.
GRID_ERROR = 0.017
PARTIAL_ERROR = 0.005  # Vibrato and beating strings move a partial by this share of its frequency.
NEIGHBOUR_BINS = 0.08  # A peak's neighbours can shift it by this many window bins.
SIGMAS = 3.0  # A mesh of the sieve reaches this many standard errors to either side.
WIDEST_MESH = 0.33  # It never reaches further than this share of the spacing of the partials.

SINGLES = 9  # This many partials are described singly. The last stands for all above it too.
# These groups of peaks are described together: the first partial, the other odd ones, the even
# ones, those halfway between two, and those below the first.
FIRST, ODD, EVEN, HALFWAY, BELOW, GROUPS = range(6)
GROUP_FEATURES = 7
FEATURES = 2 * SINGLES + GROUPS * GROUP_FEATURES + 2


class Sieve(Record):
    number: Array = each("f4", (SEARCH_PEAKS, LANES))
    # This says how well each peak fits a partial, from 0 to 1.
    match: Array = each("f4", (SEARCH_PEAKS, LANES))
    member: Array = each("f4", (GROUPS, SEARCH_PEAKS, LANES))  # This says the same of each group.
    spread: Array = each("f4", LANES)
    f0: Array = each("f4", (RESOLUTIONS, LANES))
    stiffness: Array = each("f4", (RESOLUTIONS, LANES))


@kernel
def _sort_peak(sieve: Sieve, i: int, place: Lanes, match: Lanes, narrowness: Lanes) -> None:
    """Note which partial peak `i` is for each candidate, and which groups it belongs to."""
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
def _reliability(resolution: Resolution, i: int) -> F32:
    """How far a peak may update the filter, from 0 to 1. In the treble, a mesh holds many maxima of
    noise, and those must not."""
    amplitude = resolution.peaks.amplitude[i]
    clear = amplitude / min(
        F32(SURE_SNR / 2) * resolution.peaks.noise[i], F32(STRONG) * resolution.top
    )
    return F32(min(clear * clear * clear * clear, F32(1)))


@kernel
def _sift(sieve: Sieve, resolution: Resolution, pitch: Lanes) -> tuple[Lanes, Lanes]:
    """Match every peak with every candidate; return a and c."""
    peaks, period = resolution.peaks, 1 / pitch
    bin_width = period * (1 / resolution.window.seconds)
    a, c, spread = fill(1), fill(0), load(sieve.spread, 0) * 0.5
    aa, ac, cc = fill(GRID_ERROR**2), fill(0), spread * spread  # Their covariance.
    for i in range(peaks.count):
        u = min(period * peaks.hz[i], HIGHEST_PARTIAL + 1)
        cube = u * u * u / (1 + 2.9 * u * u * c)
        place = a * u - c * cube
        error = max(floor(place + 0.5), 1) - place
        shift = bin_width * (
            F32(NEIGHBOUR_BINS) + F32(NOISE_BINS) * peaks.noise[i] / peaks.amplitude[i]
        )
        with_a, with_c = aa * u - ac * cube, ac * u - cc * cube
        variance = max(with_a * u - with_c * cube, 0) + shift * shift + u * u * PARTIAL_ERROR**2
        precision = 1 / variance
        narrowness = max(precision * SIGMAS**-2, WIDEST_MESH**-2)
        match = max(1 - error * error * narrowness, 0) * (u < HIGHEST_PARTIAL + 0.5)
        gain = match * precision * _reliability(resolution, i)
        a, c = a + gain * error * with_a, max(c + gain * error * with_c, 0)
        aa, ac = aa - gain * with_a * with_a, ac - gain * with_a * with_c
        cc -= gain * with_c * with_c
        _sort_peak(sieve, i, place, match, narrowness)
    return a, c


@kernel
def _describe_singles(sieve: Sieve, resolution: Resolution, out: Array) -> None:
    """Write the level and the signal-to-noise ratio of each of the first `SINGLES` partials."""
    for k in range(SINGLES):
        level = snr = fill(0)
        for i in range(resolution.peaks.count):
            match = load(sieve.match, i) * (load(sieve.number, i) == k + 1)
            level = max(level, match * resolution.level[i])
            snr = max(snr, match * resolution.snr[i])
        store(out, 2 * k, level)
        store(out, 2 * k + 1, snr)


@kernel
def _describe_group(members: Array, resolution: Resolution, out: Array) -> None:
    """Write the group's total weight, power and SNR, and the means of its other features."""
    weight = power = snr = rise = prominence = steadiness = am_rate = fill(0)
    for i in range(resolution.peaks.count):
        member = load(members, i)
        share = member * resolution.weight[i]
        weight, power = weight + share, power + member * resolution.power_share[i]
        snr, rise = snr + member * resolution.snr[i], rise + share * resolution.rise[i]
        prominence += share * resolution.prominence[i]
        steadiness = steadiness + share * resolution.steadiness[i]
        am_rate = am_rate + share * resolution.am_rate[i]
    mean = 1 / (weight + 0.003)
    store(out, 0, weight * 1.25 / (weight + 0.25))
    store(out, 1, min(power, 1))
    store(out, 2, snr / (snr + 1))
    store(out, 3, rise * mean)
    store(out, 4, prominence * mean)
    store(out, 5, steadiness * mean)
    store(out, 6, am_rate * mean)


@kernel
def sift(sieve: Sieve, index: int, resolution: Resolution, pitches: Array, out: Array) -> None:
    """Write `FEATURES` rows of values from 0 to 1, and each candidate's f0 and B, for one
    resolution. The last two rows are the correction to the pitch, and the stiffness."""
    for lane in range(LANES):
        sieve.spread[lane] = stiffness_spread(pitches[lane])
    pitch = load(pitches, 0)
    a, c = _sift(sieve, resolution, pitch)
    slope = min(max(a - c, 0.9), 1.1)
    store(sieve.f0, index, pitch / slope)
    store(sieve.stiffness, index, 2 * c)
    _describe_singles(sieve, resolution, out)
    for group in range(GROUPS):
        _describe_group(
            sieve.member[group], resolution, out[2 * SINGLES + group * GROUP_FEATURES :]
        )
    store(out, FEATURES - 2, min(max(10 * slope - 9.5, 0), 1))
    store(out, FEATURES - 1, c / (c + 0.1 * load(sieve.spread, 0)))
