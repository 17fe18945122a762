"""Search whole lots by branch and bound, one asset at a time, keeping the best branches.

With `C^-1 = M M'` and M lower triangular, the gap to the target is `M y` and the tracking variance
is `y . y`. Fixing assets in order fixes y in order, so the sum so far is a lower bound, to which
is added the least that the rest must pay to meet a limit. If no branch has to be dropped for
lack of room, the answer is proven best.
"""

from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.orders.lots import LotProblem, is_held

_RIDGE = 1e-9
_MARGIN = 1e-9  # for rounding along a branch; finished orders are checked exactly
_MOST_LOTS = 2.0**52


class Branches(NamedTuple):
    """Partial orders, with the tracking variance that each has so far.

    `values` are the best continuous completion's weights, then its rows less their caps.
    """

    orders: Floats
    variance: Floats
    values: Floats


def search_lots(
    problem: LotProblem, assets: Indices, to_beat: float, width: int
) -> tuple[Floats | None, bool]:
    """The best orders that keep every limit and beat a variance, and whether all were tried.

    Assets outside `assets` are neither held nor wanted, and stay so.
    """
    coarseness = problem.lot[assets] ** 2 * problem.risk.variances[assets]
    rank = np.argsort(-coarseness, kind="stable")  # fine lots last, to make up for coarse ones
    tree = _Tree(problem, assets[rank], problem.risk.among(assets)[np.ix_(rank, rank)])
    branches = tree.root
    for level in range(len(assets)):
        branches = tree.expand(branches, level, to_beat * (1 + 1e-6), width)
        if not len(branches.orders):
            return None, tree.complete
    finished = np.zeros((len(branches.orders), len(problem.lot)))
    finished[:, tree.assets] = branches.orders
    allowed = (orders for orders in finished if problem.score(orders).allowed)
    return next(allowed, None), tree.complete


class _Tree:
    def __init__(self, problem: LotProblem, assets: Indices, covariance: Floats) -> None:
        self.problem, self.assets, self.complete = problem, assets, True
        variances = covariance.diagonal()
        ridged = covariance + np.diag(
            _RIDGE * np.where(variances > 0, variances, variances.max() or 1)
        )
        mixing = np.linalg.inv(np.linalg.cholesky(ridged[::-1, ::-1]).T)[::-1, ::-1]
        # An absolute value is at least its linear form on the target's side.
        self.sides = np.where(problem.target >= problem.centres, 1.0, -1.0)
        slopes = (problem.linear + problem.kinked[:, None] * self.sides)[:, assets]
        self.effect = np.vstack([mixing, slopes @ mixing])
        self.reach = np.cumsum(self.effect[:, ::-1] ** 2, axis=1)[:, ::-1]
        self.reach = np.maximum(np.c_[self.reach, np.zeros(len(self.reach))], 1e-200)

        held, lot = problem.held[assets], problem.lot[assets]
        self.fewest, self.most = np.clip(problem.order_range(), -_MOST_LOTS, _MOST_LOTS)[:, assets]
        if (problem.target >= 0).all() and (problem.held >= 0).all():
            self.most = np.minimum(self.most, np.floor((problem.caps[0] + _MARGIN - held) / lot))
        rows = len(problem.caps)
        self.low = np.append(held + self.fewest * lot, np.full(rows, -np.inf)) - _MARGIN
        self.high = np.append(held + self.most * lot, np.zeros(rows)) + _MARGIN
        start = np.append(problem.target[assets], problem.excess(problem.target))
        self.root = Branches(np.zeros((1, 0)), np.zeros(1), start[None])

    def _misses(self, values: Floats, level: int) -> Floats:
        """How far each of the values from this level on lies outside its range."""
        nearest: Floats = np.minimum(np.maximum(values, self.low[level:]), self.high[level:])
        return values - nearest

    def expand(self, parents: Branches, level: int, to_beat: float, width: int) -> Branches:
        """Fix one more asset in every way that could still win, and keep the best `width`."""
        problem, asset = self.problem, self.assets[level]
        effect = self.effect[level:, level]
        parent, lots = self._children(parents, level, to_beat, width)
        weight = problem.held[asset] + lots * problem.lot[asset]
        y = (weight - parents.values[parent, 0]) / effect[0]
        variance = parents.variance[parent] + y**2
        values = parents.values[parent, 1:] + y[:, None] * effect[1:]
        offset = weight[:, None] - problem.centres[:, asset]
        values[:, -len(problem.caps) :] += problem.kinked * (
            np.abs(offset) - self.sides[:, asset] * offset
        )
        penalty = self._misses(values, level + 1) ** 2 / self.reach[level + 1 :, level + 1]
        bound = variance + penalty.max(axis=1)
        if problem.selects:
            bound[~self._may_hold(parents, level, parent, weight)] = np.inf
        kept = np.argsort(bound, kind="stable")[: np.count_nonzero(bound <= min(to_beat, 1e100))]
        self.complete &= len(kept) <= width
        kept = kept[:width]
        return Branches(
            np.c_[parents.orders[parent[kept]], lots[kept]], variance[kept], values[kept]
        )

    def _may_hold(self, parents: Branches, level: int, parent: Indices, weight: Floats) -> Mask:
        """Whether each child keeps the limits on the number and the size of positions."""
        problem, fixed = self.problem, self.assets[:level]
        taken = is_held(problem.held[fixed] + parents.orders * problem.lot[fixed]).sum(axis=1)
        large = np.abs(weight) >= problem.least_position - _MARGIN
        allowed: Mask = ~is_held(weight) | (large & (taken[parent] < problem.most_assets))
        return allowed

    def _children(
        self, parents: Branches, level: int, to_beat: float, width: int
    ) -> tuple[Indices, Floats]:
        """Each child's parent and its order for this level's asset."""
        asset = self.assets[level]
        held, lot = self.problem.held[asset], self.problem.lot[asset]
        effect, reach = self.effect[level:, level], self.reach[level:, level]
        centre, lots_per_unit = (parents.values[:, 0] - held) / lot, effect[0] / lot
        radius = np.sqrt(np.maximum(to_beat - parents.variance, 0)) * lots_per_unit
        first = np.maximum(np.ceil(centre - radius), self.fewest[level])
        last = np.minimum(np.floor(centre + radius), self.most[level])
        room = max(3, 4 * width // len(centre))
        if (last - first >= room).any():
            # Too many to try: keep those around where the most pressing limit pushes this asset.
            self.complete = False
            misses = self._misses(parents.values, level)
            worst = (misses**2 / reach).argmax(axis=1)
            push = -misses[np.arange(len(worst)), worst] * effect[worst] / reach[worst]
            start = np.round(centre + push * lots_per_unit) - room // 2
            first = np.maximum(first, np.minimum(start, last - room + 1))
            last = np.minimum(last, first + room - 1)
        counts = np.maximum(last - first + 1, 0).astype(np.intp)
        parent = np.repeat(np.arange(len(counts)), counts)
        return parent, first[parent] + np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
