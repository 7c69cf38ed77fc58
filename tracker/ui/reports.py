"""Self-contained web pages with plots. Importing this loads matplotlib."""

import base64
import io
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from tracker import __version__
from tracker.base.atomic import write_atomically
from tracker.base.replacing import keep_if_unsealed, report_guard, sealed
from tracker.io.sinks.rows import printable
from tracker.ui.rendering import render

INK, FAINT, ALERT = "#1d4f82", "#8a96a3", "#c2410c"

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tracker",
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
}


def plot(
    draw: Callable[..., None],
    *data: Any,
    inches: tuple[float, float] = (8, 3),
    right: float = 0.0,
    dpi: int = 100,
) -> str:
    """What `draw(axes, *data)` draws, as the address of an SVG image that holds itself. So many
    inches are left free on the `right`. Any part that is drawn in pixels has that `dpi`."""
    with matplotlib.rc_context(_STYLE):
        figure, image = Figure(figsize=inches), io.BytesIO()
        small = inches[0] < 3  # Fixed margins keep the plots in line, and are quick to lay out.
        left, bottom = (0.4, 0.25) if small else (0.8, 0.48)
        x, y = left / inches[0], bottom / inches[1]
        draw(figure.add_axes((x, y, 0.98 - x - right / inches[0], 0.96 - y)), *data)
        figure.savefig(image, format="svg", dpi=dpi, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def label(text: str) -> str:
    """Someone's text, as a plot is to show it and not as a formula."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + printable(text).replace("$", r"\$")


def report_page(template: str, **values: Any) -> str:
    return sealed(render(template, version=__version__, today=date.today(), **values))


def save_report(path: Path, page: str, mode: int = 0o666) -> None:
    keep_if_unsealed(path)
    write_atomically(path, page, report_guard, mode)
