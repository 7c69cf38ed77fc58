"""The command that trains the network."""

import ctypes
import multiprocessing
import platform
import time
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from tracker.dsp.network import WEIGHTS_FILE
from training import examples
from training.options import load_sounds, packages_option, recordings_argument


def keep_freed_memory() -> None:
    """glibc gives large arrays back to the kernel, and faulting them in again doubles the time."""
    if platform.libc_ver()[0] == "glibc":
        mmap_max, trim_threshold, arena_max = -4, -1, -8
        for option, value in ((mmap_max, 0), (trim_threshold, 2**31 - 1), (arena_max, 1)):
            ctypes.CDLL(None).mallopt(option, value)


@click.command(context_settings={"show_default": True})
@recordings_argument
@packages_option
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), default=WEIGHTS_FILE)
@click.option("--rounds", default=21, help="Each makes new scenes.")
@click.option("--scenes", default=560, help="In a round; each takes 2.5 MB.")
@click.option("--steps", default=900, help="In a round.")
@click.option("--seed", default=0)
def main(
    recordings: Path | None,
    packages: Path | None,
    output: Path,
    rounds: int,
    scenes: int,
    steps: int,
    seed: int,
) -> None:
    """Train the network that chooses the note, on synthetic sound and on whatever is given."""
    keep_freed_memory()
    began, library = time.monotonic(), load_sounds(recordings, packages)

    def report(losses: dict[str, float]) -> None:
        listed = " ".join(f"{name}={loss:.4f}" for name, loss in losses.items())
        click.echo(f"{(time.monotonic() - began) / 60:.1f} min: {listed}")

    def pools() -> Iterator[list[examples.Example]]:
        """Each is made while the last is learned from, in the time that descent leaves idle."""
        seeds = [[(seed, turn, index) for index in range(scenes)] for turn in range(rounds)]
        coming = workers.map_async(examples.seeded_example, seeds[0], 8)
        for later in [*seeds[1:], []]:
            pool, coming = coming.get(), workers.map_async(examples.seeded_example, later, 8)
            yield pool

    # The workers start before JAX does, as a process with its threads cannot be forked.
    with multiprocessing.Pool(2, examples.start_worker, [library]) as workers:
        from training import model
        from training.descent import Course, descend, use_both_cores

        use_both_cores()
        weights = descend(np.random.default_rng(seed), Course(pools(), rounds, steps), report)
    raw = model.for_raw_features(weights)
    halves = {name: np.asarray(matrix, np.float16) for name, matrix in raw.items()}
    with output.open("wb") as file:
        np.savez(file, allow_pickle=False, **halves)


if __name__ == "__main__":
    main()
