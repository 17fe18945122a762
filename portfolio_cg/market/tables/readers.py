"""Read prices or returns from files, folders and frames."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market.cells import (
    Conventions,
    Source,
    TableReading,
    as_pandas,
    is_frame,
    source_name,
)
from portfolio_cg.market.closes import Closes
from portfolio_cg.market.history import (
    by_day,
    check_return_sizes,
    positive_prices,
    warn_of_running_totals,
)
from portfolio_cg.market.tables.adjustments import as_fractions, as_simple_returns
from portfolio_cg.market.tables.axes import ASSETS_STATED
from portfolio_cg.market.tables.finder import read_sheets
from portfolio_cg.market.tables.folders import files_of, stem_of
from portfolio_cg.market.tables.frames import own_labels
from portfolio_cg.market.tables.headers import PRICE_ROLES, RETURN_ROLES, UNADJUSTED_FIRST
from portfolio_cg.market.tables.layout import PriceLayout, SideLayout
from portfolio_cg.market.tables.panels import Panel, picked_names, side_by_side
from portfolio_cg.market.tables.parts import FileTables, Part
from portfolio_cg.market.vocabulary import Role, is_logarithm
from portfolio_cg.severity import grave

SIMPLE_RETURNS = "simple_returns"
_TRADED = UNADJUSTED_FIRST[:-1]

Frame = Any
"""A frame or series of pandas, polars or Arrow."""


@entry_point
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
    layout: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read returns from files, folders or frames, and give them as simple returns in fractions.

    Args:
        source: As for `read_prices`.
        percent: Whether a bare 1.5 means 1.5%. By default the numbers decide, with a warning.
        log_returns: Whether the numbers are log returns that no header marks as such.
        column: The header of the column to read, where an asset has several.
        sheet: The name or number of the sheet or table to read.
        decimal: The decimal mark, "point" or "comma", where the file leaves it in doubt.
        date_order: The order of a date's parts, "dmy", "mdy" or "ymd", where that is in doubt.
        encoding: The code page of a text file, such as "cp1251", where that is in doubt.
        layout: The keys of `[layout.prices]`, which state how the file is read.

    Returns:
        A frame of dates by assets, with 1% as 0.01, and with `attrs` as from `read_prices`.

    Raises:
        InputError: The source cannot be read, or its numbers are not returns.

    Example:
        >>> (100 * pcg.example_prices().pct_change()).to_csv("percent.csv")
        >>> returns = pcg.read_returns("percent.csv", percent=True)
        >>> print(returns["ALDER"].std().round(4))
        0.0204
    """
    conventions = Conventions(
        encoding, decimal, date_order, sheet, column, percent, log_returns, layout=layout
    )
    return MarketFiles(source, conventions).returns()


