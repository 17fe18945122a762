"""The stages of a selection, from the relaxed problem to the proof."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, InputError, SolverError, option
from portfolio_cg.limits import Constraint, MaxAssets, Region
from portfolio_cg.qp import Active, Quadratic, Settings, minimise
from portfolio_cg.selection.chosen import Chosen, continuous
from portfolio_cg.selection.conflicts import explained
from portfolio_cg.selection.incumbent import Incumbent
from portfolio_cg.selection.milp import feasible_choice
from portfolio_cg.selection.moves import moves_from
from portfolio_cg.selection.positions import Positions
from portfolio_cg.selection.proof import lower_bound
from portfolio_cg.selection.search import best_move, restart, walk
from portfolio_cg.selection.starts import rounded, thinned
from portfolio_cg.selection.trials import MOST_NAMES, Trial, Trials

# What an effort of one pays for. `Trials` says how work is counted.
_SEARCH_WORK = 150_000
_AGREEING_WALKS = 3
_PROOF_WORK = 1_000_000
_MILP_NODES = 2_000


@dataclass(frozen=True, eq=False)
class Selection:
    """No weights within the limits have a value of the quadratic below `bound`.

    If the solution is `proven` best, the bound is its value. It is None if the proof was skipped.
    """

    solution: Chosen
    bound: float | None
    proven: bool


def select(
    quadratic: Quadratic,
    size: int,
    constraints: Sequence[Constraint],
    settings: Settings,
    effort: float = 1,
    start: Floats | None = None,
    *,
    prove: bool = True,
) -> Selection:
    """The best weights found under constraints that may include MaxAssets and MinPosition.

    The work is in proportion to `effort`, and the same arguments give the same answer. `start` is
    one more place for the search to begin, and need not be feasible. Raises InfeasibleError if
    the limits are proven to conflict, and SolverError if no weights were found for another reason.
    """
    if isinstance(effort, bool) or not (isinstance(effort, Real) and 0 < effort < math.inf):
        raise InputError(f"{option('effort')} must be a number above 0, such as 10, not {effort}.")
    positions = Positions(size, constraints)
    if positions.is_contradictory():
        raise explained(positions)
    try:
        relaxed = minimise(quadratic, Region(size, continuous(positions)), settings)
    except InfeasibleError:
        raise explained(positions) from None  # so that the advice holds with few names too
    sizes = np.abs(relaxed.weights[relaxed.weights != 0])
    if len(sizes) <= positions.most and (sizes >= positions.least).all():
        return Selection(Chosen.of(relaxed), relaxed.value, True)

    trials = Trials(quadratic, positions)
    incumbent = Incumbent(quadratic, trials, settings)
    guesses = [thinned(quadratic, trials, settings, relaxed.weights), np.zeros(size)]
    work = effort * _SEARCH_WORK
    ends = _walks(guesses if start is None else [start, *guesses], incumbent, work)
    if incumbent.best is None:
        ends = _walks([_feasible_weights(positions, relaxed.weights, effort)], incumbent, work)
    if incumbent.best is None:
        raise incumbent.failure or _undecided(effort)
    if ends and relaxed.value / trials.unit < incumbent.cutoff:
        restart(trials, ends, math.ceil(effort * _AGREEING_WALKS), trials.work + work)
        incumbent.offer_best(list(trials.tried.values()))

    floor = relaxed.value / trials.unit
    if prove and floor < incumbent.cutoff:
        floor = lower_bound(incumbent, relaxed.weights, floor, effort * _PROOF_WORK)
    best = _with_price_of_a_name(incumbent.best, trials)
    if floor >= incumbent.cutoff:
        return Selection(best, best.value, True)
    return Selection(best, floor * trials.unit if prove else None, False)


def _walks(guesses: list[Floats], incumbent: Incumbent, work: float) -> list[Trial]:
    """Search from each guess in turn, as long as the work lasts. Gives where the walks end."""
    trials, ends = incumbent.trials, []
    until = trials.work + work
    for guess in guesses:
        choice = rounded(trials.positions, guess)
        if len(choice) <= MOST_NAMES:
            ends.append(walk(trials, trials.of(choice, guess), until))
        else:
            incumbent.offer(choice, guess)
    incumbent.offer_best(list(trials.tried.values()))
    return ends


def _feasible_weights(positions: Positions, relaxed: Floats, effort: float) -> Floats:
    try:
        found = feasible_choice(positions, math.ceil(effort * _MILP_NODES), np.abs(relaxed))
    except SolverError:
        raise _undecided(effort) from None
    if found is None:
        raise explained(positions)
    return found[1]


def _undecided(effort: float) -> SolverError:
    return SolverError(
        "The search found no names that keep every limit, and could not prove that there are "
        f"none. Loosen a limit, or search longer with {option('effort', math.ceil(10 * effort))}."
    )


def _with_price_of_a_name(best: Chosen, trials: Trials) -> Chosen:
    """A count has no multiplier. What adding one name would gain stands in for it."""
    at, held = trials.positions, best.weights.nonzero()[0]
    if len(held) < at.most or at.most == at.size or len(held) > MOST_NAMES:
        return best
    trial = trials.of(at.holding(held, best.weights[held]), best.weights)
    moves = moves_from(trials, trial)
    moves.values[:-1] = np.inf
    added = best_move(trials, trial, moves, set())
    gain = (trial.value - added[0].value) * trials.unit if added else 0.0
    if gain <= best.rounding:
        return best
    limit = next(c for c in at.constraints if isinstance(c, MaxAssets) and c.value == at.most)
    return replace(best, pressing=(*best.pressing, Active(limit, gain)))
