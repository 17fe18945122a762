"""Read a user's own covariance, factor model or means, align them by label, and check them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Covariance, Dense, LowRank, smaller_form
from portfolio_cg.errors import InputError, listing
from portfolio_cg.risk.validation import NEGLIGIBLE, validate
from portfolio_cg.severity import grave

ByAsset: TypeAlias = "pd.Series[float] | Mapping[Any, float] | ArrayLike"
Matrix: TypeAlias = "pd.DataFrame | ArrayLike"

# No market gives its median asset a mean of this many standard deviations.
_IMPLAUSIBLE_IN_A_PERIOD = 1.5
_IMPLAUSIBLE_IN_A_YEAR = 4


def square_matrix(cov: Matrix, what: str) -> Floats:
    """The numbers, with labelled rows put in the order of the columns."""
    matrix = _numbers(cov, what)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"The {what} must be a square matrix, not {matrix.shape}.")
    if isinstance(cov, pd.DataFrame):
        return matrix[_positions(cov.columns, cov.index, f"The {what}'s rows and columns")]
    return matrix


def asset_names(count: int, *candidates: object) -> pd.Index:
    """The labels of the first candidate that has one for each asset, or else their positions."""
    for candidate in candidates:
        if isinstance(candidate, Mapping | pd.Series | pd.DataFrame) and len(candidate) == count:
            names = pd.Index(list(candidate)) if isinstance(candidate, Mapping) else candidate.index
            _refuse_repeats(names)
            return names
    return pd.RangeIndex(count)


def one_for_each(values: ByAsset, assets: pd.Index, what: str) -> Floats:
    """A finite number for each asset, in the order of `assets`."""
    if isinstance(values, Mapping | pd.Series):
        labelled = pd.Series(values)
        values = labelled.iloc[_positions(assets, labelled.index, f"The {what}s and the assets")]
    numbers = _numbers(values, what)
    if numbers.shape != (len(assets),):
        raise InputError(
            f"Give one {what} for each of the {len(assets)} assets, not {numbers.shape}."
        )
    if not np.isfinite(numbers).all():
        raise InputError(
            f"The {what} of {listing(assets[~np.isfinite(numbers)])} is missing (NaN) or "
            "infinite. Fill it in, or leave the asset out."
        )
    return numbers


def factor_model(
    loadings: Matrix, factor_covariance: Matrix, specific: ByAsset, mean: "ByAsset | None"
) -> tuple[pd.Index, Covariance]:
    """The assets and their covariance, in terms of uncorrelated factors of unit variance."""
    exposures = _numbers(loadings, "loadings")
    if exposures.ndim == 1:
        exposures = exposures[:, None]
    if exposures.ndim != 2 or not exposures.size:
        raise InputError(
            f"The loadings need one asset a row and one factor a column, not {exposures.shape}."
        )
    assets = asset_names(len(exposures), loadings, specific, mean)
    unknown = np.flatnonzero(~np.isfinite(exposures).all(axis=1))
    if len(unknown):
        raise InputError(
            f"A loading of {listing(assets[unknown])} is missing (NaN) or infinite. Write 0 where "
            "an asset has no exposure."
        )
    root = _factor_root(factor_covariance, loadings, exposures.shape[1])
    own = one_for_each(specific, assets, "specific variance")
    if (own < 0).any():
        raise InputError(
            f"The specific variance of {listing(assets[own < 0])} is negative. Correct it."
        )
    exposures = exposures @ root
    variances = np.einsum("ik,ik->i", exposures, exposures) + own
    return assets, smaller_form(LowRank(exposures, np.ones(root.shape[1]), own, variances))


def _factor_root(factor_covariance: Matrix, loadings: Matrix, count: int) -> Floats:
    """R with `R R'` the factors' covariance, and no more columns than its rank."""
    if isinstance(factor_covariance, Real):
        factor_covariance = np.reshape(factor_covariance, (1, 1))
    matrix = square_matrix(factor_covariance, "factor covariance")
    if len(matrix) != count:
        raise InputError(
            f"The loadings have {count:,} columns, but the factor covariance has {len(matrix):,}. "
            "Give the loadings with one asset a row and one factor a column."
        )
    factors = loadings.columns if isinstance(loadings, pd.DataFrame) else None
    if isinstance(factor_covariance, pd.DataFrame):
        factors = factor_covariance.columns if factors is None else factors
        sides = "The loadings' columns and the factor covariance"
        order = _positions(factors, factor_covariance.columns, sides)
        matrix = matrix[np.ix_(order, order)]
    if not matrix.any():
        return np.zeros((count, 1))
    if factors is None:
        factors = pd.Index([f"factor {k}" for k in range(count)])
    validate(Dense(matrix), factors, None, "factor covariance")
    # As correlations, so that a factor in small units is not mistaken for rounding.
    volatility = np.sqrt(matrix.diagonal())
    scale = np.where(volatility > 0, volatility, 1)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / scale / scale[:, None])
    kept = values > NEGLIGIBLE * values[-1]
    root: Floats = volatility[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return root


def mismatched_periods(mean: Floats, variances: Floats, per_year: float) -> tuple[str, ...]:
    """A warning if the means are too large to cover the same period as the covariance."""
    risky = variances > 0
    ratio = float(np.median(np.abs(mean[risky]) / np.sqrt(variances[risky])))
    if ratio <= min(_IMPLAUSIBLE_IN_A_PERIOD, _IMPLAUSIBLE_IN_A_YEAR / per_year**0.5):
        return ()
    warning = (
        f"The typical mean is {ratio:.2g} times the asset's volatility over one period, which is "
        "implausibly high. Check that the means are fractions, not percentages, and that they are "
        "not yearly figures beside a daily, weekly or monthly covariance."
    )
    return (grave(warning),)


def _numbers(values: object, what: str) -> Floats:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must hold only numbers: {error}.") from None


def _refuse_repeats(names: pd.Index) -> None:
    if names.has_duplicates:
        repeated = listing(names[names.duplicated()].unique())
        raise InputError(f"{repeated} appears more than once. Use each name once.")


def _positions(wanted: pd.Index, labels: pd.Index, sides: str) -> Indices:
    _refuse_repeats(wanted)
    _refuse_repeats(labels)
    unmatched = [*wanted[~wanted.isin(labels)], *labels[~labels.isin(wanted)]]
    if unmatched:
        raise InputError(
            f"{sides} must have the same names, but only one side has {listing(unmatched)}. "
            "Correct the labels."
        )
    return labels.get_indexer(wanted)
