"""A better guess of the optimal face, from Mehrotra's interior-point method.

Pivoting stalls when many weights have only a narrow range, as under a turnover limit. Following
the central path does not mind that. Only the face is kept: the weights still come from CG.
"""

from itertools import pairwise

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Inverse
from portfolio_cg.limits import Face
from portfolio_cg.qp.subproblem import Problem

_STEPS = 60
_MARGIN = 1e-10  # gives a region with a single point an interior
_DAMPING = 1e-10


def central_guess(problem: Problem) -> Face | None:
    """None if the path leads nowhere, which it does when the limits conflict."""
    if (problem.region.lower == problem.region.upper).all():
        return None
    path = _Path(problem)
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            try:
                if not path.advance():
                    break
            except np.linalg.LinAlgError:
                break
    return path.face() if path.infeasibility < 1e-6 else None


class _Path:
    """A weight is its anchor plus one variable for each stretch between its knots.

    The variables `x` are those stretches, then a slack for each inequality row. `gaps` and
    `duals` have one row for the lower bounds and one for the upper bounds.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, region = problem, problem.region
        self.anchor: Floats = np.clip(0.0, region.lower, region.upper)
        kinks = np.sort(np.clip(region.centres, region.lower, region.upper), axis=0)
        stretches = list(pairwise([region.lower, *kinks, region.upper]))
        start, stop = (np.concatenate(side) for side in zip(*stretches, strict=True))
        used = start < stop
        self.owner = np.tile(np.arange(region.size), len(stretches))[used]
        start, stop = start[used], stop[used]
        origin = np.clip(self.anchor[self.owner], start, stop)
        self.count, slacks = len(origin), len(region.caps) - 1

        signs = np.where(start >= region.centres[:, self.owner], 1.0, -1.0)
        self.rows = np.vstack([region.linear[:, self.owner], signs])
        self.rows = np.hstack([self.rows, np.eye(slacks + 1)[:, 1:]])
        self.caps = -region.excess(self.anchor)
        low = np.append(start - origin, np.zeros(slacks)) - _MARGIN / region.size
        high = np.append(stop - origin, np.full(slacks, np.inf)) + _MARGIN / region.size
        self.side = np.array([[1.0], [-1.0]])
        self.bounded = np.isfinite([low, high])
        self.bounds = np.where(self.bounded, [low, high], 0)

        inset = np.append(np.full(self.count, 1 / region.size), np.ones(slacks))
        inset = np.minimum(inset, (high - low) / 2)
        self.x = np.clip(0.0, low + inset, high - inset)
        self.gaps = np.where(self.bounded, self.side * (self.x - self.bounds), 1.0)
        self.scale = float(problem.covariance.variances.mean())
        self.duals = self.bounded / self.gaps / region.size
        self.prices = np.zeros(slacks + 1)
        self.infeasibility = np.inf

    def weights(self) -> Floats:
        return self.anchor + self._by_asset(self.x)

    def _by_asset(self, values: Floats) -> Floats:
        sums = np.bincount(self.owner, values[: self.count], self.problem.region.size)
        return sums.astype(float, copy=False)

    def advance(self) -> bool:
        """One predictor-corrector step. False once there is nothing more to gain."""
        weights = self.weights()
        gradient = self.problem.quadratic.gradient(weights) / self.scale
        primal = self.caps - self.rows @ self.x
        dual = self.prices @ self.rows
        dual[: self.count] += gradient[self.owner]
        gap = float(np.vdot(self.gaps, self.duals))
        self.infeasibility = float(np.abs(primal).max())
        converged = (
            gap < 1e-11 * max(abs(float(weights @ gradient)), 1e-4) and self.infeasibility < 1e-7
        )
        if converged or not gap < 1e10 or not self.bounded.any():
            return False

        solve = self._factorise()
        pushed = solve(self.rows)
        schur = self.rows @ pushed.T
        schur[np.diag_indices_from(schur)] *= 1 + 1e-13

        def newton(target: Floats) -> tuple[Floats, Floats, Floats, float]:
            free_move = solve(((self.side * target / self.gaps).sum(axis=0) - dual)[None])[0]
            prices = np.linalg.solve(schur, self.rows @ free_move - primal)
            move = free_move - prices @ pushed
            duals = (target - self.duals * self.side * move) / self.gaps - self.duals
            shrink = np.maximum(-self.side * move / self.gaps, -duals / self.duals)
            return move, prices, duals, 1 / max(1.0, shrink[self.bounded].max() / 0.995)

        move, _, duals, length = newton(np.zeros_like(self.gaps))
        predicted = np.vdot(self.gaps + length * self.side * move, self.duals + length * duals)
        centre = (predicted / gap) ** 3 * gap / self.bounded.sum()
        move, prices, duals, length = newton(
            self.bounded * (centre - length * self.side * move * duals)
        )
        if not (np.isfinite(move).all() and np.isfinite(duals).all()):
            return False
        self.x += length * move
        self.gaps += length * self.bounded * self.side * move
        self.duals += length * duals
        self.prices += length * prices
        return True

    def _factorise(self) -> Inverse:
        """Solves with the barrier's diagonal plus the covariance, through one n-sized system."""
        give: Floats = 1 / ((self.duals / self.gaps).sum(axis=0) + _DAMPING)
        stiffness = 1 / np.maximum(self._by_asset(give), 1e-30)
        inverse = self.problem.covariance.inverse(self.scale * stiffness)

        def solve(forces: Floats) -> Floats:
            load = np.array([self._by_asset(force * give) for force in forces]) * stiffness
            net = forces.copy()
            net[:, : self.count] -= load[:, self.owner]
            net[:, : self.count] += (self.scale * inverse(load) * stiffness)[:, self.owner]
            return net * give

        return solve

    def face(self) -> Face:
        """A bound is taken as active where its barrier has become stiffer than the covariance."""
        region = self.problem.region
        pressed = np.logical_or(*(self.duals > self.gaps))
        free = self._by_asset((~pressed).astype(float)) > 0
        nearest = np.where(self.duals[0] > self.duals[1], *self.bounds)
        self.x = np.where(pressed, nearest, self.x)
        weights, on_knot = region.snapped(self.weights(), np.where(free, 0, 10 * _MARGIN))
        face = region.face(weights, ~on_knot)
        face.active[1:] = pressed[self.count :]
        return face
