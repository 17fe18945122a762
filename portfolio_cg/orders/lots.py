"""State the whole-lot problem: integer orders of least tracking variance, within the limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.covariance import Covariance
from portfolio_cg.limits import (
    Constraint,
    Distance,
    MaxAssets,
    MinPosition,
    RiskCap,
    Total,
    bounds_of,
)
from portfolio_cg.risk import Variance

CASH_ROUNDING = 1e-15
LIMIT_ROUNDING = 1e-10
_EQUAL = 1e-9  # a floor and a cap this near are an equality
_NEAR_CASH = 1 / 8  # of the mean volatility


class Score(NamedTuple):
    """How good some orders are. Lower is better, and the fields are compared in order."""

    overspent: float
    missed: float
    variance: float

    @property
    def allowed(self) -> bool:
        return self.overspent == self.missed == 0


@dataclass(frozen=True)
class GapRisk:
    """What a gap to the target costs: the covariance, with `extra` on its diagonal.

    A money fund moves so little that any amount of it would track as well as the right one. So
    every asset is given at least a small share of the mean volatility.
    """

    covariance: Covariance
    extra: Floats

    @classmethod
    def of(cls, covariance: Covariance) -> "GapRisk":
        least = (_NEAR_CASH * np.sqrt(covariance.variances).mean()) ** 2
        return cls(covariance, np.maximum(least - covariance.variances, 0))

    @property
    def variances(self) -> Floats:
        return self.covariance.variances + self.extra

    def dot(self, gap: Floats) -> Floats:
        return self.covariance.dot(gap) + self.extra * gap

    def among(self, assets: Indices) -> Floats:
        return self.covariance.block(assets).dense() + np.diag(self.extra[assets])


@dataclass(frozen=True)
class LotProblem:
    """The problem of choosing whole lots, with all sums as shares of the wealth.

    Orders `k`, in lots, give the weights `w = held + k * lot`.

    Row r requires `linear[r] . w + kinked[r] * sum |w - centres[r]| <= caps[r]`. Row 0 is the
    cash, which must hold, as must `fewest <= k <= most`. All other limits hold if they can.
    `most_variance` caps the variance `capped`, per period, and the last row is then its
    tangent at the target, which cuts off no allowed weights.
    """

    risk: GapRisk
    target: Floats
    held: Floats
    lot: Floats
    fewest: Floats
    most: Floats
    lower: Floats
    upper: Floats
    linear: Floats
    kinked: Floats
    centres: Floats
    caps: Floats
    most_assets: float = math.inf
    least_position: float = 0.0
    most_variance: float = math.inf
    capped: Variance | None = None

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        constraints: Sequence[Constraint],
        target: Floats,
        held: Floats,
        lot: Floats,
        *,
        fee: float,
        budget: float,
        spent: float,
        reserve: float = 0.0,
    ) -> "LotProblem":
        """The problem for these constraints.

        `spent` is the share of the wealth that is gone already, and `reserve` must stay cash.
        """
        size = len(target)
        zero, one = np.zeros(size), np.ones(size)
        rows = [(one, fee, held, max(budget, 1) - reserve - spent)]
        if (
            budget < 1 - reserve - _EQUAL
        ):  # the rest is meant to stay cash, so the fees do not come out of it
            rows.append((one, fee, held, budget - spent))
        most_assets, least_position, most_variance, capped = math.inf, 0.0, math.inf, None
        for each in constraints:
            if isinstance(each, Total):
                cap = each.sense * each.value + _allowance(each, constraints, lot * (target != 0))
                rows.append((each.sense * each.coefficients, 0.0, zero, cap))
            elif isinstance(each, Distance):
                rows.append((zero, each.share, each.centre, each.value))
            elif isinstance(each, MaxAssets):
                most_assets = each.value
            elif isinstance(each, MinPosition):
                least_position = each.value
            elif isinstance(each, RiskCap):
                most_variance, capped = each.most_variance, each.variance
        if capped:
            slope, own = capped.half_gradient(target), capped.at(target)
            unit = math.sqrt(own * most_variance) or 1
            rows.append((slope / unit, 0.0, zero, 1 + (float(slope @ target) - own) / unit))
        # A short sale is opened or widened only where the target has one.
        fewest = np.where(
            target < 0, -np.inf, np.minimum(0, np.ceil(-held / lot * (1 + 1e-15) - 1e-9))
        )
        linear, kinked, centres, caps = map(np.array, zip(*rows, strict=True))
        lower, upper = bounds_of(size, constraints)
        allowance = np.where((upper - lower < _EQUAL) & (upper != 0), lot, 0)
        return cls(
            GapRisk.of(covariance),
            target,
            held,
            lot,
            fewest,
            np.full(size, np.inf),
            lower - allowance,
            upper + allowance,
            linear,
            kinked,
            centres,
            caps,
            most_assets,
            least_position,
            most_variance,
            capped,
        )

    @property
    def selects(self) -> bool:
        return self.most_assets < math.inf or self.least_position > 0

    @property
    def spending(self) -> Mask:
        """The rows that cap the sum of all weights: the cash, and any budget."""
        return np.asarray((self.linear == 1).all(axis=1))

    @property
    def sold_out(self) -> Floats:
        """The orders that close each position, to the nearest lot."""
        return np.round(-self.held / self.lot)

    def weights(self, orders: Floats) -> Floats:
        return self.held + orders * self.lot

    def order_range(self) -> tuple[Floats, Floats]:
        """The fewest and the most lots that keep each weight within its bounds."""
        fewest = np.ceil((self.lower - LIMIT_ROUNDING - self.held) / self.lot)
        most = np.floor((self.upper + LIMIT_ROUNDING - self.held) / self.lot)
        return np.maximum(fewest, self.fewest), np.minimum(most, self.most)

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

    def score(self, orders: Floats) -> Score:
        weights = self.weights(orders)
        if ((orders < self.fewest) | (orders > self.most)).any():
            return Score(np.inf, np.inf, np.inf)
        over = np.maximum(self.excess(weights), 0)
        missed = over[1:].sum() + self.outside(weights).sum() + self._nonlinear_miss(weights)
        gap = weights - self.target
        return Score(float(over[0]), round(float(missed), 12), float(gap @ self.risk.dot(gap)))

    def variance(self, weights: Floats) -> float:
        return max(0.0, float(weights @ self.risk.covariance.dot(weights)))

    def _nonlinear_miss(self, weights: Floats) -> float:
        """The weight in surplus and undersized positions, and the share of surplus risk."""
        missed = 0.0
        if self.selects:
            sizes = np.sort(np.abs(weights[is_held(weights)]))
            missed += sizes[: int(max(0, len(sizes) - self.most_assets))].sum()
            missed += np.clip(self.least_position - LIMIT_ROUNDING - sizes, 0, sizes).sum()
        if self.capped:
            missed += max(0, math.sqrt(self.capped.at(weights) / self.most_variance) - 1 - 1e-10)
        return missed

    def fixing(self, assets: Mask, orders: Floats) -> "LotProblem":
        """The problem in which these assets get just these orders, or the nearest that they may."""
        orders = np.clip(orders, self.fewest, self.most)
        fewest, most = np.where(assets, orders, self.fewest), np.where(assets, orders, self.most)
        return replace(self, fewest=fewest, most=most)

    def charged(self, share: float) -> "LotProblem":
        """The problem with this share of the wealth less to spend."""
        return replace(self, caps=self.caps - share * self.spending)

    def loosened_by(self, share: float) -> "LotProblem":
        """The problem with each limit but the cash loosened by this share of its size."""
        return replace(
            self,
            lower=self.lower * (1 - share * np.sign(self.lower)),
            upper=self.upper * (1 + share * np.sign(self.upper)),
            caps=self.caps + share * np.abs(self.caps) * ~self.spending,
            most_variance=self.most_variance * (1 + share) ** 2,
        )

    def loosened_to(self, orders: Floats) -> "LotProblem":
        """The problem with its limits loosened just enough to admit these orders."""
        weights = self.weights(orders)
        sizes = np.abs(weights[is_held(weights)])
        return replace(
            self,
            lower=np.minimum(self.lower, weights),
            upper=np.maximum(self.upper, weights),
            caps=self.caps + np.maximum(self.excess(weights), 0) * (1 + 1e-9),
            most_assets=max(self.most_assets, len(sizes)),
            least_position=sizes.min(initial=self.least_position),
            most_variance=max(self.most_variance, self.capped.at(weights) if self.capped else 0),
        )

    def linearised(self, gap_variance: float) -> "LotProblem":
        """A problem with linear limits alone, whose allowed orders are allowed here too.

        It holds just the target's assets, on their sides. It keeps the cap on risk for all weights
        whose gap to the target has at most the given variance.
        """
        lower, upper, caps = self.lower, self.upper, self.caps.copy()
        if self.selects:
            sides, least = np.sign(self.target), self.least_position
            lower = np.where(sides < 0, lower, np.maximum(lower, sides * least))
            upper = np.where(sides > 0, upper, np.minimum(upper, sides * least))
        if self.capped and (own := self.capped.at(self.target)):
            room = (self.most_variance + own - gap_variance) / 2
            unit = math.sqrt(own * self.most_variance)
            caps[-1] = self.linear[-1] @ self.target + (min(unit, room) - own) / unit
        return replace(
            self,
            lower=lower,
            upper=upper,
            caps=caps,
            most_assets=math.inf,
            least_position=0.0,
            most_variance=math.inf,
            capped=None,
        )


def _allowance(total: Total, constraints: Sequence[Constraint], lot: Floats) -> float:
    """The largest lot in a total that is held to one value, since whole lots cannot hit that."""
    equal = any(
        isinstance(other, Total)
        and other.sense == -total.sense
        and abs(other.value - total.value) < _EQUAL
        and np.array_equal(other.coefficients, total.coefficients)
        for other in constraints
    )
    return float(np.abs(total.coefficients * lot).max()) if equal else 0.0


def is_held(weights: Floats) -> Mask:
    """Which weights are positions. A position that is sold leaves only a rounding error."""
    return np.abs(weights) > 1e-14
