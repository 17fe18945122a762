"""Write numbers and users' names as text: for the terminal, for JSON and for CSV."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from portfolio_cg.files import spreadsheet_text
from portfolio_cg.provenance import RunRecord

SCHEMA = 1
_NEEDS_QUOTES = re.compile(r'[,;"\\]')


def percent(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:z,.{digits}%}"


def decimal(value: float | None) -> str:
    """A ratio, which is no percentage."""
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.3f}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding zero clears a negative zero
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def json_text(document: Mapping[str, object], run: RunRecord | None = None) -> str:
    """The document under the schema number, at full precision, with null for unknown values."""
    whole = {"schema": SCHEMA, **document, **({"run": run.document()} if run else {})}
    return json.dumps(_plain(whole), indent=2, allow_nan=False) + "\n"


def to_csv(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Full precision, empty cells for unknown values, and no cell that runs as a formula."""
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in (header, *rows))


def _csv_cell(value: object) -> str:
    if not isinstance(value, str):
        value = _plain(value)
        if value is None or isinstance(value, int | float):
            return "" if value is None else str(value)
    text = spreadsheet_text(value)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
