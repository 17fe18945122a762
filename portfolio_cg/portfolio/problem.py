"""The `Problem` that every command solves: a risk model, a goal and limits, checked once."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import InfeasibleError, InputError, SolverError, listing, option
from portfolio_cg.limits import (
    Constraint,
    Labels,
    Limits,
    allows_holding_nothing,
    constraints_of,
    discrete,
    is_weight_bound,
    keeping_cash,
    limit_warnings,
    refreshed,
    trading_limits,
    turnover_cap,
    weight_bounds,
    weights_held,
    with_held,
    without,
    without_own_bound,
)
from portfolio_cg.market import Holdings
from portfolio_cg.portfolio.goal import DEFAULT_OBJECTIVE, LEAST_VARIANCE, TRACKING, Goal
from portfolio_cg.portfolio.measures import cvar, next_variance, risk_shares, worst_drawdown
from portfolio_cg.portfolio.objectives import OBJECTIVES, PARAMETERS, Objective
from portfolio_cg.portfolio.relative import departure_from, relative_to
from portfolio_cg.portfolio.result import (
    Attained,
    Origin,
    Portfolio,
    Profile,
    Relative,
    SolverReport,
)
from portfolio_cg.portfolio.solving import (
    WITHIN,
    Answer,
    Task,
    accuracy_warnings,
    explained,
    least_squares,
    least_turnover,
    nearest_to_rule,
    singularity_warnings,
    within_limits,
)
from portfolio_cg.qp import Settings, make_settings
from portfolio_cg.risk import (
    MarketIndex,
    RiskModel,
    operator_of,
    prices_behind,
    restricted,
    sample_of,
    takeover_warnings,
    variance_of,
    with_mean,
)
from portfolio_cg.severity import minor
from portfolio_cg.solver import unusable_rule_warnings

HIGHEST_RETURN = "return"
_DUST = 1e-15
_FEASIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """A goal and limits, compiled for the assets of one risk model.

    `whole` is the model as estimated. `model` has the assets that may be held, with any means that
    the goal gives them, and weights and `constraints` are over its assets.

    `aim` names the objective that is solved. It is the goal's, except that the least variance under
    `max_volatility` is the highest return. `parameters` are the goal's, lined up with the assets,
    and so are the `holdings` from which any trading is measured.
    """

    whole: RiskModel
    model: RiskModel
    index: MarketIndex | None
    goal: Goal
    limits: Limits
    constraints: Sequence[Constraint]
    settings: Settings
    aim: str
    parameters: Mapping[str, Any]
    holdings: Floats | None = None

    @classmethod
    def of(
        cls,
        whole: RiskModel,
        limits: Limits | None = None,
        goal: Goal = LEAST_VARIANCE,
        settings: Settings | None = None,
        keep_cash: bool = False,
    ) -> "Problem":
        """Compile the limits. Raises InputError if the parts do not fit together."""
        limits = checked_arguments(whole, limits)
        index = None if goal.index is None else MarketIndex.of(whole, goal.index)
        model = goal.with_means(_investable(whole, index), index)
        limits = _from_holdings(limits, model, keep_cash)
        constraints = constraints_of(limits, model, index)
        parameters = dict(goal.parameters)
        for name, each in PARAMETERS.items():
            if each.align and parameters[name] is not None:
                parameters[name] = each.align(parameters[name], model.assets, limits.budget)
        capped = goal.name == DEFAULT_OBJECTIVE and limits.max_volatility is not None
        aim, settings = HIGHEST_RETURN if capped else goal.name, settings or make_settings()
        held = None
        if (weights := weights_held(limits)) is not None:
            held = Labels(model.assets).spread(weights, "the holdings")
        elif goal.within is not None:
            raise InputError(
                f"{option('within')} needs the weights held now. Give {option('holdings')}."
            )
        return cls(whole, model, index, goal, limits, constraints, settings, aim, parameters, held)

    def seeking(self, name: str) -> "Problem":
        """The problem with another objective."""
        return replace(self, goal=self.goal.renamed(name), aim=name)

    def plus(self, *constraints: Constraint) -> "Problem":
        return replace(self, constraints=[*self.constraints, *constraints])

    def without(self, name: str) -> "Problem":
        """The problem without one limit. An asset's own bound gives way to the general one."""
        if name == WITHIN:
            return replace(self, holdings=None)
        if name.startswith("assets."):
            limits = without_own_bound(self.limits, name)
            others = [each for each in self.constraints if not is_weight_bound(each)]
            bounds = weight_bounds(limits, Labels(self.model.assets))
            return replace(self, limits=limits, constraints=[*bounds, *others])
        return replace(self, constraints=without(self.constraints, name))

    def trading_from(self, held: Floats | None) -> "Problem":
        """The problem for other holdings. With none, no limit on trading applies."""
        others = [each for each in self.constraints if each.name not in self.limits.on_trading]
        trading = () if held is None else trading_limits(self.limits, held)
        return replace(self, constraints=[*others, *trading], holdings=held)

    def on(self, estimate: RiskModel) -> "Problem":
        """The same problem for another estimate, which may lack some of the assets."""
        index = self.index and self.index.on(estimate)
        model = _investable(estimate, index)
        kept = self.model.assets.isin(model.assets)
        if self.goal.has_own_means and self.model.mean is not None:
            model = with_mean(model, self.model.mean[kept])
        return replace(
            self,
            whole=estimate,
            model=model,
            index=index,
            holdings=None if self.holdings is None else self.holdings[kept],
            constraints=refreshed(self.constraints, kept, model, index),
            parameters={
                name: x[kept] if isinstance(x, np.ndarray) else x
                for name, x in self.parameters.items()
            },
        )

    @property
    def held(self) -> Mask:
        """Which of the whole model's assets may be held."""
        return self.index.held if self.index else np.ones(len(self.whole.assets), dtype=bool)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.aim]

    @property
    def cap_sets_aim(self) -> bool:
        """Whether `max_volatility` has turned the least variance into the highest return."""
        return self.aim != self.goal.name

    @property
    def chooses_names(self) -> bool:
        """Whether the answer comes from a search among sets of assets."""
        return any(map(discrete, self.constraints))

    @property
    def uses_means(self) -> bool:
        return self.objective.uses_means or self.limits.target_return is not None

    def task(self, start: Floats | None = None, prove: bool = True) -> Task:
        given = self.model, self.index, self.constraints, self.parameters, self.settings
        return Task(*given, self.goal.effort, start, prove)

    def optimum(self, start: Floats | None = None) -> Portfolio:
        """`solve`, as a user gets it: against any index, and with the problem's own warnings."""
        best = self.solve(start)
        weights = np.asarray(best.weights)
        unused = () if best.departure else self.solver_warnings()  # nearing a rule takes CG
        warnings = (*self.warnings(), *unused, *self._warnings_on_means())
        warnings += tuple(takeover_warnings(self.model, weights))
        if not (warnings or self.index):
            return best
        return replace(best, warnings=best.warnings + warnings, relative=self._relative(weights))

    def solve(
        self, start: Floats | None = None, *, prove: bool = True, explain: bool = True
    ) -> Portfolio:
        """The best weights, checked against every limit.

        Without `prove`, a search among names seeks no bound. Without `explain`, an InfeasibleError
        names no limits. Both save time.
        """
        with self.explaining() if explain else nullcontext():
            task, within = self.task(start, prove), self.goal.within
            if within is None or self.holdings is None:
                return self.labelled(self.answer(task))
            return self.labelled(
                least_turnover(task, self.answer, self.holdings, within, self._loss)
            )

    def _loss(self, answer: Answer) -> float:
        """The figure that is sought, with the sign that makes less better.

        For a rule it is the volatility of the rule's weights and the tracking error to them, added
        in squares. Around the least variance, that sum is the volatility itself.
        """
        if not self.objective.rule:
            figure = self.objective.measure.shown(answer.value, 1)
            return -figure if self.objective.maximised else figure
        own = answer.weights if answer.rule is None else answer.rule
        risk = variance_of(self.model)
        return math.sqrt(risk.at(own) + risk.at(answer.weights - own))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns a bare InfeasibleError into one that names the conflict and its remedies."""
        try:
            yield
        except InfeasibleError as error:
            raise (error if error.conflict else explained(self.task())) from None

    def answer(self, task: Task) -> Answer:
        """The objective's answer to this problem's task, or to one that differs in its limits."""
        objective = self.objective
        if objective.needs_history and sample_of(self.model) is None:
            raise InputError(
                f"{option('objective', self.aim)} works on the returns themselves, and this data "
                f"is only a covariance. Give {option('prices')} or {option('returns')}."
            )
        if objective.rule:
            return nearest_to_rule(task, objective.find)
        sized = self.limits.budget or self.aim in (TRACKING, HIGHEST_RETURN)
        if not sized and allows_holding_nothing(
            len(self.model.assets), task.uncapped().constraints
        ):
            raise InputError(
                f"With {option('budget', 0)}, the least risk is to hold nothing. Ask for a return, "
                f"with {option('target_return')} above zero, or with "
                f"{option('objective', HIGHEST_RETURN)} and {option('max_volatility')}."
            )
        sign = -1 if objective.maximised else 1
        return within_limits(task, objective.find, selects=objective.selects, sign=sign)

    def nearest(self, weights: Floats, constraints: Sequence[Constraint]) -> Floats:
        """The weights of least tracking error to these under other constraints, unproven."""
        task = self.task(prove=False)._replace(constraints=constraints, settings=make_settings())
        return least_squares(task, variance_of(self.model, weights)).weights

    def labelled(self, answer: Answer) -> Portfolio:
        """Raises SolverError unless the answer keeps every limit, whatever found it."""
        model = self.model
        # Where other limits use up the budget, rounding would pass for a holding or a short sale.
        weights = np.where(np.abs(answer.weights) < _DUST, 0.0, answer.weights)
        self._check(weights)
        covariances, variance = answer.covariances, answer.variance
        if covariances is None:
            covariances = operator_of(model).dot(weights)
        if variance is None:
            variance = max(0.0, float(weights @ covariances))
        shares = risk_shares(weights, covariances, variance)
        departure = None if answer.rule is None else departure_from(answer.rule, weights, model)
        return Portfolio(
            weights=pd.Series(weights, model.assets, name="weight", copy=False),
            variance=variance,
            expected_return=self._mean(weights),
            periods_per_year=model.periods_per_year,
            risk_contributions=pd.Series(shares, model.assets, name="risk_share", copy=False),
            binding=answer.binding,
            solver=answer.solver,
            warnings=(
                *model.warnings,
                *singularity_warnings(model, not variance),
                *answer.warnings,
                *_method_warnings(answer.solver),
                *([minor(departure.describe())] if departure else ()),
            ),
            objective=self._attained(answer, variance),
            departure=departure,
            _origin=Origin(self),
        )

    def _attained(self, answer: Answer, variance: float) -> Attained:
        name, gap = self.goal.name, None
        if accuracy_warnings(answer.solver.kkt_residual):  # approximate weights prove nothing
            answer = answer._replace(bound=None, proven=False)
        if answer.bound is not None and self.chooses_names:
            value, bound = (
                self.objective.measure.shown(x, 1) for x in (answer.value, answer.bound)
            )
            gap = abs(bound / value - 1) if value else 0.0 if answer.proven else None
        if self.objective.rule:
            return Attained(name, variance, None, False, gap)
        if self.cap_sets_aim:
            return Attained(name, variance, variance if answer.proven else None, answer.proven, gap)
        return Attained(name, answer.value, answer.bound, answer.proven, gap)

    def _check(self, weights: Floats) -> None:
        tolerance = _FEASIBLE * max(1.0, float(np.abs(weights).max()))
        missed = [str(each) for each in self.constraints if each.excess(weights) > tolerance]
        if not abs(weights.sum() - self.limits.budget) <= tolerance:
            missed.insert(0, "the budget")
        if missed:
            raise SolverError(
                f"The weights that {option('objective', self.goal.name)} found miss "
                f"{listing(missed)}. Loosen a limit that leaves no room, or choose another "
                "objective."
            )

    def _mean(self, weights: Floats) -> float | None:
        return None if self.model.mean is None else float(self.model.mean.to_numpy() @ weights)

    def _relative(self, weights: Floats) -> Relative | None:
        return relative_to(self.index, weights, self.limits.budget) if self.index else None

    def turnover(self, weights: Floats) -> float | None:
        """The turnover from the holdings to these weights, or None without holdings."""
        return None if self.holdings is None else turnover_cap(0, self.holdings).measure(weights)

    def profile(self, weights: Floats) -> Profile:
        """The figures of any weights."""
        model, sample = self.model, sample_of(self.whole)
        covariances = operator_of(model).dot(weights)
        variance = max(0.0, float(weights @ covariances))
        measure = self.goal.objective.measure
        profile = Profile(
            pd.Series(weights, model.assets),
            variance,
            self._mean(weights),
            pd.Series(risk_shares(weights, covariances, variance), model.assets),
            objective_value=measure.fitted(weights, self.task()) if measure.fitted else None,
            relative=self._relative(weights),
        )
        if sample is None:
            return profile
        spread = np.zeros(len(self.whole.assets))
        spread[self.held] = weights
        returns = sample.returns @ spread
        return replace(
            profile,
            next_variance=next_variance(returns, sample),
            objective_value=profile.objective_value if measure.fitted else self.realised(returns),
            cvar=cvar(returns, self.goal.confidence),
            max_drawdown=worst_drawdown(returns),
        )

    def realised(self, returns: Floats, rows: slice | np.ndarray = slice(None)) -> float:
        """The objective's value for a portfolio's returns on these rows of the history."""
        sample, measure = sample_of(self.whole), self.goal.objective.measure
        if measure.active and self.index and sample:
            returns = returns - (sample.returns @ self.index.weights)[rows]
        return measure.of(returns, self.task())

    def of_each_asset(self) -> Floats:
        """The objective's value for each asset, held alone."""
        if self.index and self.aim == TRACKING:
            return np.sqrt(self.index.active_variance(1.0).of_each_asset())
        sample = sample_of(self.model)
        if sample is None or not self.goal.objective.needs_history:
            return operator_of(self.model).variances
        return np.array([self.realised(column) for column in sample.returns.T])

    def warnings(self) -> Iterator[str]:
        """For limits and terms that are valid, but perhaps not what was meant."""
        yield from limit_warnings(self.limits, self.constraints, self.index is not None)
        yield from self.goal.warnings()

    def warnings_on_aim(self) -> Iterator[str]:
        """For a result whose title does not say what was sought."""
        if self.cap_sets_aim:
            yield (
                f"Under a cap on volatility, the objective {self.goal.name} seeks the "
                "highest return within that cap. For the least risk, drop the cap. "
                f"{option('objective', HIGHEST_RETURN)} does the same without this warning."
            )

    def _warnings_on_means(self) -> Iterator[str]:
        if self.goal.has_own_means and not self.uses_means:
            given = option("views" if self.goal.views else "expected_returns")
            yield (
                f"{given} does not change these weights, since neither the objective nor a limit "
                f"uses returns. Add {option('objective', 'sharpe')}, {option('target_return')} or "
                f"{option('max_volatility')}."
            )
        if self.goal.objective.uses_means and not self.goal.has_own_means and sample_of(self.whole):
            yield (
                "These weights rest on past mean returns, which predict the future far worse than "
                f"past risk does. {option('views')} or {option('expected_returns')} replaces them."
            )

    def solver_warnings(self) -> Iterator[str]:
        if (
            not self.goal.objective.uses_cg
            and replace(self.settings, named=False) != make_settings()
        ):
            yield (
                f"{option('objective', self.goal.name)} does not use conjugate gradients, so the "
                "solver options have no effect."
            )


