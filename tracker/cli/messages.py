"""Messages on standard error, one line each."""

import logging
import os
import sys
from contextlib import suppress

from tracker.base.stderr import stderr_in_use
from tracker.io.sinks.rows import printable

_SYSLOG_LEVELS = {logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


def _is_journal() -> bool:
    with suppress(OSError):
        status = os.fstat(2)
        return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"
    return False


class Messages(logging.Handler):
    """journald adds the time and the name itself, and reads the level from a prefix."""

    def __init__(self) -> None:
        super().__init__()
        self._journal = _is_journal()

    def emit(self, record: logging.LogRecord) -> None:
        if self._journal:
            prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 6)}>"
        elif record.levelno > logging.INFO:
            prefix = f"tracker: {record.levelname.lower()}: "
        else:
            prefix = "tracker: "
        # `sys.stderr` is looked up each time, since a progress bar or a screen may stand in for it.
        with suppress(OSError), stderr_in_use:
            print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)
