"""Estimate a risk model from prices or returns."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, suggestion
from portfolio_cg.market import POLICIES, History, history_from_prices, history_from_returns
from portfolio_cg.risk.estimators import Estimator, EstimatorChoice
from portfolio_cg.risk.model import RiskModel


def is_time_series(history: History) -> bool:
    """Undated rows may be scenarios, or in any order, unless their frequency is stated."""
    dated = isinstance(history.returns.index, pd.DatetimeIndex)
    return dated or history.frequency is not None or history.periods_per_year != 1


def model_from_history(history: History, estimator: Estimator, prices: Any = None) -> RiskModel:
    """Fit the estimator. The `prices` behind the history are kept, to value holdings in shares."""
    returns = history.returns
    model = estimator.fit(
        returns.to_numpy(),
        returns.columns,
        history.periods_per_year,
        time_series=is_time_series(history),
        observed=history.observed,
    )
    return replace(
        model,
        start=history.start,
        end=history.end,
        source=history.source,
        warnings=history.warnings + model.warnings,
        _cash=history.cash,
        _history=history,
        _prices=prices,
    )


@entry_point
def estimate(
    prices: pd.DataFrame | Floats | None = None,
    *,
    returns: pd.DataFrame | Floats | None = None,
    estimator: EstimatorChoice = "auto",
    half_life: float | None = None,
    factors: int | None = None,
    frequency: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    missing: str = "auto",
    periods_per_year: float | None = None,
) -> RiskModel:
    """Check and align prices or returns, and estimate their covariance and mean.

    Args:
        prices: Prices with a row for each period and a column for each asset, as a frame or an
            array. A frame in any shape that `read_prices` knows will do.
        returns: Simple returns as fractions, in place of `prices`.
        estimator: "auto", "dynamic", "static", "sample", "ledoit-wolf", "oas", "single-factor",
            "constant-correlation", "ewma", "pca" or "nonlinear". It may also be a covariance
            estimator of scikit-learn or skfolio, of which a copy is fitted.
        half_life: For "ewma", the periods in which a row's weight halves. The default is a quarter
            of the rows.
        factors: For "pca", the number of factors. The default is 5.
        frequency: "daily", "weekly" or "monthly". Dated rows are resampled to it, and undated rows
            are taken to have it. The default is the data's own.
        start: The first date to use. A year or a month stands for all of it.
        end: The last date to use.
        missing: The rule for unequal histories: "auto", "whole", "common" or "drop".
        periods_per_year: The number of rows in a year. By default the dates tell it, and undated
            rows count as one a year.

    Returns:
        The `RiskModel`. Its `warnings` say what was left out or looks wrong.

    Raises:
        InputError: The data has too few rows, or is not what it is given as.

    Example:
        >>> model = pcg.estimate(pcg.example_prices(), start="2024")
        >>> model.estimator, model.observations, model.periods_per_year
        ('dynamic', 103, 52.0)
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
    if isinstance(prices, pd.DataFrame):
        prices = prices.copy(deep=False)  # so that columns that are added later are not seen
    return model_from_history(history, chosen, prices)


def history_of(
    prices: pd.DataFrame | Floats | None, returns: pd.DataFrame | Floats | None, **options: Any
) -> History:
    if prices is not None and returns is None:
        return history_from_prices(prices, **options)
    if returns is not None and prices is None:
        try:
            return history_from_returns(returns, **options)
        except InputError as error:
            if "percent=" in str(error):
                home = "(That keyword belongs to read_returns, which also takes a frame.)"
                error.args = (f"{error} {home}",)
            raise
    raise InputError("Give either prices= or returns=, and not both.")
