"""What an investor holds, and which of it is among the assets in use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import listing
from portfolio_cg.market.holdings.matching import match_rows
from portfolio_cg.severity import minor

LotSize: TypeAlias = "int | Mapping[Any, float] | pd.Series[float] | None"
HoldingsKind = Literal["weight", "shares"]


@dataclass(frozen=True)
class Position:
    """One row. `names` has the symbol first, and `price` is what the file makes a share worth.

    `price` is in `currency`, and the share trades in `quoted_in`, where the file states them.
    A row such as 'CASH, 100' counts as `cash`, unless an asset in use has that name.
    """

    names: tuple[str, ...]
    amount: float
    place: str = ""
    price: float = math.nan
    currency: str | None = None
    cash: float | None = None
    quoted_in: str | None = None

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass(frozen=True, eq=False)
class Matched:
    """Holdings as one amount and one price for each asset in use, and the rows on each side."""

    amounts: Floats
    prices: Floats
    cash: float | None
    inside: tuple[Position, ...]
    outside: tuple[Position, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Holdings:
    """`amounts` by asset are numbers of shares, or weights as fractions; `kind` says which.

    `cash` is money beside shares and a fraction beside weights, or None if the file has no cash
    row. A file of values alone gives weights, and `worth` is then the money that they are of.
    `currency` is that of `cash` and `worth`, if the file states it.
    """

    kind: HoldingsKind
    amounts: "pd.Series[float]"
    cash: float | None = None
    warnings: tuple[str, ...] = ()
    currency: str | None = None
    worth: float | None = None
    _rows: tuple[Position, ...] = field(default=(), repr=False)


def holdings_of(
    kind: HoldingsKind,
    rows: Sequence[Position],
    warnings: Iterable[str] = (),
    currency: str | None = None,
) -> Holdings:
    cash = [row.cash for row in rows if row.cash is not None]
    amounts = pd.Series(_summed(rows), dtype=float, name=kind)
    notes = tuple(dict.fromkeys(warnings))
    return Holdings(
        kind, amounts, math.fsum(cash) if cash else None, notes, currency, _rows=(*rows,)
    )


def match_holdings(holdings: Holdings, assets: pd.Index) -> Matched:
    rows = rows_of(holdings)
    found = match_rows([row.names for row in rows], assets)
    amounts, prices = np.zeros(len(assets)), np.full(len(assets), np.nan)
    cash, inside, outside = holdings.cash, [], []
    renamed: dict[str, object] = {}
    for row, at in zip(rows, found.tolist(), strict=True):
        same_name = at >= 0 and row.name.casefold() == str(assets[at]).casefold()
        if row.cash is not None:
            if not same_name:
                continue
            cash = (cash or 0) - row.cash
        if at >= 0:
            amounts[at] += row.amount
            prices[at] = row.price
            inside.append(row)
            renamed |= {} if same_name else {row.name: assets[at]}
        elif row.amount:
            outside.append(row)
    taken = listing((f"{name} as {asset}" for name, asset in renamed.items()), 4)
    notes = (minor(f"In the holdings, took {taken}."),) if renamed else ()
    return Matched(amounts, prices, cash, tuple(inside), tuple(outside), notes)


def rows_of(holdings: Holdings) -> tuple[Position, ...]:
    """The file's rows, unless the caller has since changed the amounts."""
    amounts = {str(name): float(amount) for name, amount in holdings.amounts.items()}
    if _summed(holdings._rows) == amounts:
        return holdings._rows
    return tuple(Position((name,), amount) for name, amount in amounts.items())


def _summed(rows: Sequence[Position]) -> dict[str, float]:
    amounts: dict[str, list[float]] = {}
    for row in rows:
        if row.cash is None:
            amounts.setdefault(row.name, []).append(row.amount)
    return {name: math.fsum(parts) for name, parts in amounts.items()}
