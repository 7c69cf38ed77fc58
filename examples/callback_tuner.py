"""A guitar tuner in your own sounddevice callback.

Usage: python examples/callback_tuner.py [SECONDS]
"""

import queue
import sys

import numpy as np
import sounddevice

import tracker

RATE, BLOCK_SIZE = 48_000, 4800
seconds = float(sys.argv[1]) if sys.argv[1:] else 60

tuner = tracker.Tuner(RATE, instrument="guitar")  # Make it first, as it may have to compile.
readings = queue.SimpleQueue[tracker.TunerReading]()


def callback(block: np.ndarray, *_: object) -> None:
    """Printing can block, so that is left to the main thread."""
    for reading in tuner.push(block)[-1:]:
        readings.put(reading)


with sounddevice.InputStream(RATE, BLOCK_SIZE, channels=1, callback=callback):
    while (reading := readings.get(timeout=5)).time < seconds:
        if reading.note and not reading.held:
            print(f"{reading.note} {reading.cents:+.1f} +- {reading.uncertainty_cents:.1f} cents")
