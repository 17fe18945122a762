"""Hold an investor's positions, and match them to the assets in use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.display import Displayable, figures, table_of
from portfolio_cg.errors import InputError, counted, listing
from portfolio_cg.market.currencies import Money, by_currency, meanings
from portfolio_cg.market.holdings.matching import folded, match_rows, with_aliases
from portfolio_cg.provenance import Recorded
from portfolio_cg.severity import minor

LotSize: TypeAlias = "int | Mapping[Any, float] | pd.Series[float] | None"
HoldingsKind = Literal["weight", "shares", "value"]


@dataclass(frozen=True)
class Position:
    """One row of holdings, with its figures as the file writes them. `names` has the symbol first.

    `price` includes any multiplier. Of two `values`, the one in the account's currency is first.
    A row such as 'CASH, 100' counts as `cash`, unless an asset in use has that name. `doubt` is
    the message that refuses the row if it is used or sold.
    """

    names: tuple[str, ...]
    amount: float
    place: str = ""
    price: Money | None = None
    values: tuple[Money, ...] = ()
    quoted_in: str | None = None
    cash: Money | None = None
    doubt: str | None = None
    is_debt: bool = False

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass(frozen=True, eq=False)
class Matched:
    """Holdings as one amount for each asset in use. `at` gives the asset of each of the `rows`."""

    amounts: Floats
    rows: tuple[Position, ...]
    at: Indices
    cash: tuple[Money, ...]
    outside: tuple[Position, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Holdings(Displayable, Recorded):
    """An investor's positions and cash, as `read_holdings` and `value_holdings` give them.

    Attributes:
        kind: What the amounts are: "shares", "weight", or "value" for values in several currencies.
            A file of values in one currency gives weights.
        amounts: The numbers of shares, the weights as fractions or the values, by asset.
        cash: A fraction beside weights, and otherwise money. It is None if there is no row of cash,
            and NaN if there is cash in several currencies.
        warnings: What was added up, skipped or found doubtful.
        currency: The currency of `cash` and `worth`, if it is known.
        worth: The wealth that the weights are shares of, if it is known.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"asset": ["ALDER", "ELM"], "value": [7500, 2500]})
        >>> holdings = pcg.read_holdings(table)
        >>> holdings.amounts.to_dict(), holdings.worth
        ({'ALDER': 0.75, 'ELM': 0.25}, 10000.0)
    """

    kind: HoldingsKind
    amounts: "pd.Series[float]"
    cash: float | None = None
    warnings: tuple[str, ...] = ()
    currency: str | None = None
    worth: float | None = None
    _rows: tuple[Position, ...] = field(default=(), repr=False)
    _total: Money | None = field(default=None, repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, with one column that is named after `kind`."""
        return table_of({self.kind: self.amounts}, "asset")

    def summary(self) -> "pd.Series[float]":
        """The number of positions, the cash and the worth."""
        cash = {"cash_share" if self.kind == "weight" else "cash": self.cash}
        return figures(positions=len(self.amounts), **cash, worth=self.worth)

    def _heading(self) -> str:
        unit = f", with money in {self.currency}" if self.currency else ""
        return f"{counted(len(self.amounts), 'position')} by {self.kind}{unit}"

    def _as_options(self, name: str) -> Mapping[str, Any]:
        return {name: self.amounts.to_dict() | ({"(cash)": self.cash} if self.cash else {})}


def holdings_of(
    kind: HoldingsKind,
    rows: Sequence[Position],
    warnings: Iterable[str] = (),
) -> Holdings:
    """Add up the rows by asset, and the cash."""
    amounts = pd.Series(_amounts(rows), dtype=float, name=kind)
    cash, currency = _cash(rows)
    return Holdings(kind, amounts, cash, (*dict.fromkeys(warnings),), currency, _rows=(*rows,))


def match_holdings(
    holdings: Holdings, assets: pd.Index, aliases: Mapping[str, str] | None = None
) -> Matched:
    """Find each row's asset, and refuse a row in use that is in doubt.

    `aliases` maps other names to tickers. A row that has such a name takes the ticker as its first.
    """
    rows = rows_of(holdings)
    names = with_aliases([row.names for row in rows], aliases or {})
    amounts, inside, places, cash, outside = np.zeros(len(assets)), [], [], [], []
    renamed: dict[str, object] = {}
    # A row that has an alias is that ticker, even if another of its names is an asset's.
    wanted = [x if x == row.names else x[:1] for row, x in zip(rows, names, strict=True)]
    for row, named, at in zip(rows, names, match_rows(wanted, assets).tolist(), strict=True):
        same_name = at >= 0 and folded(named[0]) == folded(str(assets[at]))
        if row.cash is not None and not same_name:
            cash.append(row.cash)
        elif at >= 0:
            if row.doubt:
                raise InputError(row.doubt)
            amounts[at] += row.amount
            inside.append(replace(row, names=named, cash=None))
            places.append(at)
            renamed |= {} if same_name else {row.name: assets[at]}
        elif row.amount or row.doubt:
            outside.append(replace(row, names=named))
    taken = listing((f"{name} as {asset}" for name, asset in renamed.items()), 4)
    notes = (minor(f"In the holdings, took {taken}."),) if renamed else ()
    return Matched(amounts, (*inside,), np.array(places, np.intp), (*cash,), (*outside,), notes)


def rows_of(holdings: Holdings) -> tuple[Position, ...]:
    """The file's rows. Where the caller has set the amounts or the cash, rows made from those."""
    amounts = {str(name): float(amount) for name, amount in holdings.amounts.items()}
    rows, cash = holdings._rows, holdings.cash
    if _amounts(rows) != amounts:
        made = (Position((name,), amount) for name, amount in amounts.items())
        rows = (*made, *(row for row in rows if row.cash))
    if str(_cash(rows)[0]) != str(cash):  # as text, NaN equals NaN
        currency = None if holdings.kind == "weight" else holdings.currency
        given = [] if cash is None else [Position(("",), 0.0, cash=Money(cash, currency))]
        rows = (*(row for row in rows if not row.cash), *given)
    return rows


def unchecked_total(holdings: Holdings) -> Money | None:
    """The file's grand total, if only prices or exchange rates can check it."""
    return holdings._total if rows_of(holdings) == holdings._rows else None


def in_one_currency(sums: Iterable[Money]) -> Money | None:
    """The total in whole units, or None if the sums are in several currencies.

    A sum that states no currency fits any other, and a $ fits any dollar.
    """
    totals = by_currency(sums)
    totals = {currency: total for currency, total in totals.items() if total} or totals
    stated = {currency for currency in totals if currency}
    codes = {currency for currency in stated if meanings(currency) == (currency,)}
    code = min(codes, default=None)
    fitting = all(code in meanings(each) for each in stated) if code else len(stated) < 2
    total = math.fsum(totals.values())
    return Money(total, code) if fitting or not any(totals.values()) else None


def _cash(rows: Sequence[Position]) -> tuple[float | None, str | None]:
    sums = [row.cash for row in rows if row.cash]
    total = in_one_currency(sums) or Money(math.nan)
    return (total.amount if sums else None), total.currency


def _amounts(rows: Sequence[Position]) -> dict[str, float]:
    amounts: dict[str, list[float]] = {}
    for row in rows:
        if row.cash is None:
            amounts.setdefault(row.name, []).append(row.amount)
    return {name: math.fsum(parts) for name, parts in amounts.items()}
