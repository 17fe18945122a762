"""Present a DataFrame as a table, so that it is read like a file. Its numbers stay numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError
from portfolio_cg.market.cells import Sheet, StoredNumber, cell_text, joined
from portfolio_cg.market.dates import Stamps, are_dates, are_years_and_months, label_text
from portfolio_cg.market.tables.headers import as_written
from portfolio_cg.market.tables.table import Table
from portfolio_cg.market.vocabulary import Role, asset_name, role_of

_NUMERIC_OBJECTS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


class FrameRecords(Sequence[str]):
    """A frame's header rows and then its own, as records that are written only on demand.

    `numbers` has the numeric columns, at the places that `slots` gives; `others` has the rest.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        keys = _index_columns(frame.index)
        self.header = _header(frame.columns, [name for name, _ in keys])
        self.width = len(keys) + frame.shape[1]
        typed = np.array([dtype.kind in "fiu" for dtype in frame.dtypes], dtype=bool)
        columns = {at: column for at, (_, column) in enumerate(keys)}
        columns |= {len(keys) + at: frame.iloc[:, at] for at in np.flatnonzero(~typed).tolist()}
        columns = {at: _simplified(column) for at, column in columns.items()}
        self.others = {at: column for at, column in columns.items() if column.dtype.kind != "f"}
        late = [at for at in columns if at not in self.others]
        self.numbers = _floats(frame if typed.all() else frame.iloc[:, typed])
        if late:
            self.numbers = np.column_stack([self.numbers, *(columns[at] for at in late)])
        stored = [*(len(keys) + np.flatnonzero(typed)).tolist(), *late]
        self.slots = {column: slot for slot, column in enumerate(stored)}

    def __len__(self) -> int:
        return len(self.header) + len(self.numbers)

    @overload
    def __getitem__(self, row: int) -> str: ...
    @overload
    def __getitem__(self, row: slice) -> list[str]: ...
    def __getitem__(self, row: int | slice) -> str | list[str]:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        return joined(self.cells(row))

    def cells(self, row: int) -> list[str]:
        at = range(len(self))[row] - len(self.header)
        return self.header[at] if at < 0 else self.texts([at], range(self.width))

    def all_cells(self) -> list[list[str]]:
        """Every row's cells, converted at once, which is far quicker than row by row."""
        cells, width = self.texts(np.arange(len(self.numbers)), range(self.width)), self.width
        return [*self.header, *(cells[at : at + width] for at in range(0, len(cells), width or 1))]

    def texts(self, rows: Sequence[int] | Indices, columns: Sequence[int]) -> list[str]:
        """These cells, row by row."""
        cells = np.empty((len(rows), len(columns)), dtype=object)
        stored = [at for at, column in enumerate(columns) if column in self.slots]
        slots = np.array([self.slots[columns[at]] for at in stored], dtype=np.intp)
        cells[:, stored] = self.numbers[np.asarray(rows)[:, None], slots]
        for at, column in enumerate(columns):
            if column in self.others:
                cells[:, at] = self.others[column].take(list(rows)).to_numpy(dtype=object)
        return list(map(_text, cells.ravel().tolist()))


@dataclass(frozen=True)
class FrameSheet(Sheet):
    records: FrameRecords

    def unstripped(self, row: int) -> list[str]:
        return self.records.cells(row)

    def place(self, row: int) -> str:
        number = row + 1 - len(self.records.header)
        return f"{self.source}, row {number}" if number > 0 else f"{self.source}, header"


def frame_sheet(frame: pd.DataFrame, name: str) -> FrameSheet:
    if frame.empty:
        raise InputError(f"{name} is empty.")
    return FrameSheet(name, None, FrameRecords(frame), ",")


