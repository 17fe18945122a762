"""Solve linear programmes over the constraints with HiGHS, for feasibility and extreme values.

The optimal weights never come from here.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Mask
from portfolio_cg.errors import SolverError
from portfolio_cg.highs import (
    INFEASIBLE,
    UNBOUNDED,
    solve_linear,
)
from portfolio_cg.limits.constraints import AT_MOST, Bound, Constraint, Distance, OwnBounds, Total
from portfolio_cg.limits.region import Region

# HiGHS accepts no tolerance under 1e-10. Magnified, its points are feasible to the solver's own.
_MAGNIFIED = 256.0
_NEGLIGIBLE_PRICE = 1e-9


class _Answer(NamedTuple):
    """The result of a linear programme.

    `prices` has the multiplier of the budget, then that of each stated constraint.
    """

    status: str
    weights: Floats | None = None
    prices: Floats | None = None


class _Programme:
    """The constraints as a linear programme.

    A weight is its anchor plus one bounded variable for each segment between its knots.

    Leverage and turnover are linear in these variables, so they add one row each, not two an asset.
    """

    def __init__(self, region: Region, stated: Sequence[Constraint]) -> None:
        from scipy import sparse

        self.stated = stated
        centres = [each.centre for each in stated if isinstance(each, Distance)]
        knots = np.sort(np.clip(centres or [np.zeros(region.size)], region.lower, region.upper), 0)
        self.anchor: Floats = knots[0]
        edges = [region.lower, *(knots if centres else ()), region.upper]
        start, stop = (np.concatenate(side) for side in zip(*pairwise(edges), strict=True))
        used = (start < stop) | (np.arange(len(start)) < region.size)
        self.owner = np.tile(np.arange(region.size), len(edges) - 1)[used]
        self.start, stop = start[used], stop[used]
        origin = np.clip(self.anchor[self.owner], self.start, stop)
        self.bounds = np.c_[self.start - origin, stop - origin]
        self.budget = region.budget - self.anchor.sum()
        columns = np.arange(len(self.owner))
        self.spread = sparse.csr_array((np.ones(len(columns)), (self.owner, columns)))

    def _rows(self, each: Constraint) -> tuple[Any, Floats]:
        """The constraint as `rows x <= caps`, in units of `_unit`."""
        from scipy import sparse

        room = each.sense * (each.value - np.atleast_1d(each.measure(self.anchor))) / _unit(each)
        if isinstance(each, Bound | OwnBounds):
            return each.sense * self.spread[each.members], room
        if isinstance(each, Distance):
            row = np.where(self.start >= each.centre[self.owner], each.share, -each.share)
        else:
            assert isinstance(each, Total)
            row = each.sense * each.coefficients[self.owner]
        columns = row.nonzero()[0]
        entries = (row[columns] / _unit(each), columns, [0, len(columns)])
        return sparse.csr_array(entries, shape=(1, len(row))), room

    def solve(self, eased: int = 0, floor: float = 0.0, ease_budget: bool = False) -> _Answer:
        """Minimise t >= floor, by which each of the last `eased` constraints may be broken."""
        from scipy import sparse

        width = len(self.owner)
        total, budget = sparse.csr_array(np.ones((1, width))), np.array([self.budget])
        parts = [(total, budget), (-total, -budget), *map(self._rows, self.stated)]
        owners = np.repeat(np.arange(-2, len(self.stated)), [len(caps) for _, caps in parts])
        easing = np.where(owners < 0, ease_budget, owners >= len(self.stated) - eased)
        rows = sparse.vstack([rows for rows, _ in parts], format="csr")
        rows = sparse.hstack([rows, sparse.csr_array(-1.0 * easing[:, None])], format="csr")
        caps = _MAGNIFIED * np.concatenate([caps for _, caps in parts])
        low, high = _MAGNIFIED * np.vstack([self.bounds, [floor, np.inf]]).T
        for presolve in ("off", "on"):
            status, values, duals = solve_linear(
                np.append(np.zeros(width), 1),
                (low, high),
                rows,
                (np.full(len(caps), -np.inf), caps),
                primal_feasibility_tolerance=1e-10,
                dual_feasibility_tolerance=1e-10,
                presolve=presolve,
            )
            if values is not None and duals is not None:
                prices = np.bincount(owners + 2, -duals)
                weights = self.anchor + self.spread @ values[:width] / _MAGNIFIED
                return _Answer(status, weights, np.append(prices[0] - prices[1], prices[2:]))
            if status in (INFEASIBLE, UNBOUNDED):
                return _Answer(status)
        raise SolverError(f"Could not tell whether the limits can hold: HiGHS says '{status}'.")


def _unit(constraint: Constraint) -> float:
    """The scale that gives a row a largest entry of one, since HiGHS drops tiny entries."""
    if isinstance(constraint, Total):
        return float(np.abs(constraint.coefficients).max()) or 1.0
    return 1.0


def feasible_point(region: Region) -> Floats | None:
    if not region.has_room():
        return None
    return _Programme(region, region.row_constraints).solve().weights


def tightest_value(region: Region, *alike: Constraint) -> float | None:
    """How tight more constraints, which share a stated number, could be made.

    None if the region is empty, and infinite if there is no end to it.
    """
    if not region.has_room():
        return None
    if (
        not region.row_constraints
        and len(alike) == 1
        and np.isfinite(region.lower).all()
        and type(alike[0]) is Total
    ):
        return alike[0].measure(_filled_in_order(region, alike[0].sense * alike[0].coefficients))
    programme = _Programme(region, [*region.row_constraints, *alike])
    status, weights, _ = programme.solve(len(alike), floor=-np.inf)
    if weights is None:
        return None if status == INFEASIBLE else -alike[0].stated_sense * np.inf
    return alike[0].stated + alike[0].stated_sense * max(each.excess(weights) for each in alike)


def _filled_in_order(region: Region, costs: Floats) -> Floats:
    """The cheapest weights under bounds alone: the budget goes to the cheapest assets first."""
    order, weights = np.argsort(costs), region.lower.copy()
    left = max(0.0, region.budget - weights.sum())
    rooms = np.minimum(region.upper - region.lower, left)[order]
    weights[order] += np.clip(left - (rooms.cumsum() - rooms), 0, rooms)
    return weights


def certificate_of_conflict(region: Region) -> list[Constraint]:
    """The constraints in Farkas's proof that the region is empty: one programme finds them all."""
    crossed = np.flatnonzero(region.lower > region.upper)
    if len(crossed):
        at_fault = np.arange(region.size) == crossed[0]
        return _bounds_in_force(region, at_fault, at_fault)
    rows = region.row_constraints
    prices = _Programme(region, rows).solve(len(rows), ease_budget=True).prices
    assert prices is not None  # any weights within their bounds will do, for a large enough t
    priced = [(each, price) for each, price in zip(rows, prices[1:], strict=True) if price > 0]
    # A bound is needed where the Lagrangian would go on falling beyond it.
    above, below = np.full((2, region.size), prices[0])
    for each, price in priced:
        if isinstance(each, Distance):
            above += price * np.where(region.upper >= each.centre, each.share, -each.share)
            below += price * np.where(region.lower > each.centre, each.share, -each.share)
        elif isinstance(each, Total):
            above += (slope := price * each.sense * each.coefficients / _unit(each))
            below += slope
    bounds = _bounds_in_force(region, below > _NEGLIGIBLE_PRICE, above < -_NEGLIGIBLE_PRICE)
    return [*bounds, *(each for each, _ in priced)]


def _bounds_in_force(region: Region, floored: Mask, capped: Mask) -> list[Constraint]:
    """The constraints that set the lower bound of `floored`, and the upper bound of `capped`."""
    found: list[Constraint] = []
    for each in region.constraints:
        if isinstance(each, Bound | OwnBounds):
            wanted, side = (
                (capped, region.upper) if each.sense == AT_MOST else (floored, region.lower)
            )
            sets = wanted[each.members] & (side[each.members] == each.levels)
            if sets.any():
                found.append(each.only(sets) if isinstance(each, OwnBounds) else each)
    return found
