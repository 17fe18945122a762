"""Find good names by a tabu search over swaps, additions and removals, from several starts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.selection.moves import NONE, Moves, moves_from
from portfolio_cg.selection.trials import Trial, Trials

_PATIENCE = 20  # moves without a record, after which a walk ends
_TRIES = 5  # of the moves predicted to be best, at most this many are solved
_TENURE = 7  # for this many moves, a name that has left may not return


def walk(
    trials: Trials,
    trial: Trial,
    until: float,
    patience: int = _PATIENCE,
    barred: Sequence[int] = (),
) -> Trial:
    """The best choice met while always taking the best move that does not undo a recent one.

    It ends when the work reaches `until`, if not before. `barred` assets stay out at first.
    """
    at, best = trials.positions, trial
    settled_until = np.zeros(at.size + 1)  # the last entry is that of NONE
    visited = {trial.choice.tobytes()}
    step = last_record = 0
    while step - last_record < min(patience, at.size) and trials.work < until:
        step += 1
        moves = moves_from(trials, trial)
        leaving, entering = (_assets(each, at.size) for each in (moves.leaving, moves.entering))
        tabu = (settled_until[leaving] > step)[:, None] | (settled_until[entering] > step)
        moves.values[tabu & (moves.values >= best.value)] = np.inf
        if step <= min(2 * len(barred), patience // 2):
            moves.values[:, np.isin(entering, barred)] = np.inf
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
        if _is_better(trial, best):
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


def restart(trials: Trials, ends: list[Trial], agreeing: int, until: float) -> None:
    """Walk from the best choice with some names drawn anew, until enough walks end at its value.

    Minimum variance has few local minima and stops soon. Tracking has many, and uses all its work.
    """
    rng, ends, idle = np.random.default_rng(0), list(ends), 0
    while trials.work < until:
        best = min(ends, key=lambda trial: trial.value)
        if idle + sum(not _is_better(best, each) for each in ends) >= agreeing:
            break
        known, start = len(trials.tried), _perturbed(trials, best, rng)
        dropped = np.setdiff1d(best.choice, start.choice) % trials.positions.size
        ends.append(walk(trials, start, until, barred=dropped.tolist()))
        idle += len(trials.tried) == known  # a small problem soon has nothing new to try


def _is_better(trial: Trial, other: Trial) -> bool:
    return trial.value < other.value - 1e-12 * abs(other.value)


def _perturbed(trials: Trials, trial: Trial, rng: np.random.Generator) -> Trial:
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
