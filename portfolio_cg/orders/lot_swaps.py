"""Improve whole-lot orders by the best change of one or two lots, for as long as one helps."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.orders.lots import LotProblem

_MOVES_EACH_WAY = 100
_MOST_STEPS = 1500


def swap_lots(problem: LotProblem, orders: Floats) -> Floats:
    score = problem.score(orders)
    for _ in range(_MOST_STEPS):
        move, improved = _best_move(problem, orders), False
        while (better := problem.score(orders + move)) < score:
            orders, score, improved = orders + move, better, True
            move *= 2  # a cheap share may need thousands of lots
        if not improved:
            break
    return orders


def _best_move(problem: LotProblem, orders: Floats) -> Floats:
    size, weights = len(orders), problem.weights(orders)
    asset, sign = np.tile(np.arange(size), 2), np.repeat([1.0, -1.0], size)
    step = sign * problem.lot[asset]
    moved = weights + problem.lot, weights - problem.lot
    gradient = problem.risk.dot(weights - problem.target)
    risk = step * (2 * gradient[asset] + step * problem.risk.variances[asset])
    terms_now, outside_now = problem.terms(weights), problem.outside(weights)
    rows = np.hstack([problem.terms(each) - terms_now for each in moved])
    outside = np.hstack([problem.outside(each) - outside_now for each in moved])
    excess = problem.excess(weights)

    missed = np.maximum(excess[1:, None] + rows[1:], 0).sum(axis=0) + outside
    helps = missed < np.maximum(excess[1:], 0).sum() - 1e-12
    ranked = np.lexsort((risk / np.abs(step), ~helps))
    after = orders[asset] + sign
    ranked = ranked[((after >= problem.fewest[asset]) & (after <= problem.most[asset]))[ranked]]
    if not len(ranked):
        return np.zeros(size)
    shortlist = np.concatenate([ranked[sign[ranked] == way][:_MOVES_EACH_WAY] for way in (1, -1)])
    asset, sign, step = asset[shortlist], sign[shortlist], step[shortlist]

    def paired(changes: Floats) -> Floats:
        """Every pair of moves; the diagonal holds each move alone."""
        both: Floats = changes[shortlist] + changes[shortlist, None]
        np.fill_diagonal(both, changes[shortlist])
        return both

    involved, position = np.unique(asset, return_inverse=True)
    cross = problem.risk.among(involved)[np.ix_(position, position)]
    np.fill_diagonal(cross, 0)
    misses = paired(outside)
    for row in range(1, len(excess)):
        if excess[row] + 2 * rows[row].max() > 0:
            misses += np.maximum(excess[row] + paired(rows[row]), 0)
    overspent = np.maximum(excess[0] + paired(rows[0]), 0)
    best = (asset != asset[:, None]) | np.eye(len(asset), dtype=bool)
    for score in (overspent, misses.round(12), paired(risk) + 2 * np.outer(step, step) * cross):
        best &= score == score[best].min()
    move = np.zeros(size)
    pair = list(divmod(int(best.argmax()), len(asset)))
    move[asset[pair]] = sign[pair]
    return move
