"""The constraints as a linear programme, for HiGHS: feasibility and extremes, never the weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.limits.constraints import Bound, Constraint, Distance, Total
from portfolio_cg.limits.region import Region

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
# HiGHS accepts no tolerance under 1e-10. Magnified, its points are feasible to the solver's own.
_MAGNIFIED = 256.0


def inequalities(size: int, constraints: Sequence[Constraint]) -> tuple[Any, Floats, Floats]:
    """Sparse rows, their caps, and the number of the constraint that each row's cap is.

    The columns are the weights, then `size` absolute values for each distance. A row that only
    defines an absolute value has the number -1.
    """
    from scipy import sparse

    identity = sparse.eye_array(size, format="csr")
    blocks = 1 + sum(isinstance(each, Distance) for each in constraints)
    rows, caps, owners = [sparse.csr_array((0, blocks * size))], [np.zeros(0)], [np.zeros(0)]

    def add(parts: dict[int, Any], cap: Floats | float, owner: int) -> None:
        height = next(iter(parts.values())).shape[0]
        blank = sparse.csr_array((height, size))
        rows.append(sparse.hstack([sparse.csr_array(parts.get(k, blank)) for k in range(blocks)]))
        caps.append(np.full(height, cap))
        owners.append(np.full(height, owner))

    block = 0
    for number, each in enumerate(constraints):
        cap = each.sense * each.value
        if isinstance(each, Bound):
            add({0: each.sense * identity[each.members]}, cap, number)
        elif isinstance(each, Total):
            unit = float(np.abs(each.coefficients).max()) or 1.0  # HiGHS drops tiny entries
            add({0: each.sense * each.coefficients[None] / unit}, cap / unit, number)
        elif isinstance(each, Distance):
            block += 1
            add({0: identity, block: -identity}, each.centre, -1)
            add({0: -identity, block: -identity}, -each.centre, -1)
            add({block: np.full((1, size), each.share)}, cap, number)
    return sparse.vstack(rows, format="csr"), np.concatenate(caps), np.concatenate(owners)


def _solve(region: Region, loosened: Constraint | None = None) -> tuple[int, Floats | None]:
    """A status and a point of the region: with `loosened`, the one that loosens it least."""
    if not region.has_room():
        return _INFEASIBLE, None
    from scipy import optimize, sparse

    stated = [*region.row_constraints, *([loosened] if loosened else [])]
    rows, caps, owners = inequalities(region.size, stated)
    easing = -1.0 * (owners == len(region.row_constraints))
    rows = sparse.hstack([rows, sparse.csr_array(easing[:, None])], format="csr")
    columns = np.arange(rows.shape[1])
    bounds = np.tile([0.0, np.inf], (len(columns), 1))
    bounds[: region.size] = np.c_[region.lower, region.upper]
    bounds[-1, 0] = -np.inf if loosened else 0
    for presolve in (True, False):  # presolve may not tell infeasible from unbounded
        result = optimize.linprog(
            1.0 * (columns == columns[-1]),
            rows,
            _MAGNIFIED * caps,
            1.0 * (columns < region.size)[None],
            [_MAGNIFIED * region.budget],
            _MAGNIFIED * bounds,
            options={
                "primal_feasibility_tolerance": 1e-10,
                "dual_feasibility_tolerance": 1e-10,
                "presolve": presolve,
            },
        )
        if result.status == _OPTIMAL:
            return _OPTIMAL, result.x[: region.size] / _MAGNIFIED
        if result.status in (_INFEASIBLE, _UNBOUNDED):
            return result.status, None
    raise SolverError(f"Could not tell whether the limits can hold: {result.message}")


def feasible_point(region: Region) -> Floats | None:
    return _solve(region)[1]


def tightest_value(region: Region, constraint: Constraint) -> float | None:
    """How tight one more constraint could be made: None if the region is empty, or infinite."""
    status, weights = _solve(region, constraint)
    if weights is None:
        return None if status == _INFEASIBLE else -constraint.sense * np.inf
    return constraint.value + constraint.sense * constraint.excess(weights)
