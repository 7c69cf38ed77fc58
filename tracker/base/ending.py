"""Ctrl-C, SIGTERM and a closed terminal, as an orderly end of the input.

While a command listens, such a signal only ends its stream. Whatever was waiting for later sound
then comes out just as at the end of a file, and the command's exit status names the signal. At any
other time, and at a second signal, `Interrupted` is raised at once.

Python runs signal handlers in the main thread, so only that thread's work is marked here.
"""

import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from tracker.base.threads import Worker

SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # The last is Windows's Ctrl-Break.
ECHO_SECONDS = 0.3  # `timeout` and a closing terminal each send their signal twice, within this.
STUCK_SECONDS = 2.0  # After a signal, a reader that takes nothing for this long is left behind.


class Interrupted(KeyboardInterrupt):
    """Any of the signals, to be handled wherever Ctrl-C is."""


class _State:
    def __init__(self) -> None:
        self.caught: int | None = None
        self.caught_at = 0.0
        self.marks = Counter[str]()
        self.writes = 0


_state = _State()


def _handle(number: int, _frame: object) -> None:
    if _state.caught is None:
        _state.caught, _state.caught_at = number, time.monotonic()
        Worker(_watch_output)
        if _state.marks["waiting"] or not _state.marks["deferring"]:
            raise Interrupted
    elif time.monotonic() - _state.caught_at > ECHO_SECONDS:
        raise Interrupted


def _watch_output() -> None:
    """Break off a write that has stuck, so that the command still ends."""
    while hasattr(signal, "pthread_kill"):
        writes = _state.writes
        time.sleep(STUCK_SECONDS)
        if _state.marks["writing"] and _state.writes == writes:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def catch_signals(*, even_if_ignored: bool = False) -> None:
    """As a rule one that is ignored, as under nohup, stays so."""
    for number in (getattr(signal, name) for name in SIGNALS if hasattr(signal, name)):
        if even_if_ignored or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle)


def caught() -> int | None:
    """The number of the signal that has asked for the end, if one has."""
    return _state.caught


def accept() -> None:
    """For a command that is meant to be ended by a signal, and then succeeds."""
    _state.caught = None


def check() -> None:
    """Before beginning something new."""
    if _state.caught:
        raise Interrupted


@contextmanager
def _marked(name: str) -> Iterator[None]:
    step = int(threading.current_thread() is threading.main_thread())
    _state.marks[name] += step
    try:
        yield
    finally:
        _state.marks[name] -= step


def deferring() -> AbstractContextManager[None]:
    """Meanwhile a first signal raises nothing. The caller looks at `caught` in good time."""
    return _marked("deferring")


@contextmanager
def waiting() -> Iterator[None]:
    """Around a read that may never return, which a signal must therefore break off."""
    with _marked("waiting"):
        check()
        yield


def writing() -> AbstractContextManager[None]:
    """Around a write that may never return."""
    _state.writes += 1
    return _marked("writing")
