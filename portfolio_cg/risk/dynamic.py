"""Estimate a covariance as current volatilities around a shrunk correlation matrix.

With T returns of n assets and c = n/(T - 1), `dynamic` takes the steps below. `static` is for rows
whose order has no meaning. It divides by the sample volatility in step 1, and leaves out steps 2,
3 and 7 and the ages in step 4.

1. Shocks. Centre each return, and divide it by the root of its variance path. The path gives half
   its weight to a moving average with a half-life of 26 rows, and half to the whole history.
2. Hedges. If c < 1, assets that the others explain by more than four fifths share the changes in
   their paths. Separate paths would hide the tie between an index and its members.
3. Late prices. Add a sixth of the previous shock, or a third in daily rows, where exchanges close
   at different hours.
4. Row weights. Weight a row by `1 / ((1 + age/104) (m + mean m))`, where m is its mean squared
   shock, so that a few extreme rows do not decide the correlations. No asset adds over 1 to m.
5. Shrinkage. Shrink the eigenvalues of the weighted correlation matrix as `nonlinear` does, with
   its floor times `min(1, c)^4` at every size.
6. Flattening. Pull the logarithms of all but the largest eigenvalue toward that of their mean, by
   at most 1. The strength is the square of the share of noise in what the largest leaves.
7. The market's variance. Scale the largest eigenvalue by the last value of its own variance path
   over the first.
8. Scale. Multiply by each asset's latest volatility and the relative size of its weighted shocks.
   One last factor restores the market's variance from the rows that step 4 weighted down. It makes
   the level right for a broad portfolio, and somewhat too high for a single stock.

Moving volatilities around shrunk correlations follow Engle, Ledoit and Wolf, "Large Dynamic
Covariance Matrices" (working paper, 2016). Moving averages for the volatilities follow Johansson,
Ogut, Pelger, Schmelzer and Boyd (2023), "A Simple Method for Predicting Covariance Matrices of
Financial Returns".
"""

import math

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance
from portfolio_cg.risk.eigenvalues import (
    Spectrum,
    Variances,
    floored,
    left_out_variance,
    quadratic_inverse,
)
from portfolio_cg.risk.volatility import Memory, blended_variance, stale_rows, variance_path

_MEMORY = Memory(half_lives=(26,), shares=(0.5,))  # slower than the forecast's, to trade less
_HALF_WEIGHT_AGE = 104  # in rows
FEWEST_DAYS_A_YEAR = 150  # daily rows, once the holidays of several exchanges are skipped
_DAILY_LAG_SHARE, _LAG_SHARE = 1 / 3, 1 / 6
_REPLICATED = 5  # the other assets explain four fifths of the variance
_COUPLING = 0.1
_CHUNK = 256  # assets handled at a time, so that the work stays in the processor's cache


def dynamic(returns: Floats, periods_per_year: float) -> Covariance:
    """The covariance to expect next, from `returns` with one period a row, oldest first."""
    lag_share = _DAILY_LAG_SHARE if periods_per_year > FEWEST_DAYS_A_YEAR else _LAG_SHARE
    shocks, volatility = _shocks(returns, lag_share)
    age = np.arange(len(returns))[::-1]
    weights = _row_weights(shocks, 1 / (1 + age / _HALF_WEIGHT_AGE))
    volatility *= _standardise(shocks, weights)
    spectrum = Spectrum.of(shocks)
    volatility *= _market_rescaling(spectrum, weights)
    variances = _with_current_market_variance(_cleaned(spectrum, weights), spectrum, weights)
    return variances.covariance(spectrum, volatility)


def static(returns: Floats) -> Covariance:
    """The covariance of `returns` whose rows may be in any order."""
    shocks = returns - returns.mean(axis=0)
    volatility = np.sqrt(np.einsum("ti,ti->i", shocks, shocks) / (len(returns) - 1))
    shocks /= volatility
    weights = _row_weights(shocks, 1.0)
    volatility *= _standardise(shocks, weights)
    spectrum = Spectrum.of(shocks)
    volatility *= _market_rescaling(spectrum, weights)
    return _cleaned(spectrum, weights).covariance(spectrum, volatility)


def _shocks(returns: Floats, lag_share: float) -> tuple[Floats, Floats]:
    """Each return over the volatility expected of it, and the volatilities to expect next.

    Each shock takes in a share `lag_share` of the one before, since some prices answer news late.
    """
    periods, assets = returns.shape
    shocks, volatility = np.empty((periods, assets)), np.empty(assets)
    tall = assets < periods - 1
    width = assets if tall else _CHUNK
    for first in range(0, assets, width):
        chunk = slice(first, first + width)
        moves = np.array(returns[:, chunk], order="C")
        stale = stale_rows(moves)
        moves -= moves.mean(axis=0)
        path = blended_variance(moves, stale, _MEMORY)
        if tall:
            _couple(path, moves)
        np.sqrt(path, out=path)
        moves /= path[:-1]
        moves[1:] += lag_share * moves[:-1]
        if stale is not None:  # the rows with trades stand in for those without
            moves *= np.sqrt(periods / (periods - stale.sum(axis=0)))
        shocks[:, chunk], volatility[chunk] = moves, path[-1]
    return shocks, volatility * np.sqrt(periods / (periods - 1))


