"""The note segmenter's score on made-up melodies, since the real performances are for scoring only.

python -m training.melodies DIR --packages /
"""

from pathlib import Path

import click
import numpy as np

from benchmarks.contenders import AHEAD
from benchmarks.figures import Run
from benchmarks.recordings import Take
from benchmarks.track.notes import note_f1
from training import players, surroundings, voices
from training.options import load_sounds, packages_option, recordings_argument
from training.players import Part
from training.sounds import Sounds
from training.synthesis import Random, gain

RATE, SECONDS = 22_050, 8
KINDS = ("guitars", "instruments", "fonts", "singer", "winds")


def _melody(rng: Random, library: Sounds, kind: str) -> Part:
    if instruments := getattr(library, kind, None):
        instrument = instruments[rng.integers(len(instruments))]
        return players.sampled(rng, instrument, SECONDS, RATE, slow=False)
    return voices.legato(rng, SECONDS, RATE, kind == "singer")


def _recorded(rng: Random, library: Sounds, part: Part) -> Take:
    """With a little hiss, and half of them in a room."""
    heard = part.samples
    if rng.random() < 0.5:
        room = surroundings.room(rng, library, RATE)
        heard = surroundings.filtered(heard, RATE, surroundings.microphone(rng), room)
    hiss = surroundings.hiss(rng, heard.size, RATE) * gain(-rng.uniform(25, 60))
    notes = np.array([(start, SECONDS, key) for start, key in part.notes])
    return Take("", (0.05 * (surroundings.normalised(heard) + hiss)).astype("f4"), RATE, notes)


@click.command(context_settings={"show_default": True})
@recordings_argument
@packages_option
@click.option("--melodies", default=120, help="Of each kind.")
@click.option("--ahead", is_flag=True, help="Look 0.25 s ahead.")
def main(recordings: Path | None, packages: Path | None, melodies: int, ahead: bool) -> None:
    """Print the mean F1 of the notes found, for each kind of player."""
    library, run = load_sounds(recordings, packages), Run(name=AHEAD if ahead else "tracker")
    for number, kind in enumerate(KINDS):
        if getattr(library, kind, True):
            rng = np.random.default_rng(number)
            takes = (_recorded(rng, library, _melody(rng, library, kind)) for _ in range(melodies))
            click.echo(f"{kind}: {np.mean([note_f1(run, take) for take in takes]):.1f}")


if __name__ == "__main__":
    main()
