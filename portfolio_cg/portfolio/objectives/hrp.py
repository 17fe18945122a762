"""Compute hierarchical risk parity (HRP) weights, by clustering and recursive bisection.

The assets are clustered by Ward's linkage, and ordered as SciPy's `optimal_leaf_ordering` does.
That order is halved again and again, and each half is weighted by the inverse of its variance.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.errors import InputError, option
from portfolio_cg.limits import budget_of
from portfolio_cg.portfolio.objectives.leaf_order import leaf_order
from portfolio_cg.portfolio.objectives.registry import (
    objective,
    volatilities,
)
from portfolio_cg.portfolio.solving import Answer, Task, report_without_cg
from portfolio_cg.risk import operator_of

_MOST_ASSETS = 10_000  # the distances between all pairs must fit in memory


@objective(
    "hrp",
    "Hierarchical risk-parity",
    "risk shared down a tree of like assets",
    rule=True,
    uses_cg=False,
)
def hierarchical_risk_parity(task: Task) -> Answer:
    size = len(task.model.assets)
    if size > _MOST_ASSETS:
        raise InputError(
            f"HRP compares every pair of assets, so it takes at most {_MOST_ASSETS:,}, not "
            f"{size:,}. Choose fewer, or use {option('objective', 'risk-parity')}."
        )
    covariance, volatility = operator_of(task.model).dense(), volatilities(task.model)
    order = _cluster_order(covariance, volatility)
    weights = np.empty(size)
    weights[order] = budget_of(task.constraints) * _bisected(covariance[np.ix_(order, order)])
    covariances = covariance @ weights
    variance = max(0.0, float(weights @ covariances))
    solver = report_without_cg("bisection")
    return Answer(weights, variance, None, False, solver, covariances=covariances)


def _cluster_order(covariance: Floats, volatility: Floats) -> Indices:
    """The leaf order of Ward's clusters, under the distance `sqrt((1 - correlation) / 2)`."""
    from scipy.cluster.hierarchy import linkage

    size = len(volatility)
    if size == 1:
        return np.zeros(1, dtype=np.intp)

    def between(asset: int, others: Indices | slice) -> Floats:
        """The distances from one asset. A row at a time takes less memory than whole matrices."""
        correlations = covariance[asset][others] / (volatility[asset] * volatility[others])
        return np.asarray(np.sqrt(np.clip((1 - correlations) / 2, 0, 1)))

    pairs = (between(asset, slice(asset + 1, None)) for asset in range(size - 1))
    return leaf_order(linkage(np.concatenate(list(pairs)), "ward"), between)


def _bisected(covariance: Floats) -> Floats:
    """The weights from recursive bisection.

    Each half gets a share in inverse proportion to its variance at inverse-variance weights.
    """
    precision = 1 / covariance.diagonal()
    weights = np.ones(len(covariance))

    def variance(part: slice) -> float:
        mix = precision[part]
        return max(0.0, float(mix @ covariance[part, part] @ mix / mix.sum() ** 2))

    spans = [(0, len(covariance))]
    while spans:
        first, end = spans.pop()
        if end - first > 1:
            middle = (first + end) // 2
            left, right = variance(slice(first, middle)), variance(slice(middle, end))
            share = right / (left + right) if left + right else 0.5
            weights[first:middle] *= share
            weights[middle:end] *= 1 - share
            spans += [(first, middle), (middle, end)]
    return weights
