"""How the commands are told where the recorded sound is."""

from pathlib import Path

import click

from training import sounds

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)

recordings_argument = click.argument("recordings", type=_FOLDER, required=False)
packages_option = click.option(
    "--packages", type=_FOLDER, help="Where Debian's sound packages are: / if installed."
)


def load_sounds(recordings: Path | None, packages: Path | None) -> sounds.Sounds:
    library = sounds.Sounds()
    try:
        if recordings:
            sounds.add_recordings(library, recordings)
        if packages:
            sounds.add_packages(library, packages)
    except FileNotFoundError as error:
        raise click.ClickException(f"{error}; docs/training.md lists what is needed") from None
    return library
