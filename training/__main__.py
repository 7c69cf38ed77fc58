"""The command that trains the network."""

import ctypes
import multiprocessing
import platform
import time
from pathlib import Path

import click
import numpy as np

from tracker.dsp.network import WEIGHTS_FILE
from training import examples, sounds

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def keep_freed_memory() -> None:
    """glibc gives large arrays back to the kernel, and faulting them in again doubles the time."""
    if platform.libc_ver()[0] == "glibc":
        mmap_max, trim_threshold, arena_max = -4, -1, -8
        for option, value in ((mmap_max, 0), (trim_threshold, 2**31 - 1), (arena_max, 1)):
            ctypes.CDLL(None).mallopt(option, value)


@click.command(context_settings={"show_default": True})
@click.argument("recordings", type=FOLDER, required=False)
@click.option("--packages", type=FOLDER, help="Where Debian's sound packages are: / if installed.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), default=WEIGHTS_FILE)
@click.option("--rounds", default=12, help="Each makes new scenes.")
@click.option("--scenes", default=1200, help="In a round; each takes 2 MB.")
@click.option("--steps", default=1700, help="In a round.")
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
    began, library = time.monotonic(), sounds.Sounds()
    try:
        if recordings:
            sounds.add_recordings(library, recordings)
        if packages:
            sounds.add_packages(library, packages)
    except FileNotFoundError as error:
        raise click.ClickException(f"{error}; docs/training.md lists what is needed") from None

    def report(count: int, losses: np.ndarray) -> None:
        note, near, onset = losses
        minutes = (time.monotonic() - began) / 60
        click.echo(f"round {count}, {minutes:.1f} min: {note=:.4f} {near=:.4f} {onset=:.4f}")

    # The workers start before JAX does, as a process with its threads cannot be forked.
    with multiprocessing.Pool(2, examples.set_sounds, [library]) as workers:
        from training.descent import descend

        pools = (
            workers.map(examples.seeded_example, [(seed, turn, n) for n in range(scenes)], 8)
            for turn in range(rounds)
        )
        weights = descend(np.random.default_rng(seed), pools, rounds, steps, report)
    with output.open("wb") as file:
        np.savez(file, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
