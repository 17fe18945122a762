"""Compute lower bounds for many nodes at once, from the perspective relaxation.

Write the Hessian as `M + diag(d)`. For any x, `w'Mw / 2 >= x'Mw - x'Mx / 2`, and for any
multipliers the limits can be priced in. What is left is a sum over the assets, whose minimum with
K names takes the K that gain most. So every x and multipliers give a true bound, converged or not.

Good ones solve the relaxation in which a name is held to a degree z, at the cost `d w^2 / 2z`.
ADMM solves it here, since all nodes then share one matrix and advance by one matrix product.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Covariance, LowRank
from portfolio_cg.selection.positions import best_weights, distance_costs
from portfolio_cg.selection.trials import Trials

States = NDArray[np.int8]
"""By node and asset: OPEN, OUT, or the side on which the asset is held."""

OPEN, OUT = -2, -1
_PENALTY = 1.5  # these are in units of an asset's variance, and affect only the speed
_ROW_PENALTY = 0.5
_OVERSTEP = 1.7


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation's results, by node.

    `if_held[side]` and `if_out` are what deciding an open asset adds to the bound.

    `degrees` are the z, and `memory` is where the iteration stopped, for children to go on from.
    """

    bounds: Floats
    if_held: Floats
    if_out: Floats
    weights: Floats
    degrees: Floats
    memory: Floats


class Relaxation:
    """The perspective relaxation over `assets`, with all others at zero.

    `hessian` and `diagonal` are theirs, unscaled.
    """

    def __init__(
        self, trials: Trials, assets: Indices, hessian: Covariance, diagonal: Floats
    ) -> None:
        self.trials, at = trials, trials.positions
        self.size, self.diagonal = len(assets), diagonal / trials.unit
        self.linear, self.possible = trials.linear[assets], at.possible[:, assets]
        self.low, self.high = (np.where(self.possible, ends[:, assets], 0) for ends in at.reach())
        self.rows, self.centres = at.rows[:, assets], at.centres[:, assets]
        self.spare = at.radii - np.abs(at.centres).sum(axis=1)  # had every name been sold
        self.radii = self.spare + np.abs(self.centres).sum(axis=1)

        variances = trials.variances[assets]
        typical = float(np.median(variances)) + 1e-9
        self.penalty = _PENALTY * (variances + 1e-3 * typical)
        self.distance_penalty = _PENALTY * typical / 2
        self.row_penalty = _ROW_PENALTY * typical * np.where(at.row_low == at.row_high, 100, 1)
        shift = self.penalty + len(self.radii) * self.distance_penalty - self.diagonal
        self.product, self.solve, self.width = _algebra(hessian, trials.unit, shift)
        self.solved_rows = self.solve(self.rows)
        core = np.diag(1 / self.row_penalty) + self.rows @ self.solved_rows.T
        self.row_correction = np.linalg.solve(core, self.solved_rows)

    def memory_at(self, weights: Floats) -> Floats:
        """ADMM's iterate for the weights, each distance and the rows, then the price of a name."""
        price = self.diagonal.mean() * (np.abs(weights).sum() / self.trials.positions.most) ** 2 / 2
        copies = np.tile(weights, 1 + len(self.radii))
        return np.concatenate([copies, self.rows @ weights, [price + 1e-9]])

    def relax(self, states: States, memory: Floats, iterations: int) -> Relaxed:
        at, size = self.trials.positions, self.size
        memory = memory.astype(float)
        ends = size * np.arange(1, len(self.radii) + 2)
        own, *copies, sums = np.split(memory[:, :-1], ends, axis=1)
        names = _Names(self, states, memory[:, -1:])
        for _ in range(iterations):
            weights, degrees = names.nearest(own)
            balls = zip(copies, self.centres, self.radii, strict=True)
            inside = [centre + _into_ball(copy - centre, radius) for copy, centre, radius in balls]
            kept = np.minimum(np.maximum(sums, at.row_low), at.row_high)
            rhs = self.penalty * (2 * weights - own) - self.linear
            for copy, near in zip(copies, inside, strict=True):
                rhs += self.distance_penalty * (2 * near - copy)
            x = self.solve(rhs)
            x += (2 * kept - sums - x @ self.rows.T) @ self.row_correction
            own += _OVERSTEP * (x - weights)
            sums += _OVERSTEP * (x @ self.rows.T - kept)
            for copy, near in zip(copies, inside, strict=True):
                copy += _OVERSTEP * (x - near)
        entries = states.size * (1 + len(copies) + (self.width + 3 * len(self.rows)) / 800)
        self.trials.work += (iterations + 5) * (60 + 40 * len(copies) + entries / 25)

        kept = np.minimum(np.maximum(sums, at.row_low), at.row_high)
        multipliers = self.row_penalty * (sums - kept)
        prices = [
            self.distance_penalty * _threshold(copy - centre, radius)
            for copy, centre, radius in zip(copies, self.centres, self.radii, strict=True)
        ]
        rest = self.product(x) - self.diagonal * x
        constant = -np.vecdot(x, rest) / 2 - np.vecdot(multipliers, kept)
        for price, spare in zip(prices, self.spare, strict=True):
            constant -= price[:, 0] * spare
        costs = self._costs_of_holding(rest + self.linear + multipliers @ self.rows, prices)
        least, if_held, if_out = _cheapest(costs, states, names.places)
        # Without a diagonal or a cap, a cost can be so large that it swallows the others.
        bounds = constant + least - 1e-13 * (np.abs(constant) + np.abs(least))
        return Relaxed(bounds, if_held, if_out, weights, degrees, memory)

    def _costs_of_holding(self, slopes: Floats, prices: list[Floats]) -> Floats:
        """By side, node and asset: the least that the Lagrangian changes if the asset is held."""
        centres = list(self.centres)
        free = best_weights(np.maximum(self.diagonal, 1e-100), slopes, prices, centres)
        best = np.minimum(np.maximum(free, self.low[:, None]), self.high[:, None])
        costs = best * (self.diagonal * best / 2 + slopes) + distance_costs(best, prices, centres)
        return np.where(self.possible[:, None], costs, np.inf)


