"""What the investor wants made small, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.limits import fraction, table
from portfolio_cg.market import Holdings, match_names
from portfolio_cg.portfolio.benchmark import BenchmarkedModel
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE
from portfolio_cg.portfolio.objectives import OBJECTIVES, Objective
from portfolio_cg.risk import RiskModel, operator_of, sample_of, with_mean
from portfolio_cg.severity import grave

ByAsset: TypeAlias = "Mapping[Any, float] | pd.Series[float]"
Benchmark: TypeAlias = "str | int | ByAsset | Holdings"

DEFAULT_OBJECTIVE = "variance"
TRACKING = "tracking-error"
_SUSPECT_RETURN = 1  # a year: from here on, a percentage was more likely meant


class GoalTerms(TypedDict, total=False):
    """What several objectives can share, as they do in a backtest."""

    confidence: float | str
    benchmark: "Benchmark | None"
    expected_returns: "ByAsset | None"
    effort: int


class GoalOptions(GoalTerms, total=False):
    """The arguments of `optimize` that make a `Goal`."""

    objective: str


@dataclass(frozen=True, init=False)
class Goal:
    """An objective with its terms. A `benchmark` is an asset's label, or weights by asset.

    `name` is the objective in force: with a benchmark, variance becomes tracking-error.
    """

    name: str
    confidence: float
    benchmark: str | dict[Any, float] | None
    expected_returns: dict[Any, float] | None
    effort: int

    def __init__(
        self,
        objective: str = DEFAULT_OBJECTIVE,
        confidence: float | str = DEFAULT_CONFIDENCE,
        benchmark: "Benchmark | None" = None,
        expected_returns: "ByAsset | None" = None,
        effort: int = 1,
    ) -> None:
        if not (isinstance(effort, Integral) and effort >= 1):
            raise InputError(f"{option('effort')} must be a whole number from 1, not {effort!r}.")
        vars(self).update(
            name=_checked_name(objective, benchmark is not None),
            confidence=_checked_confidence(confidence),
            benchmark=None if benchmark is None else _checked_benchmark(benchmark),
            expected_returns=(
                None if expected_returns is None else _numbers(expected_returns, "expected_returns")
            ),
            effort=int(effort),
        )

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.name]

    @property
    def heading(self) -> str:
        return f"{self.objective.kind} portfolio"

    @property
    def title(self) -> str:
        """What reports call the figure, in the middle of a sentence: "volatility", "CVaR 95%"."""
        return self.objective.measure.title.format(confidence=f"{100 * self.confidence:.10g}%")

    @property
    def unit(self) -> str:
        """The figure shown is per "year" or per "period", or has no unit."""
        return self.objective.measure.unit

    def figure(self, returns: Floats) -> float:
        """The objective's value for realised returns, less the benchmark's if there is one."""
        return self.objective.measure.of(returns, self.confidence)

    def shown(self, value: float, periods_per_year: float) -> float:
        """A value or a bound as the fraction that reports print: a variance as a volatility."""
        return self.objective.measure.shown(value, periods_per_year)

    def of_each_asset(self, model: RiskModel) -> Floats:
        """The objective's value for each asset of an investable model, held alone."""
        if isinstance(model, BenchmarkedModel):
            return np.sqrt(model.active_risk(1.0).of_each_asset())
        sample = sample_of(model)
        if sample is None or not self.objective.needs_history:
            return operator_of(model).variances
        return np.array([self.figure(column) for column in sample.returns.T])

    def held(self, assets: pd.Index) -> Mask:
        """Which assets may be held: all but a benchmark's own column."""
        if not isinstance(self.benchmark, str):
            return np.ones(len(assets), dtype=bool)
        if len(assets) == 1:
            raise InputError("A benchmark is not held, so the data needs other assets beside it.")
        return np.asarray(self.benchmark_weights(assets) == 0)

    def benchmark_weights(self, assets: pd.Index) -> Floats:
        """The benchmark as a portfolio of the data's columns; all zero if there is none."""
        weights = np.zeros(len(assets))
        if self.benchmark is not None:
            given = {self.benchmark: 1.0} if isinstance(self.benchmark, str) else self.benchmark
            positions = match_names(given, assets)
            unknown = [name for name, at in zip(given, positions, strict=True) if at < 0]
            if unknown:
                way_out = "Add their history to the data, or take them out of the benchmark."
                raise InputError(
                    f"The benchmark needs returns for {listing(unknown)}, and the data in use has "
                    f"none. {suggestion(unknown[0], assets) if len(given) == 1 else way_out}"
                )
            np.add.at(weights, positions, list(given.values()))
        return weights

    def among(self, assets: pd.Index) -> "Goal":
        """The goal when only these assets have data: their benchmark weights make up the rest."""
        if not isinstance(self.benchmark, dict):
            return self
        known = match_names(self.benchmark, assets) >= 0
        if known.all():
            return self
        kept = dict(pair for pair, has in zip(self.benchmark.items(), known, strict=True) if has)
        if not sum(kept.values()) > 0:
            raise InputError("None of the benchmark's assets has a history yet. Start later.")
        scale = sum(self.benchmark.values()) / sum(kept.values())
        weights = {asset: scale * weight for asset, weight in kept.items()}
        return Goal(self.name, self.confidence, weights, self.expected_returns, self.effort)

    def investable(self, model: RiskModel) -> RiskModel:
        """The model to build constraints on and to solve: no benchmark column, the user's means.

        To refit on other rows, refit the model that was passed in, and call this again.
        """
        if self.benchmark is not None and not isinstance(model, BenchmarkedModel):
            weights = self.benchmark_weights(model.assets)
            model = BenchmarkedModel.of(model, weights, self.held(model.assets))
        if self.expected_returns is not None:
            annual = _matched_returns(self.expected_returns, model.assets)
            model = with_mean(model, annual / model.periods_per_year)
        return model

    def warnings(self) -> list[str]:
        """For terms that are valid, but perhaps not what was meant."""
        found = []
        returns = self.expected_returns or {}
        huge = [f"{name} {x:.0%}" for name, x in returns.items() if abs(x) >= _SUSPECT_RETURN]
        if huge:
            found.append(
                grave(
                    f"Expected returns are read as {listing(huge, 3)} a year. For a percentage, "
                    "add the % sign."
                )
            )
        if isinstance(self.benchmark, dict):
            total = sum(self.benchmark.values())
            if abs(total - 1) > 1e-3:
                found.append(
                    f"The benchmark's weights add up to {total:.1%}, not 100%. The rest is taken "
                    "as cash."
                )
        return found


