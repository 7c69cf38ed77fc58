import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tracker.io.sources.losses import LossMeter
from tracker.io.sources.ring import RingBuffer, Stamp


def numbered(start, size):
    return np.arange(start, start + size, dtype=np.float32)[:, None]


@given(st.lists(st.integers(0, 70), max_size=200))
def test_every_sample_is_read_in_place_or_counted(steps):
    ring, written, position = RingBuffer(100, 1), 0, 0
    for size in [*steps, *[0] * 8, 1, 0]:  # 0 reads, and anything else writes that many
        if size:
            ring.write(numbered(written, size), False, 0.0, 0.0)
            written += size
        elif read := ring.read(0):
            block, stamp = read
            assert np.array_equal(block, numbered(position + stamp.dropped, stamp.size))
            position += stamp.dropped + stamp.size
    assert position == written


def test_two_threads():
    ring = RingBuffer(4096, 1)

    def produce():
        for start in range(0, 2_000_000, 100):
            ring.write(numbered(start, 100), False, 0.0, 0.0)

    writer, position = threading.Thread(target=produce), 0
    writer.start()
    while (read := ring.read(0.05)) or writer.is_alive():
        if read:
            position += read[1].dropped
            assert np.array_equal(read[0], numbered(position, 100))
            position += 100
    assert position > 0


def losses(arrivals, flagged=()):
    meter = LossMeter(48_000)
    return [meter.lost_before(Stamp(480, 0, i in flagged, t, 0.0)) for i, t in enumerate(arrivals)]


def test_late_callbacks_and_a_drifting_clock_are_no_loss():
    arrivals = 100 + np.arange(60_000) * 0.01 * (1 + 200e-6)
    arrivals[500:530] = arrivals[530]
    assert not any(losses(arrivals))


def test_a_flagged_loss_is_counted_by_the_clock():
    arrivals = 100 + np.arange(1000) * 0.01
    arrivals[500:] += 0.25
    found = losses(arrivals, flagged={500})
    assert found[500] == sum(found) == 12_000


def test_a_loss_with_no_flag_is_found_within_two_seconds():
    arrivals = 100 + np.arange(1000) * 0.01
    arrivals[550:] += 0.25
    found = losses(arrivals)
    assert sum(found[550:750]) == sum(found) == 12_000


def test_a_backlog_after_a_stall_is_no_loss_wherever_the_stall_falls():
    for stalled_at in range(300, 420):
        arrivals = 100 + np.arange(1000) * 0.01
        arrivals[stalled_at : stalled_at + 220] = arrivals[stalled_at + 220]
        assert not any(losses(arrivals))
