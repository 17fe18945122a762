"""The `Portfolio` that `optimize` returns, and the records that it holds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portfolio_cg.display import Displayable, figures, largest_first, note_on_years, table_of
from portfolio_cg.errors import InputError, counted
from portfolio_cg.limits import shown_value
from portfolio_cg.provenance import Recorded
from portfolio_cg.qp import make_settings

if TYPE_CHECKING:
    from portfolio_cg.portfolio.problem import Problem


class Origin:
    """The problem that a result answers. Copies of the result share it."""

    def __init__(self, problem: "Problem") -> None:
        self.problem = problem

    def __deepcopy__(self, memo: object) -> "Origin":
        return self

    def __getstate__(self) -> dict[str, "Problem"]:
        # A user's own rule may not pickle, and the weights do not depend on it.
        return {"problem": replace(self.problem, settings=make_settings())}


@dataclass(frozen=True)
class Binding:
    """A limit that holds the portfolio back.

    `shadow_price` is the fall in the objective's value, at the margin, per unit of loosening. Under
    `max_volatility` it is the rise in the return per period.
    `assets` counts those that press against the limit, if it is a bound.
    """

    limit: str
    value: float
    shadow_price: float
    assets: int = 0


@dataclass(frozen=True)
class SolverReport:
    """`iterations` counts CG steps over all `subproblems`; `kkt_residual` is relative.

    `residuals` traces the convergence, one list a subproblem. `interior_steps` found the limits
    that bind. `too_slow` says that a named method gave way to a factorisation. At `unusable_steps`
    of the iterations the rule was undefined or not downhill, and steepest descent stood in.
    """

    method: str
    line_search: str
    iterations: int
    converged: bool
    kkt_residual: float
    preconditioner: str
    elimination: str
    subproblems: int
    residuals: list[list[float]] = field(repr=False, compare=False)
    interior_steps: int = 0
    too_slow: bool = False
    unusable_steps: int = 0

    @property
    def solved_by(self) -> str:
        """What did the work: the method, a `cholesky` or `woodbury` factorisation, or `direct`.

        That means that no subproblem took a second step, the first in which a rule has a say.
        """
        for name in ("cholesky", "woodbury"):
            if name in self.preconditioner:
                return name
        one_step = self.iterations <= self.subproblems and all(len(r) <= 2 for r in self.residuals)
        return "direct" if one_step and self.line_search != "none" else self.method


@dataclass(frozen=True)
class Attained:
    """The objective's `value`, per period, and a `bound` that no allowed weights pass, if known.

    `proven` says that no weights within the limits do better. After a search among names, `gap` is
    the most that others could gain, as a share of the figure that was sought.
    """

    name: str
    value: float
    bound: float | None
    proven: bool
    gap: float | None = None


@dataclass(frozen=True, eq=False)
class Relative:
    """A portfolio against an index, in sample. `tracking_error` is per year.

    `tracking_contributions` are each position's share of its square. An index that is only a series
    has no `index_weights` and no `active_share`.
    """

    index_weights: "pd.Series[float] | None" = field(repr=False)
    tracking_error: float
    active_share: float | None
    beta: float
    tracking_contributions: "pd.Series[float]" = field(repr=False)


@dataclass(frozen=True, eq=False)
class Departure:
    """How far the limits moved a portfolio from its rule's own `weights`.

    `tracking_error` to those is per year. `risk_share_shift` is the root mean square change in the
    assets' shares of the risk.
    """

    weights: "pd.Series[float]" = field(repr=False)
    tracking_error: float
    risk_share_shift: float

    def describe(self) -> str:
        return (
            "The limits forbid the rule's own weights, so these are the nearest, at a tracking "
            f"error of {self.tracking_error:.2%}. The risk shares moved by "
            f"{100 * self.risk_share_shift:.2g} points (root mean square)."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Displayable, Recorded):
    """Weights by asset with their figures, as `optimize` gives them. All figures are in sample.

    A portfolio keeps its risk model in memory, for its forecast and its reports. To collect
    thousands of them, keep only their `weights`.

    Attributes:
        weights: Each asset's share of the wealth. A weight on a bound equals it exactly.
        variance: The variance of the return, per period.
        annual_volatility: Its root, per year.
        expected_return: The mean return per period, or None if the model has no means.
        annual_return: The same, per year.
        periods_per_year: The model's number of periods in a year.
        risk_contributions: Each asset's share of the variance. They add up to one.
        binding: The limits that hold the weights back. Each has its name as `limit`, its `value`,
            its `shadow_price` and the number of `assets` at it. `limit_costs` adds what each costs.
        objective: The objective's `name` and its `value` per period. No allowed weights pass
            `bound`, and `proven` says that none do better. After a search among names, `gap` is the
            most that others could gain, as a share. Under `within`, they compare only with weights
            of no greater turnover.
        relative: The figures against any index: `tracking_error` per year, `active_share`, `beta`,
            the `index_weights`, and each asset's `tracking_contributions`. An index that is only a
            series has no weights and no active share.
        departure: If the limits forbade a rule's weights: those `weights`, the `tracking_error` to
            them per year, and the `risk_share_shift` as a root mean square.
        solver: The work that was done, such as `solved_by`, `iterations` and the `kkt_residual`.
        warnings: The model's warnings, and those about the limits and the weights.

    Example:
        >>> best = pcg.optimize(pcg.bundled_model(), pcg.Limits(long_only=True))
        >>> round(best.annual_volatility, 4), best.binding[0].limit
        (0.2092, 'long_only')
    """

    weights: "pd.Series[float]"
    variance: float
    expected_return: float | None
    periods_per_year: float
    risk_contributions: "pd.Series[float]" = field(repr=False)
    binding: tuple[Binding, ...]
    solver: SolverReport
    warnings: tuple[str, ...]
    objective: Attained = Attained("variance", math.nan, None, False)
    relative: Relative | None = None
    departure: Departure | None = None
    _origin: Origin | None = field(default=None, repr=False)

    @property
    def annual_volatility(self) -> float:
        return math.sqrt(self.variance * self.periods_per_year)

    @property
    def annual_return(self) -> float | None:
        if self.expected_return is None:
            return None
        return self.expected_return * self.periods_per_year

    def sharpe_ratio(self, risk_free: float = 0.0) -> float | None:
        """Give the Sharpe ratio per year, or None if the return is unknown or there is no risk.

        It is the portfolio's return less `risk_free`, over its volatility. In `summary` and in
        reports the rate is the one given to `optimize`, and any cash earns it too.

        Args:
            risk_free: The risk-free rate per year.
        """
        if self.annual_return is None or not self.variance:
            return None
        return (self.annual_return - risk_free) / self.annual_volatility

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, with its `weight` and `risk_share`.

        Holdings add `weight_now`. An index adds `tracking_share` and, if it has weights,
        `index_weight` and `active_weight`.
        """
        relative, held = self.relative, self._origin.problem.holdings if self._origin else None
        index = relative.index_weights if relative else None
        columns = {
            "weight": self.weights,
            "risk_share": self.risk_contributions,
            "weight_now": held,
            "index_weight": index,
            "active_weight": None if index is None else self.weights - index,
            "tracking_share": relative.tracking_contributions if relative else None,
        }
        return table_of(columns, "asset")

    def summary(self) -> "pd.Series[float]":
        """The figures of the weights, in sample. One that does not apply is NaN.

        `cvar` is per period, and `objective` is the objective's own figure as reports print it.
        `sharpe_ratio` is over the `risk_free` that was given, and `turnover` is from the holdings.
        """
        problem, weights = problem_behind(self), np.asarray(self.weights)
        profile, relative = problem.profile(weights), self.relative
        return figures(
            annual_volatility=self.annual_volatility,
            annual_return=self.annual_return,
            sharpe_ratio=self.sharpe_ratio(problem.goal.risk_free * weights.sum()),
            cvar=profile.cvar,
            max_drawdown=profile.max_drawdown,
            objective=problem.goal.shown(self.objective.value, self.periods_per_year),
            tracking_error=relative.tracking_error if relative else None,
            active_share=relative.active_share if relative else None,
            beta=relative.beta if relative else None,
            turnover=problem.turnover(weights),
            leverage=np.abs(weights).sum(),
            assets_held=int(np.count_nonzero(weights)),
        )

    def _heading(self) -> str:
        held = f"{np.count_nonzero(self.weights):,} of {counted(len(self.weights), 'asset')} held"
        kind = self._origin.problem.objective.kind if self._origin else self.objective.name
        search = ""
        if self._origin and self._origin.problem.chooses_names and not self.objective.proven:
            gap = self.objective.gap
            search = "" if gap == 0 else ", the best found" + (f", within {gap:.2%}" if gap else "")
        return f"{kind}, {held}{search}"

    def _figures(self) -> Mapping[Any, Any]:
        if self._origin is None:
            return {"annual_volatility": self.annual_volatility}
        shown: dict[Any, Any] = dict(self.summary().dropna().drop("assets_held"))
        goal = self._origin.problem.goal
        figure = shown.pop("objective", None)
        known = any(math.isclose(figure or 0, x, rel_tol=1e-6) for x in shown.values())
        if figure is not None and not known:
            shown[goal.title] = figure if goal.objective.measure.ratio else f"{figure:.2%}"
        if self.weights.min() >= 0 and math.isclose(shown["leverage"], 1):
            del shown["leverage"]
        return shown

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "", largest_first(self.to_frame(), "weight", "weight_now", "index_weight")
        values = {each.limit: shown_value(each.limit, each.value, 6) for each in self.binding}
        yield "", table_of({"value": pd.Series(values, dtype=object)}, "binding limit")

    def _note(self) -> str:
        fitted = self._origin is not None and self._origin.problem.model.observations
        note = "In sample, with cvar per period. forecast(portfolio) gives the risk to expect."
        return f"{note if fitted else ''} {note_on_years(self.periods_per_year)}".strip()


def problem_behind(portfolio: object) -> "Problem":
    """The problem that the portfolio answers. Raises InputError if it is not known."""
    if not (isinstance(portfolio, Portfolio) and portfolio._origin):
        raise InputError(
            f"Expected a Portfolio as optimize() returns it, not this {type(portfolio).__name__}."
        )
    return portfolio._origin.problem


@dataclass(frozen=True, eq=False)
class Profile:
    """The risk of any weights, per period. What needs a history is None without one.

    `next_variance` is a fair forecast only for weights that were not fitted to that history.
    """

    weights: "pd.Series[float]"
    variance: float
    expected_return: float | None
    risk_contributions: "pd.Series[float]"
    next_variance: float | None = None
    objective_value: float | None = None
    cvar: float | None = None
    max_drawdown: float | None = None
    relative: Relative | None = None
