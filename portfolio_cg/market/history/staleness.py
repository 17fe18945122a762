"""Find prices that stand still, and so look calmer than the asset is: stale or repeated ones."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.errors import option
from portfolio_cg.market.history.checks import few, when
from portfolio_cg.market.history.compounding import neighbours
from portfolio_cg.severity import grave


def maybe_stale(returns: Floats, run: int) -> Indices:
    """The assets that may have `run` zero returns in a row, judged from a few rows only."""
    stride = max(1, run // 2)
    zero = returns[::stride] == 0
    return np.flatnonzero((zero[1:] & zero[:-1]).any(axis=0))


def in_stale_runs(returns: Floats, run: int) -> Mask:
    """The returns that lie in a run of at least `run` zeros."""
    stale, suspects = np.zeros(returns.shape, dtype=bool), maybe_stale(returns, run)
    stale[:, suspects] = _run_lengths(returns[:, suspects]) >= run
    return stale


def _run_lengths(returns: Floats) -> Indices:
    """For each zero return, the number in its run. An empty cell, as on a holiday, ends no run."""
    zero = returns == 0
    before, after = neighbours(np.abs(returns) > 0)
    earlier = np.vstack([np.zeros(returns.shape[1], np.intp), zero.cumsum(axis=0)])
    assets = np.arange(returns.shape[1])
    return np.asarray(zero * (earlier[after, assets] - earlier[before + 1, assets]))


def warn_of_stale_runs(returns: pd.DataFrame, run: int, warnings: list[str]) -> None:
    suspects = maybe_stale(returns.to_numpy(), run)
    if not len(suspects):
        return
    runs = _run_lengths(returns.to_numpy()[:, suspects])
    lengths = runs.max(axis=0)
    ends = ((runs == lengths).cumsum(axis=0) == lengths).argmax(axis=0)
    cases = [
        f"{returns.columns[suspects[i]]} ({lengths[i]:,} rows to {when(returns.index, ends[i])})"
        for i in np.argsort(-lengths, kind="stable")
        if lengths[i] >= run
    ]
    if cases:
        warnings.append(
            grave(
                f"Stale prices make an asset look safer than it is: {few(cases)}. If it was not "
                "trading, empty those cells."
            )
        )


def warn_of_repeated_prices(returns: pd.DataFrame, warnings: list[str]) -> None:
    """Warn of prices that are mostly unchanged, as when weekly ones fill a daily table."""
    values = returns.to_numpy()
    zero = values[len(values) // 2 :][:5] == 0
    if len(values) < 30 or not zero.any():
        return
    suspects = np.flatnonzero(zero.sum(axis=0) >= 3)
    flat, moving = (values[:, suspects] == 0).sum(0), (np.abs(values[:, suspects]) > 0).sum(0)
    if len(repeated := suspects[(flat >= 2 * moving) & (moving > 0)]):
        warnings.append(
            grave(
                f"The price is unchanged on most rows, which hides how it moves with the rest: "
                f"{few(returns.columns[repeated])}. Use a lower {option('frequency')}."
            )
        )
