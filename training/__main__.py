"""The command that trains the networks."""

import ctypes
import multiprocessing
import platform
import time
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

import click
import numpy as np

from tracker.dsp.pitch import lookahead, network
from tracker.dsp.pitch.layers import read_weights
from training import examples
from training.options import load_sounds, packages_option, recordings_argument

# This goes into the seeds of the lookahead's scenes, so that the chooser has not learned from them.
OTHER_SCENES = 1_000_000

Maker = Callable[[tuple[int, ...]], Any]


def keep_freed_memory() -> None:
    """glibc gives large arrays back to the kernel, and faulting them in again doubles the time."""
    if platform.libc_ver()[0] == "glibc":
        mmap_max, trim_threshold, arena_max = -4, -1, -8
        for option, value in ((mmap_max, 0), (trim_threshold, 2**31 - 1), (arena_max, 1)):
            ctypes.CDLL(None).mallopt(option, value)


def _pools(
    workers: Pool, make: Maker, seed: tuple[int, ...], rounds: int, scenes: int
) -> Iterator[list[Any]]:
    """Each is made while the last is learned from, in the time that descent leaves idle."""
    seeds = [[(*seed, turn, index) for index in range(scenes)] for turn in range(rounds)]
    coming = workers.map_async(make, seeds[0], 8)
    for later in [*seeds[1:], []]:
        pool, coming = coming.get(), workers.map_async(make, later, 8)
        yield pool


def _save(path: Path, weights: dict[str, Any]) -> None:
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, **weights)


@click.command(context_settings={"show_default": True})
@recordings_argument
@packages_option
@click.option(
    "--output",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default=network.WEIGHTS_FILE.parent,
    help="The folder for the two files of weights.",
)
@click.option("--rounds", default=22, help="For the chooser. Each makes new scenes.")
@click.option("--lookahead-rounds", default=11, help="The same for lookahead.")
@click.option("--scenes", default=420, help="In a round; each takes 2.5 MB.")
@click.option("--steps", default=1000, help="In a round.")
@click.option("--seed", default=0)
def main(
    recordings: Path | None,
    packages: Path | None,
    output: Path,
    rounds: int,
    lookahead_rounds: int,
    scenes: int,
    steps: int,
    seed: int,
) -> None:
    """Train the network that chooses the note, and then the one that decides again with later sound
    in view, on synthetic sound and on whatever is given. With --rounds 0, the chooser in the folder
    is kept."""
    keep_freed_memory()
    began, library = time.monotonic(), load_sounds(recordings, packages)
    first, second = (output / each.WEIGHTS_FILE.name for each in (network, lookahead))

    def report(losses: dict[str, float]) -> None:
        listed = " ".join(f"{name}={loss:.4f}" for name, loss in losses.items())
        click.echo(f"{(time.monotonic() - began) / 60:.1f} min: {listed}")

    # The workers start before JAX does, as a process with its threads cannot be forked.
    with multiprocessing.Pool(2, examples.start_worker, [library]) as workers:
        from training.descent import CHOOSER, LOOKAHEAD, Course, descend, use_both_cores

        use_both_cores()
        if rounds:
            pools = _pools(workers, examples.seeded_example, (seed,), rounds, scenes)
            course = Course(pools, rounds, steps)
            _save(first, descend(np.random.default_rng(seed), CHOOSER, course, report))
        if lookahead_rounds:
            make = partial(examples.seeded_retrospect, read_weights(first, network.Weights))
            pools = _pools(workers, make, (seed, OTHER_SCENES), lookahead_rounds, scenes)
            course = Course(pools, lookahead_rounds, steps)
            _save(second, descend(np.random.default_rng(seed), LOOKAHEAD, course, report))


if __name__ == "__main__":
    main()
