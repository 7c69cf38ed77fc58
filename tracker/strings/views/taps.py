"""The report on taps: each one's spectrum, its modes' decay and their table."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from tracker.base.settings import PitchSettings
from tracker.strings.resonances.mode import Tapped
from tracker.strings.takes import Refused
from tracker.strings.views.axes import plain_log, t60_axes
from tracker.strings.views.tables import mode_name
from tracker.ui.reports import ALERT, INK, plot, report_page

RANGE_DB = 80.0
MOST_LABELS = 12
LABEL_SHARE = 0.03  # Labels lie at least this share of the axis apart.


def _draw_spectrum(axes: Axes, tap: Tapped) -> None:
    assert tap.spectrum
    hz, level_db = tap.spectrum
    axes.semilogx(hz, level_db, color=INK, linewidth=0.7)
    modes_hz = np.array([mode.hz for mode in tap.modes])
    nearest = np.searchsorted(hz, modes_hz).clip(1, hz.size - 1)
    heights = np.maximum(level_db[nearest], level_db[nearest - 1])
    axes.plot(modes_hz, heights, "o", color=ALERT, markersize=3, markerfacecolor="none")
    peaks_db = [mode.level_db + 20 * np.log10(mode.t60_seconds) for mode in tap.modes]
    places, labelled = np.log(modes_hz) / np.ptp(np.log(hz)), list[int]()
    for index in np.argsort(peaks_db)[::-1].tolist():
        if len(labelled) < MOST_LABELS and all(abs(places[labelled] - places[index]) > LABEL_SHARE):
            labelled.append(index)
            axes.annotate(
                f"{modes_hz[index]:.1f}",
                (modes_hz[index], heights[index]),
                (0, 6),
                textcoords="offset points",
                rotation=90,
                horizontalalignment="center",
                fontsize=8,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            )
    bottom = max(min(heights.min() - 15, np.median(level_db) - 5), -RANGE_DB)
    axes.set(xlim=(hz[0], hz[-1]), ylim=(bottom, -bottom / 4))
    axes.set(xlabel="frequency (Hz)", ylabel="level (dB)")
    axes.set_yticks([tick for tick in axes.get_yticks() if bottom <= tick <= 0])
    plain_log(axes.xaxis)


def _draw_t60(axes: Axes, tap: Tapped) -> None:
    hz, seconds, longer = np.transpose(
        [(m.hz, m.t60_seconds, m.t60_uncertainty) for m in tap.modes]
    )
    bars = [seconds * longer / (seconds + longer), longer]  # The interval is even in ratio.
    axes.errorbar(hz, seconds, bars, fmt="o", color=INK, markersize=3, elinewidth=0.6)
    t60_axes(axes, hz.tolist(), seconds.tolist())


def taps_report(taps: Sequence[Tapped], refusals: Sequence[Refused], pitch: PitchSettings) -> str:
    return report_page(
        "taps_report.html",
        title="Resonances",
        taps=taps,
        refusals=refusals,
        a4=pitch.a4,
        name=lambda mode: mode_name(mode, pitch),
        spectrum_plot=lambda tap: plot(_draw_spectrum, tap, inches=(8, 3.4)),
        t60_plot=lambda tap: plot(_draw_t60, tap, inches=(8, 2.6)),
    )
