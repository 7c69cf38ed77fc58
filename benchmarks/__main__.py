"""Runs the benchmarks and prints their figures as a Markdown table."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from benchmarks import resources
from benchmarks.analysis import batch
from benchmarks.api import blocks
from benchmarks.app import window
from benchmarks.contenders import PEERS
from benchmarks.daemon import hum, logs, talk, watches
from benchmarks.dsp import estimator, field, lookahead, octaves, partials, pitch, timbres
from benchmarks.figures import Figure, Run, UnavailableError
from benchmarks.floors import floor_of, holds_its_floor
from benchmarks.piano import job, saving, stiffness, technician
from benchmarks.strings import plucked, taps
from benchmarks.track import live, notes, playing
from benchmarks.tuner import beats, moving, needle, readings
from benchmarks.ui import web

Check = Callable[[Run], Iterator[Figure]]

COMPARED: tuple[Check, ...] = (
    *(pitch.sine, pitch.string, pitch.glide, timbres.timbres, pitch.notes, pitch.room),
    *(pitch.unpitched, pitch.singing, pitch.lock, pitch.speed, needle.exact),
    *(field.quiet, field.noisy, field.phones, notes.events, playing.note_on),
    *(octaves.names, octaves.real_names, octaves.duets),
)
OWN: tuple[Check, ...] = (
    *(
        estimator.bias,
        estimator.noise,
        estimator.windows,
        estimator.confidence,
        readings.tuner,
        readings.plucks,
        readings.tuner_phones,
    ),
    *(partials.partials, partials.low_strings, partials.false_tracks),
    *(partials.resynthesis, partials.essentia, partials.peak_speed),
    *(lookahead.ahead, lookahead.waits),
    *(needle.needle, needle.steps, moving.turning, moving.takes_in_a_room, technician.whole_piano),
    *(beats.synthetic_lines, beats.single_strings, beats.real_pairs, beats.strum),
    *(beats.known_tones, hum.drifting_hum, hum.real_hum),
    *(watches.speed_changes, watches.real_lines),
    *(stiffness.stiffness, stiffness.real_strings, stiffness.keyboard),
    *(plucked.guitars, plucked.made_up_plucks, taps.bells, taps.drums, taps.drums_again),
    *(job.naming, job.pitch_raise, job.balanced),
    *(batch.reference, batch.midi_pitch, talk.talk),
)
SLOW: tuple[Check, ...] = (
    *(resources.launch, resources.command, resources.memory, resources.day),
    *(logs.four_watches, logs.long_logs),
    *(live.latency, live.load, live.soak, saving.saving),
    *(web.page_speed, web.stalled_client, batch.many_files, batch.long_file),
    *(window.app_speed, window.app_memory, playing.channels, blocks.blocks),
)
CHECKS = {check.__name__: check for check in (*COMPARED, *OWN, *SLOW)}
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(epilog="\b\n" + "\n".join(f"{n:16}{c.__doc__}" for n, c in CHECKS.items()))
@click.argument("names", nargs=-1, type=click.Choice(list(CHECKS)), metavar="[CHECK]...")
@click.option("--recordings", type=FOLDER, help="A folder of labelled recordings.")
@click.option("--peers", is_flag=True, help="Also run aubio, Praat and SwiftF0.")
@click.option("--plots", type=FOLDER, help="Write the plots there.")
@click.option("--misses", is_flag=True, help="Name the recordings that fail.")
@click.option("--held-out", is_flag=True, help="Only sounds that training never heard.")
@click.option("--seed", default=0)
def main(
    names: tuple[str, ...],
    recordings: Path | None,
    peers: bool,
    plots: Path | None,
    misses: bool,
    held_out: bool,
    seed: int,
) -> None:
    """Measure tracker, and exit with 1 if a figure is worse than its floor in floors.toml. A missed
    target is only marked. The last sixteen checks are slow, and run only when named."""
    others = PEERS if peers else ()
    click.echo(f"| check | target | floor | {' | '.join(['tracker', *others])} |")
    click.echo("|---" * (4 + len(others)) + "|")
    worse = False
    for check in [CHECKS[name] for name in names] or (*COMPARED, *OWN):
        report_miss = click.echo if misses else lambda _: None
        run = Run(recordings, "tracker", seed, plots, report_miss, held_out)
        try:
            figures = list(check(run))
            rivals = [
                {
                    figure.label: f"{figure.value:.4g}"
                    for figure in check(Run(recordings, name, seed, held_out=held_out))
                }
                for name in (others if check in COMPARED else ())
            ]
        except (UnavailableError, ModuleNotFoundError) as reason:
            remedy = '; pip install ".[peers]"' if isinstance(reason, ImportError) else ""
            click.echo(f"{check.__name__} was skipped: {reason}{remedy}", err=True)
            continue
        for figure in figures:
            holds = holds_its_floor(check.__name__, figure, run)
            worse |= not holds
            floor = floor_of(check.__name__, figure.label, run) or "none"
            marks = " (missed)" * (not figure.met) + " (WORSE)" * (not holds)
            cells = [f"{check.__name__}: {figure.label}", figure.target, floor]
            cells.append(f"{figure.value:.4g}{marks}")
            cells += [rival.get(figure.label, "") for rival in rivals]
            click.echo(f"| {' | '.join(cells)} |")
    sys.exit(worse)


main()
