"""Warn of a stock that may be under a takeover bid: its price jumped, and has been calm since.

Such a stock draws weight, and is calm only until the bid fails. The check covers weights over 5%.
It reads the last 756 daily returns, also where daily prices were resampled or cut to a shared
range. An asset's jump is its largest return over the median asset's, on a day when it rose by over
3%, outside the first 40 rows and the last 10. Its usual move is its median absolute return. It is
named if all of these hold:

- The jump is over 6%, and over 7.4 times its usual move in the 250 rows before.
- The ratio of its usual move in the last 40 rows to that earlier one is under half the median
  asset's.
- Its usual move in the last 40 rows is under half the median asset's.
- Under a quarter of those 40 returns are zero.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import listing, option
from portfolio_cg.risk.model import RiskModel, history_behind, sample_of
from portfolio_cg.severity import grave

_REAL_WEIGHT = 0.05
_ROWS, _RECENT, _BEFORE, _SINCE = 756, 40, 250, 10
_LEAST_JUMP, _JUMP_TIMES_USUAL = 0.06, 7.4


def takeover_warnings(model: RiskModel, weights: Floats, *, held: bool = False) -> Iterator[str]:
    """Warn of possible bids among the large weights, which were chosen or else are `held`.

    The weights cover the model's assets. Only daily rows show a bid.
    """
    pinned = _pinned(model, np.flatnonzero(weights > _REAL_WEIGHT))
    if not pinned:
        return
    pinned.sort(key=lambda asset: -weights[asset])
    names = listing((f"{model.assets[i]} ({weights[i]:.0%})" for i in pinned), 6)
    advice = (
        "If so, your risk is above these figures. When you optimise, cap it with "
        f"{option('max_weight')}."
        if held
        else f"If so, leave it out, or cap its weight with {option('max_weight')}."
    )
    yield grave(
        f"Is there a takeover bid for {names}? A price that jumped and has been very calm since "
        f"may be pinned by one, and looks safe only until the bid fails. {advice}"
    )


def _daily_returns(model: RiskModel, rows: int) -> Floats:
    """The last daily returns, with NaN where unknown. The model's rows may be fewer, or weekly."""
    history, sample = history_behind(model), sample_of(model)
    if history is None or (prices := history.daily_prices) is None:
        return sample.returns[-rows:] if sample and sample.daily else np.empty((0, 0))
    levels = prices.to_numpy()[-rows - 1 :]
    if prices.shape[1] > len(model.assets):
        levels = levels[:, prices.columns.get_indexer(model.assets)]
    known = pd.DataFrame(levels).ffill().to_numpy() if np.isnan(levels).any() else levels
    return np.asarray(levels[1:] / known[:-1] - 1)


def _pinned(model: RiskModel, candidates: Indices) -> list[int]:
    """The candidates that once jumped, and have since become far calmer than the rest."""
    if not len(candidates) or len(recent := np.abs(_daily_returns(model, _RECENT))) < _RECENT:
        return []
    now = _medians(recent.T)
    trading = (recent[:, candidates] == 0).mean(axis=0) < 0.25
    candidates = candidates[trading & (now[candidates] < _medians(now) / 2)]
    if not len(candidates) or len(returns := _daily_returns(model, _ROWS)) <= _RECENT + _SINCE:
        return []
    found = []
    for asset in candidates.tolist():
        # Only a real rise can be a bid, and the median of every row would be slow.
        rows = _RECENT + np.flatnonzero(returns[_RECENT:-_SINCE, asset] > _LEAST_JUMP / 2)
        excess = returns[rows, asset] - _medians(returns[rows])
        if excess.max(initial=0) <= _LEAST_JUMP:
            continue
        row = int(rows[excess.argmax()])
        before = _medians(np.abs(returns[max(0, row - _BEFORE) : row]).T)
        change = now / np.maximum(before, 1e-12)
        if (
            excess.max() > _JUMP_TIMES_USUAL * before[asset]
            and change[asset] < _medians(change) / 2
        ):
            found.append(asset)
    return found


def _medians(values: Floats) -> Floats:
    """The medians of the known values along the last axis, far quicker than `np.nanmedian`."""
    ordered, counts = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middle = np.concatenate([counts - 1, counts], axis=-1) // 2
    return np.asarray(np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1))
