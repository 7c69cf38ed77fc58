"""What a benchmark is given, and what it returns."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.contenders import Contender, load

_RELATIONS = {"<=": operator.le, ">=": operator.ge}


class UnavailableError(Exception):
    """Something that the benchmark needs is not here; the message says what."""


class Figure(NamedTuple):
    label: str
    value: float
    target: str = ""
    """Such as `<= 0.01`; several are joined by commas."""

    @property
    def met(self) -> bool:
        bounds = [bound.split() for bound in self.target.split(",") if bound]
        return all(_RELATIONS[relation](self.value, float(limit)) for relation, limit in bounds)


@dataclass
class Run:
    recordings: Path | None = None
    name: str = "tracker"
    seed: int = 0
    plots: Path | None = None
    report_miss: Callable[[str], None] = lambda _: None
    held_out: bool = False
    """Whether to use only the instruments, noises and rooms that training never heard."""
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)

    @property
    def who(self) -> Contender:
        return load(self.name)

    @property
    def audio(self) -> Path:
        if self.recordings is None:
            raise UnavailableError("needs --recordings")
        return self.recordings

    def piano_keys(self, low: int = 21, high: int = 108) -> list[float]:
        """Every second piano key, detuned at random."""
        return [key + self.rng.uniform(-0.4, 0.4) for key in (*range(low, high, 2), high)]


def percentile(values: ArrayLike, rank: float) -> float:
    return float(np.percentile(np.asarray(values, float), rank, method="higher"))


def percent(flags: ArrayLike) -> float:
    return 100 * float(np.mean(np.asarray(flags, float)))
