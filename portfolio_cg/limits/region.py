"""The feasible set as arrays, and the faces on which the solver minimises.

Leverage and turnover are sums of absolute values. Rather than split each weight in two, which
would make the covariance singular, a weight either rests on a knot (a bound, zero, or its holding)
or is free between two knots, where those sums are linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.limits.constraints import AT_MOST, Bound, Constraint, Distance, Total, budget_of

SLACK = 1e-12  # a weight or a row this close to its limit is on it


@dataclass
class Face:
    """Which weights are free, and which rows hold with equality.

    `signs[k, i]` is the side of centre k on which weight i lies.
    """

    weights: Floats
    free: Mask
    active: Mask
    signs: Floats


class Region:
    """`lower <= w <= upper`, `sum w = budget`, `linear w <= caps`, `sum |w - centre| <= caps`.

    Row 0 is the budget, and the rows with a centre come last.
    """

    def __init__(self, size: int, constraints: Sequence[Constraint]) -> None:
        self.size = size
        self.constraints = constraints
        self.budget = budget_of(constraints)
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        for bound in constraints:
            if isinstance(bound, Bound):
                side, tighter = (
                    (self.upper, np.minimum) if bound.sense == AT_MOST else (self.lower, np.maximum)
                )
                side[bound.members] = tighter(side[bound.members], bound.value)
        totals = [each for each in constraints if isinstance(each, Total)]
        distances = [each for each in constraints if isinstance(each, Distance)]
        self.row_constraints: list[Constraint] = [*totals, *distances]
        rows, caps, units = [np.ones(size)], [self.budget], [1.0]
        for total in totals:
            # Shifted by the budget and scaled, a return row is as well conditioned as a group's.
            shift = float(total.coefficients.min())
            unit = float(total.coefficients.max()) - shift or 1.0
            rows.append(total.sense * (total.coefficients - shift) / unit)
            caps.append(total.sense * (total.value - shift * self.budget) / unit)
            units.append(unit)
        self.linear = np.array(rows)
        self.centres = np.array([each.centre for each in distances]).reshape(-1, size)
        self.caps = np.array(caps + [each.value / each.share for each in distances])
        self.units = np.array(units + [each.share for each in distances])
        self.first_kinked = len(rows)

    def has_room(self) -> bool:
        """Whether the bounds alone leave any weights that meet the budget."""
        enough = self.lower.sum() - 1e-10 <= self.budget <= self.upper.sum() + 1e-10
        return bool(enough and (self.lower <= self.upper).all())

    def excess(self, weights: Floats) -> Floats:
        """Each row's value less its cap."""
        values = self.linear @ weights
        if len(self.centres):
            values = np.append(values, np.abs(weights - self.centres).sum(axis=1))
        return np.asarray(values - self.caps)

    def rows(self, face: Face) -> tuple[Floats, Floats]:
        """Every row and its cap, in the linear form that holds on the face."""
        if not len(self.centres):
            return self.linear, self.caps
        caps = self.caps.copy()
        caps[self.first_kinked :] += np.vecdot(face.signs, self.centres)
        return np.vstack([self.linear, face.signs]), caps

    def segment(self, face: Face, kinks: Mask | None = None) -> tuple[Floats, Floats]:
        """The knots below and above each free weight, counting only the given centres."""
        low, high = self.lower, self.upper
        for k, centre in enumerate(self.centres):
            if kinks is None or kinks[k]:
                low = np.where(face.signs[k] > 0, np.maximum(low, centre), low)
                high = np.where(face.signs[k] < 0, np.minimum(high, centre), high)
        return low, high

    def sides(self, weights: Floats, rising: Mask | bool = True) -> Floats:
        """The side of each centre that a weight is on, or moves to if it leaves that centre."""
        above = (weights > self.centres) | ((weights == self.centres) & rising)
        return np.where(above, 1.0, -1.0)

    def release(self, face: Face, assets: Indices, rising: Mask) -> None:
        face.free[assets] = True
        if len(self.centres):
            face.signs[:, assets] = self.sides(face.weights, rising)[:, assets]

    def snapped(self, weights: Floats, within: Floats | float = SLACK) -> tuple[Floats, Mask]:
        """The weights with those near a knot put exactly on it, and which ones those are."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        on_knot = np.zeros(self.size, dtype=bool)
        for knot in (*np.clip(self.centres, self.lower, self.upper), self.lower, self.upper):
            near = np.abs(weights - knot) <= within
            np.copyto(weights, knot, where=near)
            on_knot |= near
        return weights, on_knot

    def face(self, weights: Floats, free: Mask) -> Face:
        """The face through these weights on which only the budget is active."""
        active = np.arange(len(self.caps)) == 0
        return Face(weights, free, active, self.sides(weights, weights < self.upper))

    def face_near(self, weights: Floats) -> Face:
        """The face that these weights touch or overstep."""
        weights, on_knot = self.snapped(weights)
        face = self.face(weights, ~on_knot)
        face.active |= self.excess(weights) > -1e-9
        return face
