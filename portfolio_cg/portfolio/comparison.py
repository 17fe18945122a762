"""Solve one portfolio again by several CG methods, and compare their work."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from portfolio_cg.entry import entry_point
from portfolio_cg.errors import InputError, SolverError, at_command_line, option
from portfolio_cg.portfolio.result import Portfolio, problem_behind
from portfolio_cg.solver import Method, Rule, make_methods


@dataclass(frozen=True)
class MethodRun:
    """`portfolio` is None if the method failed. `distance` is its largest gap in a weight."""

    method: str
    portfolio: Portfolio | None
    seconds: float
    distance: float

    def fields(self) -> dict[str, object]:
        found = self.portfolio
        return {
            "method": self.method,
            "converged": found is not None,
            "iterations": found and found.solver.iterations,
            "seconds": self.seconds,
            "variance": found and found.variance,
            "kkt_residual": found and found.solver.kkt_residual,
            "weight_gap": self.distance,
        }


@entry_point
def compare_methods(
    portfolio: Portfolio,
    methods: str | Rule | Iterable[str | Rule] = "all",
    *,
    line_search: str | None = None,
    constants: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Solve a portfolio's problem again by each CG method, with no preconditioner.

    Args:
        portfolio: What `optimize` gave.
        methods: The rules, by name or as functions. "all" stands for every named rule.
        line_search: The name of the line search. The default is the portfolio's own.
        constants: Constants of the rules and the search, by name.

    Returns:
        A frame with a row for each method: whether it `converged`, its `iterations` and `seconds`,
        the `variance`, the `kkt_residual`, and the largest `weight_gap` to the portfolio.

    Example:
        >>> best = pcg.optimize(pcg.bundled_model())
        >>> pcg.compare_methods(best, ["msmss", "fr"])["iterations"].to_dict()
        {'msmss': 3, 'fr': 3}
    """
    rules = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    if not rules:
        raise InputError("Name at least one method, or 'all'.")
    search = line_search or problem_behind(portfolio).settings.method.line_search
    named = {each.name: each for each in make_methods(rules, search, constants or {})}
    return pd.DataFrame([run.fields() for run in method_runs(portfolio, named)]).set_index("method")


def method_runs(
    best: Portfolio,
    methods: Mapping[str, Method],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[MethodRun]:
    """Each method, under its label, on the same problem and with no preconditioner."""
    problem = problem_behind(best)
    if not problem.goal.objective.uses_cg:
        way = f"Drop {option('compare')}." if at_command_line() else "Choose another objective."
        raise InputError(
            f"{option('objective', problem.goal.name)} runs no CG method, so there is nothing to "
            f"compare. {way}"
        )
    runs = []
    for name, method in methods.items():
        unaided = replace(problem.settings, method=method, preconditioner="none", named=True)
        begun = time.perf_counter()
        try:
            found = replace(problem, settings=unaided).solve(prove=False)
        except SolverError:
            found = None
        seconds = time.perf_counter() - begun
        distance = math.nan if found is None else float((found.weights - best.weights).abs().max())
        runs.append(MethodRun(name, found, seconds, distance))
        progress(len(runs), len(methods))
    return runs