@dataclass
class FrameTable(Table):
    sheet: FrameSheet

    @classmethod
    def of(cls, sheet: Sheet) -> "FrameTable | None":
        """The frame as a table; None if it is all text, whose header may be among its rows."""
        if not isinstance(sheet, FrameSheet):
            return None
        grid = sheet.records
        typed = (at for at in grid.slots.values() if not np.isnan(grid.numbers[:, at]).all())
        if next(typed, None) is None:
            return None
        rows = list(range(len(grid.header), len(grid)))
        return cls(sheet, "", grid.header, grid.width, rows, header_rows=range(len(grid.header)))

    @cached_property
    def _positions(self) -> Indices:
        return np.array(self.rows, dtype=np.intp) - np.intp(len(self.header))

    @property
    def packed(self) -> None:
        return None

    @property
    def is_text(self) -> bool:
        return False

    @property
    def keeps_names(self) -> bool:
        return len(self.header) == 1

    def keys(self, skip: list[str | int]) -> dict[str, Any]:
        return {}  # a frame's header is its labels

    def cells_of(self, rows: list[int], columns: Sequence[int]) -> list[str]:
        return self.sheet.records.texts(np.array(rows) - len(self.header), columns)

    def _columns(self, rows: list[int]) -> list[tuple[str, ...]]:
        cells = self.cells_of(rows, range(self.width))
        return [tuple(cells[column :: self.width]) for column in range(self.width)]

    def stored(self, columns: Sequence[int]) -> list[bool]:
        return [column in self.sheet.records.slots for column in columns]

    def stored_numbers(self, columns: Sequence[int]) -> Floats:
        grid = self.sheet.records
        numbers = grid.numbers[:, [grid.slots[column] for column in columns]]
        return numbers if len(self.rows) == len(numbers) else numbers[self._positions]

    def has_percent_signs(self) -> bool:
        return bool(self.sheet.records.others)  # it may, and only those columns are searched

    def stamps(self, column: int) -> tuple[Indices, Stamps] | None:
        cells = self.sheet.records.others.get(column)
        if cells is None or cells.dtype.kind != "M" or cells.take(self._positions).hasnans:
            return super().stamps(column)
        codes, times = pd.factorize(cells.take(self._positions))
        return codes, Stamps.of(pd.DatetimeIndex(times))

    def _distinct(self, column: int) -> tuple[Indices, list[str]]:
        grid = self.sheet.records
        cells = (
            grid.others[column] if column in grid.others else grid.numbers[:, grid.slots[column]]
        )
        codes, values = pd.factorize(cells.take(self._positions), use_na_sentinel=False)
        return codes, list(map(_text, values))


def own_labels(frame: pd.DataFrame) -> dict[str, object]:
    """The caller's labels, such as the integer 7203, by the names that the reader gives them."""
    levels = [frame.columns.unique(level) for level in range(frame.columns.nlevels)]
    levels += [frame.index.unique(level) for level in range(frame.index.nlevels)]
    levels += [
        pd.Index(frame.iloc[:, at]).unique()
        for at, name in enumerate(frame.columns[:100])
        if role_of(str(name)) in (Role.TICKER, Role.NAME) and frame.dtypes.iloc[at].kind in "iu"
    ]
    named = [level for level in levels[::-1] if level.dtype.kind != "M" and len(level) < 10**6]
    return {asset_name(_text(label)): label for level in named for label in level}


def _index_columns(index: pd.Index) -> list[tuple[str, pd.Series]]:
    """The levels of the index as named columns. Bare row numbers are no data."""
    if index.nlevels == 1 and index.dtype.kind in "iu" and not are_dates(index):
        return [] if index.name is None else [(str(index.name), index.to_series())]
    if are_years_and_months(index):
        index = pd.Index(["{}-{}".format(*label) for label in index])
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    dated = list(map(are_dates, levels))
    columns = []
    for level, is_dated in zip(levels, dated, strict=True):
        usual = "Date" if is_dated else "ticker" if any(dated) else ""
        unnamed = level.name is None or (is_dated and role_of(str(level.name)) != Role.DATE)
        columns.append((usual if unnamed else str(level.name), pd.Series(level)))
    return columns


def _header(columns: pd.Index, keys: list[str]) -> list[list[str]]:
    levels = [
        [as_written(_text(name)) for name in columns.get_level_values(level)]
        for level in range(columns.nlevels)
    ]
    return [(keys if level is levels[-1] else [""] * len(keys)) + level for level in levels]


def _floats(frame: pd.DataFrame | pd.Series) -> Floats:
    return np.asarray(frame.to_numpy(dtype=np.float64, na_value=np.nan))


def _simplified(column: pd.Series) -> pd.Series:
    """Floats, NumPy's datetimes, or else values that can be hashed."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(column.dt.end_time.dt.normalize())
    if isinstance(column.dtype, pd.DatetimeTZDtype | pd.StringDtype):
        return column
    if column.dtype.kind in "fiu":
        return pd.Series(_floats(column))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return column
    objects = column.astype(object).where(column.notna(), np.nan)
    kind = pd.api.types.infer_dtype(objects)
    if kind in _NUMERIC_OBJECTS:
        return objects.astype(np.float64)
    if kind in ("string", "date", "datetime"):
        return objects
    return pd.Series(list(map(_text, objects)), dtype=object)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return cell_text(cell)
    if isinstance(cell, StoredNumber):
        return cell
    if isinstance(cell, bytes):
        cell = label_text(cell)
    if isinstance(cell, pd.Period):
        cell = cell.end_time.date()
    missing = cell is None or cell is pd.NA or cell is pd.NaT
    return "" if missing else cell_text(cell).strip()
