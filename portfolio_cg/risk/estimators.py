"""Choose a covariance estimator, by name or as an object, and fit it to aligned returns."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.covariance import Covariance
from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.lapack import threads_for
from portfolio_cg.risk import cautions, dynamic, external, shrinkage, spectral
from portfolio_cg.risk.deviations import Deviations
from portfolio_cg.risk.external import CovarianceEstimator
from portfolio_cg.risk.model import RiskModel, Sample
from portfolio_cg.risk.shrinkage import Estimate
from portfolio_cg.risk.validation import validate

EstimatorChoice: TypeAlias = str | CovarianceEstimator
"""One of `ESTIMATOR_NAMES`, or an object whose `fit(X)` sets `covariance_`."""

FEWEST_RETURNS = 3
_SAMPLE_NEEDS = 20  # observations per asset
_DEFAULT_FACTORS = 5
_LONG_HISTORY = 400


def _sample(data: Deviations) -> Estimate:
    return data.blend(1 / (data.periods - 1), 0.0), None


def _ewma(data: Deviations, half_life: float) -> Estimate:
    weights = 0.5 ** (np.arange(data.periods)[::-1] / half_life)
    weights /= weights.sum()
    freedom = float(1 - weights @ weights)
    if freedom < 1e-6:
        raise InputError(f"A half-life of {half_life:g} keeps one return only. Use a longer one.")
    weighted = (data.z - (data.z @ weights)[:, None]) * np.sqrt(weights)
    return Deviations(weighted).blend(1 / freedom, 0.0), None


_FROM_DEVIATIONS: dict[str, Callable[[Deviations, "Estimator"], Estimate]] = {
    "sample": lambda data, _: _sample(data),
    "ledoit-wolf": lambda data, _: shrinkage.ledoit_wolf(data),
    "oas": lambda data, _: shrinkage.oas(data),
    "single-factor": lambda data, _: shrinkage.single_factor(data),
    "constant-correlation": lambda data, _: shrinkage.constant_correlation(data),
    "ewma": lambda data, chosen: _ewma(data, chosen.half_life or data.periods / 4),
    "pca": lambda data, chosen: spectral.pca(data, chosen.factors or _DEFAULT_FACTORS),
    "nonlinear": lambda data, _: spectral.nonlinear(data),
}
_FROM_RETURNS: dict[str, Callable[[Floats, float], Covariance]] = {
    "dynamic": dynamic.dynamic,
    "static": lambda returns, _: dynamic.static(returns),
}
_TOWARD_EQUAL_VARIANCES = ("ledoit-wolf", "oas")
ESTIMATOR_NAMES = ("auto", *_FROM_DEVIATIONS, *_FROM_RETURNS)


@dataclass(frozen=True)
class Estimator:
    """A covariance estimator with its settings, checked once.

    An object given as the `choice` is copied, so later changes to it do not reach a refit. `name`
    is what results and messages call it, and comes from the choice unless it is given.
    """

    choice: EstimatorChoice = "auto"
    half_life: float | None = None
    factors: int | None = None
    name: str = ""

    def __post_init__(self) -> None:
        choice = self.choice
        if not isinstance(choice, str):
            choice = external.checked_copy(choice)
        elif choice not in ESTIMATOR_NAMES:
            raise InputError(f"Unknown estimator '{choice}'. {suggestion(choice, ESTIMATOR_NAMES)}")
        name = self.name or (choice if isinstance(choice, str) else external.name_of(choice))
        vars(self).update(choice=choice, name=name)
        if self.half_life is not None:
            if choice != "ewma":
                raise InputError(
                    f"{option('half_life')} applies only to {option('estimator', 'ewma')}. Add "
                    "that."
                )
            if not (isinstance(self.half_life, Real) and 0 < self.half_life < math.inf):
                raise InputError(
                    f"{option('half_life')} must be above zero, not {self.half_life!r}."
                )
        if self.factors is not None:
            if choice != "pca":
                raise InputError(
                    f"{option('factors')} applies only to {option('estimator', 'pca')}. Add that."
                )
            if not isinstance(self.factors, Integral) or self.factors < 1:
                raise InputError(
                    f"{option('factors')} must be a whole number from 1, not {self.factors}."
                )

    def fit(
        self,
        returns: Floats,
        assets: pd.Index,
        periods_per_year: float,
        *,
        time_series: bool = False,
        observed: Mask | None = None,
    ) -> RiskModel:
        """The model of complete returns, one period a row. The keywords are those of `Sample`."""
        periods = len(returns)
        if periods < FEWEST_RETURNS:
            raise InputError(
                f"Too few rows: a covariance needs at least {FEWEST_RETURNS} returns, and there "
                f"are {periods}. Give a longer history."
            )
        chosen = Estimator(_automatic(returns, time_series)) if self.choice == "auto" else self
        with threads_for(max(returns.shape), min(returns.shape)):
            mean = np.ones(periods) @ returns / periods
            estimated = chosen._estimate(returns, mean, assets, periods_per_year)
            covariance, intensity, warnings = estimated
            singular = validate(covariance, assets, periods)
        if chosen.choice == "dynamic" and not time_series:
            warnings.append(_order_assumed())
        if observed is not None:
            mean = np.mean(returns, axis=0, where=observed | ~observed.any(axis=0))
        alike = partial(chosen.fit, periods_per_year=periods_per_year, time_series=time_series)
        daily = time_series and dynamic.FEWEST_DAYS_A_YEAR < periods_per_year <= 366
        return RiskModel(
            assets,
            pd.Series(mean, assets, name="mean", copy=False),
            periods_per_year,
            covariance,
            singular,
            estimator=chosen.name,
            shrinkage=intensity,
            observations=periods,
            warnings=() if singular else tuple(warnings),
            _sample=Sample(returns, alike, time_series, observed, daily),
        )

    def _estimate(
        self, returns: Floats, mean: Floats, assets: pd.Index, periods_per_year: float
    ) -> tuple[Covariance, float | None, list[str]]:
        """The covariance, the intensity of any linear shrinkage, and warnings."""
        # Storing each asset's history in one piece speeds up picking assets. Only for a long
        # history is that worth the slower copy.
        order: Literal["C", "K"] = "C" if len(returns) > _LONG_HISTORY else "K"
        data = Deviations(np.subtract(returns.T, mean[:, None], order=order))
        cautions.refuse_constant(data, mean, assets)
        if not isinstance(self.choice, str):
            kind = "sample" if external.is_sample_covariance(self.choice) else self.name
            on_rows = cautions.about_the_rows(data, assets, kind)
            matrix, intensity, own = external.fit_copy(self.choice, self.name, returns, assets)
            return matrix, intensity, [*on_rows, *own]
        warnings = list(cautions.about_the_rows(data, assets, self.name))
        if self.choice in _FROM_RETURNS:
            del data  # as large as the returns
            return _FROM_RETURNS[self.choice](returns, periods_per_year), None, warnings
        covariance, intensity = _FROM_DEVIATIONS[self.choice](data, self)
        if self.choice in _TOWARD_EQUAL_VARIANCES:
            sample = data.squares_by_asset / data.periods
            warnings += cautions.about_equal_variances(
                sample, covariance.variances, assets, self.name
            )
        return covariance, intensity, warnings


def _automatic(returns: Floats, time_series: bool) -> str:
    """The estimator that "auto" stands for, which has had the least risk out of sample."""
    periods, assets = returns.shape
    if periods >= _SAMPLE_NEEDS * assets:
        return "sample"
    return "dynamic" if time_series else "static"


def _order_assumed() -> str:
    return (
        "The rows have no dates, and dynamic takes them for a time series, oldest first. If they "
        f"are one, state its {option('frequency')}; if not, use {option('estimator', 'static')}."
    )


def estimators_named(
    estimator: EstimatorChoice | Sequence[EstimatorChoice],
    half_life: float | None,
    factors: int | None,
) -> list[Estimator]:
    """One estimator or several, each with its own setting and a distinct name.

    A name or an object that is given twice counts once. Other objects that would share a name are
    numbered from the second on: "LedoitWolf", "LedoitWolf #2".
    """
    given: Iterable[EstimatorChoice]
    if isinstance(estimator, str) or not isinstance(estimator, Iterable):
        given = [estimator]
    else:
        given = estimator
    choices = {each if isinstance(each, str) else id(each): each for each in given}
    if not choices:
        raise InputError(f"Name at least one estimator: {listing(ESTIMATOR_NAMES, 12)}.")
    estimators, seen = [], Counter[str]()
    for choice in choices.values():
        # A setting that none of them owns goes to all, which refuse it.
        each = Estimator(
            choice,
            half_life if choice == "ewma" or "ewma" not in choices else None,
            factors if choice == "pca" or "pca" not in choices else None,
        )
        seen[each.name] += 1
        count = seen[each.name]
        estimators.append(each if count == 1 else replace(each, name=f"{each.name} #{count}"))
    return estimators
