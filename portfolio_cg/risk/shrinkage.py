"""Shrink the sample covariance linearly toward a simple target.

Each function returns the estimate and the intensity. The sums over pairs of assets in the
published intensities are regrouped as sums over periods, so none needs an n-by-n matrix.
"""

import numpy as np

from portfolio_cg.covariance import Covariance
from portfolio_cg.risk.deviations import Deviations

Estimate = tuple[Covariance, float | None]


def _intensity(noise: float, distance: float, size: float) -> float:
    """Sampling noise over distance to the target, or 0 where the sample is the target."""
    return min(1.0, max(0.0, float(noise / distance))) if distance > 1e-14 * size else 0.0


def _toward_identity(data: Deviations, noise: float) -> Estimate:
    size = data.squared_norm / data.periods**2
    mean_variance = float(data.squares_by_asset.mean()) / data.periods
    intensity = _intensity(noise, size - data.assets * mean_variance**2, size)
    return data.blend((1 - intensity) / data.periods, intensity * mean_variance), intensity


def ledoit_wolf(data: Deviations) -> Estimate:
    """Ledoit and Wolf (2004): the target is the mean variance times the identity."""
    size = data.squared_norm / data.periods**2
    return _toward_identity(data, (data.fourth_moment - size) / data.periods)


def oas(data: Deviations) -> Estimate:
    """Oracle approximating shrinkage, Chen and others (2010), in scikit-learn's form."""
    size = data.squared_norm / data.periods**2
    trace = float(data.squares_by_asset.sum()) / data.periods
    return _toward_identity(data, (size + trace**2) / (data.periods + 1))


def single_factor(data: Deviations) -> Estimate:
    """Ledoit and Wolf (2003): the target is a one-factor model of the equal-weight market."""
    z, periods = data.z, data.periods
    variances = data.squares_by_asset / periods
    market = z.mean(axis=0)
    market_variance = market @ market / periods
    if market_variance <= 1e-24 * variances.mean():
        return data.blend(1 / periods, 0.0), 0.0  # the assets cancel out: there is no market
    market /= np.sqrt(market_variance)
    beta = z @ market / periods
    residual = np.maximum(variances - beta**2, 0)
    exposed = beta @ z
    exposed_variance = exposed @ exposed / periods
    squares = z * z
    size = data.squared_norm / periods**2

    distance = size - 2 * exposed_variance + (beta @ beta) ** 2 - residual @ residual
    own_noise = np.vdot(squares, squares) / periods - variances @ variances
    own_skew = np.einsum("it,it,t->i", squares, z, market) / periods - beta * variances
    skew = squares.sum(axis=0) @ (exposed * market) / periods - exposed_variance - own_skew @ beta
    own_kurtosis = squares @ market**2 / periods - variances
    kurtosis = exposed**2 @ market**2 / periods - exposed_variance - own_kurtosis @ beta**2
    noise = (data.fourth_moment - size - own_noise - 2 * skew + kurtosis) / periods

    intensity = _intensity(noise, distance, size)
    blend = data.blend((1 - intensity) / periods, intensity * residual, (intensity, beta))
    return blend, intensity


def constant_correlation(data: Deviations) -> Estimate:
    """Ledoit and Wolf (2004, "Honey"): the target gives every pair the mean correlation.

    The sample matrix divides by T - 1 and the moments by T, as in PyPortfolioOpt.
    """
    z, periods, assets = data.z, data.periods, data.assets
    variances = data.squares_by_asset / (periods - 1)
    volatility = np.sqrt(variances)
    standard_sum, exposed = (1 / volatility) @ z, volatility @ z
    pairs = max(1, assets * (assets - 1))
    correlation = (standard_sum @ standard_sum / (periods - 1) - assets) / pairs
    exposed_variance = exposed @ exposed / (periods - 1)
    cubes = z * z * z
    size = data.squared_norm / (periods - 1) ** 2
    centring = 2 / periods - 1

    distance = size - 2 * correlation * exposed_variance + (correlation * variances.sum()) ** 2
    distance -= (1 - correlation) ** 2 * (variances @ variances)
    own_noise = np.vdot(cubes, z) / periods + centring * (variances @ variances)
    skew = (1 / volatility) @ cubes @ exposed / periods + centring * exposed_variance - own_noise
    noise = (data.fourth_moment + centring * size - own_noise - correlation * skew) / periods

    intensity = _intensity(noise, distance, size)
    specific = intensity * (1 - correlation) * variances
    factor = (intensity * correlation, volatility)
    return data.blend((1 - intensity) / (periods - 1), specific, factor), intensity
