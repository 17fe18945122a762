"""Check the arguments of `allocate`, and turn target weights into orders."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, Unpack

import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import (
    Labels,
    Limits,
    basis_points,
    fraction,
    keeping_cash,
    table,
    with_held,
)
from portfolio_cg.market import (
    Funding,
    Held,
    Holdings,
    Instruments,
    Quotes,
    account_at,
    as_given,
    last_closes,
)
from portfolio_cg.orders.ledger import orders_for
from portfolio_cg.orders.result import Allocation, aiming_at
from portfolio_cg.portfolio import (
    DEFAULT_CONFIDENCE,
    AllocationTerms,
    Benchmark,
    ByAsset,
    Goal,
    Portfolio,
    Problem,
    checked_arguments,
    terms_behind,
)
from portfolio_cg.risk import RiskModel, prices_behind


@entry_point
def allocate(
    model: RiskModel,
    target: "Portfolio | ByAsset | None" = None,
    *,
    prices: Quotes,
    cash: float | Decimal | str | None = None,
    holdings: "Holdings | ByAsset | None" = None,
    lot_size: "int | ByAsset | None" = None,
    fee_bps: float = 0.0,
    limits: Limits | None = None,
    outside: str | None = None,
    fractional: bool = False,
    currency: str | None = None,
    rates: Any = None,
    instruments: Mapping[Any, Mapping[str, Any]] | None = None,
    objective: str = "variance",
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
    deposit: float | Decimal | str | None = None,
    keep_cash: bool = False,
    fee: float | Decimal | str | None = None,
    min_order: float | Decimal | str | None = None,
    **terms: Unpack[AllocationTerms],
) -> Allocation:
    """Find the affordable orders that come nearest to target weights, within the limits.

    Sums of money are numbers in `currency`, or text such as "10k" or "500 EUR".

    Args:
        model: The `RiskModel`, which measures how near the orders come.
        target: Weights by asset, or a `Portfolio`, which brings its limits and its index unless you
            give others. The default is what `optimize` gives for the limits and the objective. Your
            own weights must add up to the budget. What a limit cuts from them stays in cash; to
            spread it, give `optimize(model, limits, target=weights)`.
        prices: The prices as quoted. Give a frame, whose last prices are then checked for stale
            ones and jumps, or one price by asset. They must be unadjusted, unless `read_prices` or
            `download_prices` gave them and so knows the traded closes.
        cash: The sum to invest, or to withdraw if negative. It replaces the holdings' own cash.
        holdings: Numbers of shares by asset, or what `read_holdings` gives. The default is any
            `Holdings` among the limits.
        lot_size: The shares in a lot: one number, or one by asset. The default is the exchange's
            board lot, or else 1.
        fee_bps: The fee on each order's value, in basis points.
        limits: The `Limits`, which apply to the weights after the orders.
        outside: What to do with holdings that the model lacks: "sell" or "keep".
        fractional: Whether to trade fractions of a share, to six decimals.
        currency: The account's currency. If `prices` has one price by asset and there are no
            `rates`, it is also that of every price whose unit nothing else tells.
        rates: Exchange rates, as a file, a frame, or figures such as `{"EURUSD=X": 1.08}`. None are
            downloaded.
        instruments: The keys of `[instruments]` by ticker, such as `currency` and `price_scale`.
        objective, confidence, benchmark, expected_returns, effort: As for `optimize`.
        deposit: A sum that is added to the holdings' cash, or withdrawn if negative.
        keep_cash: Whether the holdings' own cash stays uninvested.
        fee: The flat fee of each order.
        min_order: The smallest value of an order.
        **terms: `relative_to`, `views`, `risk_budgets`, `risk_free` and `within`, as for
            `optimize`.

    Returns:
        The `Allocation`. Its `warnings` name any limit that whole lots miss.

    Raises:
        InputError: A price, a unit or a holding that would size an order is missing or in doubt.
        InfeasibleError: There is no `target`, and the limits cannot all hold.

    Example:
        >>> prices = pcg.example_prices()
        >>> limits = pcg.Limits(long_only=True, max_assets=2)
        >>> plan = pcg.allocate(pcg.estimate(prices), prices=prices, cash=10_000, limits=limits)
        >>> plan.orders[plan.orders != 0].to_dict()
        {'ALDER': 64, 'CEDAR': 32}
    """
    goal = Goal(
        objective,
        confidence=confidence,
        benchmark=benchmark,
        expected_returns=expected_returns,
        effort=effort,
        **terms,
    )
    if holdings is None and isinstance(own := getattr(limits, "holdings", None), Holdings):
        holdings = own
    if isinstance(target, Portfolio):
        limits, goal = terms_behind(target, model, limits, goal, holdings is not None)
    limits = checked_arguments(model, limits)
    investable = Problem.of(model, Limits(budget=limits.budget, holdings={}), goal).model
    rate = basis_points(fee_bps, option("fee_bps")) / 10_000
    if limits.holdings is not None and holdings is None:
        raise InputError(
            f"Orders start from shares, not weights. Give {option('holdings')} in shares."
        )
    assets, stated = investable.assets, Instruments.of(instruments)
    by_asset = isinstance(lot_size, Mapping | pd.Series)
    account = account_at(
        closes := last_closes(prices, assets, prices_behind(model)),
        _as_holdings(holdings),
        assets,
        Funding.of(keep_cash, cash=cash, deposit=deposit, fee=fee, min_order=min_order),
        stated.with_lots(_lots(lot_size, Labels(assets)) if by_asset else {}),
        currency=currency,
        rates=rates,
        outside=outside,
        in_currency=isinstance(prices, Mapping | pd.Series),
        lot=None if by_asset else checked_lot(lot_size),
    )
    held = Held.of_account(account, closes.closes.day)
    if holdings is not None or limits.max_turnover is None:
        limits = with_held(limits, held)
    stated_budget = limits.budget
    if keep_cash:
        limits = keeping_cash(limits, held.cash)
    problem = Problem.of(model, limits, goal)
    if target is None:
        target = problem.optimum()
    inherited = target.warnings if isinstance(target, Portfolio) else model.warnings
    wanted = _target_weights(target, Labels(assets), stated_budget)
    if keep_cash and wanted.sum() > limits.budget + 1e-9:  # it shares out what is not kept
        wanted = wanted * limits.budget / wanted.sum()
    plan = orders_for(problem, account, wanted, rate, fractional)
    plan = replace(plan, warnings=tuple(dict.fromkeys((*inherited, *plan.warnings))))
    return aiming_at(plan, problem, target if isinstance(target, Portfolio) else None)


def _as_holdings(given: "Holdings | ByAsset | None") -> Holdings:
    if isinstance(given, Holdings):
        return as_given(given)
    shares = _numbers({} if given is None else given, "the holdings")
    return Holdings("shares", pd.Series(shares, dtype=float))


def _numbers(amounts: object, what: str) -> dict[Any, float]:
    return {asset: fraction(x, f"{asset} in {what}") for asset, x in table(amounts, what).items()}


def _by_asset(amounts: object, labels: Labels, what: str) -> Floats:
    return labels.spread(_numbers(amounts, what), what)


def _target_weights(target: "Portfolio | ByAsset", labels: Labels, budget: float) -> Floats:
    if isinstance(target, Portfolio):
        return _by_asset(target.weights, labels, "the target")
    weights = _by_asset(target, labels, "the target")
    if abs(weights.sum() - budget) > 1e-3:
        raise InputError(
            f"The target weights add up to {weights.sum():.4g}. They must add up to {budget:g}, "
            "or to the budget that the limits give."
        )
    return weights


def _lots(lot_size: object, labels: Labels) -> dict[Any, int | None]:
    given = table(lot_size, "lot_size")
    named = labels.assets[labels.positions(given, "lot_size")]
    return dict(zip(named, map(checked_lot, given.values()), strict=True))


def checked_lot(size: object) -> int | None:
    lot = None if size is None else fraction(size, option("lot_size"))
    if lot is not None and (lot < 1 or lot % 1):
        raise InputError(f"{option('lot_size')} must be a whole number of shares, from 1.")
    return None if lot is None else int(lot)
