"""Evaluate a smooth function at points and along lines, and count the evaluations."""

import math
from collections.abc import Callable

from portfolio_cg.arrays import Floats
from portfolio_cg.solver.line import Point, Trial
from portfolio_cg.solver.result import Halt, Reason

# The relative error allowed for in a value, which is often a sum of many thousand terms.
ROUNDING = 1e-13


class Function:
    """A function to minimise, given by callables.

    `evaluate` gives the value and the gradient, or None for a gradient left to `gradient`. `tuned`
    turns on the two refinements of a step that `Line` describes, which the papers' searches lack.
    """

    def __init__(
        self,
        evaluate: Callable[[Floats], tuple[float, Floats | None]],
        gradient: Callable[[Floats], Floats] | None = None,
        tuned: bool = False,
    ) -> None:
        self._evaluate, self._gradient = evaluate, gradient
        self._magnitude = 0.0
        self.refine_first_trial = tuned and gradient is not None
        self.exact_on_parabolas = tuned
        self.last_line_undefined = False
        self.nfev = self.njev = 0

    def evaluate(self, x: Floats) -> tuple[float, Floats | None]:
        value, gradient = self._evaluate(x)
        self.nfev += 1
        self.njev += gradient is not None
        return value, gradient

    def gradient(self, x: Floats) -> Floats:
        assert self._gradient is not None
        self.njev += 1
        return self._gradient(x)

    def point(self, x: Floats) -> Point:
        value, gradient = self.evaluate(x)
        return Point(x, value, self.gradient(x) if gradient is None else gradient)

    def line(self, start: Point, direction: Floats, slope: float) -> "_Line":
        # A value near zero may be a difference of large terms, so earlier sizes fade slowly.
        self._magnitude = max(abs(start.value), 0.5 * self._magnitude)
        self.last_line_undefined = False
        return _Line(self, start, direction, slope, ROUNDING * self._magnitude)


class _Line:
    minimiser: float | None = None

    def __init__(
        self, function: Function, start: Point, direction: Floats, slope: float, noise: float
    ) -> None:
        self.start, self.slope, self.noise = start, slope, noise
        self._function, self._direction = function, direction
        self.refine_first_trial = function.refine_first_trial
        self.exact_on_parabolas = function.exact_on_parabolas

    def probe(self, alpha: float, ceiling: float = math.inf) -> Trial:
        x = alpha * self._direction
        x += self.start.x
        value, gradient = self._function.evaluate(x)
        if value == -math.inf:
            raise Halt(Reason.UNBOUNDED)
        change = value - self.start.value
        if not change < math.inf:
            return self._undefined(alpha)
        if gradient is None:
            if change > ceiling + self.noise:
                return Trial(alpha, change, math.nan)
            gradient = self._function.gradient(x)
        slope = float(gradient.dot(self._direction))
        if not math.isfinite(slope):
            return self._undefined(alpha)
        if abs(change) <= self.noise:
            # The values tie to rounding, but the slopes still tell how much was gained.
            change = 0.5 * alpha * (self.slope + slope)
        return Trial(alpha, change, slope, Point(x, value, gradient))

    def point(self, trial: Trial) -> Point:
        assert trial.point is not None
        return trial.point

    def _undefined(self, alpha: float) -> Trial:
        self._function.last_line_undefined = True
        return Trial(alpha, math.inf, math.nan)
