"""Guess the optimal face by Mehrotra's interior-point method.

Pivoting stalls when rows interact, or when many weights have only a narrow range. Neither slows the
interior point, and its multipliers stay well inside the valid ones when those are not unique. Only
the face and the multipliers are kept: the weights still come from CG.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Face, Region
from portfolio_cg.qp.extremes import greatest, least
from portfolio_cg.qp.farkas import refutes
from portfolio_cg.qp.newton import NewtonSystem, newton_system
from portfolio_cg.qp.programme import Programme, Work

_STEPS = 80
_FAR = 1e4  # where a missing bound is put, in units of the portfolio's extent
_NARROWEST = 1e-13  # the range given to a weight that equal bounds fix
_DAMPING, _DUAL_DAMPING = 1e-10, 1e-9  # proximal terms on the weights and on the multipliers
_RISKLESS = 1e-4  # a value below this share of a diversified portfolio's counts as this much
_TO_BOUNDARY = 0.995
_RUNAWAY = 1e30
_NEARLY_FEASIBLE = 1e-3
# Relative duality gaps. The first is divided by the assets, since each is a chance to guess wrong.
_FIRST_GUESS, _LAST_GUESS = 0.03, 1e-16


class Step(NamedTuple):
    """A Newton direction. The changes of the gaps and of their duals are relative."""

    move: Floats
    change: Floats
    row_move: Floats
    gaps: Floats
    duals: Floats


class CentralPath:
    """The iterates of the interior-point method, which follow the central path.

    Every inequality has a positive gap and a positive dual, and they come in opposite pairs.

    `gaps` and `duals` have one row for each of the two sides. Their columns are the bounds of the
    weights; then `t + (w - centre)` and `t - (w - centre)` for each distance, whose row sums the
    t, called spreads; then the floor and cap of `levels`, the values that the rows aim at.
    Spreads and levels are eliminated one by one, so a step is linear in the assets.
    """

    def __init__(
        self,
        region: Region,
        system: NewtonSystem,
        work: Work,
        scale: float = 1.0,
        linear: Floats | None = None,
    ) -> None:
        """`system` and `linear` are those of the objective divided by `scale`."""
        self.region, self.system, self._work = region, system, work
        self.scale, self.linear, size = scale, linear, region.size
        self.kinks = len(region.centres)
        self.kinked = slice(size, size * (1 + self.kinks))
        self.ranged = slice(
            self.kinked.stop, self.kinked.stop + len(region.caps) - region.first_ranged
        )
        self._steps_left = iter(range(_STEPS))
        self._predictor: Step | None = None
        self._start()

    @staticmethod
    def of(problem: Programme) -> "CentralPath":
        region, linear = problem.region, problem.quadratic.linear
        scale = float(problem.covariance.variances.sum()) / region.size + problem.linear_size or 1.0
        system = newton_system(problem.covariance, scale, region)
        linear = None if linear is None else linear / scale
        return CentralPath(region, system, problem.work, scale, linear)

    def _start(self) -> None:
        """Start near equal weights, well inside every inequality and perfectly centred."""
        region, first = self.region, self.region.first_ranged
        extent = (
            max(abs(region.budget), min(region.caps[region.first_kinked :], default=0) / 2) or 1
        )
        self.unit = unit = extent / region.size
        self.lower, self.upper = _finite(region.lower, region.upper, extent)
        # In a large universe a few weights end far above equal, and leave a near bound slowly.
        depth = unit * max(1, region.size / 100) ** (1 / 3)
        inset = np.minimum(depth, (self.upper - self.lower) / 2)
        even = region.budget / region.size
        self.weights = w = np.minimum(np.maximum(even, self.lower + inset), self.upper - inset)
        offsets = w - region.centres
        spreads = np.abs(offsets) + 3 * inset + _NARROWEST

        self.multipliers = np.zeros(len(region.caps))
        gradient, values = self.system.products(w, self.multipliers)
        values[region.first_kinked :] = spreads.sum(axis=1)
        floors, caps = _finite(region.floors[first:], region.caps[first:], extent)
        inset = np.minimum(extent / 10, (caps - floors) / 2)
        self.levels = region.caps.copy()
        self.levels[first:] = levels = np.minimum(
            np.maximum(values[first:], floors + inset), caps - inset
        )
        self.gaps = np.array(
            [
                np.concatenate([w - self.lower, *(spreads + offsets), levels - floors]),
                np.concatenate([self.upper - w, *(spreads - offsets), caps - levels]),
            ]
        )
        np.maximum(self.gaps, _NARROWEST, out=self.gaps)
        if self.linear is not None:
            gradient += self.linear
        self.multipliers[0] = -gradient.sum() / region.size
        gradient += self.multipliers[0]
        slope = math.sqrt(gradient.dot(gradient) / region.size) + unit
        self.duals = slope * unit / self.gaps
        self.first_gap = slope * unit * self.gaps.size
        self._moves = np.empty_like(self.gaps)
        self._dual_diagonal = np.full(len(region.caps), _DUAL_DAMPING)

    def guesses(self) -> Iterator[Face]:
        """Faces from ever further along the path, until it ends or the multipliers diverge."""
        wanted = _FIRST_GUESS / self.region.size
        while wanted >= _LAST_GUESS and (predictor := self._follow(wanted)):
            if greatest(np.abs(self._miss)) <= _NEARLY_FEASIBLE:
                yield self._face(predictor)
            wanted = self.relative_gap / 100

    @np.errstate(all="ignore")
    def _follow(self, wanted: float) -> Step | None:
        """Step until the relative gap is down to `wanted`, and give the predictor there."""
        for _ in self._steps_left:
            if self._predictor:
                self._correct(self._predictor)
                self._work.interior_steps += 1
            self._predictor = self._predict()
            if not self._predictor or self.relative_gap <= wanted:
                return self._predictor
        return None

    def _predict(self) -> Step | None:
        """The Newton step that aims at a duality gap of zero. None if the path leads nowhere."""
        self._gap = gap = float(np.vdot(self.gaps, self.duals))
        if not gap < _RUNAWAY:
            return None
        if gap > self.first_gap and refutes(self.region, self.multipliers, self.lower, self.upper):
            return None
        self._linearise()
        return self._direction(None)

    def _correct(self, predictor: Step) -> None:
        """Take the corrector step, with less centring the further the predictor could go."""
        products = self.gaps * self.duals
        kept = 1 + _longest(predictor.gaps) * predictor.gaps
        kept *= 1 + _longest(predictor.duals) * predictor.duals
        centring = min(float(np.vdot(products, kept) / self._gap), 1.0) ** 3
        target = (centring * self._gap / products.size) / products
        target -= predictor.gaps * predictor.duals

        step = self._direction(target)
        primal, dual = _longest(step.gaps, _TO_BOUNDARY), _longest(step.duals, _TO_BOUNDARY)
        self.weights += primal * step.move
        self.levels[self.region.first_ranged :] += primal * step.row_move
        self.multipliers += dual * step.change
        self.gaps *= 1 + primal * step.gaps
        self.duals *= 1 + dual * step.duals

    def _linearise(self) -> None:
        """Compute the residuals at this iterate, and factorise the Newton system."""
        region, size, first = self.region, self.region.size, self.region.first_ranged
        ratios = self.duals / self.gaps
        both = ratios[0] + ratios[1]
        primal_diagonal = both[:size] + _DAMPING
        self._row_inverse = 1 / both[self.ranged]
        np.add(self._row_inverse, _DUAL_DAMPING, out=self._dual_diagonal[first:])
        if self.kinks:
            shape = self.kinks, size
            above, below = ratios[0, self.kinked], ratios[1, self.kinked]
            self._spread_inverse = inverse = (1 / both[self.kinked]).reshape(shape)
            np.multiply((below - above).reshape(shape), inverse, out=self.system.kinked)
            primal_diagonal += 4 * ((above * below).reshape(shape) * inverse).sum(axis=0)
            self._dual_diagonal[region.first_kinked :] += inverse.sum(axis=1)
        self.system.factorise(primal_diagonal, self._dual_diagonal)

        gradient, values = self.system.products(self.weights, self.multipliers)
        size_of_value = abs(self.weights.dot(gradient) - values.dot(self.multipliers))
        if self.linear is not None:
            gradient += self.linear
            size_of_value += abs(self.linear.dot(self.weights))
        self.relative_gap = self._gap / (size_of_value + _RISKLESS * self.unit)
        if self.kinks:
            spreads = self.gaps[:, self.kinked].reshape(2, self.kinks, size).sum(axis=(0, 2)) / 2
            values[region.first_kinked :] = spreads
        self._rhs = -gradient
        self._miss = self.levels - values

    def _direction(self, target: Floats | None) -> Step:
        """The Newton step toward `target` times each product of gap and dual, or toward zero.

        The step of each spread and level is its inverse diagonal times its residual. Substituting
        that leaves a `NewtonSystem` in the weights and the multipliers.
        """
        region, size, first = self.region, self.region.size, self.region.first_ranged
        rhs, miss = self._rhs, self._miss.copy()
        row_rhs = self.multipliers[first:]
        if self.kinks:
            spread_rhs = -self.multipliers[region.first_kinked :, None]
        if target is not None:
            barrier = target * self.duals
            net = barrier[0] - barrier[1]
            rhs = rhs + net[:size]
            row_rhs = row_rhs + net[self.ranged]
            if self.kinks:
                total = (barrier[0, self.kinked] + barrier[1, self.kinked]).reshape(-1, size)
                spread_rhs = spread_rhs + total
                rhs += (net[self.kinked].reshape(-1, size) + self.system.kinked * total).sum(0)
        miss[first:] += self._row_inverse * row_rhs
        if self.kinks:
            spread_move = self._spread_inverse * spread_rhs
            miss[region.first_kinked :] -= spread_move.sum(axis=1)

        move, change = self.system.solve(rhs, miss)
        moves = self._moves
        moves[0, : self.kinked.stop].reshape(-1, size)[:] = move
        moves[0, self.ranged] = row_move = self._row_inverse * (row_rhs + change[first:])
        np.negative(moves[0], out=moves[1])
        if self.kinks:
            spread_move += self.system.kinked * move
            spread_move -= self._spread_inverse * change[region.first_kinked :, None]
            moves[:, self.kinked] += spread_move.ravel()
        gaps = moves / self.gaps
        duals = -1 - gaps
        if target is not None:
            duals += target
        return Step(move, change, row_move, gaps, duals)

    def _face(self, predictor: Step) -> Face:
        """The face that the predictor suggests, by Tapia's indicator.

        An inequality is taken as active if its gap shrinks faster than its dual.
        """
        region, size = self.region, self.region.size
        active = predictor.gaps < -0.5
        at_lower = active[0] & (self.gaps[0] <= self.gaps[1])
        at_upper = active[1] & ~at_lower
        weights = region.clipped(self.weights)
        free = region.lower < region.upper
        on_centres = (active[0, self.kinked] & active[1, self.kinked]).reshape(-1, size)
        knots = [
            *zip(map(region.clipped, region.centres), on_centres, strict=True),
            (self.lower, at_lower[:size]),
            (self.upper, at_upper[:size]),
        ]
        nearest = np.full(size, np.inf)
        for knot, resting in knots:
            distance = np.abs(self.weights - knot)
            resting = resting & (distance < nearest)
            np.putmask(weights, resting, knot)
            np.putmask(nearest, resting, distance)
            free &= ~resting
        face = region.face(weights, free)
        face.sides[region.first_ranged :] = 1.0 * at_upper[self.ranged] - at_lower[self.ranged]
        face.sides *= np.isfinite(np.where(face.sides > 0, region.caps, region.floors))
        face.multipliers = self.scale * self.multipliers
        return face


def _longest(changes: Floats, share: float = 1.0) -> float:
    """The step, at most 1, that goes this share of the way to the first relative change of -1."""
    return share / max(share, -least(changes))


def _finite(low: Floats, high: Floats, extent: float) -> tuple[Floats, Floats]:
    """Replace each missing bound by a distant one, so that all inequalities are treated alike."""
    far = _FAR * extent
    return np.maximum(low, np.minimum(high, 0) - far), np.minimum(high, np.maximum(low, 0) + far)
