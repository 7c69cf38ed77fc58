"""The one validated model behind flags, TOML files and keyword arguments.

A setting is declared once, as a field of one of the groups here, with its default, its help and
the function that checks it. The command line makes its flags from the same fields.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypedDict

from tracker.base.errors import SettingsError
from tracker.base.errors import suggestion as suggestion
from tracker.base.settings import checks
from tracker.base.settings.alerts import AlertSettings as AlertSettings
from tracker.base.settings.alerts import Watch as Watch
from tracker.base.settings.group import Group as Group
from tracker.base.settings.group import setting
from tracker.base.settings.piano import JobSettings as JobSettings
from tracker.base.settings.piano import RaiseSettings as RaiseSettings
from tracker.base.settings.piano import StretchSettings as StretchSettings

WINDOWS = ("rectangular", "hann", "hamming", "blackman")
FOLLOWING = ("auto", "step", "lock")
DAMPINGS = ("fast", "normal", "slow")
MAX_BANDS, HIGHEST_BAND = 6, 16  # The strobe shows up to so many partials, up to this number.
MIN_RATE, MAX_RATE = 400, 192_000
MAX_PEAKS = 256
OWN_PORT = "tracker"  # As `midi_port`, this asks for a virtual port, which gets this name.
Channels = tuple[int, ...] | Literal["all"] | None
# Each format of `tracker analyze` has the suffixes of the files that it writes.
SUFFIXES = {
    "csv": (".csv",),
    "notes": (".notes.csv",),
    "pitchtier": (".PitchTier",),
    "textgrid": (".TextGrid",),
    "labels": (".txt",),
    "midi": (".mid",),
    "sdif": (".sdif",),
    "spear": (".spear",),
    "wav": (".resynthesis.wav", ".residual.wav"),
    "png": (".png",),
    "html": (".html",),
}
# Channels share the files of these formats, and have their own of the rest.
SHARED_FORMATS = ("csv", "notes", "midi")
MAX_FFT_SIZE, MAX_PADDING = 1 << 22, 64
# A window must hold this many periods of the highest pitch, or it shows no peak for any.
MIN_PERIODS = 2


class AnalysisOptions(TypedDict, total=False):
    """`AnalysisSettings` as keyword arguments, for type checkers."""

    config: str | PathLike[str] | None
    window: str
    zero_padding: float | Literal["auto"]
    bias_hz: float | None
    bias_correction: bool
    fmin: float
    fmax: float
    window_seconds: float | None
    hop_seconds: float
    lookahead_seconds: float
    peaks: int
    clock_ppm: float
    min_level_db: float | None
    known_hz: float | Sequence[float]


class NoteOptions(AnalysisOptions, total=False):
    """The same, with those that name notes."""

    a4: float
    accidentals: str


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings(Group):
    window: str = setting(
        "hann", checks.choice(WINDOWS), "NAME", "rectangular, hann, hamming or blackman."
    )
    zero_padding: float | Literal["auto"] = setting(
        "auto",
        checks.word_or("auto", checks.number(1, MAX_PADDING)),
        "auto|L",
        "FFT length over window length; auto follows Table 4.4.",
    )
    bias_hz: float | None = setting(
        None, checks.number(1e-6, 1000), "HZ", "Pad each window just enough for this much bias."
    )
    bias_correction: bool = setting(
        True, checks.switch, "", "Remove the bias that quadratic interpolation leaves."
    )
    fmin: float = setting(25.0, checks.number(8, 20_000), "HZ", "Lowest pitch sought.")
    fmax: float = setting(4_500.0, checks.number(10, 96_000), "HZ", "Highest pitch sought.")
    window_seconds: float | None = setting(
        None, checks.number(0.002, 10), "S", "Fix the window's length; else it follows the pitch."
    )
    hop_seconds: float = setting(0.01, checks.number(0.001, 10), "S", "Time between frames.")
    lookahead_seconds: float = setting(
        0.02,
        checks.number(0.02, 0.5),
        "S",
        "How long a frame waits for later sound; 0.25 is more accurate.",
    )
    peaks: int = setting(12, checks.whole(0, MAX_PEAKS), "N", "Most peaks reported in a frame.")
    clock_ppm: float = setting(
        0.0,
        checks.number(-10_000, 10_000),
        "PPM",
        "How fast the sound card's clock runs; `tracker calibrate` measures it.",
    )
    min_level_db: float | None = setting(
        None, checks.number(-120, 0), "DBFS", "Give no pitch to sound under this level."
    )
    known_hz: tuple[float, ...] = setting(
        (),
        checks.several(checks.number(10, 2_000), most=4),
        "HZ",
        "Read a faint tone within 5 % of this, such as the mains; repeatable.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bias_hz and self.zero_padding != "auto":
            raise SettingsError("both zero_padding and bias_hz were given; choose one")
        if self.fmin >= self.fmax:
            raise SettingsError(
                f"fmin ({self.fmin:g} Hz) must be below fmax ({self.fmax:g} Hz); change either"
            )
        if stray := [hz for hz in self.known_hz if not self.fmin <= hz <= self.fmax]:
            raise SettingsError(f"known_hz {stray[0]:g} lies outside fmin and fmax; change either")
        if self.window_seconds and self.window_seconds * self.fmax < MIN_PERIODS:
            raise SettingsError(
                f"window_seconds {self.window_seconds:g} is too short for any pitch up to "
                f"{self.fmax:g} Hz; use at least {2 * MIN_PERIODS / self.fmax:.3g}"
            )

    @property
    def chooses_padding(self) -> bool:
        return self.bias_hz is not None or self.zero_padding != "auto"

    def options(self) -> AnalysisOptions:
        """These settings as keyword arguments for `Analyzer`."""
        return AnalysisOptions(**vars(self))  # type: ignore[typeddict-item, no-any-return]


@dataclass(frozen=True, kw_only=True)
class InputSettings(Group):
    device: int | str | None = setting(
        None, checks.device, "INDEX|NAME", "Input device: its index, or part of its name."
    )
    channel: int | None = setting(
        None, checks.whole(1, 64), "N", "Hear this channel alone, counting from 1."
    )
    rate: int | None = setting(
        None, checks.whole(MIN_RATE, MAX_RATE), "HZ", "Sample rate of the device or of raw PCM."
    )
    raw_format: str = setting(
        "s16le",
        checks.choice(("u8", "s16le", "s24le", "s32le", "f32le", "f64le")),
        "NAME",
        "Sample format of raw PCM: u8, s16le, s24le, s32le, f32le or f64le.",
    )
    raw_channels: int = setting(1, checks.whole(1, 64), "N", "Channels in raw PCM.")
    duration: float | None = setting(
        None, checks.number(0.001, 1e9), "S", "Stop after this many seconds of audio."
    )
    realtime: bool = setting(False, checks.switch, "", "Play a file at its own pace.")


@dataclass(frozen=True, kw_only=True)
class ChannelSettings(Group):
    channels: tuple[int, ...] | Literal["all"] | None = setting(
        None,
        checks.word_or("all", checks.listed(checks.whole(1, 64), most=64)),
        "N,N|all",
        "Track each of these channels apart, counting from 1.",
    )


def check_channel_choice(channel: int | None, channels: Channels) -> None:
    if channel and channels:
        raise SettingsError("both channel and channels were given; choose one")


@dataclass(frozen=True, kw_only=True)
class PortSettings(Group):
    midi_port: str | None = setting(
        None,
        checks.text,
        "[NAME]",
        "Play the MIDI port with this in its name. Without a name, make one called tracker.",
        bare=OWN_PORT,
    )
    bend_range: int = setting(
        2, checks.whole(1, 96), "SEMITONES", "How far that port's pitch bend reaches."
    )


@dataclass(frozen=True, kw_only=True)
class OscSettings(Group):
    osc: tuple[str, ...] = setting(
        (), checks.several(checks.endpoint), "HOST:PORT", "Also send OSC there; repeatable."
    )
    osc_prefix: str = setting("/tracker", checks.osc_prefix, "/PATH", "Start of OSC addresses.")


@dataclass(frozen=True, kw_only=True)
class WebSettings(Group):
    web: str | None = setting(
        None, checks.endpoint, "[HOST:]PORT", "Serve a live page, on loopback by default."
    )
    web_token: str | None = setting(
        None, checks.token, "TEXT", "Its token, in place of a random one; best kept in a config."
    )


@dataclass(frozen=True, kw_only=True)
class PrintSettings(Group):
    format: str | None = setting(
        None,
        checks.choice(("text", "jsonl", "csv", "aubio")),
        "NAME",
        "text, jsonl or csv; `track` also has aubio. Default: for people on a terminal, "
        "jsonl in a pipe.",
    )
    quiet: bool = setting(False, checks.switch, "", "Print no readings, as for OSC alone.")


@dataclass(frozen=True, kw_only=True)
class MeasureSettings(Group):
    start: float = setting(0.0, checks.number(0, 1e9), "S", "Skip this many seconds of each file.")
    table: str = setting(
        "notes",
        checks.choice(("notes", "partials")),
        "NAME",
        "Print a row for each of the notes, or of their partials.",
    )


@dataclass(frozen=True, kw_only=True)
class TrackOutputSettings(Group):
    slopes: bool = setting(
        False, checks.switch, "", "Also give each peak's hz_per_second and db_per_second."
    )
    peak_sizes: bool = setting(
        False, checks.switch, "", "Also give the window_size and fft_size that measured each peak."
    )


@dataclass(frozen=True, kw_only=True)
class BatchSettings(Group):
    to: tuple[str, ...] = setting(
        (),
        checks.some_of((*SUFFIXES, "summary")),
        "NAME,NAME",
        f"What to write: {', '.join(SUFFIXES)}; or the summary alone.",
    )
    jobs: int | None = setting(
        None, checks.whole(1, 256), "N", "Files analysed at once.  [default: one for each core]"
    )


@dataclass(frozen=True, kw_only=True)
class PitchSettings(Group):
    a4: float = setting(440.0, checks.number(300, 600), "HZ", "Reference pitch.")
    accidentals: str = setting(
        "sharps", checks.choice(("sharps", "flats")), "NAME", "Name notes with sharps or flats."
    )


@dataclass(frozen=True, kw_only=True)
class ScaleSettings(Group):
    temperament: str = setting(
        "equal",
        checks.text,
        "NAME|FILE",
        "equal, pythagorean, just, meantone, werckmeister3, kirnberger3, vallotti, young, "
        "an EDO such as 19edo, or a Scala .scl file.",
    )
    root: str = setting("C", checks.text, "NOTE", "The scale's first degree.")
    kbm: str | None = setting(None, checks.text, "FILE", "Scala keyboard mapping.")


@dataclass(frozen=True, kw_only=True)
class TunerSettings(Group):
    instrument: str | None = setting(
        None,
        checks.words,
        "NAME|NOTES",
        "A name such as guitar or cello, or your own strings, such as 'D2 G2 D3 G3 B3 D4'.",
    )
    transpose: str = setting(
        "C", checks.text, "KEY|N", "Bb, Eb or F for such instruments, or semitones."
    )
    capo: int = setting(0, checks.whole(0, 24), "FRET", "The strings rise, and keep their names.")
    note: str | None = setting(None, checks.text, "NOTE", "Take this as the note being played.")
    tolerance_cents: float = setting(
        1.0, checks.number(0.1, 25), "CENTS", "How near counts as in tune."
    )
    profile: str | None = setting(
        None, checks.text, "FILE", "Tune a piano to the stretch curve of this profile."
    )
    follow: str = setting(
        "auto",
        checks.choice(FOLLOWING),
        "MODE",
        "auto follows any note, step one within 3 semitones of the last, and lock the first.",
    )
    damping: str = setting(
        "normal",
        checks.choice(DAMPINGS),
        "MODE",
        "fast, normal or slow: how long the needle averages a pitch that stands still.",
    )
    partials: tuple[int, ...] | None = setting(
        None,
        checks.listed(checks.whole(1, HIGHEST_BAND), most=MAX_BANDS),
        "N,N",
        "The partials that the strobe shows, each with its own cents, such as 1,4,10.",
    )
    strum: bool = setting(False, checks.switch, "", "Read every open string from one strum.")
    tone: bool = setting(False, checks.switch, "", "Play a reference tone: --note, or else A4.")
    take_reference: bool = setting(
        False, checks.switch, "", "Set A4 so that the first note held is in tune."
    )


@dataclass(frozen=True, kw_only=True)
class LogSettings(Group):
    db: str | None = setting(None, checks.text, "FILE", "The SQLite log.")
    interval_seconds: float = setting(
        1.0, checks.number(0, 600), "S", "Time that a row of `frames` covers; 0 for every frame."
    )
    log_peaks: int = setting(3, checks.whole(0, MAX_PEAKS), "N", "Peaks kept in such a row.")
    keep_days: float = setting(
        0.0, checks.number(0, 36_500), "DAYS", "Delete older rows; 0 for no limit."
    )
    max_megabytes: float = setting(
        0.0, checks.number(0, 1e7), "MB", "Delete the oldest rows past this; 0 for no limit."
    )
    metrics: str | None = setting(
        None, checks.endpoint, "[HOST:]PORT", "Serve Prometheus metrics, on loopback by default."
    )


GROUPS = tuple(group for group in Group.__subclasses__() if group is not Watch)


def check_sample_rate(rate: Any) -> float:
    try:
        return checks.number(MIN_RATE, MAX_RATE)(rate)
    except ValueError as problem:
        raise SettingsError(f"the sample rate cannot be {rate!r}: {problem}") from None
