"""Read prices or returns from files and folders."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.history import (
    check_return_sizes,
    one_row_per_date,
    picked,
    positive_prices,
    warn_of_running_totals,
)
from portfolio_cg.market.tables.columns import check_cell_count
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.decoding import Source, source_name
from portfolio_cg.market.tables.finder import first_table, read_tables
from portfolio_cg.market.tables.layouts import (
    ADJUSTED_FIRST,
    RETURNS,
    UNADJUSTED_FIRST,
    Panel,
    read_panel,
)
from portfolio_cg.market.tables.percent import as_fractions
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, role_of
from portfolio_cg.market.yahoo import currencies_in_words

_SUFFIXES = r"(?i)(?:\.(?:csv|tsv|txt|xlsx|xlsm|xls|gz|zip))+$"


def read_prices(
    source: Source | Iterable[Source],
    *,
    raw_close: bool = False,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Prices from files, folders or '-' (standard input): dates by assets, with NaN for gaps.

    The keywords are the command line's flags of the same names. `attrs` holds the `source`, the
    `column` that was read and any `warnings`.
    """
    conventions = Conventions(encoding, decimal, date_order, sheet, column)
    return MarketFiles(source, conventions).prices(raw_close=raw_close)


def read_returns(
    source: Source | Iterable[Source],
    *,
    percent: bool | None = None,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Simple returns as fractions, read as `read_prices` reads prices.

    `percent` says whether a bare 1.5 means 1.5%; None decides from the numbers.
    """
    conventions = Conventions(encoding, decimal, date_order, sheet, column, percent)
    return MarketFiles(source, conventions).returns()


class MarketFiles:
    """The tables of some files, loaded once: standard input cannot be read again."""

    def __init__(
        self,
        sources: Source | Iterable[Source],
        conventions: Conventions,
        assets: Sequence[str] = (),
    ) -> None:
        given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
        if not given or not all(isinstance(each, str | os.PathLike) and each for each in given):
            raise InputError("Give the path of a file or folder, or a list of such paths.")
        self.name = listing(map(source_name, given), most=4)
        self._conventions, self._assets = conventions, list(assets)
        self._warnings: list[str] = []
        paths = dict.fromkeys(path for source in given for path in _files_of(source))
        self._tables = {path: read_tables(path, conventions, self._warnings) for path in paths}

    def prices(self, *, raw_close: bool = False) -> pd.DataFrame:
        if raw_close and self._conventions.column:
            raise InputError(
                f"{option('raw_close', True)} and {option('column')} both choose the column. Keep "
                "one."
            )
        warnings = list(self._warnings)
        panels = self._panels(UNADJUSTED_FIRST if raw_close else ADJUSTED_FIRST, warnings)
        roles = {role_of(panel.column or "") for panel in panels}
        if raw_close and roles & {Role.ADJUSTED, None}:
            raise InputError(
                f"{option('raw_close', True)} does not apply: {self.name} has no Close column."
            )
        if Role.ADJUSTED in roles and roles & {Role.CLOSE, Role.PRICE}:
            plain = [p for p in panels if role_of(p.column or "") in (Role.CLOSE, Role.PRICE)]
            warnings.append(
                f"{listing((name for p in plain for name in p.frame.columns), 4)}: no adjusted "
                "close, unlike the other assets, so dividends and splits may be missing."
            )
        frame = positive_prices(self._joined(panels), warnings)
        if mixed := _mixed_currencies(panels, frame):
            warnings.append(f"Mixed currencies, so exchange-rate risk is left out: {mixed}.")
        return self._labelled(frame, panels, warnings)

    def closes(self) -> tuple[pd.DataFrame, list[str]]:
        """The prices nearest to those traded at, and the assets that have only adjusted ones."""
        panels = self._panels(UNADJUSTED_FIRST, [])
        frame = positive_prices(self._joined(panels), [])
        if mixed := _mixed_currencies(panels, frame):
            raise InputError(f"Orders need prices in one currency, not {mixed}. Convert them.")
        adjusted = [panel for panel in panels if role_of(panel.column or "") == Role.ADJUSTED]
        return frame, [name for each in adjusted for name in each.frame.columns if name in frame]

    def returns(self) -> pd.DataFrame:
        warnings = list(self._warnings)
        percent = self._conventions.percent
        panels = [
            replace(
                each, frame=as_fractions(each.frame, each.in_percent, percent, self.name, warnings)
            )
            for each in self._panels(RETURNS, warnings)
        ]
        frame = self._joined(panels)
        check_return_sizes(frame, np.fmin.reduce(frame.to_numpy()), [])
        warn_of_running_totals(frame, warnings)
        return self._labelled(frame, panels, warnings)

    def _panels(self, roles: tuple[Role, ...], warnings: list[str]) -> list[Panel]:
        def read(table: Table, name: str) -> Panel:
            return read_panel(table, roles, name, self._conventions, warnings)

        panels = []
        for path, tables in self._tables.items():
            stem = "asset" if path == "-" else re.sub(_SUFFIXES, "", Path(path).name)
            if len(tables) > 1 and all(table.sheet.title for table in tables):
                dated = _asset_sheets(tables, roles, self._conventions)
                if dated:
                    panels += [read(table, table.title) for table in dated]
                    continue
            panels.append(read(first_table(tables, warnings), stem or "asset"))
        return panels

    def _joined(self, panels: list[Panel]) -> pd.DataFrame:
        try:
            frame = _join([one_row_per_date(panel.frame) for panel in panels])
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return frame[picked(self._assets, frame.columns, self.name)] if self._assets else frame

    def _labelled(
        self, frame: pd.DataFrame, panels: list[Panel], warnings: list[str]
    ) -> pd.DataFrame:
        columns = dict.fromkeys(panel.column for panel in panels if panel.column)
        frame.attrs = {
            "source": self.name,
            "column": ", ".join(columns) or None,
            "warnings": tuple(dict.fromkeys(warnings)),
        }
        return frame


def _files_of(source: Source) -> list[Source]:
    if source == "-" or not os.path.isdir(source):  # noqa: PTH112 (it never raises)
        return [source]
    try:
        paths = sorted(Path(source).iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {source_name(source)}: {error.strerror}.") from error
    visible = [path for path in paths if not path.name.startswith((".", "~$"))]
    files: list[Source] = [p for p in visible if re.search(_SUFFIXES, p.name) and p.is_file()]
    if not files:
        raise InputError(f"{source_name(source)} holds no .csv, .tsv, .txt, .xlsx or .gz file.")
    return files


def _asset_sheets(
    tables: list[Table], roles: tuple[Role, ...], conventions: Conventions
) -> list[Table]:
    """The tables of a workbook that has a sheet for each asset; otherwise none."""
    try:
        unnamed = all(
            read_panel(table, roles, "asset", conventions, []).unnamed for table in tables
        )
    except InputError:
        return []
    return tables if unnamed and len({table.title for table in tables}) == len(tables) else []


def _join(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Side by side on the union of the dates. An asset may continue in another file."""
    if len(frames) == 1:
        return frames[0]
    if not all(isinstance(frame.index, pd.DatetimeIndex) for frame in frames):
        raise InputError("Rows without dates cannot be matched across files. Add a date column.")
    dates = pd.DatetimeIndex(np.unique(np.concatenate([f.index for f in frames])), name="Date")
    check_cell_count(len(dates) * sum(frame.shape[1] for frame in frames), "Joining the files")
    assets = pd.Index([name for frame in frames for name in frame.columns])
    values = np.full((len(dates), len(assets)), np.nan)
    start = 0
    for frame in frames:
        values[dates.get_indexer(frame.index), start : start + frame.shape[1]] = frame.to_numpy()
        start += frame.shape[1]
    joined = pd.DataFrame(values, dates, assets, copy=False)
    merged = joined.loc[:, ~assets.duplicated()].copy() if assets.has_duplicates else joined
    for name in assets[assets.duplicated()].unique():
        pieces = values[:, assets == name]
        stacked = pd.DataFrame({name: pieces.ravel()}, dates.repeat(pieces.shape[1]))
        merged[name] = one_row_per_date(stacked)[name]
    return merged


def _mixed_currencies(panels: list[Panel], frame: pd.DataFrame) -> str | None:
    signs = {name: sign for p in panels for name, sign in p.currencies.items() if name in frame}
    return currencies_in_words(signs) if len(set(signs.values())) > 1 else None