def goals_named(names: str | Sequence[str], **terms: Unpack[GoalTerms]) -> list[Goal]:
    """One goal for each objective, on the same terms."""
    listed = [names] if isinstance(names, str) else list(names)
    if not listed:
        raise InputError(f"Name at least one objective: {listing(objective_names(), 12)}.")
    goals = [Goal(name, **terms) for name in listed]
    return list({goal.name: goal for goal in goals}.values())


def objective_names() -> list[str]:
    """Those that a user chooses by name, the default first. A benchmark chooses tracking."""
    return sorted(OBJECTIVES.keys() - {TRACKING}, key=lambda n: (n != DEFAULT_OBJECTIVE, n))


def _checked_name(objective: object, has_benchmark: bool) -> str:
    name = str(objective).strip().lower().replace("_", "-")
    if name not in OBJECTIVES:
        hint = suggestion(objective, objective_names())
        raise InputError(f"Unknown objective '{objective}'. {hint}")
    if name == TRACKING and not has_benchmark:
        raise InputError(f"Tracking error needs something to track. Give {option('benchmark')}.")
    if has_benchmark and name not in (DEFAULT_OBJECTIVE, TRACKING):
        raise InputError(
            f"{option('benchmark')} asks for the least tracking error, so it does not go with "
            f"{option('objective', name)}. Keep one of them."
        )
    return TRACKING if has_benchmark else name


def _checked_confidence(confidence: object) -> float:
    level = fraction(confidence, "The confidence")
    if not 0.5 <= level < 1:
        raise InputError(
            f"{option('confidence')} must be from 50% to under 100%, not {100 * level:.10g}%. "
            "For the worst 5% of periods, give 0.95 or 95%."
        )
    return level


def _checked_benchmark(benchmark: object) -> str | dict[Any, float]:
    if isinstance(benchmark, pd.Series) and isinstance(benchmark.index, pd.DatetimeIndex):
        raise InputError(
            f"{option('benchmark')} takes a column's name, or weights by asset. Add this series "
            "to the data as a column, and give its name."
        )
    if isinstance(benchmark, Holdings):
        if benchmark.kind != "weight":
            raise InputError(
                "The benchmark is in shares, and needs weights. Give asset,weight or asset,value."
            )
        benchmark = benchmark.amounts
    if isinstance(benchmark, str | Integral):
        return str(benchmark)
    weights = {asset: w for asset, w in _numbers(benchmark, "benchmark").items() if w}
    if not weights:
        raise InputError("The benchmark has no weights. Give at least one asset a weight.")
    return weights


def _numbers(values: object, name: str) -> dict[Any, float]:
    return {key: fraction(x, f"{name}.{key}") for key, x in table(values, name).items()}


def _matched_returns(returns: dict[Any, float], assets: pd.Index) -> Floats:
    positions = match_names(assets, returns)
    if (positions < 0).any():
        raise InputError(
            f"{option('expected_returns')} has no return for {listing(assets[positions < 0])}. "
            "Give one for every asset, or leave those assets out."
        )
    return np.array(list(returns.values()))[positions]


LEAST_VARIANCE = Goal()