def _method_warnings(solver: SolverReport) -> Iterator[str]:
    yield from unusable_rule_warnings(solver.method, solver.unusable_steps, solver.iterations)
    if solver.too_slow:
        yield minor(
            f"{solver.method} converged too slowly, so a factorisation finished the solve. The "
            f"weights are the same. {option('preconditioner', 'none')} leaves it unaided."
        )


def _from_holdings(limits: Limits, model: RiskModel, keep_cash: bool) -> Limits:
    """The limits with any `Holdings` as weights, and a budget that spares any cash to be kept."""
    if isinstance(limits.holdings, Holdings):
        from portfolio_cg.market import held_among

        held = held_among(limits.holdings, model.assets, prices_behind(model))
        limits = with_held(limits, held, warn=True)
        return keeping_cash(limits, held.cash) if keep_cash else limits
    if keep_cash:
        return keeping_cash(limits, 1 - sum((weights_held(limits) or {}).values()))
    return limits


def _investable(whole: RiskModel, index: MarketIndex | None) -> RiskModel:
    return restricted(whole, index.held) if index and index.column is not None else whole


def terms_behind(
    best: Portfolio, model: RiskModel, limits: Limits | None, goal: Goal, from_holdings: bool
) -> tuple[Limits | None, Goal]:
    """The limits and the goal that chose `best`, where the caller gave none for the same assets."""
    problem = best._origin.problem if best._origin else None
    if problem is None or set(problem.whole.assets) != set(getattr(model, "assets", [None])):
        return limits, goal
    its_limits, its_goal = problem.limits, problem.goal
    if not from_holdings:
        its_goal = its_goal.without_within()
        its_limits = replace(
            its_limits, holdings=None, max_turnover=None, no_sell=False, max_trades=None
        )
    limits = its_limits if limits is None else limits
    return limits, its_goal if goal == LEAST_VARIANCE else goal


def checked_arguments(model: object, limits: object) -> Limits:
    if not isinstance(model, RiskModel):
        raise InputError(
            f"Expected a RiskModel, not {type(model).__name__}. Make one with estimate() or "
            "RiskModel.from_covariance()."
            + " To go on from its target, give its .portfolio."
            * hasattr(model, "portfolio")
        )
    return checked_limits(limits)


def checked_limits(limits: object) -> Limits:
    if not isinstance(limits, Limits | None):
        raise InputError(f"Expected Limits(...) or None, not {type(limits).__name__}.")
    return limits or Limits()
