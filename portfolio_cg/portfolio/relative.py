"""Measure how weights differ from an index's, or from a rule's."""

import math

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.portfolio.measures import risk_shares
from portfolio_cg.portfolio.result import Departure, Relative
from portfolio_cg.risk import MarketIndex, RiskModel, variance_of


def relative_to(index: MarketIndex, weights: Floats, budget: float) -> Relative:
    assets, risk = index.whole.assets[index.held], index.active_variance(budget)
    variance, covariances = risk.at(weights), risk.half_gradient(weights)
    if variance <= 1e-14 * risk.constant:  # the index itself, but for rounding
        variance = 0.0
    if index.column is None:
        positions = weights - index.weights
    else:  # each position stands against an equal amount of the index
        positions = weights
        if risk.linear is not None and budget:
            covariances = covariances + (risk.linear @ weights + risk.constant) / budget
    with_index, of_index = index.covariances()
    cash = positions.sum()  # what the two leave uninvested differs by this much
    return Relative(
        index_weights=None if index.column else pd.Series(index.weights, assets, name="index"),
        tracking_error=math.sqrt(variance * index.whole.periods_per_year),
        active_share=None if index.column else float(np.abs(positions).sum() + abs(cash)) / 2,
        beta=float(with_index @ weights) / of_index if of_index else math.nan,
        tracking_contributions=pd.Series(
            risk_shares(positions, covariances, variance), assets, name="tracking_share"
        ),
    )


def departure_from(rule: Floats, weights: Floats, model: RiskModel) -> Departure:
    risk = variance_of(model)
    wanted, reached = (risk_shares(w, risk.half_gradient(w), risk.at(w)) for w in (rule, weights))
    return Departure(
        pd.Series(rule, model.assets, name="rule"),
        math.sqrt(risk.at(weights - rule) * model.periods_per_year),
        math.sqrt(np.mean((reached - wanted) ** 2)),
    )
