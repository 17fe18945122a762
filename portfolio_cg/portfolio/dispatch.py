"""`solve`: hand the constraints to the goal's objective, and give the answer its labels."""

from collections.abc import Sequence
from itertools import filterfalse

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.limits import Constraint, MaxVolatility, allows_holding_nothing, budget_of
from portfolio_cg.portfolio.goal import LEAST_VARIANCE, Goal, objective_names
from portfolio_cg.portfolio.measures import risk_shares
from portfolio_cg.portfolio.objectives import OBJECTIVES, Answer, Task
from portfolio_cg.portfolio.result import Attained, Portfolio
from portfolio_cg.qp import Settings
from portfolio_cg.risk import RiskModel, operator_of, sample_of

_DUST = 1e-15


def solve(
    model: RiskModel,
    constraints: Sequence[Constraint],
    settings: Settings,
    start: Floats | None = None,
    goal: Goal = LEAST_VARIANCE,
    *,
    prove: bool = True,
) -> Portfolio:
    """The best weights for the goal. `model` comes from `goal.investable`.

    Without `prove`, a search among sets of assets seeks no bound, which saves most of its time.
    """
    refuse_unsupported(goal, constraints)
    if goal.objective.needs_history and sample_of(model) is None:
        raise InputError(
            f"{option('objective', goal.name)} works on the returns themselves, and this data is "
            f"only a covariance. Give {option('prices')} or {option('returns')}."
        )
    if budget_of(constraints) == 0 and goal.benchmark is None:
        _refuse_holding_nothing(len(model.assets), constraints)
    task = Task(model, constraints, settings, start, goal.confidence, goal.effort, prove)
    return _labelled(goal.objective.find(task), model, goal.name)


def refuse_unsupported(goal: Goal, constraints: Sequence[Constraint]) -> None:
    """Raises InputError for the limits that the goal's objective cannot keep."""
    refused = list(filterfalse(goal.objective.keeps, constraints))
    if not refused:
        return
    named = listing(dict.fromkeys(each.key for each in refused))
    if goal.benchmark is not None:
        raise InputError(f"{option('benchmark')} does not go with {named}. Keep one of them.")
    able = [name for name in objective_names() if all(map(OBJECTIVES[name].keeps, refused))]
    raise InputError(
        f"{option('objective', goal.name)} cannot keep {named}. Leave that out, or choose an "
        f"objective that can: {listing(able)}."
    )


def _refuse_holding_nothing(size: int, constraints: Sequence[Constraint]) -> None:
    seeks_return = any(isinstance(each, MaxVolatility) for each in constraints)
    if not seeks_return and allows_holding_nothing(size, constraints):
        raise InputError(
            f"With {option('budget', 0)}, the least risk is to hold nothing. Ask for a return, "
            f"with {option('target_return')} above zero or with {option('max_volatility')}."
        )


def _labelled(answer: Answer, model: RiskModel, name: str) -> Portfolio:
    # Where other limits use up the budget, rounding would pass for a holding or a short sale.
    weights = np.where(np.abs(answer.weights) < _DUST, 0.0, answer.weights)
    covariances = answer.covariances
    if covariances is None:
        covariances = operator_of(model).dot(weights)
    variance = answer.value if name == "variance" else max(0.0, float(weights @ covariances))
    shares = risk_shares(weights, covariances, variance)
    return Portfolio(
        weights=pd.Series(weights, model.assets, name="weight", copy=False),
        variance=variance,
        expected_return=None if model.mean is None else float(model.mean.to_numpy() @ weights),
        periods_per_year=model.periods_per_year,
        risk_contributions=pd.Series(shares, model.assets, name="risk_share", copy=False),
        binding=answer.binding,
        solver=answer.solver,
        warnings=(*model.warnings, *answer.warnings),
        objective=Attained(name, answer.value, answer.bound, answer.proven),
    )
