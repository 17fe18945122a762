"""Line up facts by asset, such as sector or beta, and make constraints of them."""

import os
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.limits.constraints import SIDES, ActiveTotal, CategoryTotal, Constraint, Total
from portfolio_cg.market import Conventions, folded, match_names, read_asset_table
from portfolio_cg.provenance import Recorded, attach, recording

Ranges: TypeAlias = Mapping[str, Mapping[str, float]]


class Columns(dict[str, dict[Any, Any]], Recorded):
    """For each column, its value by asset. An empty cell has no entry."""

    warnings: tuple[str, ...] = ()  # of reading the file
    source: str | None = None


def columns_in_file(path: str | os.PathLike[str], conventions: Conventions | None) -> Columns:
    with recording() as run:
        columns = columns_of(read_asset_table(path, conventions))
    columns.source = os.fspath(path)
    attach(columns, run)
    return columns


def columns_of(source: Any) -> Columns:
    """From a file, a frame of pandas, polars or Arrow, or a table of columns."""
    if isinstance(source, Columns):
        return source
    if isinstance(source, str | os.PathLike):
        return columns_in_file(source, None)
    if hasattr(source, "to_pydict"):
        source = pd.DataFrame(source.to_pydict())
    elif type(source).__module__.startswith("polars"):
        source = pd.DataFrame(source.to_dict(as_series=False))
    elif isinstance(source, pd.Series):
        source = source.to_frame()
    tables = isinstance(source, pd.DataFrame | Mapping) and all(
        isinstance(column, Mapping | pd.Series) for _, column in source.items()
    )
    if not tables:
        raise InputError(
            "attributes must be a file, or a table with a row for each asset, such as "
            f"{{'sector': {{'UNVR': 'Staples'}}}}, not {type(source).__name__}."
        )
    columns = Columns({str(name): _cells(column) for name, column in source.items()})
    if isinstance(source, pd.DataFrame):
        columns.warnings = tuple(source.attrs.get("warnings", ()))
    return columns


def _cells(column: "Mapping[Any, Any] | pd.Series[Any]") -> dict[Any, Any]:
    cells: dict[Any, Any] = {}
    for asset, value in column.items():
        if not (pd.api.types.is_scalar(value) and (pd.isna(value) or not str(value).strip())):
            # An asset listed twice is a fault only if it is in use, and in a column that is.
            agreed = asset not in cells or folded(cells[asset]) == folded(value)
            cells[asset] = value if agreed else (cells[asset], value)
    return cells


class Attributes:
    """The columns, lined up with the assets in use."""

    def __init__(self, columns: Columns, assets: pd.Index) -> None:
        self._columns, self._assets = columns, assets
        # The names may be the row labels, or stand in a column beside a fund's own codes.
        labels = {row: row for cells in columns.values() for row in cells}
        self._rows = self._matched(labels)
        if not all(self._rows):
            self._rows = max([self._rows, *map(self._matched, columns.values())], key=self._found)

    def _matched(self, names: Mapping[Any, Any]) -> list[list[Any]]:
        """The rows that bear each asset's name."""
        rows: dict[str, list[Any]] = {}
        for row, name in names.items():
            rows.setdefault(str(name).strip(), []).append(row)
        by_position = [*rows.values(), []]  # no match is position -1
        return [by_position[at] for at in match_names(self._assets, pd.Index(list(rows)))]

    @staticmethod
    def _found(rows: list[list[Any]]) -> int:
        return sum(map(bool, rows))

    def groupings(self) -> dict[str, list[str]]:
        """Each asset's category in each column, except in one of measures such as beta."""
        return {
            name: self.categories(name, name, "(not stated)")
            for name, cells in self._columns.items()
            if not any(isinstance(x, float) and x % 1 for x in cells.values())
        }

    def column(self, name: str, where: str, default: str | None = None) -> list[Any]:
        headers = {folded(header): header for header in self._columns}
        if folded(name) not in headers:
            hint = suggestion(name, self._columns)
            raise InputError(f"{where} needs a column '{name}' in the attributes. {hint}")
        cells = self._columns[name if name in self._columns else headers[folded(name)]]
        values = [[cells[row] for row in rows if row in cells] for rows in self._rows]
        if default is not None:
            values = [each or [default] for each in values]
        if lacking := [asset for asset, each in zip(self._assets, values, strict=True) if not each]:
            raise InputError(
                f"The attributes give no {name} for {listing(lacking)}, so {where} cannot be "
                "kept. Add the missing rows under the names that the prices use, or leave those "
                "assets out."
            )
        for asset, each in zip(self._assets, values, strict=True):
            if isinstance(each[0], tuple) or len(set(map(folded, each))) > 1:
                raise InputError(f"The attributes give {asset} more than one {name}. Keep one.")
        return [each[0] for each in values]

    def categories(self, column: str, where: str, default: str | None = None) -> list[str]:
        """Each asset's category, spelt as it first was."""
        spellings: dict[str, str] = {}
        return [
            spellings.setdefault(folded(x), f"{x:g}" if isinstance(x, float) else str(x).strip())
            for x in self.column(column, where, default)
        ]

    def category_limits(
        self, column: str, entries: Mapping[str, Any], cap: float | None
    ) -> Iterator[Constraint]:
        """`cap` overrides the general max of `entries`, and a category's own entry both."""
        where = f"{'per' if entries else 'max_per'}.{column}"
        general = {
            side: (f"{where}.{side}", x) for side, x in entries.items() if isinstance(x, float)
        }
        if cap is not None:
            general["max"] = f"max_per.{column}", cap
        titles = np.array(self.categories(column, where))
        own = {}
        for name, sides in entries.items():
            if not isinstance(sides, float):
                if folded(name) not in map(folded, titles):
                    hint = suggestion(name, titles)
                    raise InputError(f"No asset in use has the {column} '{name}'. {hint}")
                own[folded(name)] = sides
        for title in sorted(set(titles.tolist()), key=folded):
            members = (titles == title).astype(float)
            name, sides = f"per.{column}.{title}", own.get(folded(title), {})
            levels = general | {side: (f"{name}.{side}", x) for side, x in sides.items()}
            for side, (setting, level) in levels.items():
                key, about = f"{name}.{side}", (members, title, setting)
                if side == "active":  # around zero, until the index is known
                    yield from (
                        ActiveTotal(key, s, s * level, *about, width=level) for s in (1, -1)
                    )
                else:
                    yield CategoryTotal(key, SIDES[side], level, *about)

    def exposure_limits(self, exposures: Ranges) -> Iterator[Constraint]:
        for column, sides in exposures.items():
            values = self.column(column, f"exposures.{column}")
            for asset, value in zip(self._assets, values, strict=True):
                if not (isinstance(value, Real) and np.isfinite(float(value))):
                    raise InputError(
                        f"exposures.{column} needs numbers, but {asset} has '{value}'. Correct "
                        f"that, or cap each value of the column with {option('max_per')}."
                    )
            for side, level in sides.items():
                name = f"exposures.{column}.{side}"
                yield Total(name, SIDES[side], level, np.array(values, dtype=float))
