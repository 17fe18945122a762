"""Moves that are shaped like faults in the data: splits, changes of unit and bad quotes."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.market.history.checks import MOST_NAMED, few, when
from portfolio_cg.severity import grave

_SHIFTS_OF_CORRUPT_DATA = 3
_SPLIT_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10])
_JUMP = np.log(1.45)
_JUMP_ADVICE = {
    "spike": "A price leaps and comes straight back, like a bad quote: {}. Check the source.",
    "unit": "A price changes about a hundredfold or more, like a change of unit "
    "(pence and pounds): {}. Put the whole history in one unit.",
    "split": "A price jumps like an unadjusted split: {}. If it is one, use adjusted prices.",
}


def tenfold(returns: Floats) -> Mask:
    return (returns > 9) | (returns < -0.9)


def corrupting_shifts(returns: Floats) -> Mask:
    """The lasting tenfold shifts of each asset that has three or more.

    No security does that, and one such return swamps the target of a shrinkage estimator.
    """
    huge = tenfold(returns)
    for asset in np.flatnonzero(huge.sum(axis=0) >= _SHIFTS_OF_CORRUPT_DATA):
        rows = np.flatnonzero(huge[:-1, asset] & huge[1:, asset])
        spikes = rows[returns[rows, asset] * returns[rows + 1, asset] < 0]
        huge[spikes, asset] = huge[spikes + 1, asset] = False
    huge[:, huge.sum(axis=0) < _SHIFTS_OF_CORRUPT_DATA] = False
    return huge


def corrupt_from(returns: Floats) -> Indices:
    """How many rows it takes to show each asset corrupt; more than there are, if it is not."""
    shifts = corrupting_shifts(returns)
    rows = np.full(returns.shape[1], len(returns) + 1)
    for asset in np.flatnonzero(shifts.any(axis=0)):
        # It takes the row after a shift to show that it lasts.
        rows[asset] = np.flatnonzero(shifts[:, asset])[_SHIFTS_OF_CORRUPT_DATA - 1] + 2
    return rows


def warn_of_jumps(
    returns: pd.DataFrame, lowest: Floats, highest: Floats, times_usual: float, warnings: list[str]
) -> None:
    """Warn of moves shaped like faults that are also `times_usual` the asset's median move."""
    suspects = np.flatnonzero((lowest < np.expm1(-_JUMP)) | (highest > np.expm1(_JUMP)))
    if not len(suspects):
        return
    growth = np.ones((len(suspects), len(returns) + 2))  # with a calm row before and after
    growth[:, 1:-1] += returns.to_numpy().T[suspects]
    growth[~(growth > 0)] = 1
    calm = np.abs(np.log(growth))
    assets, rows = np.divmod(np.flatnonzero(calm > _JUMP), calm.shape[1])
    jumps = calm[assets, rows]
    # The median of the calm moves: in a short table the faults would be the median themselves.
    calm[assets, rows] = 0
    calm.sort(axis=1)
    middle = calm.shape[1] - 1 - (calm > 0).sum(axis=1) // 2
    unusual = jumps > times_usual * calm[assets, middle[assets]]
    assets, rows = assets[unusual], rows[unusual] - 1

    before, move, after = (np.log(growth[assets, rows + shift]) for shift in range(3))
    size = np.abs(move)
    spike = np.abs(move + after) < 0.2 * size
    lasting = ~spike & (np.abs(move + before) >= 0.2 * size)
    unit = lasting & (size > np.log(70))
    split = (np.abs(size[:, None] - _SPLIT_RATIOS).min(axis=1) < 0.08) | (size > np.log(3))
    # A real fall of a third is common, so three for two must be far out of the ordinary.
    split |= (np.abs(move + np.log(1.5)) < 0.03) & (size > 30 * calm[assets, middle[assets]])
    for kind, found in (("spike", spike), ("unit", unit), ("split", lasting & split & ~unit)):
        worst_first = np.flatnonzero(found)[np.argsort(-size[found], kind="stable")]
        cases = [""] * len(worst_first)
        for position, i in enumerate(worst_first[:MOST_NAMED]):
            cases[position] = (
                f"{returns.columns[suspects[assets[i]]]} "
                f"({np.expm1(move[i]):+,.0%}, {when(returns.index, rows[i])})"
            )
        if cases:
            warnings.append(grave(_JUMP_ADVICE[kind].format(few(cases))))
