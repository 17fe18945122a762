"""Minimise the quadratic on one face, by conjugate gradients with the chosen rule."""

import math
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import Face
from portfolio_cg.qp.elimination import ELIMINATIONS, Orthogonal
from portfolio_cg.qp.preconditioning import plans
from portfolio_cg.qp.programme import Programme
from portfolio_cg.solver import Reason, minimize_quadratic

_ROUNDING = 1e-15
_STRAYING = 1e4  # a residual that grows this much is rounding, followed into the null space
_PASSES = 4  # CG updates its gradient by recurrence, so it is recomputed and CG run again


class FacePoint(NamedTuple):
    """A face's minimiser. `gap` is what the rows of the working set miss, if they contradict.

    A multiplier is positive on a cap and negative on a floor.
    """

    weights: Floats
    gradient: Floats
    multipliers: Floats
    gap: Floats
    working: Indices
    basis: Orthogonal


def minimise_on(problem: Programme, face: Face) -> FacePoint:
    """The minimum over the free weights, with the working set as equalities.

    Of the multipliers that make it stationary, these are the nearest to the face's own.
    """
    problem.work.subproblems += 1
    free, working = face.free.nonzero()[0], face.sides.nonzero()[0]
    rows, floors, targets = problem.region.rows(face)
    if len(targets) > 1:
        rows, targets = rows[working], np.where(face.sides > 0, targets, floors)[working]
    free_rows = rows.take(free, axis=1)
    basis = ELIMINATIONS[problem.settings.elimination](free_rows)
    weights = face.weights.copy()

    def meet_rows() -> Floats:
        gap: Floats = rows.dot(weights) - targets
        if gap.dot(gap) > (10 * _ROUNDING) ** 2:  # a needless nudge would swamp tiny weights
            weights[free] -= basis.shortest_move(gap)
            gap = rows.dot(weights) - targets
        return gap

    multipliers, gap = np.zeros((2, len(face.sides)))
    gap[working] = meet_rows()
    if basis.freedom:
        _minimise(problem, weights, free, basis)
        gap[working] = meet_rows()
    gradient, estimates = problem.gradient(weights), face.multipliers[working]
    multipliers[working] = estimates + basis.multipliers(gradient[free] + estimates.dot(free_rows))
    return FacePoint(weights, gradient, multipliers, gap, working, basis)


def _minimise(problem: Programme, weights: Floats, free: Indices, basis: Orthogonal) -> None:
    """Move the free weights, in place, to the least value that the basis can reach."""
    settings, work, block = problem.settings, problem.work, problem.block(free)
    hessian = block.hessian
    # Unit scale makes every rule and search behave alike for daily and for yearly data.
    scale = float(hessian.variances.sum()) / len(free)
    if scale == 0:
        return
    whole = len(free) == len(weights)
    offset = None if whole else problem.offset(weights, free)
    options = plans(problem, block, basis, scale)
    plan, spent, passes = None, 0, 0
    residuals: list[float] = []
    work.residuals.append(residuals)
    while passes < _PASSES:
        gradient = problem.gradient(weights) if whole else hessian.dot(weights[free])
        gradient = (gradient if offset is None else gradient + offset) / scale
        size = math.sqrt(gradient.dot(gradient))
        rounding = _ROUNDING * math.sqrt(len(free)) * problem.product_size(weights) / scale
        goal = max(settings.tol * size, rounding)
        # Twice: the first leaves rounding along the budget, which CG could never remove.
        reduced = basis.reduce(basis.project(gradient))
        if math.sqrt(reduced.dot(reduced)) <= goal:
            return
        plan = plan or next(options)
        trace: list[float] = []
        result = minimize_quadratic(
            lambda z: basis.reduce(hessian.dot(basis.expand(z))) / scale,
            reduced,
            settings.method,
            gtol=goal / 2,
            maxiter=min(plan.patience, settings.max_iter - spent),
            precondition=plan.precondition,
            trace=trace,
        )
        strayed = problem.singular and max(trace) > _STRAYING * trace[0]
        if not strayed:
            weights[free] += basis.expand(result.x)
        spent += result.nit
        work.iterations += result.nit
        work.unusable_steps += result.unusable_steps
        work.preconditioners.add(plan.name)
        residuals += [norm / size for norm in trace[bool(residuals) :]]
        if result.reason is Reason.MAX_ITERATIONS and spent >= settings.max_iter:
            raise SolverError(
                f"{settings.method.name} did not converge in {spent:,} iterations (relative "
                f"residual {residuals[-1]:.1e}, wanted {settings.tol:g}). Raise "
                f"{option('max_iter')}, or use the default {option('method')}, "
                f"{option('line_search')} and {option('preconditioner')}."
            )
        stronger = None if result.success and not strayed else next(options, None)
        plan = stronger or plan
        passes += stronger is None  # if rounding stalls every pass, the final check decides
