"""When limits cannot all hold: a smallest set that clashes, and values that would work."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

from portfolio_cg.errors import InfeasibleError, counted, listing
from portfolio_cg.limits.constraints import AT_MOST, Bound, Constraint
from portfolio_cg.limits.linear import feasible_point, tightest_value
from portfolio_cg.limits.region import Region

_SEARCH_EFFORT = 200_000  # assets times linear programmes, spent on finding a smaller conflict
_MOST_REMEDIES = 4


def explain(region: Region) -> InfeasibleError:
    conflict = _smallest_conflict(region.size, list(region.constraints))
    verb = "This limit cannot hold" if len(conflict) == 1 else "These limits cannot all hold"
    lines = [f"{verb} in a fully invested portfolio: {listing(conflict, 12)}."]
    lines += _bound_arithmetic(region.size, conflict)
    remedies = _remedies(region.size, conflict, region.constraints)
    if remedies:
        lines += ["This would work:" if len(remedies) == 1 else "Any one of these would work:"]
    else:
        remedies = _remedies(region.size, conflict, conflict)
        lines += ["Other limits clash as well. This clash ends with any one of:"]
    return InfeasibleError("\n".join(lines + remedies), (each.name for each in conflict))


def _smallest_conflict(size: int, constraints: list[Constraint]) -> list[Constraint]:
    """A conflict with nothing to spare, and the fewest members if trying them all is quick."""

    def clash(some: Sequence[Constraint]) -> bool:
        return feasible_point(Region(size, some)) is None

    found = _irreducible([], constraints, clash)
    affordable = _SEARCH_EFFORT // (size + 200)
    for count in range(1, len(found)):
        affordable -= math.comb(len(constraints), count)
        if affordable < 0:
            break
        for some in combinations(constraints, count):
            if clash(some):
                return list(some)
    return found


def _irreducible(
    kept: list[Constraint], candidates: list[Constraint], clash: Callable[[list[Constraint]], bool]
) -> list[Constraint]:
    """Junker's QuickXplain: the candidates that are needed, beside `kept`, for a clash."""
    if kept and clash(kept):
        return []
    if len(candidates) <= 1:
        return candidates
    first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    needed = _irreducible(kept + first, second, clash)
    return _irreducible(kept + needed, first, clash) + needed


def _bound_arithmetic(size: int, conflict: list[Constraint]) -> list[str]:
    only = conflict[0]
    if len(conflict) > 1 or not isinstance(only, Bound) or len(only.members) != size:
        return []
    each, total = f"{100 * only.value:.10g}%", f"{100 * size * only.value:.10g}%"
    assets = counted(size, "asset")
    if only.sense == AT_MOST:
        return [f"With {assets} capped at {each}, the weights reach only {total}."]
    return [f"With {assets} of at least {each}, the weights already come to {total}."]


def _remedies(size: int, conflict: list[Constraint], among: Sequence[Constraint]) -> list[str]:
    remedies = []
    # Giving up long_only is the last thing that an investor would choose.
    for culprit in sorted(conflict, key=lambda each: each.name == "long_only")[:12]:
        others = Region(size, [each for each in among if each is not culprit])
        value = tightest_value(others, culprit)
        if value is None:
            continue
        shown = _rounded_outward(value, culprit.sense)
        if culprit.name == "long_only":
            remedies.append(f"  short sales down to {shown} an asset, in place of long_only")
        else:
            side = "least" if culprit.sense == AT_MOST else "most"
            remedies.append(f"  {culprit.name} of at {side} {shown}")
        if len(remedies) == _MOST_REMEDIES:
            break
    return remedies


def _rounded_outward(value: float, sense: int) -> str:
    """A percentage of three figures, rounded to the side that works."""
    if abs(value) < 1e-12:
        return "0%"
    decimals = max(1, 2 - math.floor(math.log10(abs(100 * value))))
    steps = math.ceil(sense * (value - sense * 1e-13) * 10 ** (decimals + 2))
    return f"{sense * steps / 10**decimals:.10g}%"
