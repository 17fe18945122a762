"""Define `Panel`, the values read from one table, and pick from or join several panels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from portfolio_cg.errors import InputError, listing
from portfolio_cg.market.history import one_row_per_date, picked
from portfolio_cg.market.tables.columns import check_cell_count
from portfolio_cg.market.vocabulary import Role, role_of


@dataclass(frozen=True)
class Panel:
    """The values read from one table: a row for each date, or each time if it is `intraday`.

    `fields` has the header of the column that each asset was read from, where the file names one;
    `factored` says that adjustment factors were applied. `in_percent` marks the assets written in
    percent, and `unnamed` a table that names no asset.
    """

    frame: pd.DataFrame
    fields: dict[str, str] = field(default_factory=dict)
    in_percent: Sequence[bool] = (False,)
    currencies: dict[str, str] = field(default_factory=dict)
    unnamed: bool = False
    intraday: bool = False
    factored: bool = False
    warnings: tuple[str, ...] = ()

    def assets_with(self, *roles: Role) -> list[str]:
        """The assets whose values have one of these roles."""
        role = {x: Role.ADJUSTED if self.factored else role_of(x) for x in {*self.fields.values()}}
        return [asset for asset, name in self.fields.items() if role[name] in roles]

    def picked(self, names: dict[str, str]) -> "Panel":
        """Only the assets among the keys, under their new names."""
        kept = self.frame.columns.isin(names)
        return replace(
            self,
            frame=self.frame.loc[:, kept].rename(columns=names),
            fields={names[x]: name for x, name in self.fields.items() if x in names},
            currencies={names[x]: code for x, code in self.currencies.items() if x in names},
            in_percent=np.broadcast_to(self.in_percent, len(kept))[kept].tolist(),
        )


def picked_names(
    wanted: list[str], panels: list[Panel], aliases: Iterable[dict[str, set[str]]], source: str
) -> dict[str, str]:
    """The tables' own name for each wanted asset, and the name that it was picked by."""
    owners = {asset: {asset} for panel in panels for asset in panel.frame.columns}
    own = set(owners)
    for others in aliases if not own.issuperset(wanted) else ():
        for alias in others.keys() - own - {""}:
            owners.setdefault(alias, set()).update(others[alias])
    names: dict[str, str] = {}
    for name in picked(wanted, pd.Index(list(owners)), source):
        first, *more = sorted(owners[name])
        if more:
            raise InputError(
                f"{source}: {name} names several assets, {listing([first, *more])}. Pick by those."
            )
        names.setdefault(first, name)
    return names


def side_by_side(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join frames on the union of their dates. An asset may continue in another frame."""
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
