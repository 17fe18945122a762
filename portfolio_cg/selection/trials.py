"""Minimise over one choice of names by dense algebra, fast enough to try thousands.

The bounds are kept exactly. The rows have a quadratic penalty: breaking one by b costs
`b^2 / (2 INVERSE_PENALTY)`. So every choice has a value, which is never above its true minimum and
all but equals it, and choices that cannot keep the limits are ranked by how far they miss.
"""

from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.covariance import Dense
from portfolio_cg.qp import Quadratic
from portfolio_cg.selection.positions import Choice, Positions

INVERSE_PENALTY = 1e-10
MOST_NAMES = 400  # beyond this, dense algebra on a choice is too dear
_SMALL = 600  # up to here, forming the Hessian once costs less than forming its blocks
_BLOCK_PIVOTS = 6
_KEPT_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Trial:
    """The minimum over one choice of names.

    `multipliers` are of the rows, then of the distances. `pinned` weights rest on a knot.

    Unless `converged`, the value is only a guess.
    """

    choice: Choice
    weights: Floats
    multipliers: Floats
    pinned: Mask
    value: float
    converged: bool

    @property
    def feasible(self) -> bool:
        return bool(INVERSE_PENALTY * np.abs(self.multipliers).max() < 1e-6)


class Trials:
    """The quadratic over `unit`, so that variances are about one, and the choices tried on it.

    `work` counts operations, each weighted by its size so that a unit is about a microsecond.
    Limits on effort refer to it, never to the clock, so results repeat.
    """

    def __init__(self, quadratic: Quadratic, positions: Positions) -> None:
        self.quadratic, self.positions = quadratic, positions
        self.hessian = quadratic.hessian
        if positions.size <= _SMALL:
            self.hessian = Dense(self.hessian.dense())
        self.unit = float(self.hessian.variances.mean()) or 1.0
        self.variances = self.hessian.variances / self.unit
        linear = np.zeros(positions.size) if quadratic.linear is None else quadratic.linear
        self.linear = linear / self.unit
        self.work = 0.0
        self.tried: dict[bytes, Trial] = {}
        self._rows: dict[int, Floats] = {}

    def hessian_rows(self, assets: Indices) -> Floats:
        size = self.positions.size
        if len(self._rows) * size > _KEPT_NUMBERS:
            self._rows.clear()
        for asset in set(assets.tolist()) - self._rows.keys():
            self._rows[asset] = self.hessian.dot(np.eye(1, size, asset)[0]) / self.unit
            self.work += 20 + size / 10
        return np.array([self._rows[asset] for asset in assets.tolist()]).reshape(-1, size)

    def _block(self, assets: Indices) -> Floats:
        if len(assets) == self.positions.size:  # `block` would not reorder these
            return self.hessian_rows(assets)[:, assets]
        return self.hessian.block(assets).dense() / self.unit

    def of(self, choice: Choice, guess: Floats, near: Trial | None = None) -> Trial:
        """The trial of a choice, which is solved only once.

        `guess` has a weight for every asset. The rows active in `near` are tried first.
        """
        key = choice.tobytes()
        if key not in self.tried:
            at = self.positions
            limits = at.low.take(choice), at.high.take(choice)
            self.tried[key] = self.within(choice, *limits, guess, near)
        return self.tried[key]

    def spread(self, trial: Trial) -> Floats:
        weights = np.zeros(self.positions.size)
        weights[trial.choice % len(weights)] = trial.weights
        return weights

    def within(
        self, choice: Choice, low: Floats, high: Floats, guess: Floats, near: Trial | None = None
    ) -> Trial:
        """The minimum over a choice, with each weight between `low` and `high`.

        A distance is linear while each weight stays on one side of its centre. So solve on those
        sides, and let a weight cross wherever that gains more than the distance costs.
        """
        at, count = self.positions, len(choice)
        assets = choice % at.size
        hessian, linear = self._block(assets), self.linear[assets]
        weights = np.minimum(np.maximum(guess[assets], low), high)
        centres, first = at.centres[:, assets], count + len(at.rows)
        radii = at.radii - np.abs(at.centres).sum(axis=1) + np.abs(centres).sum(axis=1)
        above = (weights > centres) | ((weights == centres) & (centres < high))
        system = _kkt_matrix(hessian, at.rows[:, assets], len(radii))
        floor = np.concatenate([low, at.row_low, np.full(len(radii), -np.inf)])
        ceiling = np.concatenate([high, at.row_high, radii])
        sides = np.zeros(len(system))
        if near is not None and near.feasible:
            sides[count:] = np.sign(near.multipliers)
        self.work += 70 + len(system) ** 2 / 100

        for _ in range(count + 10):
            if len(radii):
                signs = np.where(above, 1.0, -1.0)
                system[first:, :count], system[:count, first:] = signs, signs.T
                floor[:count] = np.maximum(low, np.where(above, centres, -np.inf).max(axis=0))
                ceiling[:count] = np.minimum(high, np.where(above, np.inf, centres).min(axis=0))
                ceiling[first:] = radii + np.vecdot(signs, centres)
                self.work += 50
            sides[:count] = 1.0 * (weights == ceiling[:count]) - (weights == floor[:count])
            weights, multipliers, converged = self._pivot(system, linear, floor, ceiling, sides)
            if not len(radii):
                break
            pressure = multipliers[:count]
            blocked = (weights == centres) & np.where(
                above, (pressure < 0) & (centres > low), (pressure > 0) & (centres < high)
            )
            cost = 2 * multipliers[first:] @ blocked
            crossing = blocked & (np.abs(pressure) > cost * (1 + 1e-9) + 1e-13)
            if not crossing.any():
                break
            above ^= crossing
            weights = np.where(crossing.any(axis=0), np.nan, weights)  # so that they start free
        else:
            converged, weights = False, np.where(np.isnan(weights), centres[-1], weights)

        rows = multipliers[count:]
        value = weights @ (hessian @ weights / 2 + linear) + INVERSE_PENALTY * rows @ rows / 2
        return Trial(choice, weights, rows, sides[:count] != 0, float(value), converged)

    def _pivot(
        self, system: Floats, linear: Floats, floor: Floats, ceiling: Floats, sides: Floats
    ) -> tuple[Floats, Floats, bool]:
        """A dual active set method: the weights, all multipliers, and whether they are optimal.

        `sides` is -1 for a weight or a row on its floor and 1 on its ceiling, and is updated.
        The first pivots release every multiplier of the wrong sign at once. Later ones step as
        Lawson and Hanson do, which raises the dual value each time and so cannot cycle.
        """
        from scipy.linalg.lapack import dgesv

        count = len(linear)
        is_weight = np.arange(len(system)) < count
        inequality = floor != ceiling
        sides[~inequality] = 1
        multipliers = np.zeros(len(system))
        for pivots in range(30 + 4 * len(system)):
            active = sides != 0
            limits = np.where(active, np.where(sides > 0, ceiling, floor), 0)
            point = limits * is_weight  # the weights, then the multipliers of the rows
            limits[:count] = -linear
            unknown = (active != is_weight).nonzero()[0]
            matrix = system.take(unknown, axis=0)
            point[unknown] = dgesv(matrix.take(unknown, axis=1), limits[unknown] - matrix @ point)[
                2
            ]
            product = system @ point
            target = np.where(is_weight, limits - product, point) * active
            self.work += 30 + len(system) ** 2 / 500 + len(unknown) ** 3 / 20_000

            wrong = ((sides * target < 0) & inequality).nonzero()[0]
            if len(wrong) and pivots >= _BLOCK_PIVOTS:
                steps = multipliers[wrong] / (multipliers[wrong] - target[wrong])
                multipliers += steps.min() * (target - multipliers)
                wrong = wrong[steps == steps.min()]
            if len(wrong):
                sides[wrong] = multipliers[wrong] = 0
                continue
            if pivots >= _BLOCK_PIVOTS:
                multipliers = target
            levels = np.where(is_weight, point, product)
            broken = (1.0 * (levels > ceiling + 1e-13) - (levels < floor - 1e-13)) * ~active
            if not broken.any():
                return point[:count], target, True
            sides += broken
        return np.clip(point[:count], floor[:count], ceiling[:count]), target, False


def _kkt_matrix(hessian: Floats, rows: Floats, distances: int) -> Floats:
    """The matrix of the KKT equations.

    The rows of the distances are left blank. A tiny ridge makes any Hessian regular.
    """
    count, first = len(hessian), len(hessian) + len(rows)
    system = np.zeros((first + distances, first + distances))
    system[:count, :count] = hessian
    system[count:first, :count], system[:count, count:first] = rows, rows.T
    diagonal = system.reshape(-1)[:: len(system) + 1]
    diagonal[:count] += 1e-12 * diagonal[:count] + 1e-15
    diagonal[count:] = -INVERSE_PENALTY
    return system
