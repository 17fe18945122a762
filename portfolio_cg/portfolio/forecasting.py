"""Forecast the risk: optimise again without each block of the history, and hold through it.

The optimiser picks the weights that best fit the estimate's errors, so the in-sample risk is too
low. Returns on rows that the weights never saw are free of that bias.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.display import Displayable, figures, largest_first, note_on_years, table_of
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import (
    InfeasibleError,
    InputError,
    PortfolioError,
    counted,
    listing,
    option,
)
from portfolio_cg.limits import (
    ESTIMATED,
    Limits,
    RiskCap,
    cap_in,
)
from portfolio_cg.portfolio.by_asset import ByAsset
from portfolio_cg.portfolio.goal import (
    DEFAULT_OBJECTIVE,
    LEAST_VARIANCE,
    TRACKING,
    Benchmark,
    Goal,
    Options,
    split_options,
)
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE, next_variance
from portfolio_cg.portfolio.minimum import start_weights
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio, problem_behind
from portfolio_cg.provenance import Recorded, RunRecord, attach_if_new
from portfolio_cg.risk import (
    RiskModel,
    Sample,
    carry_over_warnings,
    sample_of,
    volatility_range,
    with_cash,
)
from portfolio_cg.severity import grave

BLOCKS = 5
_FEWEST_REFITS = 3
_FEWEST_RETURNS = 20
_MUCH_INFERRED = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayable, Recorded):
    """The risk to expect of optimised weights, as `forecast` gives it.

    Attributes:
        annual_volatility: The volatility to expect, per year.
        low: Next year's volatility lies between `low` and `high` in about four years of five.
        high: The upper end of that range.
        weight_low: Each asset's lowest weight over the refits.
        weight_high: Each asset's highest weight over the refits.
        objective_value: The objective's figure on the blocks that were left out, in the unit of
            `Portfolio.objective.value`.
        tracking_error: Their tracking error per year, if there is an index.
        refits: How many of the five refits succeeded.
        warnings: The warnings about the refits. Those about the data are the portfolio's.
        portfolio: The `Portfolio` whose risk this is.

    Example:
        >>> expected = pcg.forecast(pcg.estimate(pcg.example_prices()))
        >>> round(expected.low, 2), round(expected.high, 2)
        (0.07, 0.17)
    """

    annual_volatility: float
    weight_low: "pd.Series[float]" = field(repr=False)
    weight_high: "pd.Series[float]" = field(repr=False)
    objective_value: float
    refits: int
    warnings: tuple[str, ...]
    tracking_error: float | None = None
    portfolio: Portfolio | None = None

    @property
    def low(self) -> float:
        """Next year's volatility lies between `low` and `high` in about four years of five."""
        return volatility_range(self.annual_volatility)[0]

    @property
    def high(self) -> float:
        """The upper end of that range."""
        return volatility_range(self.annual_volatility)[1]

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, with its `weight`, `weight_low` and `weight_high`."""
        weights = self.portfolio.weights if self.portfolio else None
        columns = {
            "weight": weights,
            "weight_low": self.weight_low,
            "weight_high": self.weight_high,
        }
        return table_of(columns, "asset")

    def summary(self) -> "pd.Series[float]":
        """The volatility to expect with its range, beside the one in sample."""
        return figures(
            annual_volatility=self.annual_volatility,
            low=self.low,
            high=self.high,
            in_sample_volatility=self.portfolio.annual_volatility if self.portfolio else None,
            tracking_error=self.tracking_error,
        )

    def _record(self, run: RunRecord) -> None:
        super()._record(run)
        attach_if_new(self.portfolio, run)

    def _warnings(self) -> Sequence[str]:
        return (*(self.portfolio.warnings if self.portfolio else ()), *self.warnings)

    def _heading(self) -> str:
        return f"the risk to expect, from {counted(self.refits, 'refit')}"

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "", largest_first(self.to_frame(), "weight", "weight_high", "weight_low")

    def _note(self) -> str:
        no_years = note_on_years(self.portfolio.periods_per_year) if self.portfolio else ""
        return (
            no_years or "Next year's volatility lies from low to high in about four years of five."
        )


@entry_point
def forecast(
    model: RiskModel | Portfolio,
    limits: Limits | None = None,
    *,
    objective: str = "variance",
    confidence: float | str = DEFAULT_CONFIDENCE,
    benchmark: "Benchmark | None" = None,
    expected_returns: "ByAsset | None" = None,
    effort: int = 1,
    warm_start: "Portfolio | pd.Series[float] | Mapping[Any, float] | None" = None,
    keep_cash: bool = False,
    **options: Unpack[Options],
) -> Forecast:
    """Forecast the risk of optimised weights, by refitting them without each fifth of the history.

    The refits are measured on the rows that they never saw, and recent rows count for more. After a
    calm spell the forecast can therefore be below the in-sample figure.

    Args:
        model: A `Portfolio`, which brings its own limits and options. Or a `RiskModel`, to forecast
            what `optimize` gives for the same arguments.
        limits: The `Limits`, as for `optimize`.
        objective, confidence, benchmark, expected_returns, effort, warm_start, keep_cash: As for
            `optimize`.
        **options: Any other keyword of `optimize`.

    Returns:
        The `Forecast`.

    Raises:
        InputError: The model has no history, has under 20 returns, or most refits fail.

    Example:
        >>> best = pcg.optimize(pcg.estimate(pcg.example_prices(), start="2025"))
        >>> round(best.annual_volatility, 3), round(pcg.forecast(best).annual_volatility, 3)
        (0.105, 0.123)
    """
    terms, settings = split_options(options)
    goal = Goal(
        objective,
        confidence=confidence,
        benchmark=benchmark,
        expected_returns=expected_returns,
        effort=effort,
        **terms,
    )
    if not isinstance(model, Portfolio):
        problem = Problem.of(model, limits, goal, settings, keep_cash)
        best = problem.optimum(start_weights(warm_start, problem.model.assets))
    elif (
        limits is None
        and warm_start is None
        and goal == LEAST_VARIANCE
        and not (options or keep_cash)
    ):
        best = model
    else:
        raise InputError("A Portfolio brings its own limits and options. Give it alone.")
    return forecast_of(best)


def forecast_of(
    best: Portfolio,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Forecast:
    """The forecast of a portfolio that is already found."""
    problem = problem_behind(best)
    model, goal = problem.whole, problem.goal
    sample = _long_enough(sample_of(model))
    refits: list[_Refit] = []
    failures: list[str] = []
    for block in np.array_split(np.arange(len(sample.returns)), BLOCKS):
        progress(len(refits) + len(failures), BLOCKS)
        try:
            refits.append(_refit_without(block, best, problem, sample))
        except PortfolioError as error:
            failures.append(str(error).splitlines()[0])
    if len(refits) < _FEWEST_REFITS:
        raise InputError(
            f"There is no forecast, since {len(failures)} of {BLOCKS} refits, each on four fifths "
            f"of the history, failed. The first: {failures[0]}"
        )

    held = problem.held
    returns = np.concatenate([sample.returns[each.block] @ each.weights for each in refits])
    rows = np.concatenate([each.block for each in refits])
    variance = next_variance(returns, sample)
    weights = np.array([each.weights[held] for each in refits])
    tracking = None
    if problem.index:
        tracking = problem.seeking(TRACKING).realised(returns, rows) * model.periods_per_year**0.5
    return Forecast(
        annual_volatility=math.sqrt(variance * model.periods_per_year),
        weight_low=pd.Series(weights.min(axis=0), best.weights.index, name="weight_low"),
        weight_high=pd.Series(weights.max(axis=0), best.weights.index, name="weight_high"),
        objective_value=variance if goal.name == "variance" else problem.realised(returns, rows),
        refits=len(refits),
        warnings=(
            *_warnings(refits, failures),
            *_about_inferred(best, sample, held),
            *carry_over_warnings(returns, sample),
        ),
        tracking_error=tracking,
        portfolio=best,
    )


def forecast_to_show(
    best: Portfolio, progress: Callable[[int, int], None] = lambda done, total: None
) -> tuple[Forecast | None, tuple[str, ...]]:
    """A report's forecast and its warnings. One that fails is a warning: the weights stand."""
    if sample_of(problem_behind(best).model) is None:
        return None, ()
    try:
        found = forecast_of(best, progress)
    except PortfolioError as error:
        return None, (str(error),)
    return found, found.warnings


