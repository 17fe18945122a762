"""Find good names: tabu search over swaps, additions and removals, from several starts."""

import math
from collections.abc import Iterator

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.selection.moves import NONE, Moves, moves_from
from portfolio_cg.selection.trials import Trial, Trials

_PATIENCE = 20  # moves without a record, after which a walk ends
_TRIES = 5  # of the moves predicted to be best, at most this many are solved
_TENURE = 5  # for this many moves, a name that has left may not return


def walk(trials: Trials, trial: Trial, until: float, patience: int = _PATIENCE) -> Trial:
    """The best choice met while always taking the best move that does not undo a recent one."""
    at, best = trials.positions, trial
    settled_until = np.zeros(at.size + 1)
    visited = {trial.choice.tobytes()}
    step = last_record = 0
    while step - last_record < min(patience, at.size) and trials.work < until:
        step += 1
        moves = moves_from(trials, trial)
        leaving, entering = (_assets(each, at.size) for each in (moves.leaving, moves.entering))
        tabu = (settled_until[leaving] > step)[:, None] | (settled_until[entering] > step)
        moves.values[tabu & (moves.values >= best.value)] = np.inf
        if len(trial.choice) >= at.most:
            moves.values[-1] = np.inf
        found = best_move(trials, trial, moves, visited)
        if found is None:
            break
        trial, i, j = found
        visited.add(trial.choice.tobytes())
        settled_until[leaving[i]] = step + 1 + _TENURE
        settled_until[entering[j]] = step + 1 + min(_TENURE, len(trial.choice) // 3)
        settled_until[NONE] = 0
        if trial.value < best.value - 1e-12 * abs(best.value):
            best, last_record = trial, step
    return best


def best_move(
    trials: Trials, trial: Trial, moves: Moves, visited: set[bytes]
) -> tuple[Trial, int, int] | None:
    """Solve moves in their predicted order, until one is as good as the next is predicted to be."""
    best: tuple[Trial, int, int] | None = None
    tries = 0
    for i, j in _in_order(moves.values):
        if tries == _TRIES or (best and best[0].value <= moves.values[i, j]):
            break
        choice = moves.applied(i, j)
        if choice.tobytes() in visited:
            continue
        guess = trials.spread(trial)
        if moves.entering[j] != NONE:
            guess[moves.entering[j] % len(guess)] = moves.sizes[i, j]
        moved, tries = trials.of(choice, guess, trial), tries + 1
        if best is None or moved.value < best[0].value:
            best = moved, i, j
    return best


def restart(trials: Trials, best: Trial, times: int, until: float) -> None:
    """Walk again and again from the best choice so far, with some of its names drawn anew."""
    rng = np.random.default_rng(0)
    for _ in range(times):
        if trials.work >= until:
            break
        found = walk(trials, _shaken(trials, best, rng), until)
        best = found if found.value < best.value else best


def _shaken(trials: Trials, trial: Trial, rng: np.random.Generator) -> Trial:
    at, held = trials.positions, trial.choice % trials.positions.size
    optional = held[~at.forced[held]]
    others = np.setdiff1d(at.possible.any(axis=0).nonzero()[0], held)
    count = min(math.ceil(len(optional) * rng.uniform(0.2, 0.7)), len(others), 12)
    out, new = (rng.choice(each, count, replace=False) for each in (optional, others))
    guess = trials.spread(trial)
    guess[new] = guess[out]
    assets = np.union1d(np.setdiff1d(held, out), new)
    return trials.of(at.holding(assets, guess[assets]), guess)


def _assets(positions: Indices, size: int) -> Indices:
    return np.where(positions == NONE, NONE, positions % size)


def _in_order(values: Floats) -> Iterator[tuple[int, int]]:
    """The finite entries from the least up. Few are ever asked for, so nothing is sorted."""
    left = values.copy()
    while left.flat[least := int(left.argmin())] < np.inf:
        left.flat[least] = np.inf
        yield divmod(least, values.shape[1])
