"""Find values of the limits that would end a conflict, each with all the other limits kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from portfolio_cg.limits.constraints import (
    AT_MOST,
    Constraint,
    OwnBounds,
    RiskCap,
    budget_of,
    in_percent,
    one_by_one,
    shown_value,
    without,
)
from portfolio_cg.limits.feasibility import Feasibility

_MOST_REMEDIES = 4
_MOST_TRIED = 12
_FEW_ASSETS = 6  # more bounds than this are moved together


class _Setting(NamedTuple):
    """One thing that a user can change, as the constraints that it sets."""

    constraints: list[Constraint]

    def removed_from(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        first = self.constraints[0]
        if first.name.startswith("assets.") and not isinstance(first, OwnBounds):
            return without(constraints, first.name)
        return [each for each in constraints if each.key != first.key]

    def loosened(self, others: Sequence[Constraint], feasibility: Feasibility) -> "_Setting | None":
        value = feasibility.tightest(others, self.constraints)
        if value is None:
            return None
        first = self.constraints[0]
        # In a joint remedy, an earlier change may have left this one with nothing to do.
        sense = first.stated_sense
        value = sense * max(sense * value, sense * first.stated)
        if value != first.stated:
            value = rounded_outward(first.name, value, sense)
        return _Setting([each.restated(value) for each in self.constraints])

    def advice(self, before: "_Setting") -> str:
        first = self.constraints[0]
        if isinstance(first, OwnBounds):
            old = before.constraints[0]
            assert isinstance(old, OwnBounds)
            shift = shown_value(first.name, abs(first.levels[0] - old.levels[0]), 6)
            side, way = ("max", "raised") if first.sense == AT_MOST else ("min", "lowered")
            return f"every {side} under assets {way} by {shift}"
        shown = shown_value(first.name, first.stated)
        if first.name == "long_only":
            return f"short sales down to {shown} an asset, in place of long_only"
        if first.name == "no_sell":
            return "allowing sales, in place of no_sell"
        return f"{first.key} of at {'least' if first.stated_sense == AT_MOST else 'most'} {shown}"


def _settings(constraints: Sequence[Constraint], conflict: Sequence[Constraint]) -> list[_Setting]:
    """What could be changed to end this conflict, in the order that an investor would choose."""
    members = [each for each in one_by_one(conflict) if each.name != "budget"]
    singles = [each for each in members if each.name.startswith("assets.")]
    keys = dict.fromkeys(each.key for each in members if not each.name.startswith("assets."))
    settings = [_Setting([each for each in constraints if each.key == key]) for key in keys]
    own = [each for each in constraints if isinstance(each, OwnBounds)]
    if len(singles) <= _FEW_ASSETS:
        settings += [_Setting([each]) for each in singles]
    else:
        senses = {each.sense for each in singles}
        settings += [_Setting([each]) for each in own if each.sense in senses]
    # Weights that add up to zero are all zero, unless some can be short.
    last = 1 if budget_of(constraints) else -4
    order = {"target_return": -3, "max_turnover": -2, "max_trades": -2, "long_only": last}
    order |= {each.name: -1 for each in conflict if isinstance(each, RiskCap)}
    return sorted(settings, key=lambda setting: order.get(setting.constraints[0].name, 0))


def single_remedies(
    constraints: Sequence[Constraint], conflict: Sequence[Constraint], feasibility: Feasibility
) -> list[str]:
    """Changes to one limit, each of which would end the conflict alone.

    A change that ends in holding nothing is offered only if there is no other.
    """
    remedies: list[str] = []
    empty: list[str] = []
    for setting in _settings(constraints, conflict)[:_MOST_TRIED]:
        others = setting.removed_from(constraints)
        if looser := setting.loosened(others, feasibility):
            nothing = allows_holding_nothing(feasibility.size, [*others, *looser.constraints])
            (empty if nothing else remedies).append(looser.advice(setting))
        if len(remedies) == _MOST_REMEDIES:
            break
    return remedies or empty[:_MOST_REMEDIES]


def allows_holding_nothing(size: int, constraints: Sequence[Constraint]) -> bool:
    nothing = np.zeros(size)
    return not budget_of(constraints) and all(each.excess(nothing) <= 0 for each in constraints)


def joint_remedy(
    constraints: Sequence[Constraint], conflict: Sequence[Constraint], feasibility: Feasibility
) -> list[str]:
    """Changes to several limits that would end the conflict together.

    Take settings away until the rest can hold, then put each back as tight as it will go.
    """
    taken: list[_Setting] = []
    while True:
        settings = _settings(constraints, conflict)
        if len(taken) == _MOST_TRIED or not settings:
            return []
        taken.append(settings[0])
        constraints = settings[0].removed_from(constraints)
        if feasibility.point(constraints) is not None:
            break
        conflict = feasibility.suspects(constraints)
    remedies = []
    for setting in reversed(taken):
        looser = setting.loosened(constraints, feasibility)
        if looser is None:
            return []
        if not _same(looser.constraints[0], setting.constraints[0]):
            remedies.append(looser.advice(setting))
        constraints = [*constraints, *looser.constraints]
    return remedies[::-1]


def _same(one: Constraint, other: Constraint) -> bool:
    if isinstance(one, OwnBounds) and isinstance(other, OwnBounds):
        return bool(one.levels[0] == other.levels[0])
    return one.stated == other.stated


def rounded_outward(name: str, value: float, sense: int) -> float:
    """The limit's value to three figures, rounded to the side that works."""
    if abs(value) < 1e-12:
        return 0.0
    decimals = max(3 if in_percent(name) else 1, 2 - math.floor(math.log10(abs(value))))
    return float(sense * math.ceil(sense * (value - sense * 1e-13) * 10**decimals) / 10**decimals)
