"""What is measured of a string."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

# These bounds are checked when a profile is read.
Number = Annotated[float, Meta(gt=-1e30, lt=1e30)]
Count = Annotated[int, Meta(ge=0, le=150)]


@dataclass(frozen=True, kw_only=True)
class Partial:
    number: Count
    hz: Number
    """Its frequency once the pitch has settled."""
    hz_uncertainty: Number | None = None
    level_db: Number
    """Its level in dBFS at the start of the note."""
    decay_db_per_second: Number
    """The fall of its envelope, through any beats."""
    t60_seconds: Number | None = None
    """The time in which that falls by 60 dB. None if the partial does not clearly fall."""
    t60_uncertainty: Number | None = None
    beat_hz: Number | None = None
    """The distance between its two strongest lines, if it has two."""
    cents: Number
    """How far it lies above `number` times the first partial."""
    residual_cents: Number
    """How far it lies above the fitted model."""
    used: bool
    """False if the fit rejected it."""


@dataclass(frozen=True, kw_only=True)
class Inharmonicity:
    """A string whose partial k lies at k·f0·√((1 + B·k²) / (1 + B)).

    Each uncertainty is half the width of a 95 % interval. B is not held above zero, so that of a
    harmonic tone scatters about it.
    """

    note: str
    midi: Count
    f0: Number
    f0_uncertainty: Number
    B: Annotated[float, Meta(gt=-1, lt=1)]
    B_uncertainty: Annotated[float, Meta(ge=0, lt=1e30)]
    sag_cents: Number | None = None
    """How far above `f0` a fading note began. None if its pitch was not seen to move."""
    sag_uncertainty: Number | None = None
    harmonic_db: Number | None = None
    """The level of an exactly harmonic series beside the string's own, against the partials with
    the same numbers. None if there is none."""
    partials: tuple[Partial, ...]
