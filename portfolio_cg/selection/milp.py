"""Whether any names can keep the limits, decided by HiGHS's mixed-integer solver.

Assets that every limit treats alike form one class, with a count of names and their total weight
on each side. That loses nothing, since equal shares of a total are as good as any, and it spares
HiGHS the symmetry: ten names capped at 5% is a programme in two variables.
"""

import warnings
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError
from portfolio_cg.limits import feasible_point
from portfolio_cg.selection.chosen import region_of
from portfolio_cg.selection.positions import Choice, Positions

_INFEASIBLE = 2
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
    traits = np.vstack([positions.lower, positions.upper, positions.rows, positions.centres])
    _, examples, classes, sizes = np.unique(
        traits, axis=1, return_index=True, return_inverse=True, return_counts=True
    )
    result = _solve(positions, examples, sizes, nodes)
    if result.status == _INFEASIBLE:
        return None
    if result.x is not None:
        counts = result.x[: len(positions.low) * len(sizes)].round().reshape(-1, len(sizes))
        choice = _members(counts, classes.ravel(), preference)
        assets, region = region_of(positions, choice)
        if (point := feasible_point(region)) is not None:
            weights = np.zeros(positions.size)
            weights[assets] = point
            return choice, weights
    raise SolverError("Could not tell whether any names keep the limits.")


def _members(counts: Floats, classes: Indices, preference: Floats | None) -> Choice:
    order = np.lexsort((np.zeros(len(classes)) if preference is None else -preference, classes))
    ordered = classes[order]
    ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    sides = (ranks >= counts.cumsum(axis=0)[:, ordered]).sum(axis=0)
    return np.sort((sides * len(classes) + order)[sides < len(counts)])


def _solve(at: Positions, examples: Indices, sizes: Indices, nodes: int) -> Any:
    """The variables, each by side and class: counts, total weights, and each distance's terms."""
    from scipy import optimize, sparse

    sides, blocks = len(at.low), 2 + len(at.radii)
    possible = at.possible[:, examples].ravel()
    largest = largest_weight(at) or np.inf
    low, high = (
        _MAGNIFIED * np.where(possible, np.clip(ends[:, examples], -largest, largest).ravel(), 0)
        for ends in at.reach()
    )
    width = len(possible)
    identity, ones = sparse.eye_array(width), np.ones((1, width))
    constraints = []

    def require(least: Any, terms: dict[int, Any], most: Any) -> None:
        blank = sparse.csr_array((next(iter(terms.values())).shape[0], width))
        matrix = sparse.hstack([sparse.csr_array(terms.get(k, blank)) for k in range(blocks)])
        constraints.append(optimize.LinearConstraint(matrix, least, most))

    require(0, {0: ones}, at.most)
    require(
        sizes * at.forced[examples],
        {0: sparse.hstack([sparse.eye_array(len(sizes))] * sides)},
        sizes,
    )
    require(0, {0: sparse.diags_array(-low), 1: identity}, np.inf)
    require(-np.inf, {0: sparse.diags_array(-high), 1: identity}, 0)
    rows = np.tile(at.rows[:, examples], sides)
    require(_MAGNIFIED * at.row_low, {1: rows}, _MAGNIFIED * at.row_high)
    for block, (whole, radius) in enumerate(zip(at.centres, at.radii, strict=True), start=2):
        centre = _MAGNIFIED * np.tile(whole[examples], sides)
        for sign in (1, -1):
            moved = {0: sparse.diags_array(sign * centre), 1: -sign * identity}
            require(0, moved | {block: identity}, np.inf)
        left = _MAGNIFIED * (radius - np.abs(whole).sum())  # had every name been sold
        require(-np.inf, {0: -np.abs(centre)[None], block: ones}, left)

    lower, upper = np.full((2, blocks * width), [[-np.inf], [np.inf]])
    lower[:width], upper[:width] = 0, np.tile(sizes, sides) * possible
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on
        return optimize.milp(
            np.zeros(blocks * width),
            integrality=np.arange(blocks * width) < width,
            bounds=optimize.Bounds(lower, upper),
            constraints=constraints,
            options={"node_limit": nodes, "presolve": False, "mip_feasibility_tolerance": 1e-9},
        )
