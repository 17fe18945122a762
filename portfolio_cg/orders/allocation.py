"""From target weights to orders in whole lots."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.limits import (
    Bound,
    Constraint,
    Labels,
    Limits,
    Region,
    basis_points,
    constraints_of,
    fraction,
    table,
)
from portfolio_cg.orders.lot_search import search_lots
from portfolio_cg.orders.lot_swaps import swap_lots
from portfolio_cg.orders.lots import LIMIT_ROUNDING, LotProblem
from portfolio_cg.portfolio import Portfolio, checked_arguments, optimize
from portfolio_cg.risk import RiskModel, operator_of

ByAsset: TypeAlias = "Mapping[Any, float] | pd.Series[float]"

JAKARTA_LOT = 100
_ALL_IN_PLAY = 40  # up to this many assets, those outside the target are searched as hedges too
_MOST_IN_PLAY = 2000
_EFFORT = 10_000_000  # branches times assets squared


@dataclass(frozen=True, eq=False)
class Allocation:
    """`shares` are held after the signed `orders`. `weights` are shares of the starting wealth.

    `tracking_error` is the annual volatility of `weights` less `target`. `proven` says that no
    other orders have a smaller one.
    """

    shares: "pd.Series[float]"
    orders: "pd.Series[int]"
    prices: "pd.Series[float]"
    lot_sizes: "pd.Series[int]"
    weights: "pd.Series[float]"
    target: "pd.Series[float]"
    fees: float
    cash_left: float
    tracking_error: float
    proven: bool
    warnings: tuple[str, ...]


def allocate(
    model: RiskModel,
    target: "Portfolio | ByAsset | None" = None,
    *,
    prices: ByAsset,
    cash: float = 0.0,
    holdings: "ByAsset | None" = None,
    lot_size: "int | ByAsset | None" = None,
    fee_bps: float = 0.0,
    limits: Limits | None = None,
) -> Allocation:
    """The affordable whole-lot orders that track `target` best, within `limits` if they can.

    `target` defaults to the minimum-variance weights. `prices` are what one share costs now, and
    `holdings` are numbers of shares. A lot is 100 shares for names that end in .JK, else 1.
    """
    limits = checked_arguments(model, limits)
    assets, labels = model.assets, Labels(model.assets)
    fee = basis_points(fee_bps, option("fee_bps")) / 10_000
    price = _share_prices(prices, assets)
    owned = _by_asset({} if holdings is None else holdings, labels, "the holdings")
    lots = _lot_sizes(lot_size, labels)
    wealth = _total_wealth(cash, float(owned @ price))
    held = owned * price / wealth
    if limits.holdings is not None and holdings is None:
        raise InputError("Orders start from shares, not weights. Give holdings= in shares.")
    if limits.max_turnover is not None and holdings is not None:
        limits = replace(limits, holdings=pd.Series(held, assets))
    if target is None:
        target = optimize(model, limits)
    warnings = target.warnings if isinstance(target, Portfolio) else model.warnings
    wanted = _by_asset(
        target.weights if isinstance(target, Portfolio) else target, labels, "the target"
    )
    if abs(wanted.sum() - 1) > 1e-3:
        raise InputError(f"The target weights add up to {wanted.sum():.4g}. They must add up to 1.")
    lot_weight = lots * price / wealth
    if lot_weight.min() < 1e-15:
        raise InputError(
            f"A wealth of {wealth:g} is too many lots to count. Check {option('cash')}."
        )

    constraints = constraints_of(limits, model)
    region = Region(len(assets), constraints)
    problem = LotProblem.of(operator_of(model), region, wanted, held, lot_weight, fee)
    best, proven = _best_orders(problem)
    orders, weights = best * lots, problem.weights(best)
    fees = fee * float(np.abs(orders) @ price)
    shares = owned + orders
    return Allocation(
        shares=pd.Series(
            shares if (shares % 1).any() else shares.astype(int), assets, name="shares"
        ),
        orders=pd.Series(orders.astype(int), assets, name="orders"),
        prices=pd.Series(price, assets, name="price"),
        lot_sizes=pd.Series(lots.astype(int), assets, name="lot_size"),
        weights=pd.Series(weights, assets, name="weight"),
        target=pd.Series(wanted, assets, name="target"),
        fees=fees,
        cash_left=max(0.0, cash - float(orders @ price) - fees),  # rounding alone can go below zero
        tracking_error=math.sqrt(max(0.0, problem.merit(best)[2]) * model.periods_per_year),
        proven=proven,
        warnings=(*warnings, *_doubts(weights, constraints, assets)),
    )


def _by_asset(amounts: object, labels: Labels, what: str) -> Floats:
    checked = {
        asset: fraction(x, f"{asset} in {what}") for asset, x in table(amounts, what).items()
    }
    return labels.spread(checked, what)


def _share_prices(prices: object, assets: pd.Index) -> Floats:
    """A price for every asset. Prices of other assets do no harm, and are passed over."""
    given = {str(asset): price for asset, price in table(prices, "prices").items()}
    found = [given.get(str(asset)) for asset in assets]
    price = np.array([each if isinstance(each, Real) else np.nan for each in found], dtype=float)
    unusable = ~(np.isfinite(price) & (price > 0))
    if unusable.any():
        raise InputError(f"There is no price above zero for {listing(assets[unusable])}. Give one.")
    return price


def check_cash(cash: float) -> None:
    if not (isinstance(cash, Real) and 0 <= cash < math.inf):
        raise InputError(f"{option('cash')} must be a sum from zero up, not {cash}.")


def _total_wealth(cash: float, invested: float) -> float:
    check_cash(cash)
    if not cash + invested > 0:
        raise InputError(
            f"There is nothing to invest. Give {option('cash')}, or {option('holdings')} in shares."
        )
    return float(cash + invested)


def _lot_sizes(lot_size: "int | ByAsset | None", labels: Labels) -> Floats:
    lots = np.array([JAKARTA_LOT if str(a).upper().endswith(".JK") else 1.0 for a in labels.assets])
    if isinstance(lot_size, Mapping | pd.Series):
        named = labels.positions(table(lot_size, "lot_size"), "lot_size")
        lots[named] = _by_asset(lot_size, labels, "lot_size")[named]
    elif lot_size is not None:
        lots[:] = fraction(lot_size, option("lot_size"))
    if (lots < 1).any() or (lots % 1).any():
        raise InputError(f"{option('lot_size')} must be a whole number of shares, from 1.")
    return lots


def _rounded(problem: LotProblem) -> Floats:
    """The target in whole lots within its bounds, scaled down until it is affordable."""
    fewest, most = problem.order_range()

    def scaled(share: float) -> Floats:
        orders = np.floor((share * problem.target - problem.held) / problem.lot)
        return np.maximum(np.minimum(np.maximum(orders, fewest), most), problem.fewest)

    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        affordable = problem.excess(problem.weights(scaled(middle)))[0] <= 0
        low, high = (middle, high) if affordable else (low, middle)
    return scaled(low)


def _best_orders(problem: LotProblem) -> tuple[Floats, bool]:
    """Round down and swap lots for a first answer, then search for a better one."""
    best = swap_lots(problem, _rounded(problem))
    if problem.merit(best)[0] > 0:
        best = swap_lots(problem, np.zeros_like(best))  # no orders at all are always affordable

    size = len(best)
    in_play = np.flatnonzero((problem.target != 0) | (problem.held != 0) | (size <= _ALL_IN_PLAY))
    if len(in_play) > _MOST_IN_PLAY:
        return best, False
    widest = min(20_000, max(8, _EFFORT // len(in_play) ** 2))
    complete = False
    for width in sorted({min(64, widest), widest}):  # a narrow pass tightens the bound cheaply
        if problem.merit(best)[1] > 0:
            found, _ = search_lots(problem, in_play, np.inf, width)
            best = best if found is None else found
        loosened = problem.loosened_to(best)
        found, complete = search_lots(loosened, in_play, problem.merit(best)[2], width)
        if found is not None:
            best = min(best, swap_lots(problem, found), key=problem.merit)
    return best, complete and len(in_play) == size and problem.merit(best)[1] == 0


def _doubts(weights: Floats, constraints: Sequence[Constraint], assets: pd.Index) -> Iterator[str]:
    missed = []
    for each in constraints:
        if each.excess(weights) > 2 * LIMIT_ROUNDING:
            who = ""
            if isinstance(each, Bound):
                beyond = each.sense * (each.measure(weights) - each.value) > 2 * LIMIT_ROUNDING
                who = f" ({listing(assets[each.members[beyond]], 3)})"
            missed.append(f"{each} by {100 * each.excess(weights):.2g} points{who}")
    if missed:
        yield (
            f"No whole-lot orders were found that keep every limit. These miss {listing(missed)}. "
            "More cash makes the lots finer."
        )
    if not weights.any():
        yield "No lot is worth buying with this sum, so it all stays in cash."
    if (weights < 0).any():
        yield (
            f"{listing(assets[weights < 0])} would be held short, and the proceeds spent. If your "
            f"broker does not allow that, use {option('long_only', True)}."
        )
