"""Turn weights over many names into a choice of few, for the search to start from."""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import PortfolioError
from portfolio_cg.limits import Region
from portfolio_cg.qp import Settings, minimise
from portfolio_cg.selection.chosen import constraints_among
from portfolio_cg.selection.positions import Choice, Positions
from portfolio_cg.selection.trials import Trials

_KEPT_SHARE = 0.7
_FEW = 100  # up to here, dense algebra is quicker than `qp`


def rounded(positions: Positions, weights: Floats) -> Choice:
    """The largest weights: those that are nearer to a least position than to zero, if they fit."""
    assets = positions.largest(weights, _wanted(positions, weights))
    return positions.holding(assets, weights[assets])


def thinned(trials: Trials, settings: Settings, weights: Floats) -> Floats:
    """Drop the smallest weights a few at a time, and let the others take up their part."""
    at, count = trials.positions, trials.positions.size
    while True:
        held, wanted = min(count, int(np.count_nonzero(weights))), _wanted(at, weights)
        count = max(wanted, int(_KEPT_SHARE * held))
        if not 0 < count < held:
            return weights
        fewer = _minimum_on(at.largest(weights, count), trials, settings, weights)
        if fewer is None:
            return weights
        weights = fewer


def _wanted(positions: Positions, weights: Floats) -> int:
    sizes = np.abs(weights)
    large = int(np.count_nonzero(sizes > positions.least / 2))
    fitting = int(sizes.sum() / positions.least + 1e-9) if positions.least else large
    return min(large, fitting, positions.most)


def _minimum_on(
    assets: Indices, trials: Trials, settings: Settings, guess: Floats
) -> Floats | None:
    """The minimum on these assets with no least position. None if it is infeasible."""
    at = trials.positions
    if len(assets) <= _FEW:
        trial = trials.within(assets, at.lower[assets], at.upper[assets], guess)
        return trials.spread(trial) if trial.feasible else None
    region, weights = Region(len(assets), constraints_among(at, assets)), np.zeros(at.size)
    try:
        quadratic = trials.quadratic.among(assets)
        part = minimise(quadratic, region, settings, guess[assets], explained=False)
    except PortfolioError:
        return None
    weights[assets] = part.weights
    return weights