class _Names:
    """The proximal step of the terms by asset. It adjusts `price` so that the degrees sum to K."""

    def __init__(self, relaxation: Relaxation, states: States, price: Floats) -> None:
        at, columns = relaxation.trials.positions, np.arange(relaxation.size)
        self.price, self.least, self.counted = price, max(at.least, 1e-9), at.most < at.size
        self.open, held = states == OPEN, states >= 0
        self.places = at.most - held.sum(axis=1)
        self.low = np.where(held, relaxation.low[np.maximum(states, 0), columns], 0)
        self.high = np.where(held, relaxation.high[np.maximum(states, 0), columns], 0)
        self.long_cap = np.clip(relaxation.high.max(axis=0), 0, 1e6)
        self.short_cap = np.clip(-relaxation.low.min(axis=0), 0, 1e6)
        self.two_sided = bool(self.short_cap.any())
        self.diagonal = np.maximum(relaxation.diagonal, 1e-12)
        self.inverse_penalty = 1 / relaxation.penalty
        self.shrinkage = 1 / (1 + self.diagonal * self.inverse_penalty)
        self.knees = np.sqrt(2 / self.diagonal)

    def nearest(self, point: Floats) -> tuple[Floats, Floats]:
        """The proximal point's weights and degrees.

        Up to its knee an open weight is held in part, at a cost in proportion to its size.
        """
        size, cap = point, self.long_cap
        if self.two_sided:
            size, cap = np.abs(point), np.where(point > 0, cap, self.short_cap)
        natural = np.sqrt(self.price) * self.knees
        knee = np.maximum(np.minimum(natural, cap), self.least)
        partly = size - self.inverse_penalty * (self.diagonal / 2 * knee + self.price / knee)
        size = np.minimum(partly, np.maximum(size * self.shrinkage, knee))
        size = np.minimum(np.maximum(size, 0), cap) * self.open
        degrees = np.minimum(size / knee, 1)
        if self.counted:  # one Newton step, within a factor of two
            fractional = (degrees > 0) & (degrees < 1)
            rates = (self.inverse_penalty + degrees * (knee == natural) / self.diagonal) / (
                knee * knee
            )
            rate = np.vecdot(rates, fractional)[:, None] + 0.1 / self.price
            step = (degrees.sum(axis=1) - self.places)[:, None] / rate
            self.price += np.minimum(np.maximum(step, 1e-16 - self.price / 2), self.price)
        else:
            self.price[:] = 0
        decided = np.minimum(np.maximum(point * self.shrinkage, self.low), self.high)
        return decided + (np.copysign(size, point) if self.two_sided else size), degrees


def _cheapest(costs: Floats, states: States, places: Indices) -> tuple[Floats, Floats, Floats]:
    """The least total cost at each node, and its rise if an open asset is held, or is not."""
    nodes = np.arange(len(states))
    held = sum(np.where(states == side, cost, 0).sum(axis=1) for side, cost in enumerate(costs))
    gains = np.where(states == OPEN, np.minimum(costs.min(axis=0), 0), 0)
    ranked = np.pad(np.sort(gains, axis=1), ((0, 0), (0, 1)))
    places = np.minimum(places, gains.shape[1])
    last_in, first_out = ranked[nodes, places - 1, None], ranked[nodes, places, None]
    total = held + ranked.cumsum(axis=1)[nodes, places - 1]
    return total, np.maximum(costs - last_in, 0), np.maximum(first_out - gains, 0)


def _threshold(points: Floats, radius: float) -> Floats:
    """By row, what must come off the size of every entry for the sizes to add up to `radius`."""
    totals = np.sort(np.abs(points), axis=1)[:, ::-1].cumsum(axis=1) - max(radius, 0)
    return np.asarray((totals / np.arange(1, points.shape[1] + 1)).max(1, keepdims=True, initial=0))


def _into_ball(points: Floats, radius: float) -> Floats:
    threshold = _threshold(points, radius)
    return points - np.minimum(np.maximum(points, -threshold), threshold)


Operator = Callable[[Floats], Floats]


def _algebra(hessian: Covariance, unit: float, shift: Floats) -> tuple[Operator, Operator, int]:
    """By rows, products with `H / unit` and with the inverse of `H / unit + diag(shift)`, and the
    multiplications that one entry of either costs."""
    if isinstance(hessian, LowRank):
        inverse = hessian.inverse(shift * unit)
        return (
            lambda rows: np.array([hessian.dot(row) for row in rows]) / unit,
            lambda rows: unit * inverse(rows),
            8 * hessian.loadings.shape[1],
        )
    matrix = hessian.dense() / unit
    whole = np.linalg.inv(matrix + np.diag(shift))
    return (lambda rows: rows @ matrix), (lambda rows: rows @ whole), len(matrix)
