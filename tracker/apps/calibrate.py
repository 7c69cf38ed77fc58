"""`tracker calibrate`: the clock error of one source."""

from tracker.apps.listening import listen, open_stream
from tracker.dsp.zoom.estimator import STAGES
from tracker.modes.calibrate import ANALYSIS, CalibrateMode, Calibration
from tracker.sources.base import Source


def calibrate(source: Source, reference_hz: float) -> Calibration:
    stream = open_stream(source.rate, ANALYSIS, stages=STAGES)
    stream.switch(mode := CalibrateMode(stream, reference_hz))
    listen(source, stream, prints=False)
    return mode.result()
