"""List the rules and line searches, with formula and source, as tables, JSON and CSV."""

from typing import TYPE_CHECKING

from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import json_text, to_csv
from portfolio_cg.solver import DEFAULT_CONSTANTS, LINE_SEARCHES, RULES

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("kind", "name", "formula", "source")
_RULE_NOTATION = (
    "g is the new gradient, h the previous one, d the previous direction, alpha the step just "
    "taken, s = alpha d, y = g - h and r = |g|/|h|; a dot is an inner product. "
    "hybrid(a, b, target) is the value between a and b that is nearest the target, and "
    "newton = (g.y - g.s) / d.y. "
    "A Powell restart takes -g when |g.h| >= its constant times g.g."
)


def _rules() -> list[tuple[str, str, str]]:
    rows = []
    for name, rule in RULES.items():
        restart = f", Powell restart {rule.powell_restart:g}" if rule.powell_restart else ""
        rows.append((name, rule.formula + restart, rule.source))
    return [*rows, ("hybrid:a,b", "hybrid(a, b, newton), for any two betas", "The HFG paper")]


def _searches() -> list[tuple[str, str, str]]:
    return [(name, search.condition, search.source) for name, search in LINE_SEARCHES.items()]


def grids() -> list[Grid]:
    defaults = ", ".join(f"{name} {value:g}" for name, value in DEFAULT_CONSTANTS.items() if value)
    return [
        Grid(
            "Rules: the next direction is -g + beta d",
            ("--method", "beta, or the whole direction", "Source"),
            _rules(),
            note=_RULE_NOTATION,
            text_columns=3,
        ),
        Grid(
            "Line searches, with phi(a) = f(x + a d)",
            ("--line-search", "Accepts the step a when", "Source"),
            _searches(),
            note="Every command that solves sets a constant by --constant NAME=VALUE, or by a "
            f"flag such as --sigma, which `bench --help` explains. Defaults: {defaults}.",
            text_columns=3,
        ),
    ]


def as_json() -> str:
    keys = ("name", "formula", "source")
    return json_text(
        {
            "methods": [dict(zip(keys, row, strict=True)) for row in _rules()],
            "line_searches": [dict(zip(keys, row, strict=True)) for row in _searches()],
            "constants": DEFAULT_CONSTANTS,
        }
    )


def _rows() -> list[tuple[str, str, str, str]]:
    return [("method", *row) for row in _rules()] + [("line_search", *row) for row in _searches()]


def as_csv() -> str:
    return to_csv(_COLUMNS, _rows())


def list_methods() -> "pd.DataFrame":
    """List the CG rules and line searches, as `portfolio-cg methods` does.

    Returns:
        A frame with the `kind`, `name`, `formula` and `source` of each.

    Example:
        >>> pcg.list_methods().set_index("name").loc["fr", "formula"]
        'g.g / h.h'
    """
    import pandas as pd

    return pd.DataFrame(_rows(), columns=list(_COLUMNS))
