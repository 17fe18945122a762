"""Minimise a quadratic given by a matrix-vector product, at one product an iteration."""

import math

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.solver.direction import Operator
from portfolio_cg.solver.line import Point, Trial
from portfolio_cg.solver.loop import Stop, descend
from portfolio_cg.solver.method import Method
from portfolio_cg.solver.result import Halt, Reason, Result

# Curvature below this share of the largest seen is rounding in the product.
_FLAT = 1e-16


def minimize_quadratic(
    product: Operator,
    gradient: Floats,
    method: Method,
    *,
    gtol: float,
    maxiter: int,
    precondition: Operator | None = None,
    trace: list[float] | None = None,
) -> Result:
    """Minimise `gradient.x + x.product(x) / 2` from x = 0, to a gradient 2-norm of `gtol`.

    `precondition` applies the inverse of a positive definite approximation of the matrix.
    `trace` receives the gradient norm at the start and after each iteration. The gradient comes
    by recurrence, so a caller who needs a certificate recomputes it from `x`. Both `nfev` and
    `njev` count the products.
    """
    start = Point(np.zeros(len(gradient)), 0.0, gradient)
    observe = None if trace is None else lambda _iteration, _point, norm: trace.append(norm)
    with np.errstate(all="ignore"):
        return descend(
            QuadraticFunction(product), start, method, Stop(gtol, maxiter), precondition, observe
        )


class QuadraticFunction:
    """A quadratic, given by its Hessian's product. Each line costs one."""

    def __init__(self, product: Operator) -> None:
        self._product = product
        self._largest_curvature = 0.0
        self.nfev = self.njev = 0

    def line(self, start: Point, direction: Floats, slope: float) -> "_Parabola":
        image = self._product(direction)
        self.nfev = self.njev = self.nfev + 1
        curvature, length = float(direction.dot(image)), float(direction.dot(direction))
        if not math.isfinite(curvature):
            raise Halt(Reason.NOT_FINITE)
        if length == 0 or curvature <= _FLAT * self._largest_curvature * length:
            raise Halt(Reason.NO_CURVATURE)
        self._largest_curvature = max(self._largest_curvature, curvature / length)
        return _Parabola(start, direction, image, slope, curvature)


class _Parabola:
    """A line of a quadratic. Its changes are formulas, not differences, so they have no noise."""

    noise = 0.0
    refine_first_trial = exact_on_parabolas = False

    def __init__(
        self, start: Point, direction: Floats, image: Floats, slope: float, curvature: float
    ) -> None:
        self.start, self.slope = start, slope
        self.minimiser: float | None = -slope / curvature
        self._direction, self._image, self._curvature = direction, image, curvature

    def probe(self, alpha: float, ceiling: float = math.inf) -> Trial:
        bend = alpha * self._curvature
        return Trial(alpha, alpha * (self.slope + 0.5 * bend), self.slope + bend)

    def point(self, trial: Trial) -> Point:
        x, value, gradient = self.start
        return Point(
            x + trial.alpha * self._direction,
            value + trial.change,
            gradient + trial.alpha * self._image,
        )
