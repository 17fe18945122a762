"""Minimise a variance through `qp` or `selection`, and turn the solution into an `Answer`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import LowRank
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import Region, discrete, held_in
from portfolio_cg.portfolio.result import Binding, SolverReport
from portfolio_cg.portfolio.solving.task import Answer, Task
from portfolio_cg.qp import Quadratic, Settings, Solution, make_settings, minimise
from portfolio_cg.risk import RiskModel, Variance, operator_of, why_singular
from portfolio_cg.severity import grave

if TYPE_CHECKING:
    from portfolio_cg.selection import Chosen


def least_uncapped(task: Task, risk: Variance) -> Answer:
    """The least of a variance, under any limits but a cap on risk."""
    model, constant = task.model, risk.constant
    quadratic = Quadratic(risk.covariance, risk.linear, risk.singular)
    size, singular = len(model.assets), why_singular(model)
    if singular and risk.singular and not task.constraints:
        raise InputError(
            f"The covariance is singular: {singular}. The minimum-variance weights are then not "
            f"unique, or only seem riskless. {_way_out_of_singularity(model)}"
        )
    found: Solution | Chosen
    if any(map(discrete, task.constraints)):
        from portfolio_cg.selection import select, select_trades  # slow to load, and seldom needed

        chosen = (select if held_in(task.constraints) is None else select_trades)(
            quadratic,
            size,
            task.constraints,
            task.settings,
            task.effort,
            task.start,
            prove=task.prove,
        )
        found, proven = chosen.solution, chosen.proven
        bound = None if chosen.bound is None else max(0.0, 2 * chosen.bound + constant) or None
    else:
        start = task.start
        if start is None and (own := risk.reference) is not None:
            start = own if all(each.excess(own) <= 0 for each in task.constraints) else None
        found = minimise(
            quadratic, Region(size, task.constraints), task.settings, start, explained=False
        )
        bound, proven = None, True
    variance = max(0.0, 2 * found.value + constant)
    if (quadratic.singular or constant) and variance <= found.rounding:
        variance, proven = 0.0, True
    plain = risk.covariance is operator_of(model) and risk.linear is None
    return Answer(
        found.weights,
        variance,
        variance if proven else bound,
        proven,
        _solver_report(task.settings, found),
        bindings(found, 2),
        accuracy_warnings(found.kkt_residual),
        found.gradient if plain else None,
        variance if plain else None,
        (risk, task.constraints),
    )


def projected_step(weights: Floats, gradient: Floats, region: Region) -> Solution:
    """The point of the region nearest to `weights - gradient`.

    That is `weights` itself if, and only if, they minimise a convex function that has this
    gradient there. So `qp` can check the answer of another solver, and price its limits.
    """
    ones = np.ones(len(weights))
    identity = LowRank(np.zeros((len(weights), 1)), np.ones(1), ones, ones)
    return minimise(Quadratic(identity, gradient - weights), region, make_settings(), weights)


def bindings(found: "Solution | Chosen", rate: float) -> tuple[Binding, ...]:
    """The limits that bind, with their shadow prices.

    `rate` is the change in the objective for a unit change in the quadratic.
    """
    merged: dict[str, Binding] = {}
    for constraint, multiplier, members in found.active():
        name, price = constraint.name, rate * multiplier
        if same := merged.get(name):  # the other side of a band
            price, members = price + same.shadow_price, members + same.assets
        merged[name] = Binding(name, float(constraint.stated), price, members)
    return tuple(merged.values())


def repriced(binding: Sequence[Binding], rate: float) -> tuple[Binding, ...]:
    """The same limits, priced in another unit."""
    return tuple(Binding(b.limit, b.value, rate * b.shadow_price, b.assets) for b in binding)


def rescaled(answer: Answer, rate: float) -> Answer:
    """The same answer, with its value and its prices in another unit."""
    value, binding = rate * answer.value, repriced(answer.binding, rate)
    return answer._replace(value=value, bound=answer.bound and rate * answer.bound, binding=binding)


def _solver_report(settings: Settings, found: "Solution | Chosen") -> SolverReport:
    work = found.work
    return SolverReport(
        method=settings.method.name,
        line_search=settings.method.line_search,
        iterations=work.iterations,
        converged=True,
        kkt_residual=found.kkt_residual,
        preconditioner=", ".join(sorted(work.preconditioners)) or "none",
        elimination=settings.elimination,
        subproblems=work.subproblems,
        residuals=work.residuals,
        interior_steps=work.interior_steps,
        too_slow=work.too_slow,
        unusable_steps=work.unusable_steps,
    )


def accuracy_warnings(residual: float) -> tuple[str, ...]:
    if residual <= 1e-7:
        return ()
    return (
        f"At this {option('tol')} the weights are only approximate (KKT residual {residual:.1e}).",
    )


def _way_out_of_singularity(model: RiskModel) -> str:
    if model.observations is None:
        return "Remove the redundant assets."
    # With a long history, auto is the sample covariance again.
    name = "auto" if model.observations <= len(model.assets) else "static"
    return f"Remove the redundant assets, or estimate with {option('estimator', name)}."


def singularity_warnings(model: RiskModel, riskless: bool) -> Iterator[str]:
    if not (singular := why_singular(model)):
        return
    effect = (
        "The zero variance of these weights is an artefact: they are NOT riskless."
        if riskless
        else "Other weights may be just as good, and the risk may be understated."
    )
    yield grave(
        f"The covariance is singular: {singular}. {effect} {_way_out_of_singularity(model)}"
    )
