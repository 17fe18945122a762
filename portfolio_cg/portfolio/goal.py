"""Check an objective and its terms, and keep them as a `Goal`."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias, TypedDict, cast

import pandas as pd

from portfolio_cg.errors import InputError, listing, option, suggestion
from portfolio_cg.limits import fraction, lacks_percent_sign
from portfolio_cg.market import Holdings
from portfolio_cg.portfolio.by_asset import ByAsset, checked_weights, numbers_by_asset, one_for_each
from portfolio_cg.portfolio.objectives import OBJECTIVES, PARAMETERS, Objective
from portfolio_cg.portfolio.views import View, checked_views, implied_returns, with_views
from portfolio_cg.qp import MOST_EFFORT, Settings, SolverOptions, make_settings
from portfolio_cg.risk import MarketIndex, RiskModel, index_column, with_mean
from portfolio_cg.severity import grave, minor

Benchmark: TypeAlias = "str | int | ByAsset | Holdings"

DEFAULT_OBJECTIVE = "variance"
TRACKING = "tracking-error"
_SUSPECT = 1  # a year: from here on, a percentage was more likely meant


class FurtherTerms(TypedDict, total=False):
    """The keywords that `optimize` and its kin take beside those that they spell out."""

    relative_to: "Benchmark | None"
    views: Any
    risk_budgets: "ByAsset | None"


class AllocationTerms(FurtherTerms, total=False):
    risk_free: float | str
    within: float | str | None


class OptimumTerms(AllocationTerms, total=False):
    target: "ByAsset | Holdings | None"


class Options(OptimumTerms, SolverOptions, total=False):
    """Those, and the solver's options."""


class FrontierOptions(FurtherTerms, SolverOptions, total=False):
    """Those that `frontier` does not spell out."""


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Settings]:
    """The goal's terms among these keywords, and the solver's settings from the rest."""
    solver = {key: x for key, x in options.items() if key in SolverOptions.__annotations__}
    return {key: x for key, x in options.items() if key not in solver}, make_settings(**solver)


class GoalTerms(OptimumTerms, total=False):
    """What several objectives can share, as they do in a backtest."""

    confidence: float | str
    benchmark: "Benchmark | None"
    expected_returns: "ByAsset | None"
    effort: int


@dataclass(frozen=True, init=False)
class Goal:
    """An objective with its terms. `index` is a column's label, or weights by asset.

    `name` is the objective in force: a benchmark turns variance into tracking-error, and a
    parameter such as `target` into its own. `parameters` are those that the objectives declare.
    With `within`, the aim is the least turnover that comes within that share of the best.
    """

    name: str
    index: str | dict[Any, float] | None
    expected_returns: dict[Any, float] | None
    views: tuple[View, ...]
    effort: int
    within: float | None
    parameters: dict[str, Any]

    def __init__(
        self,
        objective: str = DEFAULT_OBJECTIVE,
        *,
        benchmark: "Benchmark | None" = None,
        relative_to: "Benchmark | None" = None,
        expected_returns: "ByAsset | None" = None,
        views: Any = None,
        effort: int = 1,
        within: float | str | None = None,
        **parameters: object,
    ) -> None:
        if not (isinstance(effort, Integral) and 1 <= effort <= MOST_EFFORT):
            raise InputError(
                f"{option('effort')} must be a whole number from 1 to {MOST_EFFORT:,}, not "
                f"{effort!r}."
            )
        if expected_returns is not None:
            expected_returns = numbers_by_asset(expected_returns, "expected_returns")
        vars(self).update(
            name=_name_in_force(objective, _choices({"benchmark": benchmark, **parameters})),
            parameters=_checked_parameters(parameters),
            index=_one_index(benchmark, relative_to),
            expected_returns=expected_returns,
            views=() if views is None else checked_views(views),
            effort=int(effort),
            within=None if within is None else _checked_within(within),
        )

    def renamed(self, name: str) -> "Goal":
        """Another objective on the same terms."""
        goal = copy.copy(self)
        vars(goal)["name"] = name
        return goal

    def without_within(self) -> "Goal":
        goal = copy.copy(self)
        vars(goal)["within"] = None
        return goal

    @property
    def risk_free(self) -> float:
        return cast(float, self.parameters["risk_free"])

    @property
    def confidence(self) -> float:
        """Every report gives the CVaR at this level, whatever the objective."""
        return float(self.parameters["confidence"])

    @property
    def has_own_means(self) -> bool:
        return self.expected_returns is not None or bool(self.views)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.name]

    @property
    def title(self) -> str:
        """What reports call the figure, in the middle of a sentence: "volatility", "CVaR 95%"."""
        return self.objective.measure.title.format(confidence=f"{100 * self.confidence:.10g}%")

    @property
    def unit(self) -> str:
        """The figure shown is per "year" or per "period", or has no unit."""
        return self.objective.measure.unit

    def shown(self, value: float, periods_per_year: float) -> float:
        """A value or a bound as the number that reports print: a variance as a volatility."""
        return self.objective.measure.shown(value, periods_per_year)

    def with_means(self, model: RiskModel, index: MarketIndex | None) -> RiskModel:
        """The model with the user's own means, if any. Views adjust any expected returns."""
        if self.expected_returns is not None:
            annual = one_for_each(self.expected_returns, model.assets, "expected_returns", "return")
        elif self.views:
            annual = implied_returns(model, index, self.risk_free)
        else:
            return model
        if self.views:
            annual = with_views(annual, self.views, model)
        return with_mean(model, annual / model.periods_per_year)

    def warnings(self) -> Iterator[str]:
        """For terms that are valid, but perhaps not what was meant."""
        returns = [*(self.expected_returns or {}).items(), *(view[:2] for view in self.views)]
        if huge := [f"{name} {x:.0%}" for name, x in returns if lacks_percent_sign(x, _SUSPECT)]:
            yield grave(
                f"Expected returns are read as {listing(huge, 3)} a year. If that is too high, add "
                "the % sign to each."
            )
        if lacks_percent_sign(self.risk_free, _SUSPECT):
            yield f"The risk-free rate is {self.risk_free:.0%}. For a percentage, add the % sign."
        if self.views and self.index is None and self.expected_returns is None:
            yield minor(
                "With no index, the views adjust the returns that equal weights imply. "
                f"{option('relative_to')} gives the market's own weights."
            )
        if isinstance(self.index, dict) and abs((total := sum(self.index.values())) - 1) > 1e-3:
            yield (
                f"The benchmark's weights add up to {total:.1%}, not 100%. The rest is taken as "
                "cash."
            )


