"""From a risk model and limits to labelled weights.

`optimize` finds one `Portfolio` and `frontier` a line of them. `solve` is the same search for
callers that hold constraints already, and `Context` sets an answer beside others.
"""

from portfolio_cg.portfolio.context import Context, MethodRun, compare_methods
from portfolio_cg.portfolio.frontier import DEFAULT_POINTS, Frontier, frontier
from portfolio_cg.portfolio.minimum import checked_arguments, checked_limits, optimize
from portfolio_cg.portfolio.result import Binding, Portfolio, SolverReport
from portfolio_cg.portfolio.variance import solve

__all__ = [
    "DEFAULT_POINTS",
    "Binding",
    "Context",
    "Frontier",
    "MethodRun",
    "Portfolio",
    "SolverReport",
    "checked_arguments",
    "checked_limits",
    "compare_methods",
    "frontier",
    "optimize",
    "solve",
]
