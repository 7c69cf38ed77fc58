"""Real-time pitch and spectral-peak tracking by quadratically interpolated FFT.

The names listed here are the public API; every other module is private. Those that need NumPy
or numba load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tracker.base.errors import (
    MeasurementError,
    SettingsError,
    SourceError,
    StorageError,
    TrackerError,
)

if TYPE_CHECKING:
    from tracker.analysis import Analysis, analyze
    from tracker.analysis.file import analyze_file
    from tracker.api.listener import Listener, listen
    from tracker.api.note_tracker import NoteTracker
    from tracker.api.tuner import Tuner
    from tracker.base.frame import Frame, Peak
    from tracker.dsp.qifft import FrameSpectrum, SpectralPeak, qifft
    from tracker.dsp.qifft.padding import zero_padding_factor, zero_padding_for_bias, zpfmin
    from tracker.dsp.tracks.synthesis import Track
    from tracker.music.events import Note, NoteOff, NoteOn
    from tracker.stream.analyzer import Analyzer
    from tracker.strings.measure import measure_inharmonicity
    from tracker.strings.resonances.measure import Resonance, measure_resonances
    from tracker.strings.result import Inharmonicity, Partial
    from tracker.tuner.named_reading import TunerReading

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Analyzer",
    "Frame",
    "FrameSpectrum",
    "Inharmonicity",
    "Listener",
    "MeasurementError",
    "Note",
    "NoteOff",
    "NoteOn",
    "NoteTracker",
    "Partial",
    "Peak",
    "Resonance",
    "SettingsError",
    "SourceError",
    "SpectralPeak",
    "StorageError",
    "Track",
    "TrackerError",
    "Tuner",
    "TunerReading",
    "analyze",
    "analyze_file",
    "listen",
    "measure_inharmonicity",
    "measure_resonances",
    "qifft",
    "zero_padding_factor",
    "zero_padding_for_bias",
    "zpfmin",
]

_HOMES = {
    "analysis": ("Analysis", "analyze"),
    "stream.analyzer": ("Analyzer",),
    "dsp.qifft": ("FrameSpectrum", "SpectralPeak", "qifft"),
    "dsp.qifft.padding": ("zero_padding_factor", "zero_padding_for_bias", "zpfmin"),
    "base.frame": ("Frame", "Peak"),
    "api.listener": ("Listener", "listen"),
    "api.note_tracker": ("NoteTracker",),
    "api.tuner": ("Tuner",),
    "tuner.named_reading": ("TunerReading",),
    "music.events": ("Note", "NoteOff", "NoteOn"),
    "analysis.file": ("analyze_file",),
    "strings.measure": ("measure_inharmonicity",),
    "strings.resonances.measure": ("Resonance", "measure_resonances"),
    "strings.result": ("Inharmonicity", "Partial"),
    "dsp.tracks.synthesis": ("Track",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"tracker.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'tracker' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
