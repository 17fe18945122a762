"""Find labelled weights from a risk model and limits.

A `Problem` holds a model, a `Goal` and limits, and every command works on one. A goal names one of
the `OBJECTIVES` with its terms. `optimize` finds one `Portfolio` and `frontier` a line of them,
`forecast` gives the risk to expect, and `Context` sets an answer beside others.
"""

from portfolio_cg.portfolio.by_asset import ByAsset, read_weights
from portfolio_cg.portfolio.comparison import MethodRun, compare_methods, method_runs
from portfolio_cg.portfolio.context import Context, limit_costs
from portfolio_cg.portfolio.forecasting import Forecast, forecast, forecast_to_show
from portfolio_cg.portfolio.frontiers import (
    DEFAULT_POINTS,
    Frontier,
    frontier,
    frontier_of,
    of_least_risk,
)
from portfolio_cg.portfolio.goal import (
    LEAST_VARIANCE,
    AllocationTerms,
    Benchmark,
    Goal,
    GoalTerms,
    Options,
    assets_to_hold,
    goals_named,
    objective_names,
    split_options,
)
from portfolio_cg.portfolio.means import returns_column
from portfolio_cg.portfolio.measures import DEFAULT_CONFIDENCE, cvar, worst_drawdown
from portfolio_cg.portfolio.minimum import optimize
from portfolio_cg.portfolio.objectives import OBJECTIVES, PARAMETERS
from portfolio_cg.portfolio.problem import Problem, checked_arguments, checked_limits, terms_behind
from portfolio_cg.portfolio.result import (
    Attained,
    Binding,
    Origin,
    Portfolio,
    Profile,
    Relative,
    SolverReport,
    problem_behind,
)
from portfolio_cg.portfolio.slack import (
    LimitReached,
    Slack,
    never_binding,
    slack_of_frontier,
)

__all__ = [
    "DEFAULT_CONFIDENCE",
    "DEFAULT_POINTS",
    "LEAST_VARIANCE",
    "OBJECTIVES",
    "PARAMETERS",
    "AllocationTerms",
    "Attained",
    "Benchmark",
    "Binding",
    "ByAsset",
    "Context",
    "Forecast",
    "Frontier",
    "Goal",
    "GoalTerms",
    "LimitReached",
    "MethodRun",
    "Options",
    "Origin",
    "Portfolio",
    "Problem",
    "Profile",
    "Relative",
    "Slack",
    "SolverReport",
    "assets_to_hold",
    "checked_arguments",
    "checked_limits",
    "compare_methods",
    "cvar",
    "forecast",
    "forecast_to_show",
    "frontier",
    "frontier_of",
    "goals_named",
    "limit_costs",
    "method_runs",
    "never_binding",
    "objective_names",
    "of_least_risk",
    "optimize",
    "problem_behind",
    "read_weights",
    "returns_column",
    "slack_of_frontier",
    "split_options",
    "terms_behind",
    "worst_drawdown",
]
