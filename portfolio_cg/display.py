"""Show a result as a few lines of text, or as tables in a notebook, with its warnings in sight."""

import html
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from portfolio_cg.errors import counted
from portfolio_cg.severity import short_list

if TYPE_CHECKING:
    import pandas as pd

_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and in Indian scripts
_NOT_IN_XML = "\ufffe\uffff"
_TEXT_ROWS, _HTML_ROWS = 8, 20
_MOST_WARNINGS = 3
_LONGEST_CELL = 40

# A figure has one unit under its name, in whichever result it stands.
_PERCENTAGES = frozenset(
    """active_share active_weight annual_return annual_volatility cash_share cdar compound_return
    cvar forecast_volatility high in_sample_volatility index_weight inferred leverage
    loss_month loss_year low max_drawdown minimum_volatility predicted_volatility risk_share
    semivariance target total_return tracking_error tracking_share turnover volatility_after
    volatility_before weight weight_high weight_low weight_now""".split()
)
_SUMS = frozenset("cash_left deposit fees starting_cash value wealth worth".split())
_IN_FULL = frozenset("x fun cash first last order quote shares starting_shares".split())


class Displayable:
    """A result with a short repr and a view for notebooks. Neither starts a long computation."""

    __slots__ = ()

    def to_frame(self) -> "pd.DataFrame":
        raise NotImplementedError

    def summary(self) -> Any:
        raise NotImplementedError

    def _heading(self) -> str:
        """What follows the name of the class."""
        raise NotImplementedError

    def _figures(self) -> Mapping[Any, Any]:
        return dict(self.summary().dropna())

    def _tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        """Titled tables with the weightiest rows first. The text shows only the first table."""
        yield "", self.to_frame()

    def _note(self) -> str:
        return ""

    def _warnings(self) -> Sequence[str]:
        return tuple(getattr(self, "warnings", ()))

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__}: {printable(self._heading())}"]
        lines += _aligned([[name, _cell(name, x)] for name, x in self._figures().items()])
        _, table = next(self._tables(), ("", None))
        if table is not None and len(table):
            lines += ["", *_aligned(_rows(table, _TEXT_ROWS)), *_more_rows(table, _TEXT_ROWS)]
        return "\n".join([*lines, *filter(None, [self._note()]), *self._warning_lines()])

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{type(self).__name__}</b>: {_escaped(self._heading())}</p>"]
        style = "border-left:4px solid #e9c46a;padding-left:8px"
        parts += [f'<p style="{style}">{_escaped(line)}</p>' for line in self._warning_lines()]
        panels = []
        if figures := [[name, _cell(name, x)] for name, x in self._figures().items()]:
            panels.append(_html_table([], figures))
        for title, table in self._tables():
            if len(table):
                header, *rows = _rows(table, _HTML_ROWS)
                more = "".join(f"<p>{line}</p>" for line in _more_rows(table, _HTML_ROWS))
                panels.append(_html_table([title or header[0], *header[1:]], rows) + more)
        row = "display:flex;flex-wrap:wrap;gap:0 28px;align-items:flex-start"
        parts.append(f'<div style="{row}">{"".join(f"<div>{x}</div>" for x in panels)}</div>')
        parts += [f"<p><small>{_escaped(note)}</small></p>" for note in [self._note()] if note]
        # These classes keep a notebook from taking dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _warning_lines(self) -> list[str]:
        warnings = self._warnings()
        shown = short_list(warnings, _MOST_WARNINGS)
        lines = [f"Warning: {printable(each)}" for each in shown]
        hidden = len(set(warnings)) - len(shown)
        return lines + [f"Read {counted(hidden, 'more warning')} in .warnings."] * bool(hidden)


def figures(**values: float | None) -> "pd.Series[float]":
    """The figures of a `summary`, with NaN for an unknown one."""
    import pandas as pd

    return pd.Series(
        {name: math.nan if x is None else x for name, x in values.items()}, dtype=float
    )


def table_of(columns: Mapping[str, Any], index_name: str | None) -> "pd.DataFrame":
    """The table of a `to_frame`, as a copy and without the columns that are None."""
    import pandas as pd

    given = {name: column for name, column in columns.items() if column is not None}
    table = pd.DataFrame(given, copy=True)
    return table if table.index.nlevels > 1 else table.rename_axis(index_name)


def largest_first(table: "pd.DataFrame", *columns: str) -> "pd.DataFrame":
    """The rows that are not zero in all these columns, in order of size in the first."""
    sizes = table[[each for each in columns if each in table]].abs()
    kept = sizes.max(axis=1).to_numpy() > 0
    return table[kept].iloc[(-sizes.to_numpy()[kept, 0]).argsort(kind="stable")]


def note_on_years(periods_per_year: float) -> str:
    """A note for data whose annual figures are those of one period."""
    note = "A year counts as one period here. If it has more, give periods_per_year=."
    return note if periods_per_year == 1 else ""


def printable(text: object) -> str:
    """Spell out control characters, which could otherwise repaint the terminal or break an SVG."""
    return "".join(
        ascii(letter)[1:-1]
        if letter in _NOT_IN_XML
        or (unicodedata.category(letter) in _INVISIBLE and letter not in _JOINERS)
        else letter
        for letter in str(text)
    )


def _cell(name: object, value: Any) -> str:
    if value is None or str(value) in ("nan", "<NA>", "NaT"):
        return "-"
    if type(value).__name__ == "bool" or not isinstance(value, Real):
        text = printable(value).removesuffix(" 00:00:00")
        return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."
    number = float(value)
    if name in _PERCENTAGES:
        return f"{number:z,.2%}"
    if name in _SUMS:
        return f"{number:z,.2f}"
    exact = name in _IN_FULL or number.is_integer()
    return f"{number:z,.{12 if exact else 4}g}"


def _rows(table: "pd.DataFrame", most: int) -> list[list[str]]:
    """The header and the first rows, as text."""
    header = [str(table.index.name or ""), *map(printable, table.columns)]
    return [
        header,
        *(
            [printable(label).removesuffix(" 00:00:00")[:80], *map(_cell, table.columns, values)]
            for label, *values in table.iloc[:most].itertuples()
        ),
    ]


def _more_rows(table: "pd.DataFrame", most: int) -> list[str]:
    return [f"... and {counted(len(table) - most, 'more row')}"] * (len(table) > most)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    ]


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        label, *others = map(_escaped, cells)
        rest = "".join(f'<{tag} style="text-align:right">{each}</{tag}>' for each in others)
        return f'<tr><th style="text-align:left">{label}</th>{rest}</tr>'

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"
