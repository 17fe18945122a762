"""Represent a benchmark index, and compute the variance of a portfolio's return over it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.market import match_names
from portfolio_cg.risk.model import RiskModel, Sample, cash_of, operator_of, sample_of
from portfolio_cg.risk.variance import Variance, variance_of


@dataclass(frozen=True, eq=False)
class MarketIndex:
    """A portfolio of the `whole` model's assets, and of columns that are only `cash`.

    An index that is one `column` of the data is not held, and its members are unknown.
    """

    whole: RiskModel
    weights: Floats
    column: str | None = None
    cash: float = 0.0
    _by_budget: dict[float, Variance] = field(default_factory=dict, init=False)

    @cached_property
    def held(self) -> Mask:
        """Which of the whole model's assets a portfolio may hold."""
        return np.asarray((self.weights == 0) | (self.column is None))

    @classmethod
    def of(cls, whole: RiskModel, given: str | Mapping[Any, float]) -> "MarketIndex":
        """Build it from a column's name, or from weights by asset. A member may be cash."""
        if isinstance(given, str):
            return cls(whole, index_column(given, whole.assets).astype(float), given)
        size, names = len(whole.assets), [*whole.assets, *cash_of(whole)]
        weights = np.zeros(len(names))
        np.add.at(weights, _positions(given, names), list(given.values()))
        return cls(whole, weights[:size], cash=float(weights[size:].sum()))

    def on(self, estimate: RiskModel) -> "MarketIndex":
        """The index in an estimate that may lack some members.

        Those that it takes for cash stay cash, and the others make up for the rest.
        """
        assets = self.whole.assets
        priced, riskless = assets.isin(estimate.assets), assets.isin(cash_of(estimate))
        weights, cash = self.weights[priced], self.cash + float(self.weights[riskless].sum())
        if self.column is not None and not weights.any():
            raise InputError(
                f"The benchmark {self.column} has no usable prices for part of the window. "
                f"Use a later {option('start')} or a shorter {option('window')}."
            )
        scale = 1.0
        if self.weights[~(priced | riskless)].any():
            if not weights.sum() > 0:
                raise InputError("None of the benchmark's assets has a history yet. Start later.")
            scale = (self.weights.sum() + self.cash) / (weights.sum() + cash)
        return MarketIndex(estimate, scale * weights, self.column, scale * cash)

    def covariances(self) -> tuple[Floats, float]:
        """The index's covariance with each asset that may be held, and its own variance."""
        sample = sample_of(self.whole)
        if self.column is None or sample is None:
            covariances = operator_of(self.whole).dot(self.weights)
        else:  # shrinkage would loosen its ties to the assets, as `_from_excess_returns` says
            series = sample.returns @ self.weights
            covariances = (series - series.mean()) @ sample.returns / (len(series) - 1)
        return covariances[self.held], float(covariances @ self.weights)

    def active_variance(self, budget: float) -> Variance:
        """The variance of the return over the index's, for weights that add up to `budget`."""
        if budget not in self._by_budget:
            sample = sample_of(self.whole)
            if sample is None or self.column is None or budget <= 0:
                found = variance_of(self.whole, self.weights).among(np.flatnonzero(self.held))
            else:
                found = self._from_excess_returns(sample, budget)
            self._by_budget[budget] = found
        return self._by_budget[budget]

    def _from_excess_returns(self, sample: Sample, budget: float) -> Variance:
        """Estimate from each asset's return over the index's.

        Shrinking an index as one more asset would give it risk of its own that no portfolio could
        match: that tracks worse out of sample, and overstates the error.
        """
        assets, series = self.whole.assets[self.held], sample.returns @ self.weights / budget
        excess = sample.returns[:, self.held] - series[:, None]
        copies = np.ptp(excess, axis=0) <= 1e-10 * np.ptp(series)
        if copies.any():
            raise InputError(
                f"{listing(assets[copies])} moves exactly as the benchmark does, so it would "
                "track it alone. Leave it out, to track with the others."
            )
        observed = None if sample.observed is None else sample.observed[:, self.held]
        return variance_of(sample.fit(excess, assets, observed=observed))


def index_column(name: str, assets: pd.Index) -> Mask:
    """Marks the column of the data that is the index."""
    if len(assets) == 1:
        raise InputError("A benchmark is not held, so the data needs other assets beside it.")
    return np.asarray(np.arange(len(assets)) == _positions([name], list(assets))[0])


def _positions(members: Collection[Any], names: list[Any]) -> Indices:
    positions = match_names(members, names)
    if unknown := list(compress(members, positions < 0)):
        way_out = "Add their history to the data, or take them out of the benchmark."
        raise InputError(
            f"The benchmark needs returns for {listing(unknown)}, and the data in use has "
            f"none. {suggestion(unknown[0], names) if len(members) == 1 else way_out}"
        )
    return positions