class MarketFiles:
    """The tables of some files or frames, loaded once: standard input cannot be read again.

    `assets` picks some, and `daily` reduces intraday rows to one a day. A refusal advises a
    layout only if the user `has_layout` for these files.
    """

    def __init__(
        self,
        sources: Source | Frame | Iterable[Source | Frame],
        conventions: Conventions,
        assets: Sequence[str] = (),
        daily: bool = False,
        has_layout: bool = True,
    ) -> None:
        given = _listed(sources)
        self.name = listing(dict.fromkeys(map(source_name, given)), most=4)
        self._conventions, self._assets, self._daily = conventions, list(assets), daily
        self._layout = (PriceLayout if has_layout else SideLayout).of(conventions)
        self.frames = frames = [each for each in given if isinstance(each, pd.DataFrame)]
        self.paths = paths = [each for each in given if not isinstance(each, pd.DataFrame)]
        self.warnings = [warning for each in frames for warning in each.attrs.get("warnings", ())]
        files = dict.fromkeys(path for each in paths for path in files_of(each, self.warnings))
        self._sources = [*files, *frames]
        self._labels = {key: label for each in frames for key, label in own_labels(each).items()}
        self._files: list[FileTables] = []
        self._picked: dict[str, str] = {}
        self._currencies: dict[str, str] = {}
        self.adjusted: list[Any] = []  # the assets of `prices` whose prices are adjusted

    def prices(self, *, raw_close: bool = False) -> pd.DataFrame:
        """Prices, dates by assets. Zero and negative ones are not yet removed."""
        if raw_close and self._conventions.column:
            raise InputError(
                f"{option('raw_close', True)} and {option('column')} both choose the column. Keep "
                "one."
            )
        warnings: list[str] = []
        panels = self._panels(UNADJUSTED_FIRST if raw_close else PRICE_ROLES, warnings)
        traded = [asset for panel in panels for asset in panel.assets_with(*_TRADED)]
        if raw_close and len(traded) < sum(panel.frame.shape[1] for panel in panels):
            raise InputError(
                f"{option('raw_close', True)} does not apply: {self.name} has no Close column."
            )
        self.adjusted = self._adjusted_in(panels)
        if traded and self.adjusted:
            warnings.append(
                f"{listing(traded, 4)}: no adjusted close, unlike the other assets, so dividends "
                "and splits may be missing."
            )
        frame = self._joined(panels, "prices", warnings)
        self._currencies = {x: code for panel in panels for x, code in panel.currencies.items()}
        return self._labelled(frame, panels, warnings)

    def currencies(self) -> dict[str, str]:
        """The currency, as quoted, of each asset of `prices` whose file states one."""
        return self._currencies

    def closes(self) -> Closes:
        """The prices nearest to those traded at, to size orders by."""
        panels = self._panels(UNADJUSTED_FIRST, [])
        closes = self._labelled(self._joined(panels, "prices", []), panels, [])
        return Closes(positive_prices(closes, []), self._adjusted_in(panels))

    def returns(self, *, guess_percent: bool = True) -> pd.DataFrame:
        """Simple returns as fractions, dates by assets."""
        warnings: list[str] = []
        given, panels = self._conventions, []
        # A frame keeps its labels, which may still call these returns logarithms.
        simple = all(getattr(each, "attrs", {}).get(SIMPLE_RETURNS) for each in self._sources)
        for panel in self._panels(RETURN_ROLES, warnings):
            frame = as_fractions(
                panel.frame, panel.in_percent, given.percent, guess_percent, self.name, warnings
            )
            frame = as_simple_returns(frame, {} if simple else panel.fields, given.log_returns)
            panels.append(replace(panel, frame=frame))
        titles = [name for file in self._files for name in (file.stem, file.read[0][0].title)]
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
        if any(is_logarithm(field) for panel in panels for field in panel.fields.values()):
            frame.attrs[SIMPLE_RETURNS] = True
        if given.percent is not None:
            frame.attrs["percent"] = False  # settled, so `estimate` does not ask again
        return frame

    def readings(self) -> list[TableReading]:
        """How each table was read, as far as the reading got."""
        return [each for file in self._files for each in file.readings()]

    def _adjusted_in(self, panels: list[Panel]) -> list[Any]:
        return [self._labels.get(x, x) for each in panels for x in each.assets_with(Role.ADJUSTED)]

    def _panels(self, roles: tuple[Role, ...], warnings: list[str]) -> list[Panel]:
        with self._layout.advising():
            for source in self._sources[len(self._files) :]:
                sheets = read_sheets(source, self._layout, self.warnings)
                self._files.append(file := FileTables(stem_of(source), sheets))
                file.find_parts(self._layout, roles, self.warnings)
            parts = [part for file in self._files for _, parts in file.read for part in parts]
            panels = [part.panel(roles) for part in parts]
        warnings += [warning for panel in panels for warning in panel.warnings]
        if not self._assets:
            return panels
        self._picked = picked_names(self._assets, panels, map(Part.aliases, parts), self.name)
        return [part for panel in panels if (part := panel.picked(self._picked)).frame.shape[1]]

    def _joined(self, panels: list[Panel], what: str, warnings: list[str]) -> pd.DataFrame:
        frames = [
            by_day(panel.frame, what, warnings) if panel.intraday and self._daily else panel.frame
            for panel in panels
        ]
        try:
            frame = side_by_side(frames)
        except InputError as error:
            raise InputError(f"{self.name}: {error}{_naming_advice(panels)}") from None
        return frame[list(self._picked.values())] if self._picked else frame

    def _labelled(
        self, frame: pd.DataFrame, panels: list[Panel], warnings: list[str]
    ) -> pd.DataFrame:
        frame = frame.copy(deep=False)
        if self._labels:
            frame.columns = pd.Index([self._labels.get(name, name) for name in frame.columns])
        columns = dict.fromkeys(name for panel in panels for name in panel.fields.values())
        frame.attrs = {
            "source": self.name,
            "column": ", ".join(columns) or None,
            "warnings": tuple(dict.fromkeys(self.warnings + warnings)),
        }
        if self._layout.assets or self._layout.shape == "wide":
            frame.attrs[ASSETS_STATED] = True
        return frame


def _listed(sources: Any) -> list[Source | pd.DataFrame]:
    single = isinstance(sources, str | os.PathLike) or is_frame(sources)
    given = list(sources) if not single and isinstance(sources, Iterable) else [sources]
    usable = (is_frame(each) or (isinstance(each, str | os.PathLike) and each) for each in given)
    if not given or not all(usable):
        raise InputError("Give the path of a file or folder, or a frame, or a list of those.")
    return [as_pandas(each) if is_frame(each) else each for each in given]


def _naming_advice(panels: list[Panel]) -> str:
    """For files of one asset each that clash because they give their assets one name."""
    names = [name for panel in panels for name in panel.frame.columns]
    if len(names) != len(panels) or len(set(names)) > 1:
        return ""
    if all(panel.unnamed for panel in panels):
        return " If each file is another asset, name the files after their assets."
    return f" If each file is the asset of its own name, add {option('column', names[0])}."
