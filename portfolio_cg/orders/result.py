"""The `Allocation` that `allocate` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from portfolio_cg.display import Displayable, figures, largest_first, table_of
from portfolio_cg.errors import counted
from portfolio_cg.portfolio import Origin, Portfolio, Problem
from portfolio_cg.provenance import Recorded, RunRecord, attach, run_of


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Displayable, Recorded):
    """`shares` are held after the signed `orders`. `weights` are shares of the starting `wealth`.

    `tracking_error` is the annual volatility of `weights` less `target`. `proven` says that no
    other orders within the limits and the rules against crumbs have a smaller one. Holdings outside
    the assets in use come last if they are sold, and are in `kept` otherwise. `prices`, `values`
    and all sums are in `currency`, which is None if it is not known. An order is placed at its
    price in `quotes`, which is in its `quote_currencies`. `assumptions` say what was taken where
    nothing stated a unit. `starting_cash` includes any `deposit`, and `cash_left` any `kept_cash`.
    """

    shares: "pd.Series[float]"
    orders: "pd.Series[float]"
    prices: "pd.Series[float]"
    lot_sizes: "pd.Series[float]"
    weights: "pd.Series[float]"
    target: "pd.Series[float]"
    fees: float
    cash_left: float
    tracking_error: float
    proven: bool
    warnings: tuple[str, ...]
    starting_shares: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    starting_cash: float = 0.0
    wealth: float = 0.0
    kept: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    currency: str | None = None
    values: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    quotes: "pd.Series[float]" = field(default_factory=pd.Series, repr=False)
    quote_currencies: Mapping[Any, str | None] = field(default_factory=dict, repr=False)
    rates: Mapping[str, float] = field(default_factory=dict, repr=False)
    volatility_before: float = 0.0
    volatility_after: float = 0.0
    assumptions: tuple[str, ...] = ()
    deposit: float = 0.0
    kept_cash: float = 0.0
    portfolio: Portfolio | None = None
    _origin: Origin | None = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, with its signed `order` in shares and the figures around it.

        The order is placed at `quote`, in `quote_currency`, and its `value` is in `currency`.
        """
        columns = {
            "order": self.orders,
            "quote": self.quotes,
            "quote_currency": pd.Series(dict(self.quote_currencies), dtype=object),
            "value": self.values,
            "starting_shares": self.starting_shares,
            "shares": self.shares,
            "weight": self.weights,
            "target": self.target,
        }
        aligned = {name: column.reindex(self.orders.index) for name, column in columns.items()}
        return table_of(aligned, "asset")

    def summary(self) -> "pd.Series[float]":
        """The sums of money, and the volatilities in sample."""
        return figures(
            wealth=self.wealth,
            starting_cash=self.starting_cash,
            fees=self.fees,
            cash_left=self.cash_left,
            volatility_before=self.volatility_before,
            volatility_after=self.volatility_after,
            tracking_error=self.tracking_error,
        )

    def _record(self, run: RunRecord) -> None:
        super()._record(run)
        if self.portfolio and not run_of(self.portfolio).options:
            attach(self.portfolio, run)

    def _heading(self) -> str:
        sales, purchases = int((self.orders < 0).sum()), int((self.orders > 0).sum())
        unit = self.currency or "the currency of the prices"
        return f"{counted(sales, 'sale')} and {counted(purchases, 'purchase')}, in {unit}"

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        table = largest_first(self.to_frame(), "value", "order")
        yield "", table.drop(columns="starting_shares").dropna(axis=1, how="all")

    def _note(self) -> str:
        return " ".join(["The volatilities are in sample.", *self.assumptions])


def problem_of(plan: Allocation) -> Problem | None:
    """The problem whose limits the orders keep."""
    return plan._origin.problem if plan._origin else None


def aiming_at(plan: Allocation, problem: Problem, best: Portfolio | None) -> Allocation:
    """The plan with the problem behind it, and with the portfolio if that is its very target."""
    target = plan.target.iloc[: len(problem.model.assets)]  # any sales outside come after these
    same = best is not None and best.weights.to_dict() == target.to_dict()
    return replace(plan, portfolio=best if same else None, _origin=Origin(problem))
