"""Decide whether any names can keep the limits, with HiGHS's mixed-integer solver.

Assets that every limit treats alike form one class, with a count of names and their total weight
on each side. That loses nothing, since equal shares of a total are as good as any, and it spares
HiGHS the symmetry: ten names capped at 5% is a programme in two variables.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError
from portfolio_cg.highs import (
    INFEASIBLE,
    Outcome,
    solve_linear,
)
from portfolio_cg.limits import Constraint, Distance, Total, feasible_point
from portfolio_cg.selection.chosen import region_of
from portfolio_cg.selection.positions import Choice, Positions

_FEW_CLASSES = 12
_MAGNIFIED = 64.0  # so that HiGHS's tolerance on weights is finer than the solver's own


def largest_weight(positions: Positions) -> float | None:
    """The size that the programme assumes no weight passes, if the limits leave one unbounded."""
    ends = np.abs(positions.reach())[:, positions.possible]
    if np.isfinite(ends).all():
        return None
    stated = np.abs(np.concatenate([ends.ravel(), positions.row_low, positions.row_high]))
    return 100 * float(np.ceil(stated[np.isfinite(stated)].max(initial=1)))


def feasible_choice(
    positions: Positions, nodes: int, preference: Floats | None = None
) -> tuple[Choice, Floats] | None:
    """Names and weights that keep every limit, or None if it is proven that there are none.

    Among assets that are alike, those of the highest `preference` are taken. Raises SolverError
    if this many nodes of branch and bound do not settle it.
    """
    if positions.is_contradictory():
        return None
    classes = _classes(positions)
    if classes.max() > _FEW_CLASSES and _coarsely_infeasible(positions, nodes):
        return None
    result = _solve(positions, classes, nodes)
    if result.status == INFEASIBLE:
        return None
    if result.values is not None:
        counts = result.values.reshape(-1, len(positions.low), classes.max() + 1)[0].round()
        choice = _members(counts, classes, preference)
        assets, region = region_of(positions, choice)
        if (point := feasible_point(region)) is not None:
            weights = np.zeros(positions.size)
            weights[assets] = point
            return choice, weights
    raise SolverError("Could not tell whether any names keep the limits.")


def is_small(positions: Positions) -> bool:
    """Whether so many assets are alike that HiGHS settles the programme at once."""
    return bool(_classes(positions).max() <= _FEW_CLASSES)


def _coarsely_infeasible(positions: Positions, nodes: int) -> bool:
    """Whether the limits conflict even without those that tell the assets apart.

    A target return or a turnover makes every asset its own class, and hides a plain conflict.
    """
    coarse = [each for each in positions.constraints if not _tells_assets_apart(each)]
    if len(coarse) == len(positions.constraints):
        return False
    fewer = Positions(positions.size, coarse)
    if largest_weight(fewer) is not None and largest_weight(positions) is None:
        return False
    return _solve(fewer, _classes(fewer), nodes).status == INFEASIBLE


def _tells_assets_apart(constraint: Constraint) -> bool:
    if isinstance(constraint, Total):
        return not np.isin(constraint.coefficients, (0, 1)).all()
    return isinstance(constraint, Distance) and bool(constraint.centre.any())


def _classes(positions: Positions) -> Indices:
    traits = np.vstack([positions.lower, positions.upper, positions.rows, positions.centres])
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(each.tobytes(), len(numbers)) for each in traits.T])


def _members(counts: Floats, classes: Indices, preference: Floats | None) -> Choice:
    order = np.lexsort((np.zeros(len(classes)) if preference is None else -preference, classes))
    ordered = classes[order]
    ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    sides = (ranks >= counts.cumsum(axis=0)[:, ordered]).sum(axis=0)
    return np.sort((sides * len(classes) + order)[sides < len(counts)])


def _solve(at: Positions, classes: Indices, nodes: int) -> Outcome:
    """Build and solve the mixed-integer programme.

    The variables, each by side and class: counts, total weights, and each distance's terms.
    """
    _, examples, sizes = np.unique(classes, return_index=True, return_counts=True)
    possible, largest = at.possible[:, examples], largest_weight(at) or np.inf
    reach = np.clip(at.reach(), -largest, largest)[:, :, examples]
    low, high = _MAGNIFIED * np.where(possible, reach, 0)
    variables = np.arange((2 + len(at.radii)) * possible.size).reshape(-1, *possible.shape)
    counts, totals, *distances = variables

    rows = _Rows()
    rows.add(0, [(1, counts.reshape(-1, 1))], at.most)
    rows.add(sizes * at.forced[examples], [(1, side[None]) for side in counts], sizes)
    each_count, each_total = counts.reshape(1, -1), totals.reshape(1, -1)
    rows.add(0, [(1, each_total), (-low.ravel(), each_count)], np.inf)
    rows.add(-np.inf, [(1, each_total), (-high.ravel(), each_count)], 0)
    sums = [(at.rows[:, examples].T, side[:, None]) for side in totals]
    rows.add(_MAGNIFIED * at.row_low, sums, _MAGNIFIED * at.row_high)
    for terms, whole, radius in zip(distances, at.centres, at.radii, strict=True):
        centre = _MAGNIFIED * np.tile(whole[examples], len(counts))
        for sign in (1, -1):
            moved = [(sign * centre, each_count), (-sign, each_total)]
            rows.add(0, [(1, terms.reshape(1, -1)), *moved], np.inf)
        spare = _MAGNIFIED * (radius - np.abs(whole).sum())  # had every name been sold
        rows.add(-np.inf, [(1, terms.reshape(-1, 1)), (-abs(centre)[:, None], each_count.T)], spare)

    lower, upper = np.full(variables.size, -np.inf), np.full(variables.size, np.inf)
    lower[counts], upper[counts] = 0, sizes * possible
    return solve_linear(
        np.zeros(variables.size),
        (lower, upper),
        rows.matrix(variables.size),
        (rows.limits[0], rows.limits[1]),
        variables.ravel() < counts.size,
        mip_max_nodes=min(nodes, 2**31 - 1),
        presolve="off",
        mip_feasibility_tolerance=1e-9,
    )


class _Rows:
    """Gathers sparse rows `least <= sum of coefficient * variable <= most`."""

    def __init__(self) -> None:
        self.entries: list[Floats] = []
        self.limits = np.empty((2, 0))

    def add(
        self, least: ArrayLike, terms: Sequence[tuple[ArrayLike, Indices]], most: ArrayLike
    ) -> None:
        """Add some rows.

        A term's coefficients and variables broadcast to a table with a column for each row.
        """
        tables = [np.broadcast_arrays(*term) for term in terms]
        numbers = self.limits.shape[1] + np.arange(tables[0][0].shape[1])
        self.entries += [np.reshape(np.broadcast_arrays(*t, numbers), (3, -1)) for t in tables]
        self.limits = np.hstack([self.limits, np.broadcast_arrays(least, most, numbers)[:2]])

    def matrix(self, variables: int) -> Any:
        from scipy import sparse

        entries = np.hstack(self.entries)
        values, columns, rows = entries[:, entries[0] != 0]
        places = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csr_array((values, places), shape=(self.limits.shape[1], variables))
