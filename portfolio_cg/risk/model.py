"""Define the `RiskModel`: a checked covariance with its means, labels and source."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.covariance import Covariance, Dense, LowRank
from portfolio_cg.display import Displayable, figures, note_on_years, table_of
from portfolio_cg.market import History, check_periods_per_year
from portfolio_cg.provenance import Recorded
from portfolio_cg.risk import given
from portfolio_cg.risk.given import ByAsset, Matrix
from portfolio_cg.risk.validation import validate


class Fit(Protocol):
    def __call__(
        self, returns: Floats, assets: pd.Index, *, observed: Mask | None = None
    ) -> "RiskModel": ...


@dataclass(frozen=True, eq=False)
class Sample:
    """The returns behind a model, one period a row, and the way that they were fitted.

    `fit(returns, assets)` estimates alike from other rows or columns. The order of the rows has a
    meaning only in a `time_series`. `observed` is False where a return was inferred, and is None
    if none was. `daily` rows are a time series of days.
    """

    returns: Floats
    fit: Fit
    time_series: bool = False
    observed: Mask | None = None
    daily: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class RiskModel(Displayable, Recorded):
    """A checked covariance and mean, from `estimate`, `from_covariance` or `from_factors`.

    Attributes:
        assets: The labels of the assets that passed the checks, in the order of the data.
        mean: Each asset's mean return per period, or None if none was given.
        periods_per_year: The number of periods in a year, by which figures are annualised.
        estimator: The name of the estimator that was used, or None for a ready covariance.
        shrinkage: The intensity of any linear shrinkage, from 0 to 1.
        observations: The number of returns behind the estimate.
        start: The date of the first row that was used, if the rows have dates.
        end: The date of the last.
        source: Where the data came from.
        warnings: What was left out, inferred or looks wrong. Later results repeat them.

    Example:
        >>> model = pcg.estimate(pcg.example_prices())
        >>> print(model.to_frame().loc["ALDER", "annual_volatility"].round(3))
        0.147
    """

    assets: pd.Index
    mean: "pd.Series[float] | None" = field(repr=False)
    periods_per_year: float
    _operator: Covariance = field(repr=False)
    _singular: str | None = field(repr=False)
    estimator: str | None = None
    shrinkage: float | None = None
    observations: int | None = None
    start: str | None = None
    end: str | None = None
    source: str = "covariance"
    warnings: tuple[str, ...] = ()
    _sample: Sample | None = field(default=None, repr=False)
    _cash: tuple[object, ...] = field(default=(), repr=False)
    _history: History | None = field(default=None, repr=False)
    _prices: Any = field(default=None, repr=False)

    def covariance(self) -> pd.DataFrame:
        """Build the whole covariance matrix, per period. For n assets it takes 8 n² bytes."""
        return pd.DataFrame(self._operator.dense(), self.assets, self.assets, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, with its own `annual_volatility` and any `annual_return`."""
        year = self.periods_per_year
        volatility = pd.Series(np.sqrt(self._operator.variances * year), self.assets)
        mean = None if self.mean is None else self.mean.to_numpy() * year
        return table_of({"annual_volatility": volatility, "annual_return": mean}, "asset")

    def summary(self) -> "pd.Series[float]":
        """The numbers of assets, of returns and of periods in a year, and any shrinkage."""
        return figures(
            assets=len(self.assets),
            observations=self.observations,
            periods_per_year=self.periods_per_year,
            shrinkage=self.shrinkage,
        )

    def _heading(self) -> str:
        made = f"the {self.estimator} estimate from " if self.estimator else "from "
        return made + self.source + (f", {self.start} to {self.end}" if self.start else "")

    def _note(self) -> str:
        return note_on_years(self.periods_per_year)

    @classmethod
    def from_covariance(
        cls, cov: Matrix, mean: "ByAsset | None" = None, *, periods_per_year: float = 1
    ) -> "RiskModel":
        """Make a model from a ready covariance matrix. Whatever is labelled is aligned by label.

        Args:
            cov: The covariance per period, as a frame or an array.
            mean: The mean returns by asset, for the same period. Means that seem too large for it
                get a warning.
            periods_per_year: The number of those periods in a year. Leave it at 1 for yearly
                figures.

        Example:
            >>> model = pcg.RiskModel.from_covariance([[0.04, 0], [0, 0.01]])
            >>> pcg.optimize(model).weights.round(6).tolist()
            [0.2, 0.8]
        """
        check_periods_per_year(periods_per_year)
        matrix = given.square_matrix(cov, "covariance")
        if isinstance(cov, pd.DataFrame):
            assets: pd.Index = cov.columns
        else:
            assets = given.asset_names(len(matrix), mean)
        singular = validate(Dense(matrix), assets, None)
        model = cls(assets, None, periods_per_year, Dense((matrix + matrix.T) / 2), singular)
        return model if mean is None else with_mean(model, mean)

    @classmethod
    def from_factors(
        cls,
        loadings: Matrix,
        factor_covariance: Matrix,
        specific: ByAsset,
        mean: "ByAsset | None" = None,
        periods_per_year: float = 1,
    ) -> "RiskModel":
        """Make a model from factors: `loadings @ factor_covariance @ loadings.T + diag(specific)`.

        The matrix is not formed for many assets, so time and memory grow in proportion to their
        number. Whatever is labelled is aligned by label.

        Args:
            loadings: A row for each asset, and a column for each factor.
            factor_covariance: The factors' covariance per period, which may be singular.
            specific: Each asset's own variance per period, which may be zero. It is no volatility.
            mean: The mean returns by asset, for the same period.
            periods_per_year: The number of those periods in a year.

        Example:
            >>> model = pcg.RiskModel.from_factors([[1.0], [1.0]], [[0.03]], {"A": 0.04, "B": 0.01})
            >>> pcg.optimize(model).weights.round(6).to_dict()
            {'A': 0.2, 'B': 0.8}
        """
        check_periods_per_year(periods_per_year)
        assets, covariance = given.factor_model(loadings, factor_covariance, specific, mean)
        singular = validate(covariance, assets, None)
        model = cls(assets, None, periods_per_year, covariance, singular, source="factors")
        return model if mean is None else with_mean(model, mean)


