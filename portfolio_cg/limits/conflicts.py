"""Explain limits that cannot all hold, by naming a small set of them that conflict.

The set starts from Farkas's certificate of one linear programme. A deletion filter then takes out
the limits that it can spare, and smaller sets are tried, within a fixed effort. With few limits the
set is the smallest there is. Among hundreds it may keep some that it could spare.
"""

import math
from collections.abc import Sequence
from itertools import combinations

from portfolio_cg.errors import InfeasibleError, counted, listing
from portfolio_cg.limits.constraints import (
    AT_MOST,
    Bound,
    Budget,
    Constraint,
    MaxAssets,
    OwnBounds,
    budget_of,
    one_by_one,
    shown_value,
    without,
)
from portfolio_cg.limits.feasibility import Feasibility
from portfolio_cg.limits.region import Region
from portfolio_cg.limits.remedies import joint_remedy, single_remedies
from portfolio_cg.progress import stage

_MOST_SUBSETS = 50_000


def explain(region: Region) -> InfeasibleError:
    return explain_clash(region.constraints, Feasibility(region.size))


@stage("Explaining a conflict")
def explain_clash(constraints: Sequence[Constraint], feasibility: Feasibility) -> InfeasibleError:
    conflict, budget = _Search(constraints, feasibility).smallest_conflict(), budget_of(constraints)
    stated = dict.fromkeys(map(str, conflict))  # the two sides of a band read alike
    verb = "This limit cannot hold" if len(stated) == 1 else "These limits cannot all hold"
    where = "a fully invested portfolio"
    if budget != 1:
        where = f"a portfolio whose weights add up to {shown_value('budget', budget)}"
    lines = [f"{verb} in {where}: {listing(stated, 12 if len(stated) <= 12 else 5)}."]
    lines += _arithmetic(feasibility.size, conflict)
    if remedies := single_remedies(constraints, conflict, feasibility):
        lines += ["This would work:" if len(remedies) == 1 else "Any one of these would work:"]
    elif remedies := joint_remedy(constraints, conflict, feasibility):
        lines += ["Other limits clash as well. Together, these would work:"]
    else:
        lines += ["Other limits clash as well. Start from fewer limits, and add the rest in turn."]
    lines += [f"  {remedy}" for remedy in remedies]
    return InfeasibleError("\n".join(lines), dict.fromkeys(each.name for each in conflict))


def leaving_out(clash: Exception, ignored: Sequence[Constraint]) -> InfeasibleError:
    """The explanation of a clash among the other limits, whose remedies may break `ignored`."""
    which = "it" if len(ignored) == 1 else "they"
    caveat = f"That leaves {listing(ignored)} out of account, so {which} may have to give as well."
    return InfeasibleError(f"{clash}\n{caveat}", getattr(clash, "conflict", ()))


class _Search:
    """The search for a small conflict among limits. The budget always applies."""

    def __init__(self, constraints: Sequence[Constraint], feasibility: Feasibility) -> None:
        self.feasibility = feasibility
        self.budget = [each for each in constraints if isinstance(each, Budget)]
        self.every = [each for each in constraints if not isinstance(each, Budget)]

    def _clash(self, some: Sequence[Constraint]) -> bool:
        return self.feasibility.point([*some, *self.budget]) is None

    def smallest_conflict(self) -> list[Constraint]:
        suspects = self.feasibility.suspects([*self.every, *self.budget])
        suspects = [each for each in suspects if not isinstance(each, Budget)]
        found = list(
            one_by_one(self._irreducible(suspects if self._clash(suspects) else self.every))
        )
        found = self._smaller(found) or found
        return sorted(found, key=lambda each: each.name.startswith("assets."))

    def _irreducible(self, conflict: list[Constraint]) -> list[Constraint]:
        """Drop each limit that the conflict can spare. Single assets' bounds come last."""
        tries = self.feasibility.affordable(conflict)
        for each in tuple(conflict)[:tries]:
            rest = [other for other in conflict if other is not each]
            conflict = rest if self._clash(rest) else conflict
        singles = list(one_by_one(each for each in conflict if isinstance(each, OwnBounds)))
        for each in singles if len(singles) <= tries else ():
            rest = without(conflict, each.name)
            conflict = rest if self._clash(rest) else conflict
        return conflict

    def _smaller(self, found: Sequence[Constraint]) -> list[Constraint] | None:
        """A conflict of the fewest members, if there is time to look at every smaller set."""
        every = list(one_by_one(self.every))
        tries, subsets = self.feasibility.affordable(self.every), 0
        broken: list[set[int]] = []  # a conflict holds one of the limits that any weights break
        for count in range(1, len(found)):
            subsets += math.comb(len(every), count)
            if subsets > _MOST_SUBSETS:
                break
            for numbers in combinations(range(len(every)), count):
                if any(each.isdisjoint(numbers) for each in broken):
                    continue
                if len(broken) >= tries:
                    return None
                some = [every[number] for number in numbers]
                weights = self.feasibility.point([*some, *self.budget])
                if weights is None:
                    return some
                broken.append({k for k, each in enumerate(every) if each.excess(weights) > 1e-11})
        return None


def _arithmetic(size: int, conflict: list[Constraint]) -> list[str]:
    general = [each for each in conflict if type(each) is Bound and len(each.members) == size]
    counts = [int(each.value) for each in conflict if isinstance(each, MaxAssets)]
    if len(general) != 1 or len(conflict) > 1 + len(counts):
        return []
    bound, count = general[0], min([size, *counts])
    each, total = shown_value(bound.name, bound.value), shown_value(bound.name, count * bound.value)
    if bound.sense == AT_MOST:
        return [f"With {counted(count, 'asset')} capped at {each}, the weights reach only {total}."]
    if counts:
        return []
    return [
        f"With {counted(size, 'asset')} of at least {each}, the weights already come to {total}."
    ]
