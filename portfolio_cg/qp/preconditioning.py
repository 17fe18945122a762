"""Choose the preconditioner for a face: as strong as pays, and stronger if that falls short."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio_cg.covariance import Covariance, Inverse, LowRank
from portfolio_cg.qp.elimination import Orthogonal

SMALL = 30  # up to this many assets, plain CG costs less than loading LAPACK
_RIDGES = (0.0, 1e-8, 1e-5, 1e-2)  # shares of the variance that let a singular block factorise


class Plan(NamedTuple):
    """`patience` is how many iterations this plan gets before the next is tried."""

    name: str
    precondition: Inverse | None
    patience: int = sys.maxsize


def plans(
    block: Covariance, basis: Orthogonal, scale: float, singular: bool, choice: str, assets: int
) -> Iterator[Plan]:
    def reduced(inverse: Inverse) -> Inverse:
        return basis.reduced_inverse(lambda x: scale * inverse(x))

    if choice == "none":
        yield Plan("none", None)
        return
    if assets <= SMALL:
        yield Plan("none", None, patience=20 * SMALL)
    elif isinstance(block, LowRank) and _nearly_diagonal(block):
        yield Plan("diagonal", reduced(lambda x: x / block.variances), patience=30)
    for ridge in _RIDGES[singular:]:
        shift = ridge * np.where(block.variances > 0, block.variances, scale) if ridge else None
        try:
            precondition = reduced(block.inverse(shift))
        except np.linalg.LinAlgError:
            continue
        yield Plan("woodbury" if isinstance(block, LowRank) else "cholesky", precondition)
    yield Plan("none", None)


def _nearly_diagonal(block: LowRank) -> bool:
    """Whether a few diagonal iterations will cost less than the Woodbury factorisation."""
    if block.specific.min() <= 0:
        return False
    mean_eigenvalue = (block.variances / block.specific - 1).sum() / len(block.strengths)
    return bool(abs(mean_eigenvalue) < 0.5)
