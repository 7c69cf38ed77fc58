"""Pages from the templates, in which every value is text unless a template says otherwise."""

from pathlib import Path
from typing import Any

import jinja2

# Each job keeps its templates and scripts with its views. A browser sees them as one folder.
ASSETS = {path.name: path for path in Path(__file__).parents[1].glob("*/views/*.*")}


def render(template: str, /, **values: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: ASSETS[name].read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template(template).render(**values)


def clock_time(seconds: float) -> str:
    """A length of time as a player shows it, such as 3:07 or 1:02:00."""
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    )
