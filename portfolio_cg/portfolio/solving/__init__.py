"""Solve any objective under any limits, from a `Task` to an `Answer`.

`least_squares` minimises a variance and `least_by_cuts` a piecewise linear measure, both under any
cap on risk. `within_limits` adds the limits on names to each. The highest return, the best ratios
and most caps are searches along a `Path` of quadratic problems, each started from its neighbours:

- for the Sharpe ratio, or the return under a cap, the least risk at each return;
- for diversification, the least variance at each weighted sum of volatilities;
- for a variance under a cap, the least of each blend of it with the capped variance.
"""

from portfolio_cg.portfolio.solving.aims import (
    best_ratio,
    highest_level,
    past_the_best_ratio,
)
from portfolio_cg.portfolio.solving.caps import least_by_cuts, least_squares, overshoot
from portfolio_cg.portfolio.solving.limits import explained, nearest_to_rule, within_limits
from portfolio_cg.portfolio.solving.path import Path, path_of_floor
from portfolio_cg.portfolio.solving.squares import (
    accuracy_warnings,
    bindings,
    projected_step,
    repriced,
    rescaled,
    singularity_warnings,
)
from portfolio_cg.portfolio.solving.task import (
    Answer,
    Finder,
    Task,
    UnboundedError,
    report_without_cg,
    with_work_of,
)
from portfolio_cg.portfolio.solving.turnover import WITHIN, least_turnover

__all__ = [
    "WITHIN",
    "Answer",
    "Finder",
    "Path",
    "Task",
    "UnboundedError",
    "accuracy_warnings",
    "best_ratio",
    "bindings",
    "explained",
    "highest_level",
    "least_by_cuts",
    "least_squares",
    "least_turnover",
    "nearest_to_rule",
    "overshoot",
    "past_the_best_ratio",
    "path_of_floor",
    "projected_step",
    "report_without_cg",
    "repriced",
    "rescaled",
    "singularity_warnings",
    "with_work_of",
    "within_limits",
]
