"""The least variance on one face, by the user's CG rule through the one loop."""

import math
from dataclasses import dataclass, field

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.portfolio.elimination import ELIMINATIONS, Orthogonal
from portfolio_cg.portfolio.preconditioning import Plan, plans
from portfolio_cg.portfolio.region import Face, Region
from portfolio_cg.portfolio.settings import Settings
from portfolio_cg.risk.covariance import Covariance
from portfolio_cg.solver import Reason, Result, minimize_quadratic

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
    """A covariance, a region and the settings, with a tally of the work done on them."""

    def __init__(
        self, covariance: Covariance, singular: bool, region: Region, settings: Settings
    ) -> None:
        self.covariance = covariance
        self.singular = singular
        self.region = region
        self.settings = settings
        self.volatility = np.sqrt(covariance.variances)
        self._highest_volatility = float(self.volatility.max())
        self.work = Work()

    def product_size(self, weights: Floats) -> float:
        """A bound on the terms that `C w` sums, and so the scale of its rounding error."""
        sizes = np.abs(weights)
        spread = (
            self._highest_volatility * sizes.sum() if self.singular else self.volatility @ sizes
        )
        return self._highest_volatility * float(spread)

    def minimise_on(self, face: Face) -> FacePoint:
        """Subproblem: min w'Cw over the free weights, with the active rows as equalities."""
        self.work.subproblems += 1
        free = face.free.nonzero()[0]
        rows, caps = self.region.rows(face)
        rows, caps = rows[face.active], caps[face.active]
        basis = ELIMINATIONS[self.settings.elimination](rows.take(free, axis=1))
        weights = face.weights.copy()
        weights[free] += basis.shortest_move(caps - rows @ weights)
        if basis.freedom:
            resting = np.where(face.free, 0.0, weights)
            pull = self.covariance.dot(resting, free) if resting.any() else 0.0
            rounding = _ROUNDING * math.sqrt(len(free)) * self.product_size(weights)
            block = self.covariance.block(free)
            weights[free] = self._minimise(block, pull, weights[free], basis, rounding)
            weights[free] += basis.shortest_move(caps - rows @ weights)
        gradient = self.covariance.dot(weights)
        multipliers, gap = np.zeros((2, len(face.active)))
        multipliers[face.active] = basis.multipliers(gradient[free])
        gap[face.active] = rows @ weights - caps
        return FacePoint(weights, gradient, multipliers, gap, basis)

    def _minimise(
        self, block: Covariance, pull: Floats | float, x: Floats, basis: Orthogonal, rounding: float
    ) -> Floats:
        settings = self.settings
        # Unit scale makes every rule and search behave alike for daily and for yearly data.
        scale = float(block.variances.sum()) / len(x)
        if scale == 0:
            return x
        options = plans(
            block, basis, scale, self.singular, settings.preconditioner, self.region.size
        )
        plan, spent, passes = None, 0, 0
        residuals: list[float] = []
        self.work.residuals.append(residuals)
        while passes < _PASSES:
            gradient = block.dot(x) + pull
            size = math.sqrt(gradient @ gradient)
            goal = max(settings.tol * size, rounding) / scale
            # Twice: the first leaves rounding along the budget, which CG could never remove.
            reduced = basis.reduce(basis.project(gradient / scale))
            if math.sqrt(reduced @ reduced) <= goal:
                break
            plan = plan or next(options)
            trace: list[float] = []
            allowed = min(plan.patience, settings.max_iter - spent)
            result = self._run(block, basis, scale, reduced, plan, goal / 2, allowed, trace)
            x = x + basis.expand(result.x)
            spent += result.nit
            residuals += [norm * scale / size for norm in trace[bool(residuals) :]]
            if result.reason is Reason.MAX_ITERATIONS and spent >= settings.max_iter:
                raise SolverError(
                    f"{settings.method.name} did not converge in {spent:,} iterations (relative "
                    f"residual {residuals[-1]:.1e}, wanted {settings.tol:g}). Raise --max-iter, or "
                    "use the default --method, --line-search and --preconditioner."
                )
            if result.success:
                passes += 1
            elif (stronger := next(options, None)) is not None:
                plan = stronger
            else:
                passes += 1  # stalled in rounding: the final check decides whether it matters
        return x

    def _run(
        self,
        block: Covariance,
        basis: Orthogonal,
        scale: float,
        gradient: Floats,
        plan: Plan,
        goal: float,
        allowed: int,
        trace: list[float],
    ) -> Result:
        result = minimize_quadratic(
            lambda z: basis.reduce(block.dot(basis.expand(z))) / scale,
            gradient,
            self.settings.method,
            gtol=goal,
            maxiter=allowed,
            precondition=plan.precondition,
            trace=trace,
        )
        self.work.iterations += result.nit
        self.work.preconditioners.add(plan.name)
        return result
