"""Precondition the loop by the limited-memory BFGS inverse Hessian H of the last few steps.

The direction is `-H g + beta d`, and the rule sees its inner products in the metric of the newest
H. Three things differ from plain L-BFGS:

- Each change of gradient is scaled to the curvature, at the step's end, of the cubic through the
  two values and slopes. The scale is kept between 0.3 and 3.3.
- Where two successive steps look like a quadratic's, the newer is made conjugate to the older
  before it is kept. H then satisfies the secant equations of both, as it would after an exact
  search. Vlček and Lukšan correct their vectors for the same purpose; the tests for when to do so
  are ours.
- H starts from a scalar, or from the diagonal of a BFGS update (Gilbert and Lemaréchal 1989) when
  that has predicted the recent steps at least twice as well.
"""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.solver.direction import Ray
from portfolio_cg.solver.line import Trial

_LEAST_COSINE = 1e-10  # between s and y; below it, their product is rounding
_DECAY = 0.9  # of the evidence for the diagonal, at each step
# The diagonal is fitted to earlier steps, so a slight lead means nothing.
_CLEARLY_BETTER = np.log(2)
_MOST_CORRECTION = 10 / 3
# Two steps are made conjugate only if they look like a quadratic's, and are not nearly parallel.
_MOST_ASYMMETRY, _LEAST_KEPT = 3e-3, 1e-4


class Memory:
    """Applies H, which maps each kept change of gradient `y` nearly back to its step `s`."""

    def __init__(self, pairs: int, size: int) -> None:
        self._steps, self._changes = np.empty((2, pairs, size))
        self._curvatures = np.zeros((pairs, pairs))  # s_i.y_j where i is no later than j, else 0
        self._count = 0
        self._scale: Floats | float = 1.0
        self._diagonal: Floats | float = 1.0
        self._evidence = 0.0
        self._last: tuple[Floats, Floats] | None = None

    def __bool__(self) -> bool:
        return self._count > 0

    def forget(self) -> None:
        self._count, self._evidence, self._last = 0, 0.0, None
        self._curvatures[:] = 0

    def __call__(self, gradient: Floats) -> Floats:
        """The two-loop recursion, with each loop as one triangular system."""
        if not self._count:
            return gradient
        if self._last is None or self._last[0] is not gradient:
            kept = min(self._count, len(self._steps))
            steps, changes = self._steps[:kept], self._changes[:kept]
            age = (np.arange(kept) + self._count) % kept
            triangle = self._curvatures[age][:, age]
            first, second = np.empty((2, kept))
            first[age] = np.linalg.solve(triangle, (steps @ gradient)[age])
            scaled = self._scale * (gradient - first @ changes)
            rest = triangle.diagonal() * first[age] - (changes @ scaled)[age]
            second[age] = np.linalg.solve(triangle.T[::-1, ::-1], rest[::-1])[::-1]
            self._last = gradient, scaled + second @ steps
        return self._last[1]

    def learn(self, ray: Ray, trial: Trial, gradient: Floats, noise: float) -> Ray | None:
        """Keep this step, if it is sound, and give its ray in the new metric."""
        step, change = trial.alpha * ray.vector, gradient - ray.start.gradient
        curvature = trial.alpha * (trial.slope - ray.slope)
        if not curvature > _LEAST_COSINE * np.sqrt(step.dot(step) * change.dot(change)):
            return None
        factor = _correction(ray.slope, trial, noise)
        change, curvature = factor * change, factor * curvature
        self._rescale(step, change, curvature)
        step, change, kept_curvature, image = self._conjugated(step, change, curvature)

        slot, self._last = self._count % len(self._steps), None
        self._count += 1
        self._steps[slot], self._changes[slot] = step, change
        kept = min(self._count, len(self._steps))
        self._curvatures[slot] = 0
        self._curvatures[:kept, slot] = self._steps[:kept] @ change
        self._curvatures[slot, slot] = kept_curvature
        # H's image of the change is known, so the old gradient's needs no product of its own.
        preconditioned = self(gradient) - image / factor
        hh = float(ray.start.gradient.dot(preconditioned))
        dd = curvature / trial.alpha**2
        return ray._replace(gg=hh, dd=dd, preconditioned=preconditioned) if hh > 0 else None

    def _conjugated(
        self, step: Floats, change: Floats, curvature: float
    ) -> tuple[Floats, Floats, float, Floats]:
        """Make a pair conjugate to the last. Gives it, its curvature, and H's image of `change`.

        An update by a conjugate pair keeps the secant equation of the pair before it, as an exact
        line search would, but it costs no evaluation.
        """
        if self._count and len(self._steps) > 1:
            slot = (self._count - 1) % len(self._steps)
            s, y, sy = self._steps[slot], self._changes[slot], self._curvatures[slot, slot]
            a, b = step.dot(y) / sy, change.dot(s) / sy  # equal on a quadratic
            left = curvature - a * b * sy
            if (a - b) ** 2 * sy < _MOST_ASYMMETRY * curvature and left > _LEAST_KEPT * curvature:
                return step - a * s, change - b * y, left, step + (b - a) * s
        return step, change, curvature, step

    def _rescale(self, step: Floats, change: Floats, curvature: float) -> None:
        """Choose what H starts from: a scalar, or a diagonal if that has foreseen the steps better.

        The diagonal is that of a BFGS update, as in Gilbert and Lemaréchal. It gains much where
        the variables are nearly separate, and loses as much where they are mixed.
        """
        squared = change.dot(change)
        if not self._count:
            self._scale = self._diagonal = curvature / squared
            return
        hessian = change.dot(self._diagonal * change) / (curvature * self._diagonal)
        predicted = hessian * step
        misfit = predicted.dot(step) / curvature  # one if the diagonal maps the change to the step
        scalar_misfit = squared * step.dot(step) / curvature**2
        self._evidence = _DECAY * self._evidence + (1 - _DECAY) * np.log(scalar_misfit / misfit)
        updated = (
            hessian + change * change / curvature - predicted * predicted / predicted.dot(step)
        )
        diagonal = 1 / np.maximum(updated, 1e-8 * hessian)
        self._diagonal = diagonal * (curvature / change.dot(diagonal * change))
        self._scale = self._diagonal if self._evidence > _CLEARLY_BETTER else curvature / squared


def _correction(first_slope: float, trial: Trial, noise: float) -> float:
    """The curvature of a cubic at the step's end, over its mean along the step."""
    excess = 3 * (first_slope + trial.slope) - 6 * trial.change / trial.alpha
    if abs(excess) * trial.alpha <= 60 * noise:  # the values are too coarse to tell
        return 1.0
    return min(
        max(1 + excess / (trial.slope - first_slope), 1 / _MOST_CORRECTION), _MOST_CORRECTION
    )
