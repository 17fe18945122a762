"""State the limits as arrays, with the intervals in which a weight that is not zero may lie."""

from collections.abc import Sequence

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.limits import (
    AT_MOST,
    Constraint,
    Distance,
    MaxAssets,
    MinPosition,
    Total,
    bounds_of,
    budget_of,
)

Choice = Indices
"""The positions held, in rising order. Position `side * size + asset` is an asset on one side."""


class Positions:
    """`row_low <= rows w <= row_high`, `sum |w - centre| <= radius`, and at most `most` names.

    A held weight lies between `low[side]` and `high[side]`. A least position splits the bounds
    into a long and a short side; without one there is a single side. Row 0 is the budget.
    """

    def __init__(self, size: int, constraints: Sequence[Constraint]) -> None:
        self.size = size
        self.constraints = constraints
        self.budget = budget_of(constraints)
        counts = [int(each.value) for each in constraints if isinstance(each, MaxAssets)]
        self.most = min([size, *counts])
        self.least = max([0.0, *(c.value for c in constraints if isinstance(c, MinPosition))])
        self.lower, self.upper = bounds_of(size, constraints)
        self.forced = (self.lower > 0) | (self.upper < 0)
        self.low, self.high = self._sides()
        self.possible = (self.low <= self.high) & ((self.low != 0) | (self.high != 0))
        self.rows, self.row_low, self.row_high = self._rows()
        distances = [each for each in constraints if isinstance(each, Distance)]
        self.centres = np.array([each.centre for each in distances]).reshape(-1, size)
        self.radii = np.array([each.value / each.share for each in distances])

    def _sides(self) -> tuple[Floats, Floats]:
        if not self.least:
            return self.lower[None], self.upper[None]
        low = np.array([np.maximum(self.lower, self.least), self.lower])
        high = np.array([self.upper, np.minimum(self.upper, -self.least)])
        sides = 2 if (low[1] <= high[1]).any() else 1
        return low[:sides], high[:sides]

    def _rows(self) -> tuple[Floats, Floats, Floats]:
        """Each sum once, with both its limits, and with coefficients from 0 to 1."""
        ones = np.ones(self.size)
        rows = {ones.tobytes(): (ones, [self.budget, self.budget])}
        for total in self.constraints:
            if isinstance(total, Total):
                shift = float(total.coefficients.min())
                unit = float(total.coefficients.max()) - shift or 1.0
                row = (total.coefficients - shift) / unit
                _, limits = rows.setdefault(row.tobytes(), (row, [-np.inf, np.inf]))
                side, tighter = (1, min) if total.sense == AT_MOST else (0, max)
                limits[side] = tighter(limits[side], (total.value - shift * self.budget) / unit)
        low, high = np.array([limits for _, limits in rows.values()]).T
        return np.array([row for row, _ in rows.values()]), low, high

    def reach(self) -> tuple[Floats, Floats]:
        """`low` and `high`, narrowed to what the budget and the distances leave a weight."""
        lower = np.maximum(self.lower, self.budget - _sum_of_others(self.upper, np.inf))
        upper = np.minimum(self.upper, self.budget - _sum_of_others(self.lower, -np.inf))
        for centre, radius in zip(self.centres, self.radii, strict=True):
            bought = (
                self.budget - centre.sum()
            )  # purchases less sales; together they fit the radius
            lower = np.maximum(lower, centre - (radius - bought) / 2)
            upper = np.minimum(upper, centre + (radius + bought) / 2)
        return np.clip(lower, self.low, self.high), np.clip(upper, self.low, self.high)

    def holding(self, assets: Indices, weights: Floats) -> Choice:
        """The choice that holds these assets, each on the side nearest to its weight."""
        low, high = self.low[:, assets], self.high[:, assets]
        away = np.maximum(low - weights, weights - high)
        sides = np.where(self.possible[:, assets], away, np.inf).argmin(axis=0)
        return np.sort(sides * self.size + assets)

    def largest(self, weights: Floats, count: int) -> Indices:
        """The assets that must be held, then those of the largest weights, `count` at most."""
        sizes = np.where(self.forced, np.inf, np.abs(weights)) * self.possible.any(axis=0)
        count = min(max(count, int(self.forced.sum())), int(np.count_nonzero(sizes)))
        return np.sort(np.argsort(-sizes, kind="stable")[:count])

    def is_contradictory(self) -> bool:
        """Whether the bounds force in more names than are allowed, or a name that is too small."""
        stranded = self.forced & ~self.possible.any(axis=0)
        return bool(stranded.any() or self.forced.sum() > self.most)


def _sum_of_others(bounds: Floats, infinity: float) -> Floats:
    endless = np.isinf(bounds)
    finite = np.where(endless, 0, bounds)
    return np.where(endless.sum() > endless, infinity, finite.sum() - finite)


def best_weights(
    curvature: Floats, slope: Floats, prices: Sequence[Floats | float], centres: Sequence[Floats]
) -> Floats:
    """Elementwise, the x that minimises `curvature x^2 / 2 + slope x + sum price |x - centre|`."""
    if not len(prices):
        return -slope / curvature
    above = best_weights(curvature, slope + prices[0], prices[1:], centres[1:])
    below = best_weights(curvature, slope - prices[0], prices[1:], centres[1:])
    return np.minimum(np.maximum(centres[0], above), below)


def distance_costs(
    weights: Floats, prices: Sequence[Floats | float], centres: Sequence[Floats]
) -> Floats | float:
    """Elementwise, `sum price |x - centre|` at these weights, less what it is at zero."""
    pairs = zip(prices, centres, strict=True)
    return sum((price * (np.abs(weights - at) - np.abs(at)) for price, at in pairs), start=0.0)
