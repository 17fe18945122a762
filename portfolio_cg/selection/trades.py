"""Limit the number and the size of trades, by selecting names in the change from the holdings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import (
    AT_LEAST,
    AT_MOST,
    Bound,
    Budget,
    Constraint,
    Distance,
    MaxAssets,
    MaxTrades,
    MinPosition,
    MinTrade,
    OwnBounds,
    RelativeBound,
    Total,
    bounds_of,
    budget_of,
    held_in,
    one_by_one,
)
from portfolio_cg.qp import Quadratic, Settings
from portfolio_cg.selection.stages import Selection, select


def select_trades(
    quadratic: Quadratic,
    size: int,
    constraints: Sequence[Constraint],
    settings: Settings,
    effort: float = 1,
    start: Floats | None = None,
    *,
    prove: bool = True,
) -> Selection:
    """`select` under limits on the trades, which must then be the only limits on names."""
    held = held_in(constraints)
    assert held is not None
    slope = quadratic.gradient(held)
    at_held = quadratic.value(held, slope)
    found = select(
        replace(quadratic, linear=slope),
        size,
        list(on_changes(constraints, held)),
        settings,
        effort,
        None if start is None else start - held,
        prove=prove,
    )
    change, users = found.solution, {each.name: each for each in one_by_one(constraints)}
    solution = replace(
        change,
        weights=np.clip(held + change.weights, *bounds_of(size, constraints)),
        value=at_held + change.value,
        rounding=max(change.rounding, 1e-14 * abs(at_held)),
        binding=tuple(
            each._replace(constraint=users[each.constraint.name])
            for each in change.binding
            if each.constraint.name in users
        ),
    )
    return Selection(solution, None if found.bound is None else at_held + found.bound, found.proven)


def on_changes(constraints: Sequence[Constraint], held: Floats) -> Iterator[Constraint]:
    """The same constraints, stated for the weights less those `held`."""
    cash = budget_of(constraints) - float(held.sum())
    yield Budget("budget", 0, cash if abs(cash) > 1e-13 else 0.0)
    for each in constraints:
        if isinstance(each, Bound):
            origin = each.levels - held[each.members]
            yield RelativeBound(each.name, each.sense, 0.0, each.members, origin)
        elif isinstance(each, OwnBounds):
            yield replace(each, levels=each.levels - held[each.members])
        elif isinstance(each, Total):
            yield replace(each, value=each.value - each.measure(held))
        elif isinstance(each, Distance):
            yield replace(each, centre=each.centre - held)
        elif isinstance(each, MinTrade):
            yield MinPosition(each.name, each.sense, each.value)
        elif isinstance(each, MaxTrades) and each.value > each.outside:
            yield MaxAssets(each.name, each.sense, each.value - each.outside)
        elif isinstance(each, MaxTrades):  # no trade is left, or less than none
            every, value = np.arange(len(held)), each.value - each.outside
            yield from (Bound(each.name, side, side * value, every) for side in (AT_LEAST, AT_MOST))
