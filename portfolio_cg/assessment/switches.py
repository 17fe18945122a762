"""Find the changes to two, three and four positions that cut the variance most.

Sales pay for purchases, and nothing is sold short. Each set of positions is a tiny quadratic
programme, and thousands are solved at once. All sets are covered where there are few enough.
Elsewhere the best smaller sets are extended, and members are swapped until no swap helps.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.risk import RiskModel, operator_of

SIZES = (2, 3, 4)
_MOST_SETS = 250_000  # all pairs of 700 assets, triples of 115, or fours of 51
_MOST_CANDIDATES = 700
_SETS_EXTENDED = 8
_LEAST_GAIN = 1e-6  # of the variance


@dataclass(frozen=True, eq=False)
class Switch:
    """`changes` in weight add up to zero, and lead to this `annual_volatility`, in sample.

    It is `proven` if no other choice of as many positions does better.
    """

    changes: "pd.Series[float]"
    annual_volatility: float
    proven: bool

    def __repr__(self) -> str:
        changes = {asset: round(x, 4) for asset, x in self.changes.items()}
        return f"Switch({changes}, annual_volatility={self.annual_volatility:.4f})"


def best_switches(model: RiskModel, weights: Floats) -> tuple[Switch, ...]:
    """The best switch of each size, if it does better than the smaller ones."""
    covariance = operator_of(model)
    slopes, room = covariance.dot(weights), np.maximum(weights, 0)
    variance = float(weights @ slopes)
    if not (variance > 0 and room.any()):
        return ()
    ranked = _most_promising_first(slopes, room)
    pool = np.sort(ranked[:_MOST_CANDIDATES])
    search = _Search(covariance.block(pool).dense() / variance, slopes[pool] / variance, room[pool])
    sets = np.searchsorted(pool, ranked[:_SETS_EXTENDED])[:, None]
    found, gained = [], 0.0
    for size in (size for size in SIZES if size <= len(pool)):
        proven = len(pool) == len(weights) and math.comb(len(pool), size) <= _MOST_SETS
        sets = search.best_sets(sets, exhaustive=proven)
        (gain,), (changes,) = search.solve(sets[:1])
        if gain > gained + _LEAST_GAIN:
            moves = pd.Series(changes, model.assets[pool[sets[0]]], name="change")
            volatility = math.sqrt(max(0, 1 - gain) * variance * model.periods_per_year)
            found.append(Switch(moves[moves.abs() > 1e-12].sort_values(), volatility, proven))
            gained = gain
    return tuple(found)


def _most_promising_first(slopes: Floats, room: Floats) -> Indices:
    """The assets, taking in turn the best to sell and the best to buy, to first order."""
    to_sell, to_buy = np.argsort(room * (slopes.min() - slopes)), np.argsort(slopes)
    return np.asarray(pd.unique(np.column_stack([to_sell, to_buy]).ravel()))


@dataclass(frozen=True)
class _Search:
    """Changes d gain `-(2 slopes'd + d' matrix d)`. They add up to zero, and `d >= -room`.

    A set is a row of asset positions, in ascending order.
    """

    matrix: Floats
    slopes: Floats
    room: Floats

    def best_sets(self, smaller: Indices, exhaustive: bool) -> Indices:
        """The best sets with one member more than the `smaller` ones, the very best first."""
        sets, gain = self._ranked(self._extended(smaller))
        size = sets.shape[1]
        while True:
            if exhaustive:
                rivals = _all_sets(len(self.room), size)
            else:
                rivals = self._extended(np.array([np.delete(sets[0], at) for at in range(size)]))
            gains, _ = self.solve(rivals, to_beat=gain)
            if gains.max() <= gain + 1e-14:
                return sets
            sets, gain = np.vstack([rivals[gains.argmax()], sets]), gains.max()
            if exhaustive:
                return sets

    def _ranked(self, sets: Indices) -> tuple[Indices, float]:
        gains, _ = self.solve(sets)
        return sets[np.argsort(-gains, kind="stable")[:_SETS_EXTENDED]], gains.max()

    def _extended(self, sets: Indices) -> Indices:
        """Each of the sets with each other asset added."""
        assets = len(self.room)
        grown = np.column_stack([sets.repeat(assets, 0), np.tile(np.arange(assets), len(sets))])
        grown.sort()
        grown = grown[np.diff(grown).all(axis=1)]
        return grown[np.unique(grown @ assets ** np.arange(grown.shape[1]), return_index=True)[1]]

    def solve(self, sets: Indices, to_beat: float = 0.0) -> tuple[Floats, Floats]:
        """Each set's greatest gain and its changes. They are zero where it is `to_beat` or less.

        If the solution without bounds oversells some assets, the true one sells out of at least
        one of them. So each is fixed in turn, and the rest are solved for again.
        """
        size, slopes, room = sets.shape[1], self.slopes[sets], self.room[sets]
        gains, changes = np.zeros(len(sets)), np.zeros(sets.shape)
        tangent = 2 * np.vecdot(room, slopes - slopes.min(axis=1, keepdims=True))
        bits = 1 << np.arange(size)
        rows = np.flatnonzero(tangent > to_beat)
        fixed = np.zeros_like(rows)
        while len(rows):
            gain, moves = self._with_sold_out(sets[rows], (fixed[:, None] & bits) > 0)
            oversold = moves < -room[rows] - 1e-14
            better = gain > np.maximum(gains[rows], to_beat)
            done = np.flatnonzero(better & ~oversold.any(axis=1))
            np.maximum.at(gains, rows[done], gain[done])
            done = done[gain[done] == gains[rows[done]]]
            changes[rows[done]] = np.maximum(moves[done], -room[rows[done]])
            at, asset = np.nonzero(oversold & better[:, None])
            branches = np.unique(rows[at] << size | fixed[at] | bits[asset])
            rows, fixed = np.divmod(branches, 1 << size)
        return gains, changes

    def _with_sold_out(self, sets: Indices, sold_out: np.ndarray) -> tuple[Floats, Floats]:
        """The gains and changes from the optimality equations, with no bounds on the others."""
        count, size = sets.shape
        block, slopes = self.matrix[sets[:, :, None], sets[:, None, :]], self.slopes[sets]
        system, sides = np.ones((count, size + 1, size + 1)), np.zeros((count, size + 1, 1))
        system[:, :size, :size] = block * (1 + 1e-12 * np.eye(size))  # two assets may be twins
        system[:, size, size] = 0
        at, asset = np.nonzero(sold_out)
        system[at, asset] = np.eye(size + 1)[asset]
        sides[:, :size, 0] = -np.where(sold_out, self.room[sets], slopes)
        moves = np.linalg.solve(system, sides)[:, :size, 0]
        moves[at, asset] = -self.room[sets[at, asset]]
        return -np.vecdot(moves, 2 * slopes + np.einsum("sij,sj->si", block, moves)), moves


def _all_sets(assets: int, size: int) -> Indices:
    sets = np.arange(assets)[:, None]
    for _ in range(size - 1):
        rows, added = np.nonzero(sets[:, -1:] < np.arange(assets))
        sets = np.column_stack([sets[rows], added])
    return sets
