"""Find orders that keep every limit with HiGHS, where rounding and swapping lots find none.

It solves a mixed-integer programme for the least sum of gaps to the target, each weighed by its
asset's volatility. The effort is capped in nodes and not in time, so the answer repeats.
"""

from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.highs import (
    solve_linear,
)
from portfolio_cg.orders.lots import LotProblem

_MOST_NODES = 200
_GOOD_ENOUGH = 0.9  # the relative gap: it is only a start
_MAGNIFIED = 1e4  # so that HiGHS's tolerance on a row is within our own


def feasible_orders(problem: LotProblem, assets: Indices, whole: bool = True) -> Floats | None:
    """Orders for `assets` alone; the others are not held. None if HiGHS finds none."""
    programme = _Programme(problem, assets)
    lots = programme.lots(whole)
    gaps = programme.distance_from(problem.target)
    for linear, kinked, centre, cap in zip(
        problem.linear, problem.kinked, problem.centres, problem.caps, strict=True
    ):
        row = {lots: (linear * problem.lot)[None, assets]}
        if kinked:
            row[programme.distance_from(centre)] = np.full((1, len(assets)), kinked)
        programme.require(row, cap - linear @ problem.held)
    if problem.selects:
        programme.select()
    volatility = np.sqrt(problem.risk.variances[assets])
    found = programme.solve({gaps: volatility / (volatility.max() or 1)})
    if found is None:
        return None
    orders = np.zeros(len(problem.lot))
    orders[assets] = np.round(found) if whole else np.floor(found + 1e-3)
    return orders


class _Programme:
    """The mixed-integer programme.

    Variables come in blocks of one for each asset, and the first block is the orders.
    """

    def __init__(self, problem: LotProblem, assets: Indices) -> None:
        self.problem, self.assets = problem, assets
        self.lot, self.held = problem.lot[assets], problem.held[assets]
        self.blocks: list[tuple[Floats, Floats, bool]] = []
        self.rows: list[tuple[dict[int, Any], Floats]] = []
        self.unit = np.ones(len(assets))

    def _block(self, low: Floats | float, high: Floats | float, whole: bool) -> int:
        zero = np.zeros(len(self.assets))
        self.blocks.append((zero + low, zero + high, whole))
        return len(self.blocks) - 1

    def lots(self, whole: bool) -> int:
        if not whole:  # as weights, since HiGHS drops coefficients as small as such a lot
            self.unit = 1 / self.lot
        fewest, most = (each[self.assets] / self.unit for each in self.problem.order_range())
        return self._block(fewest, most, whole)

    def require(self, parts: dict[int, Any], caps: Floats | float) -> None:
        """Add rows. A part is a matrix, or a vector that stands for its diagonal matrix."""
        from scipy import sparse

        scaled = {at: part * self.unit if at == 0 else part for at, part in parts.items()}
        matrices = {
            at: sparse.diags_array(part) if part.ndim == 1 else sparse.csr_array(part)
            for at, part in scaled.items()
        }
        self.rows.append((matrices, np.atleast_1d(caps)))

    def distance_from(self, centre: Floats) -> int:
        """New variables that are at least `|w - centre|`."""
        distances, offset = self._block(0, np.inf, False), centre[self.assets] - self.held
        for sign in (1, -1):
            self.require({0: sign * self.lot, distances: -np.ones(len(offset))}, sign * offset)
        return distances

    def select(self) -> None:
        """Add a binary variable for holding each asset long, and one for holding it short."""
        problem, one = self.problem, np.ones(len(self.assets))
        largest = 1 + 2 * np.abs(problem.target).max()
        highest = np.clip(problem.upper[self.assets], 0, largest)
        lowest = np.clip(problem.lower[self.assets], -largest, 0)
        long, short = self._block(0, 1, True), self._block(0, 1, True)
        least = problem.least_position * one
        self.require({0: self.lot, long: -highest, short: least}, -self.held)
        self.require({0: -self.lot, long: least, short: lowest}, self.held)
        self.require({long: one, short: one}, one)
        self.require({long: one[None], short: one[None]}, min(problem.most_assets, len(one)))

    def solve(self, costs: dict[int, Floats]) -> Floats | None:
        from scipy import sparse

        size, blocks = len(self.assets), range(len(self.blocks))
        low, high, whole = zip(*self.blocks, strict=True)
        if (low[0] > high[0]).any():
            return None
        matrix = sparse.vstack(
            [
                sparse.hstack([parts.get(at, sparse.csr_array((len(caps), size))) for at in blocks])
                for parts, caps in self.rows
            ],
            format="csr",
        )
        caps = np.concatenate([caps for _, caps in self.rows])
        found = solve_linear(
            _MAGNIFIED * np.concatenate([costs.get(at, np.zeros(size)) for at in blocks]),
            (np.concatenate(low), np.concatenate(high)),
            _MAGNIFIED * matrix,
            (np.full(len(caps), -np.inf), _MAGNIFIED * caps),
            np.repeat(whole, size),
            mip_max_nodes=_MOST_NODES,
            mip_rel_gap=_GOOD_ENOUGH,
            presolve="off",
        ).values
        return None if found is None else found[:size] * self.unit
