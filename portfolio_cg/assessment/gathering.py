"""Gather the figures of an account's risk, for `assess` and the command `risk`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.assessment.crises import Period, Replay, periods_with
from portfolio_cg.assessment.drawdowns import deepest_drawdowns
from portfolio_cg.assessment.result import Assessment, Loss, Outlook
from portfolio_cg.assessment.switches import best_switches
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.limits import Attributes, Labels, Limits, columns_of, fraction, table
from portfolio_cg.market import (
    Held,
    History,
    Holdings,
    has_record,
    held_among,
    last_closes,
    levels_of,
    read_prices,
    whole_currencies,
)
from portfolio_cg.portfolio import Problem
from portfolio_cg.risk import (
    RiskModel,
    carry_over_warnings,
    history_behind,
    one_in_twenty_loss,
    prices_behind,
    sample_of,
    takeover_warnings,
    volatility_range,
)
from portfolio_cg.severity import grave

_NEAR_THE_MINIMUM = 1.1
_FULLY_INVESTED = 1.005  # with room for rounded weights
_ROWS_AN_ASSET = 20  # with fewer, an optimiser fits the noise


@entry_point
def assess(
    model: RiskModel,
    weights: "pd.Series[float] | Mapping[Any, float] | Holdings",
    *,
    attributes: Any = None,
    stress: str | Iterable[str | Sequence[object]] = (),
    prices: pd.DataFrame | None = None,
) -> Assessment:
    """Assess the risk of what is held, and find the few trades that cut it most.

    Args:
        model: The `RiskModel`. Any of its assets may be bought in a switch.
        weights: Shares of the wealth by asset, the rest being cash, or what `read_holdings` gives.
            Numbers of shares are valued at the last prices.
        attributes: A file or a table by asset, by whose columns the risk is added up.
        stress: Periods of your own, as "START:END" or pairs of dates, beside the named crises.
        prices: Prices that reach further back than the model's, on which to replay the crises. They
            value the shares only if the model was not estimated from prices.

    Returns:
        The `Assessment`.

    Raises:
        InputError: Nothing is held, or a holding is not among the model's assets.

    Example:
        >>> model = pcg.estimate(pcg.example_prices())
        >>> risk = pcg.assess(model, {"ALDER": 0.5, "HAZEL": 0.4})
        >>> risk.trades[0].changes.round(2).to_dict()
        {'HAZEL': -0.4, 'CEDAR': 0.4}
    """
    problem = Problem.of(model, Limits(long_only=True))
    quoted = prices if prices_behind(model) is None else prices_behind(model)
    if isinstance(weights, Holdings):
        held = held_among(weights, model.assets, quoted)
    else:
        given = table(weights, "weights")
        shares = {asset: fraction(x, f"The weight of {asset}") for asset, x in given.items()}
        held = Held(pd.Series(Labels(model.assets).spread(shares, "the holdings"), model.assets))
    quoted_in: dict[Any, str | None] = {}
    converted_to = None
    if held.account:
        units = (each.currency for each in held.account.units)
        quoted_in = dict(zip(held.account.assets, units, strict=True))
    if has_record(quoted):
        closes = last_closes(quoted, model.assets)
        quoted_in = {**closes.stated, **quoted_in, **closes.converted_from}
        if held.worth is None:
            converted_to = next((closes.stated[asset] for asset in closes.converted_from), None)
        elif held.worth.currency in closes.stated.values() and closes.converted_from:
            converted_to = held.worth.currency
    history = history_behind(model)
    if prices is not None:
        prices = read_prices(prices)
    elif history is not None:
        prices = levels_of(history)
    found = assessment_of(
        problem,
        held,
        attributes,
        whole_currencies(quoted_in),
        periods_with(stress),
        prices,
        converted_to,
    )
    return replace(found, warnings=tuple(dict.fromkeys((*held.warnings, *found.warnings))))


def assessment_of(
    problem: Problem,
    held: Held,
    attributes: Any,
    currencies: Mapping[Any, str],
    periods: Sequence[Period],
    prices: pd.DataFrame | None,
    converted_to: str | None = None,
) -> Assessment:
    """Assess holdings under the long-only `problem` of a model, without their own warnings.

    `currencies` are those in which the assets trade. `converted_to` is any one currency that the
    prices were put in.
    """
    model, history = problem.model, history_behind(problem.model)
    assert held.weights is not None
    weights = Labels(model.assets).spread(held.weights, "the holdings")
    currency = converted_to or (held.worth.currency if held.worth else None)
    if currency is None and len(codes := {*currencies.values()}) == 1:
        currency = codes.pop()
    if not weights.any():
        raise InputError(
            "None of the assets is held, so there is no risk to assess. Check "
            f"{option('holdings')}."
        )
    profile, best = problem.profile(weights), problem.solve()
    invested = math.fsum(weights)
    volatility = math.sqrt(profile.variance * model.periods_per_year)
    least = invested * best.annual_volatility if invested > 0 else None
    # These weights were not fitted to the history, so their own returns are a fair test of them.
    variance = profile.variance if profile.next_variance is None else profile.next_variance
    expected = math.sqrt(variance * model.periods_per_year)
    has_years = model.periods_per_year != 1 or model.start is not None
    loss = Loss(
        *(one_in_twenty_loss(expected, years, _leveraged(weights)) for years in (1 / 12, 1))
    )
    shares = pd.DataFrame({"weight": weights, "risk_share": profile.risk_contributions})
    replay = Replay(model, weights, prices, periods)
    growth = None if history is None else _growth(history, shares["weight"])
    warnings = [*best.warnings, *_cautions(model, weights, volatility, least), *replay.warnings]
    warnings += _currency_warnings(held, currency, {} if converted_to else currencies)
    return Assessment(
        weights=shares["weight"],
        cash=round(1 - invested, 14) + 0.0,
        annual_volatility=volatility,
        risk_contributions=shares["risk_share"],
        minimum_volatility=least,
        forecast=Outlook(expected, *volatility_range(expected)),
        loss=loss if has_years else None,
        by=_breakdowns(shares[weights != 0], attributes, currencies),
        crises=tuple(replay.crises),
        crises_left_out=replay.left_out,
        growth=growth,
        drawdowns=() if growth is None else deepest_drawdowns(growth),
        trades=best_switches(model, weights),
        warnings=tuple(dict.fromkeys(warnings)),
        wealth=held.worth.amount if held.worth else None,
        currency=currency,
        _model=model,
        _held=held,
    )


def _currency_warnings(
    held: Held, currency: str | None, unconverted: Mapping[Any, str]
) -> Iterator[str]:
    """Warnings for exchange-rate risk that the figures leave out."""
    if currency and not held.account and (others := {*unconverted.values()} - {currency}):
        yield grave(
            f"The holdings' values are in {currency}, and prices in {listing(sorted(others))}. To "
            f"count the exchange rate's risk, give {option('currency', currency)}."
        )
    if held.account and (foreign := held.account.foreign_cash):
        yield (
            f"The cash of {listing(foreign, 3)} counts as riskless, though its worth in {currency} "
            "moves with the exchange rate. The real risk differs by that."
        )


def _leveraged(weights: Floats) -> bool:
    return bool(weights.min() < 0 or weights.sum() > _FULLY_INVESTED)


def _breakdowns(
    held: pd.DataFrame, attributes: Any, currencies: Mapping[Any, str]
) -> dict[str, pd.DataFrame]:
    """The sums by currency and by each attribute, with the largest share of risk first."""
    groups: dict[str, list[str]] = {}
    if all(asset in currencies for asset in held.index):
        groups["currency"] = [currencies[asset] for asset in held.index]
    if attributes is not None:
        groups |= Attributes(columns_of(attributes), held.index).groupings()
    return {
        column: held.groupby(np.array(values))
        .sum(min_count=1)
        .sort_values("risk_share", ascending=False, kind="stable")
        for column, values in groups.items()
    }


def _growth(history: History, weights: "pd.Series[float]") -> "pd.Series[float]":
    """It starts at 1 on the row before the first return."""
    rows, returns = history.returns.index, history.returns[weights.index].to_numpy() @ weights
    values = np.cumprod(np.maximum(np.append(1, 1 + returns), 0))
    if not isinstance(rows, pd.DatetimeIndex):
        return pd.Series(values, name="growth")
    first = rows[0] - (rows[1] - rows[0]) if history.prices is None else history.prices.index[0]
    return pd.Series(values, rows.insert(0, first), name="growth")


def _cautions(
    model: RiskModel, weights: Floats, volatility: float, least: float | None
) -> Iterator[str]:
    yield from takeover_warnings(model, weights, held=True)
    if sample := sample_of(model):
        yield from carry_over_warnings(sample.returns @ weights, sample)
    if weights.sum() > _FULLY_INVESTED:
        yield grave(
            f"The positions add up to {weights.sum():.1%} of the wealth, so the rest counts as "
            "borrowed. If nothing is, check the holdings."
        )
    if _leveraged(weights):
        yield grave(
            f"With a debt or short sales, the account can lose more than it is worth. Its long and "
            f"short positions come to {np.abs(weights).sum():,.0%} of the wealth."
        )
    few_rows = (model.observations or math.inf) < _ROWS_AN_ASSET * len(weights)
    if few_rows and least and volatility < _NEAR_THE_MINIMUM * least and len(weights) > 4:
        yield (
            "These weights are close to the least risky on this history. If they were optimised on "
            "it, expect more risk than is shown: the forecast of optimize allows for that."
        )
