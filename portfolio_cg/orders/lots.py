"""The whole-lot problem: integer orders of least tracking variance, within cash and limits."""

from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance
from portfolio_cg.limits import Distance, Region, Total

CASH_ROUNDING = 1e-15
LIMIT_ROUNDING = 1e-10


@dataclass(frozen=True)
class LotProblem:
    """Orders `k`, in lots, give the weights `w = held + k * lot`.

    Row r requires `linear[r] . w + kinked[r] * sum |w - centres[r]| <= caps[r]`. Row 0 is the
    cash, which like `fewest` must hold. The other rows, `lower` and `upper` hold if they can.
    """

    covariance: Covariance
    target: Floats
    held: Floats
    lot: Floats
    fewest: Floats
    lower: Floats
    upper: Floats
    linear: Floats
    kinked: Floats
    centres: Floats
    caps: Floats

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        region: Region,
        target: Floats,
        held: Floats,
        lot: Floats,
        fee: float,
    ) -> "LotProblem":
        # Not the region's own rows, which take it that no cash is left over.
        zero = np.zeros(region.size)
        rows = [(np.ones(region.size), fee, held, 1.0)]
        for each in region.row_constraints:
            if isinstance(each, Total):
                rows.append((each.sense * each.coefficients, 0.0, zero, each.sense * each.value))
            elif isinstance(each, Distance):
                rows.append((zero, each.share, each.centre, each.value))
        # A short sale is opened or widened only where the target has one.
        fewest = np.where(target < 0, -np.inf, np.minimum(0, np.ceil(-held / lot - 1e-9)))
        return cls(
            covariance,
            target,
            held,
            lot,
            fewest,
            region.lower,
            region.upper,
            *map(np.array, zip(*rows, strict=True)),
        )

    def weights(self, orders: Floats) -> Floats:
        return self.held + orders * self.lot

    def order_range(self) -> tuple[Floats, Floats]:
        """The fewest and the most lots that keep each weight within its bounds."""
        fewest = np.ceil((self.lower - LIMIT_ROUNDING - self.held) / self.lot)
        most = np.floor((self.upper + LIMIT_ROUNDING - self.held) / self.lot)
        return np.maximum(fewest, self.fewest), most

    def terms(self, weights: Floats) -> Floats:
        """Each asset's part of each row."""
        return self.linear * weights + self.kinked[:, None] * np.abs(weights - self.centres)

    def outside(self, weights: Floats) -> Floats:
        """By how much each weight misses its bounds."""
        return np.maximum(
            np.maximum(self.lower - weights, weights - self.upper) - LIMIT_ROUNDING, 0
        )

    def excess(self, weights: Floats) -> Floats:
        """Each row's value less its cap and its allowance for rounding."""
        excess: Floats = self.terms(weights).sum(axis=1) - self.caps
        excess[0] -= CASH_ROUNDING
        excess[1:] -= LIMIT_ROUNDING
        return excess

    def merit(self, orders: Floats) -> tuple[float, float, float]:
        """Overspending, missed limits and tracking variance: lower is better, in that order."""
        weights = self.weights(orders)
        if (orders < self.fewest).any():
            return np.inf, np.inf, np.inf
        over = np.maximum(self.excess(weights), 0)
        missed = round(float(over[1:].sum() + self.outside(weights).sum()), 12)
        gap = weights - self.target
        return float(over[0]), missed, float(gap @ self.covariance.dot(gap))

    def loosened_to(self, orders: Floats) -> "LotProblem":
        """The problem whose limits give way just enough to admit these orders."""
        weights = self.weights(orders)
        return replace(
            self,
            lower=np.minimum(self.lower, weights),
            upper=np.maximum(self.upper, weights),
            caps=self.caps + np.maximum(self.excess(weights), 0) * (1 + 1e-9),
        )
