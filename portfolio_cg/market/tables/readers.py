"""Read prices or returns from files, folders and frames."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.closes import Closes
from portfolio_cg.market.foreign import as_pandas, is_frame
from portfolio_cg.market.history import (
    by_day,
    check_return_sizes,
    one_row_per_date,
    picked,
    positive_prices,
    warn_of_running_totals,
)
from portfolio_cg.market.tables.adjustments import as_fractions, as_simple_returns
from portfolio_cg.market.tables.blocks import blocks_of
from portfolio_cg.market.tables.columns import check_cell_count
from portfolio_cg.market.tables.conventions import Conventions
from portfolio_cg.market.tables.decoding import Source, source_name
from portfolio_cg.market.tables.finder import first_table, read_tables
from portfolio_cg.market.tables.frames import own_labels
from portfolio_cg.market.tables.layouts import (
    ADJUSTED_FIRST,
    RETURNS,
    UNADJUSTED_FIRST,
    Layout,
    Panel,
)
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, is_logarithm
from portfolio_cg.market.yahoo import currencies_in_words, whole_unit
from portfolio_cg.severity import grave

_SUFFIXES = r"(?i)(?:\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|pq|feather|arrow|gz|zip))+$"
_TRADED = UNADJUSTED_FIRST[:-1]

Frame = Any
"""A frame or series of pandas, polars or Arrow."""


def read_prices(
    source: Source | Frame | Iterable[Source | Frame],
    *,
    raw_close: bool = False,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Prices from files, folders, frames or '-' (standard input): dates by assets, NaN for gaps.

    The keywords are the command line's flags of the same names. `attrs` holds the `source`, the
    `column` that was read and any `warnings`. Intraday prices keep their times.
    """
    conventions = Conventions(encoding, decimal, date_order, sheet, column)
    prices = MarketFiles(source, conventions).prices(raw_close=raw_close)
    warnings = list(prices.attrs["warnings"])
    usable = positive_prices(prices, warnings)
    if usable is not prices:  # zeros that last to the end are a total loss, which a backtest counts
        lasting = np.logical_and.accumulate(~(np.abs(prices.to_numpy()[::-1]) > 0))[::-1]
        usable = usable.mask(lasting & ((lasting & (prices == 0)).sum() >= 2).to_numpy(), prices)
    usable.attrs = prices.attrs | {"warnings": tuple(warnings)}
    return usable


