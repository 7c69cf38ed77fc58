"""The report on sets of strings: B and T60 side by side, and then each note."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tracker.base.settings import PitchSettings
from tracker.dsp.stiffness import partial_ratio
from tracker.music.notes import note_name
from tracker.strings.result import Inharmonicity, Partial
from tracker.strings.spectrum import RANGE_DB, PartialSpectra
from tracker.strings.takes import Measured, Refused
from tracker.strings.views.axes import plain_log, t60_axes, t60_bars
from tracker.strings.views.tables import cents_off
from tracker.ui.reports import ALERT, INK, label, plot, report_page

Sets = Mapping[str, Sequence[Measured]]

# These colours, after Okabe and Ito, and these shapes stay apart in print and for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^x+"
MILLIONTHS = 1e6
DODGE_KEYS = 0.6  # The sets' points for one note are spread over this many semitones.
MOST_TICKS = 18
MOST_BARS = 80  # With more partials than this, their intervals would hide each other.
LEGEND_INCHES = 1.6


def _styles(sets: Sets) -> list[dict[str, Any]]:
    each = zip(sets, cycle(COLOURS), cycle(MARKERS))
    return [{"color": colour, "marker": marker, "linestyle": ""} for _, colour, marker in each]


def _legend(axes: Axes, sets: Sets) -> None:
    if len(sets) > 1:
        for name, style in zip(sets, _styles(sets), strict=True):
            axes.plot([], [], markersize=4.5, label=label(_shortened(name)), **style)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.1)


def _shortened(name: str) -> str:
    return name if len(name) <= 18 else f"{name[:8]}…{name[-9:]}"


def _is_clear(note: Inharmonicity) -> bool:
    return note.B_uncertainty < note.B


def _shown(note: Inharmonicity) -> float:
    """B, or the top of its interval if that reaches 0. No logarithmic axis has a top under 0."""
    top = note.B + note.B_uncertainty
    return note.B if _is_clear(note) else top if top > 0 else note.B_uncertainty


def _draw_stiffness(axes: Axes, sets: Sets, accidentals: str) -> None:
    for place, (takes, style) in enumerate(zip(sets.values(), _styles(sets), strict=True)):
        shift = DODGE_KEYS * ((place + 0.5) / len(sets) - 0.5)
        keys = np.array([take.note.midi + shift for take in takes])
        values, errors = MILLIONTHS * np.transpose(
            [(t.note.B, t.note.B_uncertainty) for t in takes]
        )
        clear = values > errors
        axes.errorbar(
            keys[clear], values[clear], errors[clear], markersize=4, elinewidth=1, **style
        )
        limits = np.array([MILLIONTHS * _shown(take.note) for take in takes])[~clear]
        axes.plot(keys[~clear], limits, "v", color=style["color"], markerfacecolor="none")
    every = [take.note for takes in sets.values() for take in takes]
    shown = [MILLIONTHS * _shown(note) for note in every]
    axes.set(yscale="log", ylim=(min(shown) / 1.8, max(shown) * 1.8), xlabel="note")
    axes.set_ylabel("inharmonicity B × 10⁶")
    plain_log(axes.yaxis)
    measured = sorted({note.midi for note in every})
    axes.set_xlim(measured[0] - 2, measured[-1] + 2)
    ticks = measured[:1]
    for key in measured:
        ticks += [key] if key - ticks[-1] > (np.ptp(measured) + 4) / MOST_TICKS else []
    axes.set_xticks(ticks, [note_name(key, accidentals) for key in ticks])
    _legend(axes, sets)


def _timed(takes: Sequence[Measured]) -> list[Partial]:
    return [partial for take in takes for partial in take.note.partials if partial.t60_seconds]


def _draw_t60(axes: Axes, sets: Sets) -> None:
    every = [partial for takes in sets.values() for partial in _timed(takes)]
    for takes, style in zip(sets.values(), _styles(sets), strict=True):
        rows = [(p.hz, p.t60_seconds, p.t60_uncertainty) for p in _timed(takes)]
        hz, seconds, longer = np.reshape(np.array(rows, float), (-1, 3)).T
        if len(every) <= MOST_BARS:
            bars = t60_bars(seconds, longer)
            axes.errorbar(hz, seconds, bars, markersize=3.5, elinewidth=0.6, **style)
            continue
        axes.plot(hz, seconds, markersize=2.5, alpha=0.35, markeredgewidth=0, **style)
        bands = np.round(2 * np.log2(hz))
        full = [bands == band for band in np.unique(bands) if np.sum(bands == band) > 2]
        medians = ([np.median(values[band]) for band in full] for values in (hz, seconds))
        axes.plot(*medians, color=style["color"], linewidth=1.6, zorder=3)
    t60_axes(axes, [p.hz for p in every], [p.t60_seconds or 0 for p in every])
    _legend(axes, sets)


def _draw_note(axes: Axes, note: Inharmonicity, spectra: PartialSpectra) -> None:
    count = spectra.level_db.shape[1]
    extent = (0.5, count + 0.5, spectra.lowest_cents, spectra.highest_cents)
    look: dict[str, Any] = {"cmap": "Greys", "vmin": -RANGE_DB, "vmax": 0, "interpolation": "none"}
    image = axes.imshow(spectra.level_db, origin="lower", extent=extent, aspect="auto", **look)
    numbers, first = np.linspace(1, count + 0.5, 80), note.partials[0]
    curve = 1200 * np.log2(partial_ratio(np.append(first.number, numbers), max(note.B, -1e-4)))
    curve -= 1200 * np.log2(np.append(first.number, numbers))
    pull = first.cents - first.residual_cents - curve[0]
    axes.plot(numbers, curve[1:] + pull, color=ALERT, linewidth=1, label="fitted curve")
    for used, marker, name in ((True, "o", "partial"), (False, "X", "left out of the fit")):
        if chosen := [(p.number, p.cents) for p in note.partials if p.used == used]:
            dots: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": INK}
            axes.plot(*np.transpose(chosen), marker, markersize=4, label=name, **dots)
    axes.set(xlim=extent[:2], ylim=extent[2:], xlabel="partial k", ylabel="cents above k × f0")
    axes.locator_params(axis="x", integer=True)
    axes.grid(visible=False)
    axes.legend(loc="upper left", frameon=True, framealpha=0.9, edgecolor="none")
    scale = axes.figure.colorbar(image, axes.inset_axes((1.02, 0, 0.025, 1)))
    scale.set_label("level in its strip (dB)")


def _compared(sets: Sets) -> dict[int, list[list[Inharmonicity]]]:
    """For each note that several sets have, each set's takes of it."""
    keys = sorted({take.note.midi for takes in sets.values() for take in takes})
    rows = {
        key: [[take.note for take in takes if take.note.midi == key] for takes in sets.values()]
        for key in keys
    }
    return {key: row for key, row in rows.items() if sum(map(bool, row)) > 1}


def sets_report(title: str, sets: Sets, refusals: Sequence[Refused], pitch: PitchSettings) -> str:
    sets = {name: sorted(takes, key=lambda take: take.note.midi) for name, takes in sets.items()}
    every = [take for takes in sets.values() for take in takes]
    partials, timed = sum(len(take.note.partials) for take in every), len(_timed(every))
    wide: dict[str, Any] = {"inches": (8, 3.6), "right": LEGEND_INCHES * (len(sets) > 1)}
    return report_page(
        "sets_report.html",
        title=title,
        sets=sets,
        refusals=refusals,
        a4=pitch.a4,
        name=lambda key: note_name(key, pitch.accidentals),
        cents_off=cents_off,
        unclear=sum(not _is_clear(take.note) for take in every),
        untimed=partials - timed,
        has_bars=timed <= MOST_BARS,
        compared=_compared(sets),
        stiffness_plot=plot(_draw_stiffness, sets, pitch.accidentals, **wide),
        t60_plot=timed and plot(_draw_t60, sets, **wide),
        note_plot=lambda take: plot(
            _draw_note, take.note, take.spectra, inches=(8, 3.4), right=0.7
        ),
    )