# These are functions and not attributes, so that they stay out of the public interface.


def operator_of(model: RiskModel) -> Covariance:
    return model._operator


def sample_of(model: RiskModel) -> Sample | None:
    """None for a model made from a ready covariance."""
    return model._sample


def history_behind(model: RiskModel) -> History | None:
    """The dated rows that `estimate` took. They may have more assets than the model."""
    return model._history


def prices_behind(model: RiskModel) -> Any:
    """The prices as `estimate` was given them, whatever its range of dates, or else None."""
    return model._prices


def cash_of(model: RiskModel) -> tuple[object, ...]:
    """The columns of the data that the model lacks because they have no risk."""
    return model._cash


def with_cash(model: RiskModel, names: Iterable[object]) -> RiskModel:
    return replace(model, _cash=tuple(names))


def why_singular(model: RiskModel) -> str | None:
    return model._singular


def restricted(model: RiskModel, kept: Mask | Indices) -> RiskModel:
    """The same estimate for some of the assets, which stay in the model's order."""
    positions = np.unique(np.arange(len(model.assets))[kept])
    assets, covariance = model.assets[positions], model._operator.block(positions)
    sample = model._sample
    if sample is not None:
        observed = None if sample.observed is None else sample.observed[:, positions]
        sample = replace(sample, returns=sample.returns[:, positions], observed=observed)
    return replace(
        model,
        assets=assets,
        mean=None if model.mean is None else model.mean.iloc[positions],
        _operator=covariance,
        _singular=model._singular and validate(covariance, assets, model.observations),
        _sample=sample,
    )


def placeholder(assets: pd.Index) -> RiskModel:
    """A model of unit variances and zero means, to check limits before there is an estimate."""
    zeros, ones = np.zeros(len(assets)), np.ones(len(assets))
    identity = LowRank(zeros[:, None], np.ones(1), ones, ones)
    return RiskModel(assets, pd.Series(zeros, assets), 1, identity, None)


def with_mean(model: RiskModel, mean: ByAsset) -> RiskModel:
    """The same risk with other means per period, aligned by label."""
    values = given.one_for_each(mean, model.assets, "mean")
    means = pd.Series(values, model.assets, name="mean")
    mismatch = given.mismatched_periods(values, model._operator.variances, model.periods_per_year)
    return replace(model, mean=means, warnings=model.warnings + mismatch)
