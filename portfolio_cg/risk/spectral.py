"""Estimators that reshape the eigenvalues of the correlation matrix."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import LowRank, smaller_form
from portfolio_cg.errors import InputError, option
from portfolio_cg.risk.deviations import Deviations
from portfolio_cg.risk.shrinkage import Estimate


def _scaled_back(
    volatility: Floats, vectors: Floats, strengths: Floats, specific: Floats | float
) -> Estimate:
    loadings = np.multiply(vectors, volatility[:, None], order="C")
    diagonal = specific * volatility**2
    variances = np.einsum("ik,ik,k->i", loadings, loadings, strengths) + diagonal
    return smaller_form(LowRank(loadings, strengths, diagonal, variances)), None


def pca(data: Deviations, factors: int) -> Estimate:
    """The leading factors of the correlation matrix, with its unit diagonal kept."""
    volatility, values, vectors = data.standardised_spectrum()
    values, vectors = values[:factors], vectors[:, :factors]
    return _scaled_back(volatility, vectors, values, np.maximum(1 - vectors**2 @ values, 0))


def nonlinear(data: Deviations) -> Estimate:
    """Quadratic-inverse shrinkage, Ledoit and Wolf (2022), of the standardised returns."""
    volatility, values, vectors = data.standardised_spectrum()
    assets, freedom = data.assets, data.periods - 1
    if len(values) < min(assets, freedom):
        raise InputError(
            "The returns are singular (an asset or a row repeats or combines others), and the "
            "nonlinear estimator cannot invert them. Remove the repeat, or use "
            f"{option('estimator', 'ledoit-wolf')}."
        )
    ratio = assets / freedom
    bandwidth = min(ratio**2, ratio**-2) ** 0.35 / assets**0.35
    inverse = 1 / values
    gap = inverse - inverse[:, None]
    kernel = inverse / (gap**2 + (bandwidth * inverse) ** 2)
    real = (kernel * gap).mean(axis=1)
    modulus = real**2 + (kernel * bandwidth * inverse).mean(axis=1) ** 2
    if assets <= freedom:
        shrunk = values / ((1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * real + ratio**2 * modulus)
        null = 0.0
    else:
        shrunk = values / modulus
        null = 1 / ((ratio - 1) * inverse.mean())
    keep_trace = assets / (shrunk.sum() + null * (assets - len(values)))
    return _scaled_back(volatility, vectors, keep_trace * (shrunk - null), keep_trace * null)
