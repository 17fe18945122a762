"""Declare the flags that choose the objective and the index, and read their files."""

from dataclasses import dataclass, make_dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from portfolio_cg import market
from portfolio_cg.cli.data_options import DataOptions
from portfolio_cg.cli.options import flag
from portfolio_cg.errors import InputError, listing
from portfolio_cg.market import read_asset_table
from portfolio_cg.portfolio import (
    OBJECTIVES,
    PARAMETERS,
    Benchmark,
    GoalTerms,
    objective_names,
    read_weights,
    returns_column,
)

_PANEL = "Objective"
_CHOICES = "; ".join(f"{name} ({OBJECTIVES[name].meaning})" for name in objective_names())
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")

ObjectiveName = Annotated[
    str, flag(_PANEL, "NAME", f"Choose what to aim for: {_CHOICES}.", "--objective")
]
ObjectiveNames = Annotated[
    list[str] | None,
    flag(
        _PANEL,
        "NAME",
        f"Choose what to aim for, and repeat the flag to compare: {_CHOICES}.",
        "--objective",
    ),
]


# One flag for each parameter that an objective declares.
ParameterFlags: Any = make_dataclass(
    "ParameterFlags",
    [
        (
            name,
            Annotated[str | None, flag(_PANEL, "FILE" if each.read else "X", each.meaning)],
            each.default,
        )
        for name, each in PARAMETERS.items()
    ],
    frozen=True,
)


@dataclass(frozen=True)
class ObjectiveFlags:
    parameters: ParameterFlags
    benchmark: Annotated[
        str | None,
        flag(
            _PANEL,
            "NAME|FILE",
            "Track this column or ticker, which is then not held, or a file of weights or prices.",
        ),
    ] = None
    relative_to: Annotated[
        str | None,
        flag(
            _PANEL,
            "NAME|FILE",
            "Measure limits and reports against this index, given as for --benchmark.",
        ),
    ] = None
    expected_returns: Annotated[
        Path | None,
        flag(_PANEL, "FILE", "Use your own returns a year, by asset, in place of the means."),
    ] = None
    views: Annotated[
        Path | None,
        flag(_PANEL, "FILE", "Add your views on a few assets to the market's implied returns."),
    ] = None
    effort: Annotated[
        int, flag(_PANEL, "N", "Search N times as long under --max-assets or --min-position.")
    ] = 1

    def read(self, data: DataOptions) -> tuple[DataOptions, GoalTerms, tuple[str, ...]]:
        """The data flags joined by the index, the terms with their files read, and warnings."""
        terms = GoalTerms(effort=self.effort)
        warnings: list[str] = []
        for name, value in vars(self.parameters).items():
            if value is not None and (read := PARAMETERS[name].read):
                value = read(value, data.side_conventions(), warnings)
            terms[name] = value  # type: ignore[literal-required]
        if self.views is not None:
            terms["views"] = read_asset_table(self.views, data.side_conventions(), repeats=True)
            warnings += terms["views"].attrs["warnings"]
        if self.relative_to not in (None, self.benchmark):
            data, terms["relative_to"] = _with_index(data, str(self.relative_to), warnings)
        if self.benchmark is not None:
            data, terms["benchmark"] = _with_index(data, self.benchmark, warnings)
        if self.expected_returns is not None:
            table = read_asset_table(self.expected_returns, data.side_conventions())
            terms["expected_returns"] = returns_column(table, self.expected_returns, warnings)
            warnings += table.attrs["warnings"]
        return data, terms, tuple(warnings)


def _with_index(
    data: DataOptions, given: str, warnings: list[str]
) -> tuple[DataOptions, Benchmark]:
    """The index as weights or as a column's name, and data flags that bring in that column."""
    if Path(given).is_file() or given.lower().endswith(_TABLE_SUFFIXES):
        column = _series_in(given, data)
        if column is None:
            return data, read_weights(given, data.side_conventions(), warnings)
        data, given = replace(data, prices=[*(data.prices or ()), given]), column
    typed = " ".join(data.tickers or ()).replace(",", " ").casefold().split()
    if data.tickers and given.casefold() not in typed:
        data = replace(data, tickers=[*data.tickers, given])
    return data, given


def _series_in(path: str, data: DataOptions) -> str | None:
    """The name of the one series in a file of prices, or None if it holds no prices by date."""
    try:
        prices = market.read_prices(
            path, decimal=data.decimal, date_order=data.date_order, encoding=data.encoding
        )
    except InputError:
        return None
    if not isinstance(prices.index, pd.DatetimeIndex) or len(prices) < 3:
        return None
    if len(prices.columns) > 1:
        raise InputError(
            f"{path} has the prices of {listing(prices.columns, 3)}, and an index is one series. "
            "Add the file to --prices, and give the index by its name."
        )
    if not data.prices:
        raise InputError(
            f"{path} holds prices, which can join only --prices. Give the index as a ticker or as "
            "a column of the data, or save a download with fetch and read that with --prices."
        )
    return str(prices.columns[0])
