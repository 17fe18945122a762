"""From prices or returns to a risk model, by the estimator the user names."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.market import POLICIES, History, history_from_prices, history_from_returns
from portfolio_cg.risk import shrinkage, spectral
from portfolio_cg.risk.deviations import Deviations
from portfolio_cg.risk.model import RiskModel, Sample
from portfolio_cg.risk.shrinkage import Estimate
from portfolio_cg.risk.validation import validate

FEWEST_RETURNS = 3
_FEW_RETURNS = 20
_SAMPLE_NEEDS = 20  # observations per asset
_BEST_SHRINKAGE = "single-factor"  # measured by scripts/bench_estimators.py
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


_ESTIMATORS: dict[str, Callable[[Deviations, "Estimator"], Estimate]] = {
    "sample": lambda data, _: _sample(data),
    "ledoit-wolf": lambda data, _: shrinkage.ledoit_wolf(data),
    "oas": lambda data, _: shrinkage.oas(data),
    "single-factor": lambda data, _: shrinkage.single_factor(data),
    "constant-correlation": lambda data, _: shrinkage.constant_correlation(data),
    "ewma": lambda data, chosen: _ewma(data, chosen.half_life or data.periods / 4),
    "pca": lambda data, chosen: spectral.pca(data, chosen.factors or _DEFAULT_FACTORS),
    "nonlinear": lambda data, _: spectral.nonlinear(data),
}
ESTIMATOR_NAMES = ("auto", *_ESTIMATORS)


@dataclass(frozen=True)
class Estimator:
    """An estimator's name with its settings, checked once."""

    name: str = "auto"
    half_life: float | None = None
    factors: int | None = None

    def __post_init__(self) -> None:
        if self.name not in ESTIMATOR_NAMES:
            hint = suggestion(self.name, ESTIMATOR_NAMES)
            raise InputError(f"Unknown estimator '{self.name}'. {hint}")
        if self.half_life is not None:
            if self.name != "ewma":
                raise InputError(
                    f"{option('half_life')} applies only to {option('estimator', 'ewma')}. Add "
                    "that."
                )
            if not (isinstance(self.half_life, Real) and 0 < self.half_life < math.inf):
                raise InputError(
                    f"{option('half_life')} must be above zero, not {self.half_life!r}."
                )
        if self.factors is not None:
            if self.name != "pca":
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
        mean = np.ones(periods) @ returns / periods
        # Storing each asset's history in one piece speeds up picking assets. Only for a long
        # history is that worth the slower copy.
        order: Literal["C", "K"] = "C" if periods > _LONG_HISTORY else "K"
        data = Deviations(np.subtract(returns.T, mean[:, None], order=order))
        constant = data.squares_by_asset <= 1e-24 * periods * mean**2
        if constant.any():
            raise InputError(
                f"The return of {listing(assets[constant])} never changes, so the covariance is "
                "singular and would pass it off as riskless. Leave it out."
            )
        name = self.name
        if name == "auto":
            name = "sample" if periods >= _SAMPLE_NEEDS * len(assets) else _BEST_SHRINKAGE
        covariance, intensity = _ESTIMATORS[name](data, self)
        singular = validate(covariance, assets, periods)
        if observed is not None:
            mean = np.mean(returns, axis=0, where=observed | ~observed.any(axis=0))
        alike = partial(
            replace(self, name=name).fit, periods_per_year=periods_per_year, time_series=time_series
        )
        return RiskModel(
            assets,
            pd.Series(mean, assets, name="mean", copy=False),
            periods_per_year,
            covariance,
            singular,
            estimator=name,
            shrinkage=intensity,
            observations=periods,
            warnings=() if singular else _doubts(data, assets, name),
            _sample=Sample(returns, alike, time_series, observed),
        )


def estimators_named(
    names: Sequence[str], half_life: float | None, factors: int | None
) -> list[Estimator]:
    """Several estimators, each with the setting that is its own."""
    if not names:
        raise InputError(f"Name at least one estimator: {listing(ESTIMATOR_NAMES, 12)}.")
    # A setting that none of them owns goes to all, which refuse it.
    return [
        Estimator(
            name,
            half_life if name == "ewma" or "ewma" not in names else None,
            factors if name == "pca" or "pca" not in names else None,
        )
        for name in dict.fromkeys(names)
    ]


def _doubts(data: Deviations, assets: pd.Index, estimator: str) -> tuple[str, ...]:
    """Reasons to distrust a covariance that is valid all the same."""
    doubts = []
    if data.periods < _FEW_RETURNS:
        doubts.append(f"Only {data.periods} returns: the estimate is mostly noise.")
    elif estimator == "sample" and data.periods < 2 * data.assets:
        doubts.append(
            f"With {data.periods:,} returns for {data.assets:,} assets, the sample covariance "
            f"understates the risk badly. Use {option('estimator', 'auto')}."
        )
    order = np.argsort(data.squares_by_asset)
    squares = data.squares_by_asset[order]
    tied = np.flatnonzero(np.diff(squares) <= 1e-12 * squares[1:])
    if not len(tied):
        return tuple(doubts)
    first, second = np.sort([order[tied], order[tied + 1]], axis=0)
    same = np.vecdot(data.z[first], data.z[second]) >= (1 - 1e-12) * squares[tied]
    if same.any():
        twins = (f"{assets[i]} = {assets[j]}" for i, j in np.c_[first, second][same])
        doubts.append(
            f"Duplicated assets ({listing(twins, 3)}) make the sample covariance singular, and "
            f"{estimator} counts them as diversification. Remove the copies."
        )
    return tuple(doubts)


def is_time_series(history: History) -> bool:
    """Undated rows may be scenarios, or in any order, unless their frequency is stated."""
    dated = isinstance(history.returns.index, pd.DatetimeIndex)
    return dated or history.frequency is not None or history.periods_per_year != 1


def model_from_history(history: History, estimator: Estimator) -> RiskModel:
    returns = history.returns
    model = estimator.fit(
        returns.to_numpy(),
        returns.columns,
        history.periods_per_year,
        time_series=is_time_series(history),
    )
    return replace(
        model,
        start=history.start,
        end=history.end,
        source=history.source,
        warnings=history.warnings + model.warnings,
    )


def estimate(
    prices: pd.DataFrame | Floats | None = None,
    *,
    returns: pd.DataFrame | Floats | None = None,
    estimator: str = "auto",
    half_life: float | None = None,
    factors: int | None = None,
    frequency: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
) -> RiskModel:
    """Check and align prices or simple returns, and estimate their covariance and mean.

    Rows are periods and columns are assets. What was removed or looks wrong is in `warnings`.
    """
    chosen = Estimator(estimator, half_life, factors)
    if missing not in POLICIES:
        raise InputError(
            f"Unknown rule for missing data '{missing}'. {suggestion(missing, POLICIES)}"
        )
    history = history_of(
        prices,
        returns,
        frequency=frequency,
        start=start,
        end=end,
        missing=missing,
        periods_per_year=periods_per_year,
    )
    return model_from_history(history, chosen)


def history_of(
    prices: pd.DataFrame | Floats | None, returns: pd.DataFrame | Floats | None, **options: Any
) -> History:
    if prices is not None and returns is None:
        return history_from_prices(prices, **options)
    if returns is not None and prices is None:
        return history_from_returns(returns, **options)
    raise InputError("Give either prices= or returns=, and not both.")