def read_returns(
    source: Source | Frame | Iterable[Source | Frame],
    *,
    percent: bool | None = None,
    log_returns: bool = False,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Simple returns as fractions, read as `read_prices` reads prices.

    `percent` says whether a bare 1.5 means 1.5%; None decides from the numbers. `log_returns`
    converts logarithms that no header marks as such.
    """
    conventions = Conventions(encoding, decimal, date_order, sheet, column, percent, log_returns)
    return MarketFiles(source, conventions).returns()


class MarketFiles:
    """The tables of some files or frames, loaded once: standard input cannot be read again.

    `assets` picks some, and `daily` reduces intraday rows to one a day.
    """

    def __init__(
        self,
        sources: Source | Frame | Iterable[Source | Frame],
        conventions: Conventions,
        assets: Sequence[str] = (),
        daily: bool = False,
    ) -> None:
        given = _listed(sources)
        self.name = listing(dict.fromkeys(map(source_name, given)), most=4)
        self._conventions, self._assets, self._daily = conventions, list(assets), daily
        frames = [each for each in given if isinstance(each, pd.DataFrame)]
        paths = [each for each in given if not isinstance(each, pd.DataFrame)]
        files = dict.fromkeys(path for source in paths for path in _files_of(source))
        self._warnings = [warning for each in frames for warning in each.attrs.get("warnings", ())]
        self._labels = {key: label for each in frames for key, label in own_labels(each).items()}
        self._tables = [
            (_stem(source), read_tables(source, conventions, self._warnings))
            for source in [*files, *frames]
        ]
        self._layouts: list[Layout] = []

    def prices(self, *, raw_close: bool = False) -> pd.DataFrame:
        """Those at or below zero are still among them."""
        if raw_close and self._conventions.column:
            raise InputError(
                f"{option('raw_close', True)} and {option('column')} both choose the column. Keep "
                "one."
            )
        warnings: list[str] = []
        panels = self._panels(UNADJUSTED_FIRST if raw_close else ADJUSTED_FIRST, warnings)
        traded = [asset for panel in panels for asset in panel.assets_with(*_TRADED)]
        if raw_close and len(traded) < sum(panel.frame.shape[1] for panel in panels):
            raise InputError(
                f"{option('raw_close', True)} does not apply: {self.name} has no Close column."
            )
        if traded and any(panel.assets_with(Role.ADJUSTED) for panel in panels):
            warnings.append(
                f"{listing(traded, 4)}: no adjusted close, unlike the other assets, so dividends "
                "and splits may be missing."
            )
        frame = self._joined(panels, "prices", warnings)
        if mixed := _mixed(self._currencies(panels, frame)):
            warnings.append(f"Mixed currencies, so exchange-rate risk is left out: {mixed}.")
        return self._labelled(frame, panels, warnings)

    def closes(self) -> Closes:
        """The prices nearest to those traded at, to size orders by."""
        panels = self._panels(UNADJUSTED_FIRST, [])
        frame = self._joined(panels, "prices", [])
        currencies = self._currencies(panels, frame)
        if mixed := _mixed(currencies):
            raise InputError(f"Orders need prices in one currency, not {mixed}. Convert them.")
        own_names = self._picked(_all_assets(panels))
        adjusted = {asset for panel in panels for asset in panel.assets_with(Role.ADJUSTED)}
        only_adjusted = [name for name in frame if own_names.get(name, name) in adjusted]
        return Closes(positive_prices(frame, []), currencies, only_adjusted)

    def returns(self, *, guess_percent: bool = True) -> pd.DataFrame:
        warnings: list[str] = []
        given, panels = self._conventions, []
        for panel in self._panels(RETURNS, warnings):
            frame = as_fractions(
                panel.frame, panel.in_percent, given.percent, guess_percent, self.name, warnings
            )
            frame = as_simple_returns(frame, panel.fields, given.log_returns)
            panels.append(replace(panel, frame=frame))
        titles = [name for stem, tables in self._tables for name in (stem, tables[0].title)]
        if not given.log_returns and not any(panel.fields for panel in panels):
            warnings += [
                grave(
                    f"'{title}' may hold log returns, but they are read as simple ones. To convert "
                    f"them, add {option('log_returns', True)}."
                )
                for title in filter(is_logarithm, titles)
            ]
        frame = self._joined(panels, "returns", warnings)
        check_return_sizes(frame, np.fmin.reduce(frame.to_numpy()), [])
        warn_of_running_totals(frame, warnings)
        frame = self._labelled(frame, panels, warnings)
        if given.percent is not None:
            frame.attrs["percent"] = False  # settled, so `estimate` does not ask again
        return frame

    def _panels(self, roles: tuple[Role, ...], warnings: list[str]) -> list[Panel]:
        if not self._layouts:
            for stem, tables in self._tables:
                self._layouts += self._asset_sheets(tables, roles) or self._parts(stem, tables)
        return [layout.panel(roles, warnings) for layout in self._layouts]

    def _parts(self, stem: str, tables: list[Table]) -> Iterator[Layout]:
        table = first_table(tables, self._warnings)
        if not (blocks := blocks_of(table)):
            yield Layout(table, stem, self._conventions, self._warnings)
        for block in blocks:
            yield Layout(block, block.title, self._conventions, self._warnings)

    def _asset_sheets(self, tables: list[Table], roles: tuple[Role, ...]) -> list[Layout]:
        """The tables of a workbook that has a sheet for each asset; otherwise none."""
        if not 1 < len(tables) == len({table.sheet.title for table in tables}):
            return []
        warnings: list[str] = []
        try:
            layouts = [Layout(each, each.title, self._conventions, warnings) for each in tables]
            if not all(layout.panel(roles, warnings).unnamed for layout in layouts):
                return []
        except InputError:
            return []
        self._warnings += warnings
        return layouts

    def _joined(self, panels: list[Panel], what: str, warnings: list[str]) -> pd.DataFrame:
        frames = [
            by_day(panel.frame, what, warnings) if panel.intraday and self._daily else panel.frame
            for panel in panels
        ]
        try:
            frame = _join(frames)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        names = self._picked(frame.columns)
        return frame[list(names.values())].set_axis(list(names), axis=1) if names else frame

    def _picked(self, assets: pd.Index) -> dict[str, str]:
        """The table's own name for each asset that was asked for, by any of its names."""
        if not self._assets:
            return {}
        aliases: dict[str, set[str]] = {}
        for layout in self._layouts if set(self._assets) - set(assets) else []:
            for alias, own in layout.aliases().items():
                aliases.setdefault(alias, set()).update(own)
        known = pd.Index([*assets, *(name for name in aliases if name and name not in assets)])
        names: dict[str, str] = {}
        for name in picked(self._assets, known, self.name):
            owners = [name] if name in assets else sorted(aliases[name])
            if len(owners) > 1:
                raise InputError(
                    f"{self.name}: {name} names several assets, {listing(owners)}. Pick by those."
                )
            names.setdefault(owners[0], name)
        return {name: own for own, name in names.items()}

    def _currencies(self, panels: list[Panel], frame: pd.DataFrame) -> dict[str, str]:
        signs = {name: sign for panel in panels for name, sign in panel.currencies.items()}
        own = self._picked(_all_assets(panels)) if signs else {}
        return {x: signs[own.get(x, x)] for x in frame if own.get(x, x) in signs} if signs else {}

    def _labelled(
        self, frame: pd.DataFrame, panels: list[Panel], warnings: list[str]
    ) -> pd.DataFrame:
        frame = frame.copy(deep=False)
        if self._labels:
            frame.columns = pd.Index([self._labels.get(name, name) for name in frame])
        columns = dict.fromkeys(name for panel in panels for name in panel.fields.values())
        frame.attrs = {
            "source": self.name,
            "column": ", ".join(columns) or None,
            "warnings": tuple(dict.fromkeys(self._warnings + warnings)),
        }
        return frame


def _listed(sources: Any) -> list[Source | pd.DataFrame]:
    single = isinstance(sources, str | os.PathLike) or is_frame(sources)
    given = list(sources) if not single and isinstance(sources, Iterable) else [sources]
    usable = (is_frame(each) or (isinstance(each, str | os.PathLike) and each) for each in given)
    if not given or not all(usable):
        raise InputError("Give the path of a file or folder, or a frame, or a list of those.")
    return [as_pandas(each) if is_frame(each) else each for each in given]


def _stem(source: Source | pd.DataFrame) -> str:
    """The name of an asset that its table does not name."""
    if isinstance(source, pd.DataFrame) or source == "-":
        return "asset"
    return re.sub(_SUFFIXES, "", Path(source).name) or "asset"


def _all_assets(panels: list[Panel]) -> pd.Index:
    return pd.Index([name for panel in panels for name in panel.frame]).unique()


def _mixed(currencies: dict[str, str]) -> str | None:
    units = {whole_unit(code)[0] for code in currencies.values()}
    return currencies_in_words(currencies) if len(units) > 1 else None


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
        raise InputError(
            f"{source_name(source)} holds no table: no .csv, .txt, .xlsx, .parquet or the like."
        )
    return files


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
