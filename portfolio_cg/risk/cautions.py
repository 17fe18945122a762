"""Refuse returns that are unfit to estimate from, and warn of estimates that may mislead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.risk.deviations import Deviations
from portfolio_cg.severity import grave

_FEW_RETURNS = 20
_UNEQUAL = 3  # the typical volatility over the lowest; stocks alone seldom reach this
_OVERSTATED = 1.25


def refuse_constant(data: Deviations, mean: Floats, assets: pd.Index) -> None:
    constant = data.squares_by_asset <= 1e-24 * data.periods * mean**2
    if constant.any():
        raise InputError(
            f"The return of {listing(assets[constant])} never changes, like that of cash, so the "
            "covariance is singular. Leave it out. To keep a share in cash, invest only the rest: "
            f"{option('budget', 0.9)} keeps a tenth."
        )


def about_the_rows(data: Deviations, assets: pd.Index, estimator: str) -> Iterator[str]:
    if data.periods < _FEW_RETURNS:
        yield grave(f"Only {data.periods} returns: the estimate is mostly noise.")
    elif estimator == "sample" and data.periods < 2 * data.assets:
        yield grave(
            f"With {data.periods:,} returns for {data.assets:,} assets, the sample covariance "
            f"understates the risk badly. Use {option('estimator', 'auto')}."
        )
    if twins := [f"{assets[i]} = {assets[j]}" for i, j in _duplicates(data)]:
        yield (
            f"Duplicated assets ({listing(twins, 3)}) make the sample covariance singular, and "
            f"{estimator} counts them as diversification. Remove the copies."
        )


def about_equal_variances(
    sample: Floats, shrunk: Floats, assets: pd.Index, estimator: str
) -> Iterator[str]:
    """Warn if shrinking every variance toward the mean one has hidden a calm asset."""
    calmest = int(sample.argmin())
    spread, overstated = np.sqrt(np.array([sample.mean(), shrunk[calmest]]) / sample[calmest])
    if spread > _UNEQUAL and overstated > _OVERSTATED:
        yield grave(
            f"The volatilities differ too much for {estimator}, which shrinks them toward one "
            f"level: it takes that of {assets[calmest]} for {overstated:,.1f} times what it is. "
            f"Use {option('estimator', 'auto')}."
        )


def _duplicates(data: Deviations) -> list[tuple[int, int]]:
    """The pairs of assets with equal returns. Only neighbours by variance need comparing."""
    order = np.argsort(data.squares_by_asset)
    squares = data.squares_by_asset[order]
    tied = np.flatnonzero(np.diff(squares) <= 1e-12 * squares[1:])
    if not len(tied):
        return []
    first, second = np.sort([order[tied], order[tied + 1]], axis=0)
    same = np.vecdot(data.z[first], data.z[second]) >= (1 - 1e-12) * squares[tied]
    return list(zip(first[same].tolist(), second[same].tolist(), strict=True))
