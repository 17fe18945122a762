"""Estimate a covariance from the eigenvalues of the correlation matrix: `pca` and `nonlinear`."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import LowRank, smaller_form
from portfolio_cg.errors import InputError, option
from portfolio_cg.risk.deviations import Deviations
from portfolio_cg.risk.eigenvalues import Spectrum, floored, left_out_variance, quadratic_inverse
from portfolio_cg.risk.shrinkage import Estimate


def _standardised(data: Deviations) -> tuple[Floats, Spectrum]:
    lengths = np.sqrt(data.squares_by_asset)
    return lengths / np.sqrt(data.periods - 1), Spectrum.of(data.z.T / lengths)


def pca(data: Deviations, factors: int) -> Estimate:
    """The leading factors of the correlation matrix, with its unit diagonal kept."""
    volatility, spectrum = _standardised(data)
    values = spectrum.values[:factors]
    loadings = spectrum.vectors(slice(factors)) * volatility[:, None]
    common = loadings**2 @ values
    specific = np.maximum(volatility**2 - common, 0)
    return smaller_form(LowRank(loadings, values, specific, common + specific)), None


def nonlinear(data: Deviations) -> Estimate:
    """Quadratic-inverse shrinkage, Ledoit and Wolf (2022), of the standardised returns."""
    volatility, spectrum = _standardised(data)
    freedom = data.periods - 1
    if len(spectrum.values) < min(data.assets, freedom):
        raise InputError(
            "The returns are singular (an asset or a row repeats or combines others), and the "
            "nonlinear estimator cannot invert them. Remove the repeat, or use "
            f"{option('estimator', 'static')}."
        )
    variances = quadratic_inverse(spectrum)
    # With about as many assets as rows, the smallest eigenvalues are too few and too near zero
    # for the formula, which then leaves some portfolios with next to no risk.
    if 2 * (data.assets - freedom) ** 2 < freedom:
        variances = floored(variances, spectrum, left_out_variance(spectrum, 1 / data.periods))
    return variances.with_unit_mean(spectrum).covariance(spectrum, volatility), None
