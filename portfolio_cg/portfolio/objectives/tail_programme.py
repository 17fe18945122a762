"""Build and solve Rockafellar and Uryasev's linear programme, on some of the losses and assets.

    minimise  threshold + sum(excess) / tail
    where     loss_t(w) <= threshold + excess_t  and  excess_t >= 0

The weights are a feasible start plus moves, so an asset that has not entered stays where it is.
Each asset has one move for each stretch between its knots (its bounds, zero and its holding), on
which leverage and turnover are linear. HiGHS keeps its basis as rows and columns are added.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError
from portfolio_cg.highs import (
    OPTIMAL,
    new_solver,
    run_highs,
)
from portfolio_cg.limits import Constraint, Distance, Total, bounds_of

TOLERANCE = 1e-10
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}


class Vertex(NamedTuple):
    """A solution of the programme.

    `allowances` is the loss that the programme allows for in each period.

    `gradient` is the mix of losses that the duals pick, and `gains` says by how much each asset
    that has not entered would lower the objective. `slacks` has one entry a loss that has entered.
    """

    weights: Floats
    allowances: Floats
    gradient: Floats
    gains: Floats
    slacks: Floats


class TailProgramme:
    """The linear programme in HiGHS, to which losses and assets can be added.

    Rows: distances, budget, totals, losses. Columns: threshold, excess, moves.
    """

    def __init__(
        self,
        constraints: Sequence[Constraint],
        start: Floats,
        periods: int,
        tail: float,
        least_loss: float,
    ) -> None:
        size = len(start)
        self.iterations = self.runs = 0
        self._start, self._periods = start, periods
        self._entered = np.empty(0, dtype=np.intp)
        distances = [each for each in constraints if isinstance(each, Distance)]
        totals = [each for each in constraints if isinstance(each, Total)]

        lower, upper = bounds_of(size, constraints)
        centres = np.array([each.centre for each in distances]).reshape(-1, size)
        knots = np.vstack([lower, np.sort(np.clip(centres, lower, upper), axis=0), upper])
        resting = np.clip(start, knots[:-1], knots[1:])
        self._down, self._up = knots[:-1] - resting, knots[1:] - resting  # by stretch and asset
        self._slopes = np.where(knots[:-1] >= centres[:, None], 1.0, -1.0)  # and by distance

        units = [float(np.abs(each.coefficients).max()) or 1.0 for each in totals]
        scaled = [t.sense * t.coefficients / unit for t, unit in zip(totals, units, strict=True)]
        self._rows = np.array([np.ones(size), *scaled])
        self._first_loss, self._caps = len(self._rows), np.empty(0)
        room = [-each.excess(start) / each.share for each in distances] + [0.0]
        room += [-each.excess(start) / unit for each, unit in zip(totals, units, strict=True)]
        floors = np.where(np.arange(len(room)) == len(distances), 0, -np.inf)

        self.highs = new_solver(**_OPTIONS)
        costs, least = np.r_[1, np.full(periods, 1 / tail)], np.r_[least_loss, np.zeros(periods)]
        nothing = _packed(np.zeros((len(costs), 0)))
        self.highs.addCols(len(costs), costs, least, np.full(len(costs), np.inf), *nothing)
        nothing = _packed(np.zeros((len(room), 0)))
        self.highs.addRows(len(room), floors, np.maximum(room, 0), *nothing)

    def off_their_knots(self) -> Indices:
        return np.flatnonzero(((self._down < 0) & (self._up > 0)).any(axis=0))

    def add_losses(self, periods: Indices, rows: Floats) -> None:
        count, moves = len(rows), np.repeat(rows[:, self._entered], len(self._up), axis=1)
        columns = np.empty((count, 2 + moves.shape[1]), dtype=np.int32)
        columns[:, 0], columns[:, 1] = 0, 1 + periods
        columns[:, 2:] = 1 + self._periods + np.arange(moves.shape[1])
        entries = _packed(np.hstack([np.full((count, 2), -1.0), moves]), columns)
        caps = -(rows @ self._start)
        self.highs.addRows(count, np.full(count, -np.inf), caps, *entries)
        self._rows, self._caps = np.vstack([self._rows, rows]), np.r_[self._caps, caps]

    def drop_losses(self, positions: Indices) -> None:
        rows = self._first_loss + positions
        self.highs.deleteRows(len(rows), (len(self._slopes) + rows).astype(np.int32))
        self._rows, self._caps = np.delete(self._rows, rows, 0), np.delete(self._caps, positions)

    def add_assets(self, assets: Indices) -> None:
        count = len(assets) * len(self._up)
        slopes = self._slopes[:, :, assets].T.reshape(count, len(self._slopes))
        entries = np.hstack([slopes, np.repeat(self._rows[:, assets].T, len(self._up), axis=0)])
        down, up = self._down[:, assets].T.ravel(), self._up[:, assets].T.ravel()
        self.highs.addCols(count, np.zeros(count), down, up, *_packed(entries))
        self._entered = np.r_[self._entered, assets]

    def gains(self, costs: Floats) -> Floats:
        """The fall per unit of each asset's best move, or minus infinity if it cannot enter."""
        rising = np.where(self._up > 0, -costs, -np.inf)
        falling = np.where(self._down < 0, costs, -np.inf)
        gains: Floats = np.maximum(rising, falling).max(axis=0)
        gains[self._entered] = -np.inf
        return gains

    def solve(self) -> Vertex | None:
        """The optimum, or None if the programme is unbounded. The start keeps it feasible."""
        status = self._run()
        if status != OPTIMAL:  # a basis that has gone bad can also fail a sound programme
            self.highs.clearSolver()
            status = self._run()
        if "nbounded" in status:
            return None
        if status != OPTIMAL:
            raise SolverError(
                f"HiGHS could not solve the linear programme ({status}). Limit short sales, or "
                "leave out assets that are nearly copies of others."
            )
        solution = self.highs.getSolution()
        values, prices = np.array(solution.col_value), -np.array(solution.row_dual)
        weights = self._start.copy()
        weights[self._entered] += values[1 + self._periods :].reshape(-1, len(self._up)).sum(axis=1)
        of_distances, of_rows = np.split(prices, [len(self._slopes)])
        first = self._first_loss
        gradient = of_rows[first:] @ self._rows[first:]
        costs = gradient + of_rows[:first] @ self._rows[:first]
        costs = costs + np.tensordot(of_distances, self._slopes, axes=1)
        slacks = self._caps - np.array(solution.row_value)[len(self._slopes) + first :]
        allowances = values[0] + values[1 : 1 + self._periods]
        return Vertex(weights, allowances, gradient, self.gains(costs), slacks)

    def refactorise(self) -> None:
        """Factorise the basis anew, to clear the rounding that many pivots have left in it."""
        basis = self.highs.getBasis()
        self.highs.clearSolver()
        self.highs.setBasis(basis)

    def _run(self) -> str:
        status = run_highs(self.highs)
        self.runs += 1
        self.iterations += max(0, self.highs.getInfo().simplex_iteration_count)
        return status


def _packed(entries: Floats, places: np.ndarray | None = None) -> tuple[object, ...]:
    """Each row of `entries` as a sparse vector for HiGHS, at `places` or else from the first on."""
    count, length = entries.shape
    if places is None:
        places = np.tile(np.arange(length, dtype=np.int32), count)
    return entries.size, np.arange(count, dtype=np.int32) * length, places.ravel(), entries.ravel()
