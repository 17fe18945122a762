"""Fit a covariance estimator object, such as scikit-learn's or skfolio's, and check its output.

Neither library is imported: an object only needs `fit(X)`, which sets `covariance_`.
"""

import copy
from collections.abc import Iterator
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Dense
from portfolio_cg.errors import InputError, option
from portfolio_cg.risk import cautions
from portfolio_cg.risk.validation import validate
from portfolio_cg.severity import grave

_LONGEST_NAME = 100
_SUSPECT_SCALE = 10  # in variance; annualising monthly returns multiplies it by 12


class CovarianceEstimator(Protocol):
    """An object whose `fit` sets `covariance_`, per period, from an array of periods by assets."""

    def fit(self, X: Any, /) -> object: ...


def checked_copy(given: Any) -> CovarianceEstimator:
    """An unfitted copy of the user's object. Raises InputError if it is no estimator."""
    if not callable(getattr(given, "fit", None)):
        raise InputError(
            f"{option('estimator')} takes a name such as 'auto', or an object whose fit(X) sets "
            f"covariance_, not {type(given).__name__}."
        )
    if isinstance(given, type):
        raise InputError(
            f"{option('estimator')} needs an instance, and {given.__name__} is a class. Write "
            f"{given.__name__}(), with the brackets."
        )
    try:
        return _clone(given)
    except Exception as error:
        raise _failure(name_of(given), "cannot be copied", error) from error


def name_of(estimator: CovarianceEstimator) -> str:
    """The object's repr on one line, or its class's name if that is long or holds an address."""
    text = " ".join(repr(estimator).split()).removesuffix("()")
    readable = len(text) <= _LONGEST_NAME and " at 0x" not in text
    return text if readable else type(estimator).__name__


def is_sample_covariance(estimator: CovarianceEstimator) -> bool:
    return type(estimator).__name__ == "EmpiricalCovariance"


def fit_copy(
    estimator: CovarianceEstimator, name: str, returns: Floats, assets: pd.Index
) -> tuple[Dense, float | None, list[str]]:
    """Fit a fresh copy. Gives its covariance, any `shrinkage_`, and warnings."""
    try:
        fitted = _clone(estimator)
        fitted.fit(returns.copy())  # it may centre its input in place
        found = getattr(fitted, "covariance_", None)
    except Exception as error:
        raise _failure(name, "failed", error) from error
    matrix = _checked_matrix(found, name, assets, len(returns))
    covariance, sample = Dense((matrix + matrix.T) / 2), returns.var(axis=0)
    warnings = list(_about_the_scale(sample, covariance.variances, name))
    shrinkage = getattr(fitted, "shrinkage_", None)
    if not warnings and (shrinkage is not None or hasattr(fitted, "shrinkage")):
        warnings += cautions.about_equal_variances(sample, covariance.variances, assets, name)
    return covariance, float(shrinkage) if isinstance(shrinkage, Real) else None, warnings


def _clone(estimator: Any) -> CovarianceEstimator:
    """Scikit-learn's own cloning also drops what an earlier fit has learnt."""
    own = getattr(estimator, "__sklearn_clone__", None)
    cloned: CovarianceEstimator = own() if own else copy.deepcopy(estimator)
    return cloned


def _failure(name: str, what: str, error: Exception) -> InputError:
    reason = " ".join(str(error).split()).rstrip(".")
    return InputError(
        f"The estimator {name} {what}: {type(error).__name__}: {reason}. {_way_out()}"
    )


def _way_out() -> str:
    return f"Change its parameters, or use {option('estimator', 'auto')}."


def _checked_matrix(found: Any, name: str, assets: pd.Index, periods: int) -> Floats:
    if found is None:
        raise InputError(
            f"The estimator {name} has no covariance_ after fit(X). Give a covariance estimator, "
            "such as sklearn.covariance.LedoitWolf()."
        )
    if isinstance(found, pd.DataFrame) and {*found.index} == {*found.columns} == {*assets}:
        found = found.loc[assets, assets]
    try:
        matrix: Floats = np.atleast_2d(found).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise _failure(name, "gave a covariance_ that is not of real numbers", error) from error
    if matrix.shape != (size := len(assets), len(assets)):
        raise InputError(
            f"The estimator {name} gave a covariance_ of shape {matrix.shape} for {size:,} "
            "assets. It needs one row and one column for each asset."
        )
    try:
        validate(Dense(matrix), assets, periods, f"covariance from {name}")
    except InputError as error:
        fault = str(error).rpartition(". ")[0]  # its last sentence is advice for a typed matrix
        raise InputError(f"{fault}. {_way_out()}") from None
    return matrix


def _about_the_scale(sample: Floats, estimated: Floats, name: str) -> Iterator[str]:
    """Warn if all the variances are far from the sample's, as annualised ones would be."""
    ratios = estimated / sample
    if ratios.min() > _SUSPECT_SCALE or ratios.max() < 1 / _SUSPECT_SCALE:
        yield grave(
            f"The variances from {name} are about {np.median(ratios):.3g} times those of the "
            "returns. Check that its covariance_ is per period, and neither annualised nor scaled."
        )
