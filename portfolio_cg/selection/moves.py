"""Predict the value after every swap, addition and removal at once, from one factorisation.

The model is the augmented Lagrangian at the present weights: each active limit has its multiplier
and a quadratic penalty. With its Hessian Q, the names S, `P = inv(Q_SS)`, `V = P Q_S` and
`s_j = Q_jj - Q_Sj'V_j`, selling all of i and buying t of j, while the rest adjust, changes it by

    g_j t - g_i w_i + s_j t^2 / 2 + (V_ij t - w_i)^2 / (2 P_ii)

where g is the Lagrangian's gradient. While no limit comes or goes, that is exact.
"""

from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.selection.positions import Choice, best_weights, distance_costs
from portfolio_cg.selection.trials import INVERSE_PENALTY, Trial, Trials

NONE = -1
_EQUALITY_PENALTY = 1e4  # also the penalty of every limit while some are broken
_INEQUALITY_PENALTY = 1.0  # low, since an inequality may stop binding after the move
_MOST_PAIRS = 20_000


@dataclass(frozen=True, eq=False)
class Moves:
    """The predicted result of every move from one choice of names.

    Move (i, j) gives up position `leaving[i]` and takes `entering[j]`. Either may be NONE.

    `values[i, j]` is the prediction, infinite if the move is not allowed, and `sizes[i, j]` is
    the weight of the new position.
    """

    leaving: Indices
    entering: Indices
    values: Floats
    sizes: Floats

    def applied(self, i: int, j: int) -> Choice:
        choice = self.leaving.copy()
        choice[i] = NONE
        choice[-1] = self.entering[j]
        choice.sort()
        return choice.compress(choice != NONE)


def moves_from(trials: Trials, trial: Trial) -> Moves:
    at, weights = trials.positions, trial.weights
    held = trial.choice % at.size
    count = len(held)
    # An infeasible trial is rescaled, so that its broken rows have the penalty of an equality.
    scale = 1.0 if trial.feasible else INVERSE_PENALTY * _EQUALITY_PENALTY
    multipliers, prices = np.split(scale * trial.multipliers, [len(at.rows)])
    products = trials.hessian_rows(held)
    gradient = scale * (weights @ products + trials.linear) + multipliers @ at.rows

    penalty = _INEQUALITY_PENALTY if trial.feasible else _EQUALITY_PENALTY
    equality = at.row_low == at.row_high
    active = equality | (multipliers != 0)
    rows = at.rows[active] * np.sqrt(np.where(equality, _EQUALITY_PENALTY, penalty))[active, None]
    products += rows[:, held].T @ rows
    ridge = penalty * trial.pinned * trials.variances[held] + 1e-8
    inverse = np.linalg.inv(products[:, held] + np.diag(ridge))
    responses = inverse @ products
    residuals = trials.variances + (rows * rows).sum(axis=0) - (products * responses).sum(axis=0)
    residuals = np.maximum(residuals, 1e-12)

    def purchase(positions: Indices, curvature: Floats, slope: Floats) -> tuple[Floats, Floats]:
        centres = list(at.centres[:, positions % at.size])
        sizes = best_weights(curvature, slope, list(prices), centres)
        sizes = np.minimum(np.maximum(sizes, at.low.take(positions)), at.high.take(positions))
        costs = sizes * (curvature * sizes / 2 + slope)
        return sizes, costs + distance_costs(sizes, list(prices), centres)

    vacant = at.possible.flatten()
    vacant[trial.choice] = False
    entering = vacant.nonzero()[0]
    assets = entering % at.size
    if len(entering) * count > _MOST_PAIRS:  # keep those that would help most as additions
        gains = purchase(entering, residuals[assets], gradient[assets])[1]
        entering = entering[np.lexsort((gradient[assets], gains))[: _MOST_PAIRS // count]]
        assets = entering % at.size

    # A last row stands for giving up nothing, and a last column for taking nothing.
    sale_curvature = np.append(1 / inverse.diagonal(), 0)[:, None]
    sold = np.append(weights, 0)[:, None]
    coupling = np.vstack([responses[:, assets], np.zeros(len(assets))])
    cross = coupling * sale_curvature
    sizes, values = np.zeros((2, count + 1, len(entering) + 1))
    sizes[:, :-1], values[:, :-1] = purchase(
        entering, residuals[assets] + coupling * cross, gradient[assets] - sold * cross
    )
    sale = weights * (weights * (sale_curvature[:-1, 0] - ridge) / 2 - gradient[held])
    sale -= distance_costs(weights, list(prices), list(at.centres[:, held]))
    values[:-1] += sale[:, None]
    values = trial.value + values / scale

    values[:, :-1][sizes[:, :-1] == 0] = np.inf
    if len(at.low) > 1:  # a name that is held can enter only by changing sides
        same = np.append(held, NONE)[:, None] == assets
        values[:, :-1][same.any(axis=0) & ~same] = np.inf
    values[:-1][at.forced[held]] = np.inf
    values[-1, -1] = np.inf
    if not at.least:
        values[:, -1] = np.inf
    trials.work += 170 + values.size * (1 + len(prices)) / 50 + products.size * (count + 50) / 8000
    return Moves(np.append(trial.choice, NONE), np.append(entering, NONE), values, sizes)
