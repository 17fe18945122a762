"""Test whether constraints can hold together, and find how tight one of them can be."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import SolverError
from portfolio_cg.limits.constraints import Constraint, MaxAssets, MaxTrades, Total, polyhedral
from portfolio_cg.limits.linear import certificate_of_conflict, feasible_point, tightest_value
from portfolio_cg.limits.region import Region

_EFFORT = 200_000  # entries of linear programmes, for each search; a count, so that answers repeat
_ENTRIES_OF_SET_UP = 2_000
_MOST_POINTS = 40
_BISECTIONS = 14


class Feasibility:
    """Tests of feasibility by linear programmes. Limits that are not polyhedral need a subclass."""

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


class FeasibilityBySearch(Feasibility):
    """Tests of feasibility for limits that are not polyhedral, by a subclass's `search`.

    Where the search cannot tell, limits are not said to clash, and a value is not said to work.
    """

    def search(self, constraints: Sequence[Constraint]) -> Floats | None:
        """As `point`, but it raises SolverError if it cannot tell."""
        raise NotImplementedError

    def point(self, constraints: Sequence[Constraint]) -> Floats | None:
        try:
            return self._proven_point(constraints)
        except SolverError:
            return super().point(list(filter(polyhedral, constraints)))

    def _proven_point(self, constraints: Sequence[Constraint]) -> Floats | None:
        if all(map(polyhedral, constraints)):
            return super().point(constraints)
        return self.search(constraints)

    def tightest(self, others: Sequence[Constraint], alike: Sequence[Constraint]) -> float | None:
        """The tightest value that works, by bisection from the user's, to three figures."""
        if all(map(polyhedral, [*others, *alike])):
            return super().tightest(others, alike)
        first = alike[0]

        def reached(moved: Sequence[Constraint]) -> float | None:
            with suppress(SolverError):
                if (weights := self._proven_point([*others, *moved])) is not None:
                    excess = max(0.0, *(each.excess(weights) for each in alike))
                    return first.stated + first.stated_sense * excess
            return None

        works, fails = reached([]), first.stated
        if works is None:
            return None
        if (whole := isinstance(first, MaxAssets | MaxTrades)) or reached(alike) is None:
            for _ in range(_BISECTIONS):
                middle = _between(works, fails, whole)
                if middle is None:
                    break
                found = reached([each.restated(middle) for each in alike])
                works, fails = (works, middle) if found is None else (found, fails)
            return works
        return first.stated

    def suspects(self, clashing: Sequence[Constraint]) -> list[Constraint]:
        relaxed = list(filter(polyhedral, clashing))
        return super().suspects(relaxed) if super().point(relaxed) is None else list(clashing)

    def affordable(self, constraints: Sequence[Constraint]) -> int:
        return _MOST_POINTS


def _between(one: float, other: float, whole: bool) -> float | None:
    """A round number inside the interval, near its middle on a scale that spans magnitudes."""
    low, high = sorted((one, other))
    middle = float(np.sqrt(low * high)) if low > 1e-6 * high > 0 else (low + high) / 2
    middle = round(middle) if whole else float(f"{middle:.3g}")
    return middle if low + 1e-12 < middle < high - 1e-12 else None
