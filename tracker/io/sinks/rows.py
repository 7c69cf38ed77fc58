"""Rows of named values as JSON lines or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[str, Any]

FORMULA_STARTS = ("=", "+", "-", "@")


def rounded(value: float | None, digits: int) -> float | None:
    """None for what JSON cannot hold."""
    return round(value, digits) + 0.0 if value is not None and math.isfinite(value) else None


def json_line(row: Row) -> str:
    return json.dumps(row, allow_nan=False)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return value


def csv_line(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, values))
    return line.getvalue().removesuffix("\r\n")


def printable(text: str) -> str:
    """Someone else's text, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
