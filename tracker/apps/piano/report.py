"""One page on an instrument, to hand to its owner."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from tracker.apps.piano.tables import cents_off
from tracker.errors import MeasurementError
from tracker.music.notes import note_name
from tracker.music.tuning import Tuning
from tracker.settings import PitchSettings
from tracker.sinks.pages import ALERT, FAINT, INK, plot, write_page
from tracker.strings.keyboard import KEYS, KeyboardModel, caution, fit_keyboard, is_usable
from tracker.strings.physics import partial_ratio
from tracker.strings.profile import Profile
from tracker.strings.result import Inharmonicity
from tracker.strings.stretch import StretchedKey, stretch_curve


def _key_axis(axes: Axes) -> None:
    ticks = [21, *range(24, 109, 12)]
    axes.set_xticks(ticks, [note_name(key) for key in ticks])
    axes.set_xlim(19, 110)
    axes.legend(loc="upper left")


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


def _draw_tuning(
    axes: Axes, notes: list[Inharmonicity], curve: Mapping[int, StretchedKey], a4: float
) -> None:
    axes.plot(KEYS, [curve[key].cents for key in KEYS], color=FAINT, label="target")
    found = [cents_off(note, a4) for note in notes]
    axes.plot([note.midi for note in notes], found, "o", color=INK, markersize=3.5, label="now")
    axes.set_ylabel("cents from equal temperament")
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


def write_report(
    path: Path, profile: Profile, tuning: Tuning, style: str, pitch: PitchSettings
) -> None:
    notes = [note for _, note in sorted(profile.notes.items())]
    if not notes:
        raise MeasurementError("nothing was measured, so no report was written")
    usable = [note for note in notes if is_usable(note)]
    model = fit_keyboard(usable) if usable else None
    curve = stretch_curve(profile, tuning, style) if usable else {}
    rows = [
        {
            "name": note_name(note.midi, pitch.accidentals),
            "note": note,
            "source": Path(profile.current[note.midi].source).name,
            "cents": cents_off(note, pitch.a4),
            "target": curve.get(note.midi),
            "odd": bool(model and note.midi in KEYS and model.stands_off(note)),
            "plot": plot(_draw_partials, note, inches=(1.9, 1.25)),
        }
        for note in notes
    ]
    moves = [curve[n.midi].cents - cents_off(n, pitch.a4) for n in notes if n.midi in curve]
    write_page(
        path,
        "piano.html",
        title=profile.name,
        tuning=tuning,
        style=style,
        caution=model and caution(usable),
        rows=rows,
        typical_move=float(np.median(np.abs(moves))) if moves else None,
        stiffness_plot=model and plot(_draw_stiffness, usable, model),
        tuning_plot=model and plot(_draw_tuning, notes, curve, pitch.a4),
    )
