"""The least variance: the model's covariance goes to `qp`."""

from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Region
from portfolio_cg.portfolio.objectives.registry import Answer, Task, objective
from portfolio_cg.portfolio.objectives.squares import accuracy_warnings, bindings, solver_report
from portfolio_cg.qp import Quadratic, minimise
from portfolio_cg.risk import operator_of, why_singular


@objective("variance", "the least volatility")
def least_variance(task: Task) -> Answer:
    model = task.model
    singular = why_singular(model)
    if singular and not task.constraints:
        raise InputError(
            f"The covariance is singular: {singular}. The minimum-variance weights are then not "
            f"unique, or only seem riskless. {_way_out_of_singularity()}"
        )
    quadratic = Quadratic(operator_of(model), singular=bool(singular))
    region = Region(len(model.assets), task.constraints)
    found = minimise(quadratic, region, task.settings, task.start)
    variance = max(0.0, 2 * found.value)
    if singular and variance <= found.rounding:
        variance = 0.0
    warnings = tuple(accuracy_warnings(found.kkt_residual))
    if singular:
        warnings = (_singularity_warning(singular, riskless=not variance), *warnings)
    solver = solver_report(task.settings, [found])
    return Answer(
        found.weights,
        variance,
        variance,
        True,
        solver,
        bindings(found, 2),
        warnings,
        found.gradient,
    )


def _way_out_of_singularity() -> str:
    return f"Remove the redundant assets, or estimate with {option('estimator', 'auto')}."


def _singularity_warning(singular: str, riskless: bool) -> str:
    effect = (
        "The zero variance of these weights is an artefact: they are NOT riskless."
        if riskless
        else "Other weights may be just as good, and the risk may be understated."
    )
    return f"The covariance is singular: {singular}. {effect} {_way_out_of_singularity()}"
