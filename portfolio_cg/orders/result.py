"""The `Allocation` that `allocate` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from portfolio_cg.display import Displayable, figures, largest_first, table_of
from portfolio_cg.errors import counted
from portfolio_cg.portfolio import Origin, Portfolio, Problem
from portfolio_cg.provenance import Recorded, RunRecord, attach_if_new


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Displayable, Recorded):
    """Orders and the account after them, as `allocate` gives them.

    The series are by asset, and holdings that are sold from outside the model come last. Sums are
    in `currency`, and weights are shares of the `wealth` before trading.

    Attributes:
        orders: The shares to buy, or to sell if negative.
        quotes: The price at which each order is placed, as it is quoted.
        quote_currencies: The unit of each quote, such as "GBp", where it is known.
        prices: What one share costs in `currency`.
        values: Each order's signed sum.
        lot_sizes: The shares in each asset's lot.
        starting_shares: The shares before the orders.
        shares: The shares after them.
        weights: The weights after them.
        target: The weights that were aimed at.
        portfolio: The `Portfolio` that is the target, or None if the target is your own weights
            or a `Portfolio` that `keep_cash` scaled down.
        kept: The holdings outside the model that were left alone.
        currency: The account's currency, or None if nothing states it.
        wealth: The value of the positions and the cash before the orders.
        starting_cash: The cash before the orders, including any deposit.
        deposit: The sum that `deposit` added.
        kept_cash: The sum that `keep_cash` set aside.
        fees: The fees of all the orders.
        cash_left: The cash after the orders, including `kept_cash`.
        volatility_before: The account's volatility per year and in sample, without any deposit.
        volatility_after: The same after the orders.
        tracking_error: The volatility per year of `weights` less `target`.
        proven: Whether no other allowed orders have a smaller tracking error.
        rates: What one unit of each other currency was taken to be worth.
        assumptions: What was assumed where nothing stated a unit.
        warnings: What to check before you trade.

    Example:
        >>> model, prices = pcg.bundled_model(), {"UNVR": 20, "TLKM": 10, "ICBP": 50, "PGAS": 5}
        >>> plan = pcg.allocate(model, {"UNVR": 0.6, "TLKM": 0.4}, prices=prices, cash=1000)
        >>> plan.orders.tolist(), plan.cash_left
        ([30, 40, 0, 0], 0.0)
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
        attach_if_new(self.portfolio, run)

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
    warnings = (*plan.warnings, *(problem.warnings_on_aim() if best else ()))
    return replace(
        plan, portfolio=best if same else None, warnings=warnings, _origin=Origin(problem)
    )