def goals_named(names: str | Sequence[str], **terms: Any) -> list[Goal]:
    """One goal for each objective. A term that chooses one of them goes to that one alone."""
    listed = [_known_name(name) for name in ([names] if isinstance(names, str) else names)]
    if not listed:
        raise InputError(f"Name at least one objective: {listing(objective_names(), 12)}.")
    owned = {key: name for key, name in _choices(terms).items() if key in PARAMETERS}
    owned = {key: name for key, name in owned.items() if name in listed}
    goals = [
        Goal(name, **{key: x for key, x in terms.items() if owned.get(key, name) == name})
        for name in listed
    ]
    return list({goal.name: goal for goal in goals}.values())


def assets_to_hold(assets: pd.Index, terms: GoalTerms) -> pd.Index:
    """All but an index's own column."""
    index = _one_index(terms.get("benchmark"), terms.get("relative_to"))
    return assets[~index_column(index, assets)] if isinstance(index, str) else assets


def objective_names() -> list[str]:
    """Those that need no more than their name, the default first."""
    return sorted(
        OBJECTIVES.keys() - {TRACKING, "target"}, key=lambda n: (n != DEFAULT_OBJECTIVE, n)
    )


def _checked_within(value: object) -> float:
    share = fraction(value, option("within"))
    if share < 0 or lacks_percent_sign(share, _SUSPECT):
        raise InputError(f"{option('within')} is a share from zero, as in 1% or 0.01, not {value}.")
    return float(share)


def _known_name(objective: object) -> str:
    name = str(objective).strip().lower().replace("_", "-")
    if name not in OBJECTIVES:
        hint = suggestion(objective, objective_names())
        raise InputError(f"Unknown objective '{objective}'. {hint}")
    return name


def _choices(terms: Mapping[str, object]) -> dict[str, str]:
    """The terms given that choose an objective, each with its choice."""
    choices = {} if terms.get("benchmark") is None else {"benchmark": TRACKING}
    for key, each in PARAMETERS.items():
        if each.default is None and terms.get(key) is not None:
            choices[key] = next(name for name, x in OBJECTIVES.items() if each in x.parameters)
    return choices


def _name_in_force(objective: object, choices: Mapping[str, str]) -> str:
    name = _known_name(objective)
    chosen_by = option("objective", name)
    for key, chosen in choices.items():
        if name not in (DEFAULT_OBJECTIVE, chosen):
            way_out = "Keep one of them."
            if "benchmark" in choices:
                way_out = f"To measure against the index only, give it as {option('relative_to')}."
            raise InputError(
                f"{option(key)} chooses the objective {chosen}, so it does not go with "
                f"{chosen_by}. {way_out}"
            )
        name, chosen_by = chosen, option(key)
    if name == TRACKING and not choices:
        raise InputError(f"Tracking error needs something to track. Give {option('benchmark')}.")
    return name


def _checked_parameters(given: Mapping[str, object]) -> dict[str, Any]:
    for name in given.keys() - PARAMETERS.keys():
        raise TypeError(f"Unexpected keyword argument '{name}'.")
    return {
        name: each.check(given[name]) if given.get(name) is not None else each.checked_default
        for name, each in PARAMETERS.items()
    }


def _one_index(benchmark: object, relative_to: object) -> str | dict[Any, float] | None:
    given = {"benchmark": benchmark, "relative_to": relative_to}
    indices = [_checked_index(x, name) for name, x in given.items() if x is not None]
    if len(indices) == 2 and indices[0] != indices[1]:
        raise InputError(
            f"{option('benchmark')} and {option('relative_to')} give two indices. Keep one of them."
        )
    return indices[0] if indices else None


def _checked_index(index: object, name: str) -> str | dict[Any, float]:
    if isinstance(index, pd.Series) and isinstance(index.index, pd.DatetimeIndex):
        raise InputError(
            f"{option(name)} takes a column's name, or weights by asset. Add this series to the "
            "data as a column, and give its name."
        )
    return str(index) if isinstance(index, str | Integral) else checked_weights(index, name)


LEAST_VARIANCE = Goal()
