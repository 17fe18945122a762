"""Run the conjugate gradient iteration, for portfolios, `minimize` and benchmarks alike."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.solver.direction import Operator, Ray, next_ray
from portfolio_cg.solver.line import Line, Objective, Point, Trial
from portfolio_cg.solver.memory import Memory
from portfolio_cg.solver.method import Method
from portfolio_cg.solver.result import Halt, Reason, Result


class Stop(NamedTuple):
    """The stop rule: success at a gradient norm of `gtol`, failure after `maxiter` or `seconds`."""

    gtol: float
    maxiter: int
    max_norm: bool = False  # the largest absolute entry, in place of the 2-norm
    seconds: float = math.inf

    def norm(self, gradient: Floats, squared_norm: float) -> float:
        return float(np.abs(gradient).max()) if self.max_norm else math.sqrt(squared_norm)


class _Stall:
    """Detects 50 failed or gainless steps in a row that move the gradient norm under 1%."""

    steps = 0
    norm = 0.0

    def goes_on(self, good_step: bool, norm: float) -> bool:
        if good_step or abs(norm - self.norm) > 0.01 * self.norm:
            self.steps, self.norm = 0, norm
        self.steps += 1
        return self.steps > 50


def descend(
    objective: Objective,
    point: Point,
    method: Method,
    stop: Stop,
    precondition: Operator | None = None,
    observe: Callable[[int, Point, float], object] | None = None,
) -> Result:
    """Minimise from `point`. `observe` sees each iteration's number, point and gradient norm."""

    def look_ahead(line: Line, ray: Ray, trial: Trial) -> bool:
        ahead = line.point(trial)
        squared_norm = float(ahead.gradient.dot(ahead.gradient))
        if stop.norm(ahead.gradient, squared_norm) <= stop.gtol:
            return True
        try:
            e = next_ray(method, precondition, ahead, squared_norm, (ray, trial))
        except Halt:
            return False
        return e.slope <= -method.constants.sigma * e.dd

    memory = Memory(method.memory, len(point.x)) if method.memory else None
    precondition = precondition if memory is None else memory
    deadline = time.thread_time() + stop.seconds if stop.seconds < math.inf else None
    iterations = unusable = 0
    last: tuple[Ray, Trial] | None = None
    moved, stall = True, _Stall()
    try:
        while True:
            squared_norm = float(point.gradient.dot(point.gradient))
            norm = stop.norm(point.gradient, squared_norm)
            if observe is not None and moved:
                observe(iterations, point, norm)
            if not (math.isfinite(squared_norm) and math.isfinite(point.value)):
                raise Halt(Reason.NOT_FINITE)
            if norm <= stop.gtol:
                reason = Reason.CONVERGED
                break
            if iterations >= stop.maxiter:
                raise Halt(Reason.MAX_ITERATIONS)
            if deadline is not None and time.thread_time() > deadline:
                raise Halt(Reason.TIME_LIMIT)

            if memory and not memory(point.gradient).dot(point.gradient) > 0:
                memory.forget()  # rounding has spoilt it
                last = None
            ray = next_ray(method, precondition, point, squared_norm, last)
            line = objective.line(point, ray.vector, ray.slope)
            first = 1.0 if method.unit_first_step or memory else _first_trial(ray, last)
            trial, accepted = method.search(
                line, first, method.constants, partial(look_ahead, line, ray)
            )

            # After a failed search a safeguarded method keeps any real gain, and restarts.
            gained = trial.change < -line.noise
            moved = accepted or gained
            fresh = last is None and not memory
            if not accepted and not (method.safeguarded and (moved or not fresh)):
                raise Halt(Reason.LINE_SEARCH_FAILED)
            if method.safeguarded and stall.goes_on(accepted and gained, norm):
                raise Halt(Reason.LINE_SEARCH_FAILED)
            last = (ray, trial) if accepted else None
            if moved:
                point = line.point(trial)
                iterations += 1
                unusable += ray.unusable
            if memory is not None and accepted:
                learnt = memory.learn(ray, trial, point.gradient, line.noise)
                last = None if learnt is None else (learnt, trial)
            elif memory:
                memory.forget()
    except Halt as halt:
        reason = halt.reason
    return Result(*point, iterations, objective.nfev, objective.njev, reason, unusable)


def _first_trial(ray: Ray, last: tuple[Ray, Trial] | None) -> float:
    """The step that promises the same fall as the last one, but at most ten times that step."""
    if last is None:
        return min(1.0, 1 / math.sqrt(ray.dd))
    previous, trial = last
    return trial.alpha * min(previous.slope / ray.slope, 10.0)
