"""Run a selection of names: relax, search, solve and prove."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InfeasibleError, SolverError, option
from portfolio_cg.limits import Constraint, MaxAssets, Region
from portfolio_cg.progress import stage
from portfolio_cg.qp import MOST_EFFORT, Active, Quadratic, Settings, Solution, minimise
from portfolio_cg.selection.chosen import Chosen, polyhedral_constraints
from portfolio_cg.selection.incumbent import Incumbent
from portfolio_cg.selection.milp import feasible_choice
from portfolio_cg.selection.moves import moves_from
from portfolio_cg.selection.positions import Choice, Positions
from portfolio_cg.selection.proof import lower_bound
from portfolio_cg.selection.search import best_move, restart, walk
from portfolio_cg.selection.starts import rounded, thinned
from portfolio_cg.selection.trials import MOST_NAMES, Trial, Trials

# What an effort of one pays for. `Trials` says how work is counted.
_SEARCH_WORK = 150_000
_AGREEING_WALKS = 3
_PROOF_WORK = 1_000_000
_MILP_NODES = 2_000

_NO_NAMES = "No names keep the limits."
_EXACT = 1e-7  # a KKT residual up to this leaves an error in the value that does not matter


@dataclass(frozen=True, eq=False)
class Selection:
    """The best solution found, with a lower bound.

    No weights within the limits have a value of the quadratic below `bound`.

    If the solution is `proven` best, the bound is its value. It is None if the proof was skipped,
    or could say no more than that a variance is not negative.
    """

    solution: Chosen
    bound: float | None
    proven: bool


@stage("Searching among names")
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
    the limits are proven to conflict, which `explain_names` can explain, and SolverError if no
    weights were found for another reason.
    """
    positions = Positions(size, constraints)
    relaxed = _relaxed(quadratic, positions, settings)
    sizes = np.abs(relaxed.weights[relaxed.weights != 0])
    if len(sizes) <= positions.most and (sizes >= positions.least).all():
        return _stated(Chosen.of(relaxed), relaxed, relaxed.value)

    trials = Trials(quadratic, positions)
    incumbent = Incumbent(trials, settings)
    guesses = [thinned(trials, settings, relaxed.weights), np.zeros(size)]
    _search(incumbent, guesses if start is None else [start, *guesses], relaxed, effort)
    floor = relaxed.value / trials.unit
    if incumbent.best and prove and floor < incumbent.cutoff:
        floor = lower_bound(incumbent, relaxed.weights, floor, effort * _PROOF_WORK)
    if incumbent.best is None:
        raise incumbent.failure or _undecided(effort)
    best = _with_price_of_a_name(incumbent.best, trials)
    if floor >= incumbent.cutoff:
        return _stated(best, relaxed, best.value)
    useful = prove and (quadratic.linear is not None or floor * trials.unit > relaxed.rounding)
    return _stated(best, relaxed, floor * trials.unit if useful else None)


def _relaxed(quadratic: Quadratic, positions: Positions, settings: Settings) -> Solution:
    """The minimum with no limit on names."""
    if not positions.is_contradictory():
        with suppress(InfeasibleError):
            region = Region(positions.size, polyhedral_constraints(positions))
            return minimise(quadratic, region, settings, explained=False)
    raise InfeasibleError(_NO_NAMES)


def _stated(best: Chosen, relaxed: Solution, bound: float | None) -> Selection:
    """The `Selection` to return. A bound rests on both minima, so a loose tolerance leaves none."""
    if max(best.kkt_residual, relaxed.kkt_residual) > _EXACT:
        bound = None
    return Selection(best, bound, proven=bound == best.value)


def _search(incumbent: Incumbent, guesses: list[Floats], relaxed: Solution, effort: float) -> None:
    trials, work = incumbent.trials, effort * _SEARCH_WORK
    ends = _walks(guesses, incumbent, work)
    if incumbent.best is None:
        choice, weights = _any_feasible(trials.positions, relaxed.weights, effort)
        incumbent.offer(choice, weights)
        ends = _walks([weights], incumbent, work)
    if ends and relaxed.value / trials.unit < incumbent.cutoff:
        restart(trials, ends, math.ceil(effort * _AGREEING_WALKS), trials.work + work)
        incumbent.offer_best(list(trials.tried.values()))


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


def _any_feasible(positions: Positions, relaxed: Floats, effort: float) -> tuple[Choice, Floats]:
    try:
        found = feasible_choice(positions, math.ceil(effort * _MILP_NODES), np.abs(relaxed))
    except SolverError:
        raise _undecided(effort) from None
    if found is None:
        raise InfeasibleError(_NO_NAMES)
    return found


def _undecided(effort: float) -> SolverError:
    more = min(math.ceil(10 * effort), MOST_EFFORT)
    longer = f", or search longer with {option('effort', more)}" * (more > effort)
    return SolverError(
        "The search found no names that keep every limit, and could not prove that there are "
        f"none. Loosen a limit{longer}."
    )


def _with_price_of_a_name(best: Chosen, trials: Trials) -> Chosen:
    """The solution with `max_assets` listed as binding, if one more name would help.

    A count has no multiplier, so the gain from the best addition stands in for it. With more than
    `MOST_NAMES` held it is not listed.
    """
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
    return replace(best, binding=(*best.binding, Active(limit, gain)))
