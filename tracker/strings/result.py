"""What is measured of a string."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Partial:
    number: int
    hz: float
    level_db: float
    """Its level in dBFS at the start of the note."""
    decay_db_per_second: float
    cents: float
    """How far it lies above `number` times the first partial."""
    residual_cents: float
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
    midi: int
    f0: float
    f0_uncertainty: float
    B: float
    B_uncertainty: float
    partials: tuple[Partial, ...]
