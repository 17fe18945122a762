"""The questions that explaining a conflict asks about a set of constraints."""

from collections.abc import Sequence

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits.constraints import Constraint, Total
from portfolio_cg.limits.linear import certificate_of_conflict, feasible_point, tightest_value
from portfolio_cg.limits.region import Region

_EFFORT = 200_000  # entries of linear programmes, for each search; a count, so that answers repeat
_ENTRIES_OF_SET_UP = 2_000


class Feasibility:
    """Answers by linear programmes. Limits that are not convex need a subclass."""

    def __init__(self, size: int) -> None:
        self.size = size

    def point(self, constraints: Sequence[Constraint]) -> Floats | None:
        """Weights that keep every constraint, or None if there are none."""
        return feasible_point(Region(self.size, constraints))

    def tightest(self, others: Sequence[Constraint], alike: Sequence[Constraint]) -> float | None:
        """The tightest value, shared by `alike`, that works with the others; None if none does."""
        return tightest_value(Region(self.size, others), *alike)

    def suspects(self, clashing: Sequence[Constraint]) -> list[Constraint]:
        """Some of these constraints that are likely to clash on their own."""
        return certificate_of_conflict(Region(self.size, clashing))

    def affordable(self, constraints: Sequence[Constraint]) -> int:
        """How many times one search may ask for a point."""
        rows = (each.coefficients for each in constraints if isinstance(each, Total))
        entries = _ENTRIES_OF_SET_UP + 3 * self.size + sum(map(np.count_nonzero, rows))
        return int(_EFFORT // entries)
