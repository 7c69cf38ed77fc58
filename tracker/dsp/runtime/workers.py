"""Compiling in other processes, since numba holds one lock while it works.

They are plain commands, as `multiprocessing` would run the user's main script again in each.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from queue import SimpleQueue

from tracker.base.threads import Worker, core_count
from tracker.dsp.runtime.cache import PACKAGE

MOST_WORKERS = 4  # Each takes 200 MB, and with more the longest stage sets the time anyway.

Compile = Callable[[str], bytes]


def serve(compile_named: Compile) -> None:
    """Answer each name on standard input with its code."""
    gc.set_threshold(200_000, 1000)  # Nearly all that the compiler makes, it keeps.
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    for line in sys.stdin:
        pickle.dump(compile_named(line.strip()), answers)
        answers.flush()
    os._exit(0)  # Tidying up would only keep the caller waiting.


def _start(compile_named: Compile) -> subprocess.Popen[bytes]:
    module, name = compile_named.__module__, compile_named.__name__
    program = f"import {module}, {__name__}; {__name__}.serve({module}.{name})"
    paths = os.pathsep.join([str(PACKAGE.parent), *sys.path])
    return subprocess.Popen(
        [sys.executable, "-B", "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
    )


def compiled(names: Sequence[str], compile_named: Compile) -> Generator[tuple[str, bytes]]:
    """Yield each name with its code. What a worker fails at is done here, where the cause shows."""
    waiting, answers = deque(names), SimpleQueue[tuple[str, bytes] | None]()

    def ask(process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        try:
            with process:
                while name := waiting.popleft():
                    process.stdin.write(f"{name}\n".encode())
                    process.stdin.flush()
                    answers.put((name, pickle.load(process.stdout)))
        finally:  # The names have run out, or the worker has failed.
            answers.put(None)

    processes, left = [], dict.fromkeys(names)
    try:
        with suppress(OSError):
            for _ in range(min(core_count(), MOST_WORKERS, len(names))):
                processes.append(_start(compile_named))
                Worker(partial(ask, processes[-1]))
        for _ in processes:
            for name, code in iter(answers.get, None):
                del left[name]
                yield name, code
    finally:
        for process in processes:
            process.kill()
    yield from ((name, compile_named(name)) for name in left)
