"""What the objectives that go through `qp` share."""

from collections.abc import Iterator, Sequence

from portfolio_cg.errors import option
from portfolio_cg.portfolio.result import Binding, SolverReport
from portfolio_cg.qp import Settings, Solution


def bindings(found: Solution, rate: float) -> tuple[Binding, ...]:
    """`rate` is the change in the objective for a unit change in the quadratic."""
    return tuple(
        Binding(constraint.name, constraint.value, rate * multiplier, members)
        for constraint, multiplier, members in found.active()
    )


def solver_report(settings: Settings, solutions: Sequence[Solution]) -> SolverReport:
    """The work of all the solutions, and the residual of the last."""
    works = [each.work for each in solutions]
    preconditioners = {name for work in works for name in work.preconditioners}
    return SolverReport(
        method=settings.method.name,
        line_search=settings.method.line_search,
        iterations=sum(work.iterations for work in works),
        converged=True,
        kkt_residual=solutions[-1].kkt_residual,
        preconditioner=", ".join(sorted(preconditioners)) or "none",
        elimination=settings.elimination,
        subproblems=sum(work.subproblems for work in works),
        residuals=[trace for work in works for trace in work.residuals],
    )


def accuracy_warnings(residual: float) -> Iterator[str]:
    if residual > 1e-7:
        yield (
            f"At this {option('tol')} the weights are only approximate "
            f"(KKT residual {residual:.1e})."
        )
