import csv
import os
import sys
import threading

from hypothesis import given
from hypothesis import strategies as st

from tracker.io.sinks.lines import BACKLOG, LiveLineWriter
from tracker.io.sinks.rows import csv_line


def test_a_reader_that_takes_nothing_does_not_hold_up_a_live_writer(monkeypatch, caplog):
    read_end, write_end = os.pipe()
    taken = []
    with os.fdopen(read_end) as reader, os.fdopen(write_end, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        drain = threading.Thread(target=lambda: taken.extend(reader))
        with LiveLineWriter() as out:
            for number in range(3 * BACKLOG):
                out.write([f"{number:0999}"])
            drain.start()
        pipe.close()
        drain.join()
    assert BACKLOG <= len(taken) < 2 * BACKLOG
    assert f"{3 * BACKLOG - len(taken)} lines were dropped" in caplog.text


@given(st.text('=+-@ \t\r\n",a1'))
def test_text_stays_text_in_a_spreadsheet(text):
    ((cell, number),) = csv.reader([csv_line([text, -1.5])])
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert (cell.removeprefix("'"), number) == (text, "-1.5")