def _long_enough(sample: Sample | None) -> Sample:
    if sample is None:
        raise InputError(
            "A forecast needs a history, and this model is a ready covariance. Estimate it from "
            f"{option('prices')} or {option('returns')}."
        )
    if len(sample.returns) < _FEWEST_RETURNS:
        raise InputError(
            f"The history is too short for a forecast, which needs {_FEWEST_RETURNS} returns and "
            f"has {len(sample.returns)}. The real risk is likely to be above the in-sample figure."
        )
    return sample


class _Refit(NamedTuple):
    """`weights` cover all the model's columns. Its estimate put the limits `unmet` out of reach."""

    block: Indices
    weights: Floats
    frozen: list[Any]
    unmet: list[str]


def _refit_without(block: Indices, best: Portfolio, problem: Problem, sample: Sample) -> _Refit:
    assets, held = problem.whole.assets, problem.held
    returns = np.delete(sample.returns, block, axis=0)
    observed = None if sample.observed is None else np.delete(sample.observed, block, axis=0)
    moving: Mask = (np.ptp(returns, axis=0) > 1e-14) | ~held
    if not moving.all():
        returns, observed = returns[:, moving], None if observed is None else observed[:, moving]
    estimate = sample.fit(returns, assets[moving], observed=observed)
    refit, kept = problem.on(with_cash(estimate, assets[~moving])), moving[held]
    # Where the answer depends on the start, a start from all rows would leak the block.
    start = None if problem.chooses_names else np.asarray(best.weights)[kept]
    estimated, unmet = [each.name for each in problem.constraints if each.name in ESTIMATED], []
    try:
        found = refit.solve(start, prove=False, explain=not estimated).weights.to_numpy()
    except InfeasibleError:
        if not (unmet := estimated):
            raise
        # The whole history's means can reach the return, and the least risk is nearest a cap.
        whole = [each.among(kept) for each in problem.constraints if not isinstance(each, RiskCap)]
        nearest = replace(refit, constraints=whole)
        if cap := cap_in(refit.constraints):
            nearest = nearest.seeking(
                DEFAULT_OBJECTIVE if cap.name == "max_volatility" else TRACKING
            )
        found = nearest.solve(start, prove=False).weights.to_numpy()
    weights = np.zeros(len(moving))
    weights[moving & held] = found
    return _Refit(block, weights, assets[~moving].tolist(), unmet)


