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
