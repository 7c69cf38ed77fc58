"""The report on a piano: a first page for its owner, and the measurements after it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tracker.base.errors import MeasurementError
from tracker.base.settings.commands import TargetSettings
from tracker.dsp.stiffness import partial_ratio
from tracker.music.keyboard import KEYS, KeyState
from tracker.music.notes import note_name
from tracker.music.tuning import Tuning
from tracker.piano.keyboard import KeyboardModel, caution, fit_keyboard, is_usable
from tracker.piano.profile.document import Profile
from tracker.piano.profile.outcome import outcome_of
from tracker.piano.stretch import stretch_curve
from tracker.strings.result import Inharmonicity
from tracker.ui.reports import ALERT, FAINT, INK, plot, report_page

FOUND: dict[str, Any] = {"marker": "o", "color": ALERT, "markerfacecolor": "none"}
LEFT: dict[str, Any] = {"marker": "o", "color": INK}


def _key_axis(axes: Axes) -> None:
    ticks = [21, *range(24, 109, 12)]
    axes.set_xticks(ticks, [note_name(key) for key in ticks])
    axes.set_xlim(19, 110)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", ncols=3)


def _draw_stiffness(axes: Axes, notes: list[Inharmonicity], model: KeyboardModel) -> None:
    axes.semilogy(KEYS, model.stiffness(np.array(KEYS, float)), color=FAINT, label="fitted curve")
    for odd, style in ((False, {"fmt": "o", "color": INK}), (True, {"fmt": "D", "color": ALERT})):
        chosen = [(n.midi, n.B, n.B_uncertainty) for n in notes if model.stands_off(n) == odd]
        if chosen:
            keys, values, errors = np.array(chosen).T
            label = "stands off the curve" if odd else "measured, with its 95 % interval"
            bars = [np.minimum(errors, 0.7 * values), errors]
            axes.errorbar(keys, values, bars, markersize=3.5, linewidth=1, label=label, **style)  # type: ignore[arg-type]
    axes.set_ylabel("inharmonicity B")
    _key_axis(axes)


def _draw_tuning(axes: Axes, states: list[KeyState]) -> None:
    axes.plot(KEYS, [state.target_cents for state in states], color=FAINT, label="target")
    for label, name, style in (("as found", "found_cents", FOUND), ("as left", "left_cents", LEFT)):
        if np.isfinite(cents := [getattr(state, name) for state in states]).any():
            axes.plot(KEYS, cents, linestyle="", markersize=3.5, label=label, **style)
    axes.set_ylabel("cents from equal temperament")
    _key_axis(axes)


def _draw_drift(axes: Axes, drift: Mapping[int, float]) -> None:
    axes.bar(list(drift), list(drift.values()), color=INK, width=0.7)
    axes.set_ylabel("cents")
    _key_axis(axes)


def _draw_partials(axes: Axes, note: Inharmonicity) -> None:
    numbers = np.linspace(1, max((partial.number for partial in note.partials), default=2), 40)
    stretch = 1200 * np.log2(partial_ratio(numbers, max(note.B, -1e-3)) / numbers)
    pull = sum(p.cents - p.residual_cents for p in note.partials if p.number == 1)
    axes.plot(numbers, stretch + pull, color=FAINT, linewidth=1)
    for used, marker, colour in ((True, "o", INK), (False, "x", ALERT)):
        chosen = [partial for partial in note.partials if partial.used == used]
        axes.plot(
            [p.number for p in chosen],
            [p.cents for p in chosen],
            marker,
            color=colour,
            markersize=3,
        )
    axes.locator_params(nbins=4, integer=True)
    axes.tick_params(labelsize=8)


def piano_report(profile: Profile, tuning: Tuning, settings: TargetSettings) -> str:
    notes, pitch = [note for _, note in sorted(profile.notes.items())], settings.pitch
    if not notes:
        raise MeasurementError("nothing was measured, so no report was written")
    usable = [note for note in notes if is_usable(note)]
    model = fit_keyboard(usable) if usable else None
    curve = stretch_curve(profile, tuning, settings.stretch) if usable else {}
    outcome = outcome_of(profile, curve, settings)
    states = {state.key: state for state in outcome.states}
    return report_page(
        "piano_report.html",
        title=profile.name,
        tuning=tuning,
        style=settings.stretch.octaves,
        name=lambda key: note_name(key, pitch.accidentals),
        caution=model and caution(usable),
        outcome=outcome,
        visits=profile.visits,
        entries=profile.current,
        keys=sorted({*profile.current, *outcome.visit.last, *outcome.visit.done}),
        states=states,
        odd=[note.midi for note in usable if model and model.stands_off(note)],
        partial_plots={note.midi: plot(_draw_partials, note, inches=(1.9, 1.25)) for note in notes},
        stiffness_plot=model and plot(_draw_stiffness, usable, model),
        tuning_plot=model and plot(_draw_tuning, outcome.states),
        drift_plot=outcome.drift and plot(_draw_drift, outcome.drift, inches=(8, 1.7)),
    )
