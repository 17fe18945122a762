"""The quadratic programme that the stages of a solve share, with its scales and counts of work."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Covariance, LowRank
from portfolio_cg.lapack import Inverse, threads_for
from portfolio_cg.limits import Region
from portfolio_cg.qp.extremes import greatest, least
from portfolio_cg.qp.quadratic import Quadratic
from portfolio_cg.qp.settings import Settings


@dataclass
class Work:
    """What a solve has cost. `residuals` are relative, one list a subproblem.

    `iterations` and `subproblems` count the work of CG, and not that of guessing the face.
    `too_slow` says that a named method gave way to a factorisation.
    """

    iterations: int = 0
    subproblems: int = 0
    preconditioners: set[str] = field(default_factory=set)
    residuals: list[list[float]] = field(default_factory=list)
    interior_steps: int = 0
    too_slow: bool = False
    unusable_steps: int = 0


class Block:
    """The Hessian among some assets. It is factorised at most once."""

    def __init__(self, hessian: Covariance, assets: Indices) -> None:
        self.key = assets.tobytes()
        self.hessian, self.times = hessian.columns(assets)
        self.factorised: Inverse | None = None

    def inverse(self, with_numpy: bool = False) -> Inverse:
        """The block's inverse as a function. `with_numpy` spares a small problem loading SciPy."""
        if with_numpy:
            return partial(np.linalg.solve, self.hessian.dense())
        self.factorised = self.factorised or self.hessian.inverse()
        return self.factorised


class Programme:
    """A quadratic, a region and the settings.

    It remembers the last gradient and the last block, since one stage often starts where the
    one before it ended.
    """

    def __init__(self, quadratic: Quadratic, region: Region, settings: Settings) -> None:
        self.quadratic = quadratic
        self.covariance = covariance = quadratic.hessian
        self.singular = quadratic.singular
        self.region = region
        self.settings = settings
        self.volatility = np.sqrt(covariance.variances)
        self.highest_volatility = greatest(self.volatility)
        self.guarded_volatility = self.volatility + (1e-6 * self.highest_volatility or 1.0)
        linear = quadratic.linear
        self.linear_size = 0.0 if linear is None else greatest(np.abs(linear))
        self.tolerance = max(1e-10, settings.tol)
        """A relative gain below this is noise from the subproblems, and releases nothing."""
        self.nearly_diagonal = nearly_diagonal(covariance)
        self.work = Work()
        self._gradient = b"", self.volatility
        self._block: Block | None = None

    def threads(self) -> AbstractContextManager[None]:
        """A context with as many BLAS threads as suit the size of the problem."""
        hessian, size = self.covariance, self.region.size
        rank = len(hessian.strengths) if isinstance(hessian, LowRank) else size
        return threads_for(size, rank + len(self.region.caps))

    def gradient(self, weights: Floats) -> Floats:
        """The gradient at these weights. It is cached, so the caller must not change it."""
        key = weights.tobytes()
        if key != self._gradient[0]:
            self._gradient = key, self.quadratic.gradient(weights)
        return self._gradient[1]

    def offset(self, weights: Floats, free: Indices) -> Floats | None:
        """The gradient of the free weights when they are zero, or None if that is zero."""
        resting, linear = weights.copy(), self.quadratic.linear
        resting[free] = 0
        if not np.count_nonzero(resting):
            return None if linear is None else linear[free]
        offset = self.covariance.dot(resting, free)
        return offset if linear is None else offset + linear[free]

    def block(self, assets: Indices) -> Block:
        if self._block is None or self._block.key != assets.tobytes():
            self._block = Block(self.covariance, assets)
        return self._block

    def product_size(self, weights: Floats) -> float:
        """A bound on the terms that the gradient sums, and so the scale of its rounding error."""
        sizes = np.abs(weights)
        if self.singular:
            return self.highest_volatility**2 * float(sizes.sum()) + self.linear_size
        return self.highest_volatility * float(self.volatility.dot(sizes)) + self.linear_size


def nearly_diagonal(hessian: Covariance) -> bool:
    """Whether the factors add so little to the diagonal that it is a good preconditioner."""
    if not isinstance(hessian, LowRank) or least(hessian.specific) <= 0:
        return False
    rank, size = len(hessian.strengths), len(hessian.specific)
    return bool(abs((hessian.variances / hessian.specific).sum() - size) < 0.5 * rank)
