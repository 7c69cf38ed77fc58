"""Pages from the templates, in which every value is text unless a template says otherwise."""

from typing import Any

import jinja2


def render(template: str, /, **values: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("tracker.views"),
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
