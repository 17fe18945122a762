"""Check that a covariance is finite, symmetric and positive semidefinite, and if it is singular."""

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, Dense, LowRank
from portfolio_cg.errors import InputError, listing, option

NEGLIGIBLE = 1e-12  # an eigenvalue of the correlation matrix that rounding cannot tell from zero
_ASYMMETRY = 1e-8  # between correlations, and so free of the data's scale


def validate(
    covariance: Covariance, assets: pd.Index, observations: int | None, what: str = "covariance"
) -> str | None:
    """Raise InputError unless this is a covariance. Return why it is singular, if it is."""
    variances = covariance.variances
    unknown = ~np.isfinite(variances)
    if isinstance(covariance, Dense):
        unknown |= ~np.isfinite(covariance.matrix).all(axis=1)
    if unknown.any():
        raise InputError(
            f"The {what} has a missing (NaN) or infinite entry for {listing(assets[unknown])}."
            " Fill it in, or leave the asset out."
        )
    if (variances < 0).any():
        raise InputError(
            f"The {what} is not positive semidefinite: the variance of "
            f"{listing(assets[variances < 0])} is negative. Correct the diagonal."
        )
    if not variances.any():
        raise InputError(f"The {what} is singular: every variance is zero. Check the data.")

    if isinstance(covariance, LowRank):
        # Only assets with no risk of their own can cancel each other.
        suspects = np.flatnonzero(covariance.specific <= NEGLIGIBLE * variances)
        singular = len(suspects) > len(covariance.strengths)
        if not len(suspects):
            return None
        culprits = assets[suspects]
        if not singular:
            culprits = _cancelling_assets(covariance.block(suspects).dense(), culprits, what)
    else:
        culprits = _cancelling_assets(covariance.dense(), assets, what)

    if culprits.empty:
        return None
    if not variances.all():
        return f"{listing(assets[variances == 0])} has no variance"
    if observations is not None and observations <= len(assets):
        return f"{len(assets):,} assets need more than the {observations:,} returns there are"
    return f"a combination of {listing(culprits)} has no risk, as when an asset is duplicated"


def _cancelling_assets(matrix: Floats, assets: pd.Index, what: str) -> pd.Index:
    """The assets in a riskless combination, once symmetry and definiteness are checked."""
    volatility = np.sqrt(matrix.diagonal())
    volatility[volatility == 0] = volatility.max() or 1
    correlation = matrix / volatility / volatility[:, None]
    skew = np.abs(correlation - correlation.T)
    if skew.max() > _ASYMMETRY:
        i, j = divmod(int(skew.argmax()), len(matrix))
        raise InputError(
            f"The {what} is not symmetric: {assets[i]} with {assets[j]} is {matrix[i, j]:.10g},"
            f" but {assets[j]} with {assets[i]} is {matrix[j, i]:.10g}. Make the two equal."
        )
    try:
        np.linalg.cholesky(correlation - NEGLIGIBLE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlation)
    else:
        return assets[:0]
    share = np.abs(vectors[:, 0])
    order = np.argsort(-share.round(9), kind="stable")
    involved: pd.Index = assets[order[share[order] > 1e-4 * share.max()]]
    if values[0] < -100 * NEGLIGIBLE * values[-1]:
        raise InputError(
            f"The {what} is not positive semidefinite: a combination of {listing(involved)} "
            f"has negative variance (eigenvalue {values[0]:.3g} of the correlation matrix). Check "
            f"those entries, save them with more digits, or estimate from {option('prices')} or "
            f"{option('returns')}."
        )
    return involved
