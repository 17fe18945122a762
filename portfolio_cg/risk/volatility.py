"""How the variance of each series has moved, and where it stands now."""

from functools import cache

import numpy as np

from portfolio_cg.arrays import Floats

_HALF_LIVES = np.array([10.0, 60.0])  # in rows, at any frequency
_SHARES = np.array([0.25, 0.5])  # the rest goes to the variance of the whole history
_LARGEST_SQUARE = 16  # times the variance: one jump says little about the next period
_BLOCK = 32


def variance_path(returns: Floats) -> Floats:
    """Row t is the variance to expect of return t; the last of the T + 1 rows looks ahead.

    `returns` is one series or one series a column, oldest first, and is not centred here. The path
    blends two moving averages of the squares with their mean over the whole history.
    """
    if returns.ndim == 1:
        return variance_path(returns[:, None])[:, 0]
    squares, level = _tempered_squares(returns)
    weights = _block_weights()
    path = np.empty((len(returns) + 1, len(level)))
    path[0] = level
    averages = np.tile(level, (len(_HALF_LIVES) + 1, 1))
    # A block of the recursion is one matrix product, which is far quicker than a loop over rows.
    for first in range(0, len(returns), _BLOCK):
        known = np.concatenate([averages, squares[first : first + _BLOCK]])
        rows = len(known) - len(averages)
        np.matmul(weights[:rows, : len(known)], known, out=path[first + 1 : first + 1 + rows])
        if rows == _BLOCK:
            averages = weights[_BLOCK:] @ known
    return path


def _tempered_squares(returns: Floats) -> tuple[Floats, Floats]:
    """The squares with jumps capped and stale rows filled, and the mean that they keep."""
    squares = np.square(returns, order="C")
    zero = squares == 0
    stale = zero[1:] & zero[:-1]  # a price that stands still is not trading, rather than calm
    any_stale = stale.any()
    level = squares.sum(axis=0) / (len(squares) - (stale.sum(axis=0) if any_stale else 0))
    np.minimum(squares, _LARGEST_SQUARE * level, out=squares)
    if any_stale:
        np.copyto(squares[1:], level, where=stale)
    total = squares.sum(axis=0)
    squares *= len(squares) * level / np.where(total > 0, total, 1)
    return squares, level


@cache
def _block_weights() -> Floats:
    """From the averages before a block and its squares, to its path and the averages after it.

    The whole history's variance is the last average: one that never decays.
    """
    decay = np.append(0.5 ** (1 / _HALF_LIVES), 1.0)
    shares = np.append(_SHARES, 1 - _SHARES.sum())
    averages = np.eye(len(decay), len(decay) + _BLOCK)
    path = []
    for row in range(_BLOCK):
        averages *= decay[:, None]
        averages[:, len(decay) + row] = 1 - decay
        path.append(shares @ averages)
    return np.vstack([*path, averages])
