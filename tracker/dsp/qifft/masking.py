"""Which maxima of one spectrum are sinusoids, and not noise or the side lobes of others?"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tracker.base.frame import Floats
from tracker.dsp.qifft import windows

Bins = NDArray[np.intp]

# White noise has this many times the lowest decile of its magnitudes in one bin of 10¹⁰.
NOISE_DECILES = 15.0
NOISE_BINS = 400  # This many give that decile to within a tenth.
DEPTH = 1e-12  # Rounding errors stay under this share of the strongest bin.
END_LOBES = 4.0  # A line and its image double their side lobes, and can half cancel at their top.
SPARE = 4  # This many more maxima are examined at once than are wanted, as some are side lobes.


def noise_ceiling(magnitude: Floats) -> float:
    """Between its lines, a spectrum has valleys that reach down to the noise."""
    some = magnitude[:: magnitude.size // NOISE_BINS + 1].copy()
    some.partition(tenth := some.size // 10)
    return max(NOISE_DECILES * some.item(tenth), DEPTH * magnitude.item(magnitude.argmax()))


@lru_cache(maxsize=16)
def _side_lobes(window: str, size: int, fft_size: int) -> tuple[Floats, Floats, int]:
    """What a peak of height 1 can account for at each distance in bins, around the whole circle.
    Then the same for one that merges with its image at an end, and how many bins that end has."""
    window_bins = size / np.pi * np.sin(np.pi * np.arange(fft_size) / fft_size)
    lobes = windows.SIDE_LOBE_MARGIN * windows.side_lobe(window, window_bins)
    end = int(len(windows.WINDOWS[window].cosines) / 2 * fft_size / size) + 1
    return lobes, np.concatenate([np.ones(end), END_LOBES * lobes]), end


def strongest(
    magnitude: Floats, bins: Bins, window: str, size: int, fft_size: int, most: int
) -> Bins:
    """The strongest of these maxima that stand clear of side lobes: those of stronger ones, of
    their images at negative frequencies, and of whatever lies at either end of the spectrum."""
    lobes, from_end, end = _side_lobes(window, size, fft_size)

    def clear_of(these: Bins, sources: Bins) -> Bins:
        column, own, theirs = these[:, None], magnitude[these], magnitude[sources]
        reach = lobes[column - sources] + lobes[column + sources]
        reach *= own[:, None] < theirs
        return these.compress(own > reach.dot(theirs))

    heights = magnitude[bins]
    low, high = max(magnitude[:end].tolist()), max(magnitude[-end:].tolist())
    bins = bins[heights > low * from_end[bins] + high * from_end[magnitude.size - 1 - bins]]
    ranked, kept = bins[magnitude[bins].argsort()[::-1]], bins[:0]
    while ranked.size and kept.size < most:
        top, ranked = np.concatenate([kept, ranked[: most + SPARE]]), ranked[most + SPARE :]
        kept = clear_of(top, top)
        if ranked.size and kept.size < most:
            ranked = clear_of(ranked, kept)
    return np.asarray(kept[:most])
