"""The risk model: a checked covariance with its mean, labels and provenance."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, Dense
from portfolio_cg.errors import InputError, listing
from portfolio_cg.risk.validation import validate


@dataclass(frozen=True, eq=False)
class Sample:
    """The returns behind a model, one period a row, and the way that they were fitted.

    `fit(returns, assets)` estimates alike from other rows or columns.
    """

    returns: Floats
    fit: Callable[[Floats, pd.Index], "RiskModel"]


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Made by `estimate` or `RiskModel.from_covariance`. Moments are per period."""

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

    def covariance(self) -> pd.DataFrame:
        """The full matrix, built on request: it takes 8 n^2 bytes."""
        return pd.DataFrame(self._operator.dense(), self.assets, self.assets, copy=True)

    @classmethod
    def from_covariance(
        cls,
        cov: pd.DataFrame | ArrayLike,
        mean: "pd.Series[float] | Mapping[Any, float] | ArrayLike | None" = None,
        *,
        periods_per_year: float = 1,
    ) -> "RiskModel":
        """A model from a ready matrix. Rows, columns and mean are aligned by label, if labelled."""
        if not (isinstance(periods_per_year, Real) and 0 < periods_per_year < math.inf):
            raise InputError(f"Periods per year must be above zero, not {periods_per_year}.")
        matrix = _numbers(cov, "covariance")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(f"The covariance must be a square matrix, not {matrix.shape}.")
        labelled_mean = pd.Series(mean) if isinstance(mean, Mapping | pd.Series) else None
        assets: pd.Index
        if isinstance(cov, pd.DataFrame):
            assets = cov.columns
            matrix = matrix[_positions(assets, cov.index, "The covariance's rows")]
        elif labelled_mean is not None and len(labelled_mean) == len(matrix):
            assets = labelled_mean.index
        else:
            assets = pd.RangeIndex(len(matrix))
        if labelled_mean is not None:
            mean = labelled_mean.iloc[_positions(assets, labelled_mean.index, "The means")]
        singular = validate(Dense(matrix), assets, None)
        means = None if mean is None else _checked_mean(_numbers(mean, "mean"), assets)
        return cls(assets, means, periods_per_year, Dense((matrix + matrix.T) / 2), singular)


def operator_of(model: RiskModel) -> Covariance:
    """A function and not an attribute, so that the operator stays out of the public interface."""
    return model._operator


def sample_of(model: RiskModel) -> Sample | None:
    """None for a model made from a ready covariance."""
    return model._sample


def why_singular(model: RiskModel) -> str | None:
    return model._singular


def _numbers(values: object, what: str) -> Floats:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must hold only numbers: {error}.") from None


def _positions(assets: pd.Index, labels: pd.Index, what: str) -> "np.ndarray[Any, Any]":
    for index in (assets, labels):
        if index.has_duplicates:
            repeated = listing(index[index.duplicated()].unique())
            raise InputError(f"{repeated} appears more than once. Give each asset its own name.")
    unmatched = [*assets[~assets.isin(labels)], *labels[~labels.isin(assets)]]
    if unmatched:
        raise InputError(
            f"{what} and the covariance's columns must name the same assets, but only one side "
            f"has {listing(unmatched)}. Correct the labels."
        )
    return labels.get_indexer(assets)


def _checked_mean(mean: Floats, assets: pd.Index) -> "pd.Series[float]":
    if mean.shape != (len(assets),):
        raise InputError(f"Give one mean for each of the {len(assets)} assets, not {mean.shape}.")
    if not np.isfinite(mean).all():
        raise InputError(
            f"The mean of {listing(assets[~np.isfinite(mean)])} is missing (NaN) or infinite. "
            "Fill it in, or give no means."
        )
    return pd.Series(mean, assets, name="mean")
