"""The `tracker` command.

A module here declares one command's flags. It imports what does the work only once it runs, so
that `--help` loads neither NumPy nor numba.
"""

import errno
import gc
import io
import logging
import os
import signal
import sys
from typing import NoReturn

import click

from tracker import __version__
from tracker.base import ending
from tracker.base.errors import SettingsError, TrackerError
from tracker.cli import (
    analyze,
    app,
    calibrate,
    daemon,
    devices,
    inharmonicity,
    padding,
    profile,
    resonances,
    track,
    tune,
)
from tracker.cli.arguments import expanded
from tracker.cli.messages import Messages

GC_THRESHOLD = 50_000  # Imports make a million objects, and none of them is garbage.
USAGE_ERROR = 2
SIGNALLED = 128  # As in a shell, the number of the signal is added to this.

log = logging.getLogger("tracker")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="tracker")
def tracker() -> None:
    """Track pitch and spectral peaks in real time. To begin: tracker app --demo"""


for command in (
    app.app,
    track.track,
    analyze.analyze,
    tune.tune,
    calibrate.calibrate,
    inharmonicity.inharmonicity,
    resonances.resonances,
    inharmonicity.stretch,
    profile.profile,
    daemon.daemon,
    daemon.export,
    daemon.report,
    devices.devices,
    padding.padding,
):
    tracker.add_command(command)


def _run() -> int:
    try:
        arguments = expanded(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
        with tracker.make_context("tracker", arguments) as context:
            tracker.invoke(context)
        ending.check()
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return USAGE_ERROR
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "tracker"
        log.error("%s (see `%s --help`)", error.format_message(), path)
        return USAGE_ERROR
    except TrackerError as error:
        log.error("%s", error)
        return USAGE_ERROR if isinstance(error, SettingsError) else 1
    except KeyboardInterrupt:
        return SIGNALLED + (ending.caught() or signal.SIGINT)
    except OSError as error:
        closed = error.errno == errno.EINVAL and sys.platform == "win32" and not error.filename
        if closed or isinstance(error, BrokenPipeError):  # The reader has gone, as `head` does.
            # The flush at exit must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        log.error("%s: %s", error.filename or "input or output failed", error.strerror or error)
        return 1
    return 0


def _choose_encodings() -> None:
    """Windows gives a pipe or a file its legacy code page, which cannot hold most names."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # An ASCII terminal gets "?" for "±".


def main() -> NoReturn:
    # The matrices here are tiny; BLAS threads would only spin, and slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _choose_encodings()
    ending.catch_signals()
    log.addHandler(Messages())
    log.setLevel(logging.INFO)
    log.propagate = False
    gc.set_threshold(GC_THRESHOLD)
    status = _run()
    gc.freeze()  # Otherwise the exit would go through all those objects.
    sys.exit(status)
