"""Find what each binding limit costs, by solving again without it.

Work is counted and never timed, so that a run repeats. Its unit is about one multiplication.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from portfolio_cg.covariance import LowRank
from portfolio_cg.errors import PortfolioError
from portfolio_cg.limits import (
    Constraint,
    Distance,
    bounds_of,
    cap_in,
    polyhedral,
)
from portfolio_cg.portfolio.problem import Problem
from portfolio_cg.portfolio.result import Portfolio
from portfolio_cg.progress import stage
from portfolio_cg.qp import make_settings
from portfolio_cg.risk import operator_of

_FEWEST, _MOST = 2, 25
# The allowance is about half of what it takes to start a command and read its data.
_ALLOWANCE, _ALLOWANCE_PER_ASSET = 3e9, 5e5
_PER_ASSET, _PER_ENTRY = 6_000, 30  # a subproblem's work beside its factorisation
_SEARCH_PER_ASSET = 3e6  # a search among names, or a linear programme
_PATH = 4  # factorisations of the whole covariance
_MOST_FREED = 100  # assets


def without_each_limit(best: Portfolio, problem: Problem) -> Iterator[tuple[str, Portfolio]]:
    """The optimum without each binding limit, by falling shadow price, while the allowance lasts.

    A limit without which there is no answer is passed over.
    """
    model = problem.model
    start = None if problem.chooses_names else np.asarray(best.weights)
    kept = "max_volatility" if problem.cap_sets_aim else None
    droppable = [each for each in best.binding if each.limit != kept]
    droppable.sort(key=lambda each: -each.shadow_price)
    allowance = _ALLOWANCE + _ALLOWANCE_PER_ASSET * len(model.assets)
    for tried, binding in enumerate(droppable[:_MOST]):
        if tried >= _FEWEST and allowance <= 0:
            return
        others = problem.without(binding.limit)
        if (
            problem.objective.needs_history
            and not problem.objective.uses_cg
            and _frees_many_assets(problem, others)
        ):
            continue
        try:
            with stage("Costing the limits"):
                freed = replace(others, settings=make_settings()).solve(
                    start, prove=best.objective.proven, explain=False
                )
        except PortfolioError:
            allowance -= _work(best, problem)
        else:
            allowance -= _work(freed, others)
            yield binding.limit, freed


def _frees_many_assets(problem: Problem, freed: Problem) -> bool:
    """Whether short sales open up on a large scale, so that a linear programme takes seconds."""
    size = len(problem.model.assets)

    def holds_few(limits: Sequence[Constraint]) -> bool:
        floored = np.isfinite(bounds_of(size, limits)[0]).sum()
        return size - floored <= _MOST_FREED or any(isinstance(each, Distance) for each in limits)

    return holds_few(problem.constraints) and not holds_few(freed.constraints)


def _work(found: Portfolio, problem: Problem) -> float:
    model, constraints, objective = problem.model, problem.constraints, problem.objective
    weights, size = np.asarray(found.weights), len(model.assets)
    if problem.chooses_names or not (objective.uses_cg or objective.rule):
        plain = objective.selects or all(map(polyhedral, constraints))
        return _SEARCH_PER_ASSET * size if plain and not cap_in(constraints) else np.inf
    centres = [each.centre for each in constraints if isinstance(each, Distance)]
    free = int(np.all(weights != [*bounds_of(size, constraints), *centres], axis=0).sum())
    covariance = operator_of(model)
    rank = len(covariance.strengths) if isinstance(covariance, LowRank) else size
    each_subproblem = free * min(free, rank) ** 2
    each_subproblem += size * (_PER_ASSET + _PER_ENTRY * len(constraints))
    work: float = each_subproblem * max(1, found.solver.subproblems)
    if centres:  # a warm start often fails here, and the central path counts as no subproblem
        work += _PATH * size * min(size, rank) ** 2
    return work
