"""The figure that each row must not fall behind, whether or not it has a target or meets it."""

import tomllib
from functools import cache
from pathlib import Path

from benchmarks.figures import Figure, Run


@cache
def _floors() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def floor_of(check_name: str, label: str, run: Run) -> str | None:
    """A bound written as a target is, or None if the row has none. Only seed 0 has floors."""
    table = _floors()["held_out" if run.held_out else "all"] if run.seed == 0 else {}
    return table.get(f"{check_name}: {label}")


def holds_its_floor(check_name: str, figure: Figure, run: Run) -> bool:
    """In the run that has floors for every row, a row without one fails too."""
    floor = floor_of(check_name, figure.label, run)
    return figure._replace(target=floor).met if floor else run.held_out or run.seed != 0
