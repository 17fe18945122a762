"""Compute the variance path of a series: the variance to expect of each return, given earlier ones.

The path starts at the series' mean square v. It blends v with exponential moving averages of the
squares, which also start at v. A square counts for at most 16 v. The second of two zero returns in
a row counts as v, since a price that stands still is not trading. The squares are then scaled back
to a mean of v.

By default, as in the forecast, an average with a half-life of 10 rows has a quarter of the weight,
one of 60 rows has a half, and v has the rest.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Mask


class Memory(NamedTuple):
    """Moving averages: their half-lives, in rows at any frequency, and their shares of a blend.

    What the shares leave goes to the variance of the whole history.
    """

    half_lives: tuple[float, ...]
    shares: tuple[float, ...]


_RESPONSIVE = Memory(half_lives=(10, 60), shares=(0.25, 0.5))
_LARGEST_SQUARE = 16  # times the variance: one jump says little about the next period
_BLOCK = 32


def variance_path(returns: Floats, memory: Memory = _RESPONSIVE) -> Floats:
    """Row t is the variance to expect of return t; the last of the T + 1 rows looks ahead.

    `returns` is one series or one series a column, oldest first, and is not centred here.
    """
    if returns.ndim == 1:
        return variance_path(returns[:, None], memory)[:, 0]
    return blended_variance(returns, stale_rows(returns), memory)


def stale_rows(returns: Floats) -> Mask | None:
    """Mark each zero return that follows another, from the second row on: there was no trading."""
    zero = returns == 0
    stale: Mask = zero[1:] & zero[:-1]
    return stale if stale.any() else None


def blended_variance(moves: Floats, stale: Mask | None, memory: Memory) -> Floats:
    """The variance path of each column of `moves`, where the `stale` rows are already known."""
    squares, level = _capped_squares(moves, stale)
    weights = _block_weights(memory)
    path = np.empty((len(moves) + 1, len(level)))
    path[0] = level
    averages = np.tile(level, (len(memory.shares) + 1, 1))
    # A block of the recursion is one matrix product, which is far quicker than a loop over rows.
    for first in range(0, len(moves), _BLOCK):
        known = np.concatenate([averages, squares[first : first + _BLOCK]])
        rows = len(known) - len(averages)
        np.matmul(weights[:rows, : len(known)], known, out=path[first + 1 : first + 1 + rows])
        if rows == _BLOCK:
            averages = weights[_BLOCK:] @ known
    return path


def _capped_squares(moves: Floats, stale: Mask | None) -> tuple[Floats, Floats]:
    """The squares with jumps capped and stale rows filled, and the mean that they keep."""
    squares = np.square(moves, dtype=float, order="C")
    level = squares.sum(axis=0) / (len(squares) - (0 if stale is None else stale.sum(axis=0)))
    np.minimum(squares, _LARGEST_SQUARE * level, out=squares)
    if stale is not None:
        np.copyto(squares[1:], level, where=stale)
    total = squares.sum(axis=0)
    squares *= len(squares) * level / np.where(total > 0, total, 1)
    return squares, level


@cache
def _block_weights(memory: Memory) -> Floats:
    """The matrix that maps the averages before a block and its squares to its path and averages.

    The whole history's variance is the last average: one that never decays.
    """
    decay = 0.5 ** (1 / np.array([*memory.half_lives, np.inf]))
    shares = np.array([*memory.shares, 1 - sum(memory.shares)])
    averages = np.eye(len(decay), len(decay) + _BLOCK)
    path = []
    for row in range(_BLOCK):
        averages *= decay[:, None]
        averages[:, len(decay) + row] = 1 - decay
        path.append(shares @ averages)
    return np.vstack([*path, averages])
