"""The minimum on one face, by the user's CG rule through the one loop."""

import math
from dataclasses import dataclass, field

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError, option
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.elimination import ELIMINATIONS, Orthogonal
from portfolio_cg.qp.preconditioning import plans
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import Settings
from portfolio_cg.solver import Reason, minimize_quadratic

_ROUNDING = 1e-15
_PASSES = 4  # CG updates its gradient by recurrence, so it is recomputed and CG run again


@dataclass(frozen=True)
class FacePoint:
    """A face's minimiser. `gap` is what the active rows still miss, if they contradict."""

    weights: Floats
    gradient: Floats
    multipliers: Floats
    gap: Floats
    basis: Orthogonal


@dataclass
class Work:
    """What a solve has cost. `residuals` are relative, one list a subproblem."""

    iterations: int = 0
    subproblems: int = 0
    preconditioners: set[str] = field(default_factory=set)
    residuals: list[list[float]] = field(default_factory=list)


class Problem:
    """A quadratic, a region and the settings, with a tally of the work done on them."""

    def __init__(self, quadratic: Quadratic, region: Region, settings: Settings) -> None:
        self.quadratic = quadratic
        self.covariance = covariance = quadratic.hessian
        self.singular = quadratic.singular
        self.region = region
        self.settings = settings
        self.volatility = np.sqrt(covariance.variances)
        self.highest_volatility = float(self.volatility.max())
        self.guarded_volatility = self.volatility + 1e-6 * self.highest_volatility  # never zero
        linear = quadratic.linear
        self._linear_size = 0.0 if linear is None else float(np.abs(linear).max())
        self.work = Work()

    def product_size(self, weights: Floats) -> float:
        """A bound on the terms that the gradient sums, and so the scale of its rounding error."""
        sizes = np.abs(weights)
        spread = self.highest_volatility * sizes.sum() if self.singular else self.volatility @ sizes
        return self.highest_volatility * float(spread) + self._linear_size

    def minimise_on(self, face: Face) -> FacePoint:
        """Subproblem: the minimum over the free weights, with the active rows as equalities."""
        self.work.subproblems += 1
        free = face.free.nonzero()[0]
        rows, caps = self.region.rows(face)
        rows, caps = rows[face.active], caps[face.active]
        basis = ELIMINATIONS[self.settings.elimination](rows.take(free, axis=1))
        weights = face.weights.copy()
        weights[free] += basis.shortest_move(caps - rows @ weights)
        gradient = None
        if basis.freedom:
            gradient = self._minimise(weights, free, basis)
            drift = caps - rows @ weights
            if np.abs(drift).max() > 10 * _ROUNDING:  # a needless nudge would swamp tiny weights
                weights[free] += basis.shortest_move(drift)
                gradient = None
        if gradient is None or len(gradient) < len(weights):
            gradient = self.quadratic.gradient(weights)
        multipliers, gap = np.zeros((2, len(face.active)))
        multipliers[face.active] = basis.multipliers(gradient[free])
        gap[face.active] = rows @ weights - caps
        return FacePoint(weights, gradient, multipliers, gap, basis)

    def _minimise(self, weights: Floats, free: Indices, basis: Orthogonal) -> Floats | None:
        """Move the free weights, in place, to the least value that the basis can reach.

        Returns their part of the gradient, if that was the last thing computed.
        """
        settings, block = self.settings, self.covariance.block(free)
        # Unit scale makes every rule and search behave alike for daily and for yearly data.
        scale = float(block.variances.sum()) / len(free)
        if scale == 0:
            return None
        resting = weights.copy()
        resting[free] = 0
        offset = self.covariance.dot(resting, free) if resting.any() else np.zeros(len(free))
        if self.quadratic.linear is not None:
            offset += self.quadratic.linear[free]
        options = plans(block, basis, scale, self.singular, settings.preconditioner, len(weights))
        plan, spent, passes = None, 0, 0
        residuals: list[float] = []
        self.work.residuals.append(residuals)
        while passes < _PASSES:
            gradient = (block.dot(weights[free]) + offset) / scale
            size = math.sqrt(gradient @ gradient)
            rounding = _ROUNDING * math.sqrt(len(free)) * self.product_size(weights) / scale
            goal = max(settings.tol * size, rounding)
            # Twice: the first leaves rounding along the budget, which CG could never remove.
            reduced = basis.reduce(basis.project(gradient))
            if math.sqrt(reduced @ reduced) <= goal:
                return gradient * scale
            plan = plan or next(options)
            trace: list[float] = []
            result = minimize_quadratic(
                lambda z: basis.reduce(block.dot(basis.expand(z))) / scale,
                reduced,
                settings.method,
                gtol=goal / 2,
                maxiter=min(plan.patience, settings.max_iter - spent),
                precondition=plan.precondition,
                trace=trace,
            )
            weights[free] += basis.expand(result.x)
            spent += result.nit
            self.work.iterations += result.nit
            self.work.preconditioners.add(plan.name)
            residuals += [norm / size for norm in trace[bool(residuals) :]]
            if result.reason is Reason.MAX_ITERATIONS and spent >= settings.max_iter:
                raise SolverError(
                    f"{settings.method.name} did not converge in {spent:,} iterations (relative "
                    f"residual {residuals[-1]:.1e}, wanted {settings.tol:g}). Raise "
                    f"{option('max_iter')}, or "
                    f"use the default {option('method')}, {option('line_search')} and "
                    f"{option('preconditioner')}."
                )
            stronger = None if result.success else next(options, None)
            plan = stronger or plan
            passes += stronger is None  # if rounding stalls every pass, the final check decides
        return None