def _couple(path: Floats, moves: Floats) -> None:
    """Make the variance paths of assets that nearly replicate one another move together.

    An index cannot grow calmer while its members do not, and separate paths would hide such a
    hedge. With correlations R, the diagonal of `R * inv(R)` is each asset's variance over the part
    that is its own, and the negative entries link it to the assets that explain the rest.
    """
    periods, assets = moves.shape
    gram = moves.T @ moves
    gram.flat[:: assets + 1] *= 1 + 1e-6  # a repeated asset would make it singular
    ties = gram * np.linalg.inv(gram) * (1 - assets / (periods - 1))  # less what chance adds
    tied = np.flatnonzero(ties.diagonal() > _REPLICATED)
    if len(tied) < 2:
        return
    onset = 1 - _REPLICATED / ties.diagonal()[tied]  # gradual, or a crossing would cause trades
    links = _COUPLING * np.maximum(-ties[np.ix_(tied, tied)], 0) * np.outer(onset, onset)
    averaging = np.linalg.inv(np.diag(1 + links.sum(axis=1)) - links)  # its rows add up to one
    path[:, tied] = path[0, tied] * np.exp(np.log(path[:, tied] / path[0, tied]) @ averaging)


def _row_weights(shocks: Floats, recency: Floats | float) -> Floats:
    """Row weights that add up to one, and are lower where the whole market moved a lot.

    A few such rows would otherwise decide the correlations. No asset alone can lower a row's
    weight much, so its own jumps stay in its variance.
    """
    assets = shocks.shape[1]
    squares = np.zeros(len(shocks))
    for first in range(0, assets, _CHUNK):
        squares += np.minimum(shocks[:, first : first + _CHUNK] ** 2, assets).sum(axis=1)
    weights: Floats = recency / (squares + squares.mean())
    return weights / float(weights.sum())


def _standardise(shocks: Floats, weights: Floats) -> Floats:
    """Centre, weight and scale the columns to length one, in place. Return their relative sizes."""
    shocks -= weights @ shocks
    shocks *= np.sqrt(weights)[:, None]
    squares = np.einsum("ti,ti->i", shocks, shocks)
    shocks /= np.sqrt(squares)
    sizes: Floats = np.sqrt(squares / squares.mean())
    return sizes


def _market_rescaling(spectrum: Spectrum, weights: Floats) -> float:
    """The factor on every volatility that restores the market's variance in down-weighted rows.

    Assets move together most in those rows, so without it a broad portfolio would look too calm.
    One factor for all changes no minimum-variance weight.
    """
    unweighted = (1 / weights) @ spectrum.scores**2
    return math.sqrt(unweighted[0] / unweighted.sum() * spectrum.assets / spectrum.values[0])


def _cleaned(spectrum: Spectrum, weights: Floats) -> Variances:
    # The formula needs the floor only as assets approach rows, and well short of that the floor
    # would blur real structure, such as a family of bond funds.
    floor = min(1, spectrum.ratio) ** 4 * left_out_variance(spectrum, weights)
    variances = floored(quadratic_inverse(spectrum), spectrum, floor)
    return _flattened(variances.with_unit_mean(spectrum), spectrum)


def _flattened(variances: Variances, spectrum: Spectrum) -> Variances:
    """Pull all but the market toward their mean, as far as their differences look like noise.

    The formula takes correlations to be constant, and so trusts weak ones too much. No variance
    moves by more than a factor of e, which spares strong factors and true hedges.
    """
    if len(spectrum.values) < 2:
        return variances
    rest = np.append(variances.along[1:], variances.outside or variances.along[-1])
    counts = np.append(np.ones(len(rest) - 1), spectrum.nullity)
    total = counts @ rest
    distance = np.clip(np.log(rest * counts.sum() / total), -1, 1)
    rest *= np.exp(-(_noise_share(spectrum) ** 2) * distance)
    rest *= total / (counts @ rest)
    return Variances(np.append(variances.along[0], rest[:-1]), float(rest[-1]))


def _noise_share(spectrum: Spectrum) -> float:
    """How much of the squared covariances that the market leaves would arise by chance."""
    own = 1 - spectrum.values[0] * spectrum.vectors([0])[:, 0] ** 2
    rest, scores = spectrum.values[1:], spectrum.scores[:, 1:]
    found = float(rest @ rest - own @ own)
    by_row = np.vecdot(scores, scores)
    noise = float(by_row @ by_row * (1 - own @ own / own.sum() ** 2)) - found / len(by_row)
    return 1.0 if noise >= found else max(noise, 0.0) / found


def _with_current_market_variance(
    variances: Variances, spectrum: Spectrum, weights: Floats
) -> Variances:
    """Scale the market's variance by how its recent shocks compare with its usual ones."""
    path = variance_path(spectrum.scores[:, 0] / np.sqrt(weights), _MEMORY)
    market = max(variances.along[0] * path[-1] / path[0], variances.outside)
    return Variances(np.append(market, variances.along[1:]), variances.outside)
