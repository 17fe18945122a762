"""Run one solver on one problem, and record the outcome."""

import time
from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.peers import load_peer, run_peer
from portfolio_cg.bench.problems import Instance, SuiteProblem
from portfolio_cg.solver import Function, Method, QuadraticFunction, Result, Stop, descend

PEER_SEARCH = "own"


@dataclass(frozen=True)
class Task:
    """One solver to run on one problem. `solver` is one of our methods, or a peer's name."""

    suite: str
    problem: SuiteProblem
    solver: Method | str
    stop: Stop

    @property
    def name(self) -> str:
        return self.solver if isinstance(self.solver, str) else self.solver.name


@dataclass(frozen=True)
class Run:
    """The outcome of one solver on one problem.

    `seconds` is CPU time, and `gradient_norm` is in the norm of the suite's stop rule.
    """

    suite: str
    problem: int
    function: str
    n: int
    method: str
    line_search: str
    converged: bool
    iterations: int
    f_evaluations: int
    g_evaluations: int
    seconds: float
    f: float
    gradient_norm: float
    reason: str
    unusable_steps: int = 0


def execute(task: Task) -> Run:
    solver, problem = task.solver, task.problem
    if isinstance(solver, str):
        load_peer(solver)
    instance = problem.build()
    with np.errstate(all="ignore"):
        began = time.thread_time()
        result = _solve(solver, instance, task.stop)
        seconds = time.thread_time() - began
        # From the point itself, so that the row does not rest on the solver's word.
        value, gradient = instance.evaluate(result.x)
        norm = task.stop.norm(gradient, float(gradient.dot(gradient)))
    return Run(
        suite=task.suite,
        problem=problem.number,
        function=problem.function,
        n=problem.n,
        method=task.name,
        line_search=PEER_SEARCH if isinstance(solver, str) else solver.line_search,
        converged=result.success,
        iterations=result.nit,
        f_evaluations=result.nfev,
        g_evaluations=result.njev,
        seconds=seconds,
        f=float(value),
        gradient_norm=norm,
        reason=result.reason.value,
        unusable_steps=result.unusable_steps,
    )


def _solve(solver: Method | str, instance: Instance, stop: Stop) -> Result:
    if isinstance(solver, str):
        return run_peer(solver, instance, stop)

    def evaluate(x: Floats) -> tuple[float, Floats]:
        value, gradient = instance.evaluate(x)
        return float(value), gradient

    function = Function(evaluate, tuned=solver.safeguarded and not solver.memory)  # as `minimize`
    start = function.point(instance.x0)
    if instance.product is None:
        return descend(function, start, solver, stop)
    result = descend(QuadraticFunction(instance.product), start, solver, stop)
    return replace(result, nfev=result.nfev + 1, njev=result.njev + 1)
