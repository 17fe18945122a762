"""Guesses of the optimal face, from Mehrotra's interior-point method.

Pivoting stalls when rows interact, or when many weights have only a narrow range. Following the
central path minds neither, and its multipliers stay well inside the valid ones when those are not
unique. Only the face and the multipliers are kept: the weights still come from CG.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Face
from portfolio_cg.qp.newton import newton_system
from portfolio_cg.qp.problem import Problem

_STEPS = 80
_FAR = 1e4  # stands in for a missing bound, in units of the portfolio's size
_NARROWEST = 1e-13  # the range given to a weight that equal bounds fix
_DAMPING = 1e-10
_LEAST_GIVE = 1e-9
K = dict(mu=1.0, inset=1.0, first=1e-6, frac=0.995, split=1, und=0, tin=1.0, rin=0.25, power=3, log=0)
STEPS = [0]


def central_guesses(problem: Problem) -> Iterator[Face]:
    """Faces from ever further along the path. There are none if the limits conflict."""
    path = _Path(problem)
    wanted = K["first"]
    while wanted > 1e-17 and path.follow(wanted):
        STEPS[0] = path.steps
        yield path.face()
        wanted = min(wanted, path.relative_gap) / 100


class _Step(NamedTuple):
    """A Newton direction. The changes of the gaps and of their duals are relative."""

    move: Floats
    change: Floats
    row_move: Floats
    gaps: Floats
    duals: Floats


class _Path:
    """Every inequality has a positive gap and a positive dual, and they come in opposite pairs.

    `gaps` and `duals` have one row for each of the two sides. Their columns are the bounds of the
    weights; then `t + (w - centre)` and `t - (w - centre)` for each distance, whose row sums the
    t; then the floor and cap of `levels`, which are the values that the inequality rows aim at.
    The t and the levels are eliminated one by one, so a step is linear in the assets.
    """

    def __init__(self, problem: Problem) -> None:
        self.region = region = problem.region
        size, linear = region.size, problem.quadratic.linear
        self.scale = float(problem.covariance.variances.sum()) / size + problem.linear_size or 1.0
        self.linear = None if linear is None else linear / self.scale
        self.system = newton_system(problem.covariance, self.scale, region)
        self.kinks = len(region.centres)
        self.kinked = slice(size, size * (1 + self.kinks))
        self.ranged = slice(self.kinked.stop, None)
        self.steps = 0
        self.relative_gap = math.inf
        self._start()

    def _start(self) -> None:
        """Near equal weights, well inside every inequality, and perfectly centred."""
        region, first = self.region, self.region.first_ranged
        extent = abs(region.budget) or 1.0
        self.unit = unit = extent / region.size
        self.lower = np.maximum(region.lower, np.minimum(region.upper, 0) - _FAR * extent)
        self.upper = np.minimum(region.upper, np.maximum(region.lower, 0) + _FAR * extent)
        inset = np.minimum(K["inset"] * unit, (self.upper - self.lower) / 2)
        even = region.budget / region.size
        self.weights = w = np.minimum(np.maximum(even, self.lower + inset), self.upper - inset)
        offsets = w - region.centres
        spreads = np.abs(offsets) + K["tin"] * inset + _NARROWEST

        self.multipliers = np.zeros(len(region.caps))
        gradient, values = self.system.products(w, self.multipliers)
        values[region.first_kinked :] = spreads.sum(axis=1)
        floors = np.maximum(region.floors, np.minimum(region.caps, 0) - _FAR * extent)[first:]
        caps = np.minimum(region.caps, np.maximum(region.floors, 0) + _FAR * extent)[first:]
        inset = np.minimum(K["rin"] * extent, (caps - floors) / 2)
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
        self.duals = K["mu"] * slope * unit / self.gaps
        self.first_gap = K["mu"] * slope * unit * self.gaps.size
        self._moves = np.empty_like(self.gaps)
        self._give = np.full(len(region.caps), _LEAST_GIVE)

    def follow(self, wanted: float) -> bool:
        """Step until the relative duality gap is `wanted`. False if the path leads nowhere."""
        with np.errstate(all="ignore"):
            while self.steps < _STEPS:
                self.steps += 1
                products = self.gaps * self.duals
                gap = float(products.sum())
                if not gap < math.inf or (gap > self.first_gap and self._proves_conflict()):
                    return False
                self._linearise()
                self.predictor = predictor = self._direction(None)
                primal, dual = _longest(predictor.gaps), _longest(predictor.duals)
                self.relative_gap = gap / self.size_of_value
                if K["log"]:
                    print(self.steps, f"{self.relative_gap:.1e} {abs(self._miss).max():.1e} {primal:.2f} {dual:.2f}", np.count_nonzero(abs(predictor.gaps+.5)<.3), np.count_nonzero(abs(predictor.gaps+.5)<.1))
                if self.relative_gap <= wanted:
                    return bool(np.abs(self._miss).max() < 1e-3)
                kept = (1 + primal * predictor.gaps) * (1 + dual * predictor.duals)
                centring = (float(np.vdot(products, kept)) / gap) ** K["power"]
                target = (centring * gap / products.size) / products
                target -= predictor.gaps * predictor.duals * (K.get("so") and min(1, K["so"]*min(primal, dual)) or 1)
                self._take(self._direction(target))
        return False

    def _linearise(self) -> None:
        """The residuals here, and the factorised Newton system."""
        region, size, first = self.region, self.region.size, self.region.first_ranged
        ratios = self.duals / self.gaps
        both = ratios[0] + ratios[1]
        stiffness = both[:size] + _DAMPING
        self._row_give = 1 / both[self.ranged]
        np.add(self._row_give, _LEAST_GIVE, out=self._give[first:])
        if self.kinks:
            shape = self.kinks, size
            above, below = ratios[0, self.kinked], ratios[1, self.kinked]
            self._spread_give = give = (1 / both[self.kinked]).reshape(shape)
            np.multiply((below - above).reshape(shape), give, out=self.system.kinked)
            stiffness += 4 * ((above * below).reshape(shape) * give).sum(axis=0)
            self._give[region.first_kinked :] += give.sum(axis=1)
        self.system.factorise(stiffness, self._give)

        gradient, values = self.system.products(self.weights, self.multipliers)
        self.size_of_value = abs(self.weights.dot(gradient) - values.dot(self.multipliers))
        if self.linear is not None:
            gradient += self.linear
            self.size_of_value += abs(self.linear.dot(self.weights))
        self.size_of_value += 1e-4 * self.unit
        if self.kinks:
            spreads = self.gaps[:, self.kinked].reshape(2, self.kinks, size).sum(axis=(0, 2)) / 2
            values[region.first_kinked :] = spreads
        self._force = -gradient
        self._miss = self.levels - values

    def _direction(self, target: Floats | None) -> _Step:
        """The Newton step toward `target` times each product of gap and dual, or toward zero."""
        region, size, first = self.region, self.region.size, self.region.first_ranged
        force, miss = self._force, self._miss.copy()
        row_force = self.multipliers[first:]
        if self.kinks:
            spread_force = -self.multipliers[region.first_kinked :, None]
        if target is not None:
            pushes = target * self.duals
            net = pushes[0] - pushes[1]
            force = force + net[:size]
            row_force = row_force + net[self.ranged]
            if self.kinks:
                total = (pushes[0, self.kinked] + pushes[1, self.kinked]).reshape(-1, size)
                spread_force = spread_force + total
                force += (net[self.kinked].reshape(-1, size) + self.system.kinked * total).sum(0)
        miss[first:] += self._row_give * row_force
        if self.kinks:
            spread_move = self._spread_give * spread_force
            miss[region.first_kinked :] -= spread_move.sum(axis=1)

        move, change = self.system.solve(force, miss)
        moves = self._moves
        moves[0, : self.kinked.stop].reshape(-1, size)[:] = move
        moves[0, self.ranged] = row_move = self._row_give * (row_force + change[first:])
        np.negative(moves[0], out=moves[1])
        if self.kinks:
            spread_move += self.system.kinked * move
            spread_move -= self._spread_give * change[region.first_kinked :, None]
            moves[:, self.kinked] += spread_move.ravel()
        gaps = moves / self.gaps
        duals = -1 - gaps
        if target is not None:
            duals += target
        return _Step(move, change, row_move, gaps, duals)

    def _take(self, step: _Step) -> None:
        primal, dual = _longest(step.gaps, K["frac"]), _longest(step.duals, K["frac"])
        if not K["split"]:
            primal = dual = min(primal, dual)
        self.weights += primal * step.move
        self.levels[self.region.first_ranged :] += primal * step.row_move
        self.multipliers += dual * step.change
        self.gaps *= 1 + primal * step.gaps
        self.duals *= 1 + dual * step.duals

    def _proves_conflict(self) -> bool:
        """Farkas: whether no weights within the bounds meet the rows as the multipliers mix them."""
        region = self.region
        mix = self.multipliers * np.isfinite(np.where(self.multipliers > 0, region.caps, region.floors))
        allowed = mix.dot(np.where(mix > 0, region.caps, np.where(mix < 0, region.floors, 0)))
        slopes = mix[: region.first_kinked].dot(region.linear)
        knots = np.array([self.lower, self.upper, *map(region.clipped, region.centres)])
        heights = slopes * knots
        for price, centre in zip(mix[region.first_kinked :], region.centres, strict=True):
            heights += price * np.abs(knots - centre)
        return bool(heights.min(axis=0).sum() - allowed > 1e-9 * np.abs(mix).sum())

    def face(self) -> Face:
        """Tapia's indicator: an inequality is active if its gap shrinks faster than its dual."""
        region, size = self.region, self.region.size
        shrinking = self.predictor.gaps
        active = shrinking < -0.5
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
    return share / max(share, -float(changes.min()))
