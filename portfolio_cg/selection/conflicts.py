"""Explain a conflict among limits that include the number or the size of positions."""

from collections.abc import Sequence

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError
from portfolio_cg.limits import (
    Constraint,
    Feasibility,
    FeasibilityBySearch,
    discrete,
    explain_clash,
    held_in,
    leaving_out,
    polyhedral,
)
from portfolio_cg.selection.milp import feasible_choice, is_small, largest_weight
from portfolio_cg.selection.positions import Positions
from portfolio_cg.selection.trades import on_changes

_NODES = 200
_NEGLIGIBLE = 1e-12


def explain_names(size: int, constraints: Sequence[Constraint]) -> InfeasibleError:
    relaxed, positions = list(filter(polyhedral, constraints)), _positions(size, constraints)
    if not is_small(positions) and Feasibility(size).point(relaxed) is None:
        feasibility = _BeforeNames(size)
        error = explain_clash(constraints, feasibility)
        if feasibility.has_remedy:
            return error
        names = list(filter(discrete, constraints))
        return leaving_out(explain_clash(relaxed, Feasibility(size)), names)
    error = explain_clash(constraints, _WithNames(size))
    largest = largest_weight(positions)
    if largest is None or not {"max_assets", "min_position"} & set(error.conflict):
        return error
    caveat = f"No limit caps the weights, and any beyond {largest:,.0%} were not considered."
    return InfeasibleError(f"{error}\n{caveat}", error.conflict)


class _BeforeNames(Feasibility):
    """Feasibility by linear programmes alone, for a conflict among the polyhedral limits.

    A value counts as a remedy only if their weights for it keep the limits on names too.
    """

    has_remedy = False

    def tightest(self, others: Sequence[Constraint], alike: Sequence[Constraint]) -> float | None:
        value = super().tightest(others, alike)
        if value is None or not np.isfinite(value):
            return None
        weights = self.point([*others, *(each.restated(value) for each in alike)])
        if weights is None:
            return None
        weights[np.abs(weights) < _NEGLIGIBLE] = 0
        if any(each.excess(weights) > 0 for each in filter(discrete, others)):
            return None
        self.has_remedy = True
        return value


class _WithNames(FeasibilityBySearch):
    def search(self, constraints: Sequence[Constraint]) -> Floats | None:
        found = feasible_choice(_positions(self.size, constraints), _NODES)
        held = held_in(constraints)
        return None if found is None else found[1] + (0 if held is None else held)


def _positions(size: int, constraints: Sequence[Constraint]) -> Positions:
    held = held_in(constraints)
    return Positions(size, constraints if held is None else list(on_changes(constraints, held)))
