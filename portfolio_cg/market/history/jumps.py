"""Find moves that look like faults in the data: splits, payouts, new units and bad quotes."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.market.history.checks import MOST_NAMED, few, when
from portfolio_cg.market.history.lags import Moves
from portfolio_cg.severity import grave

_SHIFTS_OF_CORRUPT_DATA = 3
_SPLIT_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10])
_JUMP = np.log(1.45)
_CALM = 0.08  # the median move of a fund, scaled to a year; few stocks are under it
_LEAST_PAYOUT, _PAYOUT_TIMES_USUAL, _NEARBY_ROWS = 0.02, 15, 10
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


def warn_of_payouts(moves: Moves, per_year: float, warnings: list[str]) -> None:
    """Name a calm asset's largest fall, if it dwarfs the usual move and those around it.

    It is too small for `warn_of_jumps`, but can make up most of such an asset's variance.
    """
    falls = -moves.deviations.min(axis=0)
    # The mean move is a quick stand-in for the median, which is seldom under half of it.
    unusual = falls > np.maximum(_LEAST_PAYOUT, _PAYOUT_TIMES_USUAL / 2 * moves.mean_size)
    cases = []
    for asset in np.flatnonzero(unusual & (moves.counts >= 2 * _NEARBY_ROWS)).tolist():
        row, sizes = int(moves.deviations[:, asset].argmin()), moves.sizes[:, asset]
        fall, usual = moves.returns[row, asset], np.median(sizes[moves.moving[:, asset]])
        if usual * np.sqrt(per_year) > _CALM or fall < np.expm1(-_JUMP):
            continue
        # Without the fall and the next largest move, which may be a bad quote's other half.
        nearby = np.sort(sizes[max(0, row - _NEARBY_ROWS) : row + _NEARBY_ROWS + 1])[:-2]
        if sizes[row] > _PAYOUT_TIMES_USUAL * max(usual, nearby.mean()):
            cases.append(
                f"{moves.assets[asset]} ({fall:.0%}, {when(moves.rows, row)}, "
                f"{sizes[row] / usual:,.0f} times its median move)"
            )
    if cases:
        warnings.append(
            grave(
                f"A calm price falls once, like a payout or a bad quote: {few(cases)}. If it is a "
                "payout, use adjusted prices, since it counts here as risk and as a loss."
            )
        )