def _about_inferred(best: Portfolio, sample: Sample, held: Mask) -> Iterator[str]:
    """An inferred return agrees with the estimate, so leaving it out tests nothing."""
    if sample.observed is None:
        return
    sizes = best.weights.abs()
    shares = sizes * (1 - sample.observed.mean(axis=0)[held]) / (sizes.sum() or 1)
    if shares.sum() > _MUCH_INFERRED:
        most = shares[shares > 0].sort_values(ascending=False).index
        yield grave(
            f"The forecast may be too low: by weight, {shares.sum():.0%} of the portfolio's "
            f"returns were inferred, and those can hold no surprise. They belong to "
            f"{listing(most, 4)}."
        )


def _warnings(refits: Sequence[_Refit], failures: Sequence[str]) -> Iterator[str]:
    if failures:
        yield (
            f"The forecast rests on {len(refits)} of {BLOCKS} refits, since the rest failed. The "
            f"first: {failures[0]}"
        )
    if frozen := dict.fromkeys(asset for each in refits for asset in each.frozen):
        yield (
            f"The price of {listing(frozen)} moves in one fifth of the history only, so one of "
            "the forecast's refits could not hold it."
        )
    if short := [each for each in refits if each.unmet]:
        yield (
            f"In {len(short)} of the forecast's {BLOCKS} refits, {listing(short[0].unmet)} was "
            "out of reach. It depends on which years are counted, so do not rely on it."
        )
