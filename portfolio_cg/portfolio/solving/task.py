"""Define `Task` and `Answer`, the input and the output of every objective."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError
from portfolio_cg.limits import Constraint, Region, RiskCap, polyhedral
from portfolio_cg.portfolio.result import Binding, SolverReport
from portfolio_cg.qp import Settings
from portfolio_cg.risk import MarketIndex, RiskModel, Variance


class UnboundedError(InputError):
    """The objective improves without end, so it has no best weights."""


class Task(NamedTuple):
    """What an objective is given: the model, the constraints and the solver's settings.

    `parameters` has the value of every objective's parameters, by name.

    `start` is only a hint, and need not keep the constraints. `effort` and `prove` are for a search
    among sets of assets: how long, and whether for a bound.
    """

    model: RiskModel
    benchmark: MarketIndex | None
    constraints: Sequence[Constraint]
    parameters: Mapping[str, Any]
    settings: Settings
    effort: int
    start: Floats | None = None
    prove: bool = True

    def plus(self, *constraints: Constraint) -> "Task":
        return self._replace(constraints=[*self.constraints, *constraints])

    def only(self, wanted: Callable[[Constraint], bool]) -> "Task":
        return self._replace(constraints=list(filter(wanted, self.constraints)))

    def uncapped(self) -> "Task":
        return self.only(lambda each: not isinstance(each, RiskCap))

    def region(self) -> Region:
        """Where the polyhedral constraints hold."""
        return Region(len(self.model.assets), list(filter(polyhedral, self.constraints)))


class Answer(NamedTuple):
    """Weights, and the objective's `value` there. No allowed weights do better than `bound`.

    `covariances` is the model's covariance times the weights, and `variance` their variance, if
    those are at hand. `subproblem` is the last variance that was minimised, with its constraints.
    `rule` has a rule's own weights if the limits forbade them, and `value` is then the variance of
    the return over theirs.
    """

    weights: Floats
    value: float
    bound: float | None
    proven: bool
    solver: SolverReport
    binding: tuple[Binding, ...] = ()
    warnings: tuple[str, ...] = ()
    covariances: Floats | None = None
    variance: float | None = None
    subproblem: tuple[Variance, Sequence[Constraint]] | None = None
    rule: Floats | None = None


Finder = Callable[[Task], Answer]


def report_without_cg(
    method: str, iterations: int = 0, subproblems: int = 0, residual: float = 0.0
) -> SolverReport:
    return SolverReport(method, "none", iterations, True, residual, "none", "none", subproblems, [])


def with_work_of(answer: Answer, steps: Collection[Answer]) -> Answer:
    """The answer, reported with the work of all the steps that led to it."""
    reports = [each.solver for each in steps]
    used = {name for each in reports for name in each.preconditioner.split(", ")} - {"none"}
    solver = replace(
        answer.solver,
        iterations=sum(each.iterations for each in reports),
        preconditioner=", ".join(sorted(used)) or "none",
        subproblems=sum(each.subproblems for each in reports),
        residuals=[trace for each in reports for trace in each.residuals],
        interior_steps=sum(each.interior_steps for each in reports),
        too_slow=any(each.too_slow for each in reports),
        unusable_steps=sum(each.unusable_steps for each in reports),
    )
    return answer._replace(solver=solver)
