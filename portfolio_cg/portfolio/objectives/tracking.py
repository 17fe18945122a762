"""The least tracking error: the standard deviation of the return over a benchmark's."""

import math

from portfolio_cg.limits import Region
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.benchmark import active_risk_of
from portfolio_cg.portfolio.objectives.registry import Answer, Measure, Task, objective
from portfolio_cg.portfolio.objectives.squares import accuracy_warnings, bindings, solver_report
from portfolio_cg.qp import minimise

TRACKING_ERROR = Measure(
    "tracking error",
    "year",
    lambda excess, _: math.sqrt(measures.variance(excess)),
    lambda value, periods_per_year: value * math.sqrt(periods_per_year),
)


@objective("tracking-error", "the closest to a benchmark", TRACKING_ERROR)
def least_tracking_error(task: Task) -> Answer:
    active = active_risk_of(task.model)
    region = Region(len(task.model.assets), task.constraints)
    found = minimise(active.quadratic, region, task.settings, task.start)
    error = math.sqrt(max(0.0, 2 * found.value + active.constant))
    binding = bindings(found, 1 / error) if error else ()
    warnings = tuple(accuracy_warnings(found.kkt_residual))
    solver = solver_report(task.settings, [found])
    return Answer(found.weights, error, error, True, solver, binding, warnings)
