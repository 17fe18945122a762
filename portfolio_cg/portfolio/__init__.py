"""From a risk model and limits to labelled weights.

`optimize` finds one `Portfolio` and `frontier` a line of them. A `Goal` names one of the
`OBJECTIVES` with its terms. `solve` is the same search for callers that hold constraints already,
`forecast` gives the risk to expect, and `Context` sets an answer beside others.
"""

from portfolio_cg.portfolio.context import Context, MethodRun, Profile, compare_methods
from portfolio_cg.portfolio.dispatch import refuse_unsupported, solve
from portfolio_cg.portfolio.forecast import Forecast, forecast, forecast_of
from portfolio_cg.portfolio.frontier import DEFAULT_POINTS, Frontier, frontier
from portfolio_cg.portfolio.goal import (
    LEAST_VARIANCE,
    Benchmark,
    ByAsset,
    Goal,
    GoalOptions,
    GoalTerms,
    goals_named,
    objective_names,
)
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE, cvar, worst_drawdown
from portfolio_cg.portfolio.minimum import checked_arguments, checked_limits, optimize
from portfolio_cg.portfolio.objectives import OBJECTIVES
from portfolio_cg.portfolio.result import Attained, Binding, Portfolio, SolverReport

__all__ = [
    "DEFAULT_CONFIDENCE",
    "DEFAULT_POINTS",
    "LEAST_VARIANCE",
    "OBJECTIVES",
    "Attained",
    "Benchmark",
    "Binding",
    "ByAsset",
    "Context",
    "Forecast",
    "Frontier",
    "Goal",
    "GoalOptions",
    "GoalTerms",
    "MethodRun",
    "Portfolio",
    "Profile",
    "SolverReport",
    "checked_arguments",
    "checked_limits",
    "compare_methods",
    "cvar",
    "forecast",
    "forecast_of",
    "frontier",
    "goals_named",
    "objective_names",
    "optimize",
    "refuse_unsupported",
    "solve",
    "worst_drawdown",
]
