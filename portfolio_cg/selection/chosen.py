"""Compute the weights of a choice of names with `qp`, and check them against every limit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import SolverError
from portfolio_cg.limits import (
    AT_LEAST,
    AT_MOST,
    Bound,
    Constraint,
    Distance,
    MinPosition,
    Region,
    one_by_one,
    polyhedral,
)
from portfolio_cg.qp import Active, Quadratic, Settings, Solution, Work, minimise
from portfolio_cg.selection.positions import Choice, Positions

_FEASIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Chosen:
    """A `qp.Solution` on some names, stated over all the assets and in the user's constraints.

    `kkt_residual` and `work` are those of the final solve on the names.
    """

    weights: Floats
    gradient: Floats
    value: float
    kkt_residual: float
    work: Work
    rounding: float
    binding: tuple[Active, ...]

    def active(self) -> Iterator[Active]:
        return iter(self.binding)

    @classmethod
    def of(cls, solution: Solution) -> "Chosen":
        return cls(
            solution.weights,
            solution.gradient,
            solution.value,
            solution.kkt_residual,
            solution.work,
            solution.rounding,
            tuple(solution.active()),
        )


def polyhedral_constraints(positions: Positions) -> list[Constraint]:
    return list(filter(polyhedral, positions.constraints))


def constraints_among(positions: Positions, assets: Indices) -> list[Constraint]:
    """The polyhedral constraints on these assets, when all the others are zero."""
    kept = np.zeros(positions.size, dtype=bool)
    kept[assets] = True
    parts = []
    for whole in polyhedral_constraints(positions):
        part = whole.among(kept)
        if isinstance(whole, Distance):  # selling the others takes some of the turnover
            left = whole.value - whole.measure(np.where(kept, whole.centre, 0))
            part = replace(part, value=0.0 if -1e-12 < left < 0 else left)
        parts.append(part)
    return parts


def region_of(positions: Positions, choice: Choice) -> tuple[Indices, Region]:
    """The assets of a choice, in rising order, and where their weights may lie."""
    if not len(choice):  # a region needs an asset, so take one and pin it at zero
        first = np.zeros(1, np.intp)
        pins = [Bound("", sense, 0.0, first) for sense in (AT_LEAST, AT_MOST)]
        return first, Region(1, constraints_among(positions, first) + pins)
    sides, assets = np.divmod(choice[np.argsort(choice % positions.size)], positions.size)
    constraints = constraints_among(positions, assets)
    for whole in positions.constraints:
        if isinstance(whole, MinPosition):
            constraints += [
                Bound(whole.name, sense, -sense * whole.value, (sides == side).nonzero()[0])
                for side, sense in enumerate((AT_LEAST, AT_MOST))
                if side in sides
            ]
    return assets, Region(len(assets), constraints)


def solved(
    quadratic: Quadratic, positions: Positions, choice: Choice, settings: Settings, guess: Floats
) -> Chosen:
    """The best weights of a choice of names. Raises InfeasibleError if none keep the limits."""
    assets, region = region_of(positions, choice)
    start = None if settings.named else guess[assets]  # which would leave the method nothing to do
    part = minimise(quadratic.among(assets), region, settings, start, explained=False)
    weights = np.zeros(positions.size)
    weights[assets] = part.weights
    for each in positions.constraints:
        if not each.excess(weights) <= _FEASIBLE:
            raise SolverError(f"The weights of the chosen names miss {each}.")
    return replace(
        Chosen.of(part),
        weights=weights,
        gradient=quadratic.gradient(weights),
        binding=_in_users_terms(list(part.active()), positions),
    )


def _in_users_terms(binding: list[Active], positions: Positions) -> tuple[Active, ...]:
    """The binding constraints as the user wrote them: the least position's two sides are one."""
    users = {each.name: each for each in one_by_one(positions.constraints)} if binding else {}
    merged: dict[str, Active] = {}
    for constraint, multiplier, members in binding:
        if constraint.name in users:
            whole, before, counted = merged.get(constraint.name, (users[constraint.name], 0.0, 0))
            merged[constraint.name] = Active(whole, before + multiplier, counted + members)
    return tuple(merged.values())
