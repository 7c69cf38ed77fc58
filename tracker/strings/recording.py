"""How a recording is heard when it is to be measured."""

from os import PathLike

from numpy.typing import ArrayLike

from tracker.base.frame import Samples
from tracker.base.samples import as_floats
from tracker.base.settings import AnalysisSettings, check_sample_rate
from tracker.base.settings.commands import NoteSettings
from tracker.dsp.mixdown import Mixdown

ANALYSIS = AnalysisSettings(fmin=22.0, peaks=0)  # This reaches the F#0 of an extended bass.


def recording(
    samples: ArrayLike,
    sample_rate: float,
    a4: float | None,
    clock_ppm: float | None,
    config: str | PathLike[str] | None,
) -> tuple[Samples, float, NoteSettings]:
    """A public function's arguments, checked: the sound in mono, its rate and the settings."""
    given = {"a4": a4, "clock_ppm": clock_ppm, "config": config}
    chosen = NoteSettings.pick(
        NoteSettings.keywords({k: value for k, value in given.items() if value is not None})
    )
    rate = check_sample_rate(sample_rate)
    return Mixdown(rate)(as_floats(samples, is_whole=True)), rate, chosen
