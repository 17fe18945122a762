"""Choose the preconditioners to try on a face, from the cheapest to the strongest.

A method that the user named starts with none, since an exact one would leave it nothing to do.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio_cg.covariance import Covariance, LowRank
from portfolio_cg.lapack import Inverse
from portfolio_cg.qp.elimination import Orthogonal
from portfolio_cg.qp.programme import Block, Programme, nearly_diagonal

SMALL = 30  # up to this many assets, plain CG costs less than loading LAPACK
_UNAIDED_WORK, _LEAST_UNAIDED, _MOST_UNAIDED = 2 * 10**9, 1_000, 10_000  # multiplications, steps
_RIDGES = (0.0, 1e-8, 1e-5, 1e-2)  # shares of the variance that let a singular block factorise


class Plan(NamedTuple):
    """A preconditioner, and the iterations that it gets (`patience`) before the next is tried."""

    name: str
    precondition: Inverse | None
    patience: int = sys.maxsize


def plans(problem: Programme, block: Block, basis: Orthogonal, scale: float) -> Iterator[Plan]:
    def reduced(inverse: Inverse) -> Inverse:
        apply = basis.reduced_inverse(inverse)
        return lambda gradient: scale * apply(gradient)

    hessian, settings = block.hessian, problem.settings
    if settings.preconditioner == "none":
        yield Plan("none", None)
        return
    if settings.named:
        if not problem.work.too_slow:
            yield Plan("none", None, _patience(problem, hessian))
        problem.work.too_slow = True  # this line is reached only if that plan fell short
    elif problem.region.size <= SMALL:
        yield Plan("none", None, patience=20 * SMALL)
    elif not block.factorised and _diagonal_pays(hessian):
        yield Plan("diagonal", reduced(lambda x: x / hessian.variances), patience=30)
    for ridge in _RIDGES[problem.singular :]:
        try:
            if ridge:
                sizes = np.where(hessian.variances > 0, hessian.variances, scale)
                precondition = reduced(hessian.inverse(ridge * sizes))
            else:
                precondition = reduced(block.inverse())
        except np.linalg.LinAlgError:
            continue
        yield Plan("woodbury" if isinstance(hessian, LowRank) else "cholesky", precondition)
    yield Plan("none", None)


def _patience(problem: Programme, hessian: Covariance) -> int:
    """The iterations that a named method gets unaided: fewer where each product is dear."""
    size = len(hessian.variances)
    product = 2 * hessian.loadings.size if isinstance(hessian, LowRank) else size * size
    patience = min(max(_UNAIDED_WORK // max(product, 1), _LEAST_UNAIDED), _MOST_UNAIDED)
    if problem.region.size <= SMALL:
        return patience
    return min(patience, problem.settings.max_iter // 2)  # leave the factorisation its turn


def _diagonal_pays(hessian: Covariance) -> bool:
    """Whether a few diagonal iterations will cost less than the Woodbury factorisation."""
    return isinstance(hessian, LowRank) and nearly_diagonal(hessian) and not hessian.core_is_known()
