"""Answer the questions that explaining a conflict asks, when the names are limited too."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, SolverError
from portfolio_cg.limits import (
    Constraint,
    Feasibility,
    MaxAssets,
    MinPosition,
    OwnBounds,
    explain_clash,
)
from portfolio_cg.selection.chosen import continuous
from portfolio_cg.selection.milp import feasible_choice, largest_weight
from portfolio_cg.selection.positions import Positions

_NODES = 200
_MOST_POINTS = 40
_BISECTIONS = 14


def explained(positions: Positions) -> InfeasibleError:
    error = explain_clash(positions.constraints, _WithNames(positions.size))
    largest = largest_weight(positions)
    if largest is None or not {"max_assets", "min_position"} & set(error.conflict):
        return error
    caveat = f"No limit caps the weights, and any beyond {largest:,.0%} were not considered."
    return InfeasibleError(f"{error}\n{caveat}", error.conflict)


class _WithNames(Feasibility):
    """Where HiGHS cannot tell, limits are not said to clash, and a value is not said to work."""

    def point(self, constraints: Sequence[Constraint]) -> Floats | None:
        try:
            return self._proven_point(constraints)
        except SolverError:
            return super().point(continuous(Positions(self.size, constraints)))

    def _proven_point(self, constraints: Sequence[Constraint]) -> Floats | None:
        if not _limits_names(constraints):
            return super().point(constraints)
        found = feasible_choice(Positions(self.size, constraints), _NODES)
        return None if found is None else found[1]

    def tightest(self, others: Sequence[Constraint], alike: Sequence[Constraint]) -> float | None:
        """Bisection over values of three figures, between the user's and one that works."""
        if not _limits_names([*others, *alike]):
            return super().tightest(others, alike)
        first = alike[0]

        def reached(moved: Sequence[Constraint]) -> float | None:
            with suppress(SolverError):
                if (weights := self._proven_point([*others, *moved])) is not None:
                    excess = max(0.0, *(each.excess(weights) for each in alike))
                    return first.value + first.sense * excess
            return None

        works, fails = reached([]), first.value
        if works is None:
            return None
        if isinstance(first, MaxAssets) or reached(alike) is None:
            for _ in range(_BISECTIONS):
                middle = _between(works, fails, whole=isinstance(first, MaxAssets))
                if middle is None:
                    break
                found = reached([_moved(each, middle) for each in alike])
                works, fails = (works, middle) if found is None else (found, fails)
            return works
        return first.value

    def suspects(self, clashing: Sequence[Constraint]) -> list[Constraint]:
        relaxed = continuous(Positions(self.size, clashing))
        return super().suspects(relaxed) if super().point(relaxed) is None else list(clashing)

    def affordable(self, constraints: Sequence[Constraint]) -> int:
        return _MOST_POINTS


def _limits_names(constraints: Sequence[Constraint]) -> bool:
    return any(isinstance(each, MaxAssets | MinPosition) for each in constraints)


def _moved(constraint: Constraint, value: float) -> Constraint:
    if isinstance(constraint, OwnBounds):
        return replace(constraint, levels=constraint.levels + value)
    return replace(constraint, value=value)


def _between(one: float, other: float, whole: bool) -> float | None:
    """A round number inside the interval, near its middle on a scale that spans magnitudes."""
    low, high = sorted((one, other))
    middle = float(np.sqrt(low * high)) if low > 1e-6 * high > 0 else (low + high) / 2
    middle = round(middle) if whole else float(f"{middle:.3g}")
    return middle if low + 1e-12 < middle < high - 1e-12 else None
