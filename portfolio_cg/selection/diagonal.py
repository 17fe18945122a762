"""Split a Hessian into a diagonal and a rest that is still positive semidefinite.

The diagonal is the risk that only many names can spread, so the larger it is, the more a bound
can charge for holding few.
"""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import LowRank

_MARGIN = 1 - 1e-6  # keeps the rest semidefinite through rounding


def specific_part(hessian: LowRank) -> Floats:
    """The specific variances, less whatever factors of negative strength take from them."""
    if hessian.strengths.min(initial=0) >= 0:
        return hessian.specific
    if hessian.specific.min() <= 0:
        return np.zeros_like(hessian.specific)
    triangle = np.linalg.qr(hessian.loadings / np.sqrt(hessian.specific)[:, None], mode="r")
    lowest = float(np.linalg.eigvalsh((triangle * hessian.strengths) @ triangle.T)[0])
    return hessian.specific * float(np.clip(_MARGIN + lowest, 0, 1))


def large_diagonal(matrix: Floats, emphasis: Floats, steps: int) -> Floats:
    """Newton's method on `sum emphasis log d + log det(matrix - diag d)`. Zero if singular."""
    from scipy.linalg.lapack import dposv, dpotrf, dpotri

    def factor(diagonal: Floats) -> tuple[Floats, float]:
        triangle, failed = dpotrf(matrix - np.diag(diagonal))
        if failed or diagonal.min() <= 0:
            return triangle, -np.inf
        return triangle, emphasis @ np.log(diagonal) + 2 * np.log(triangle.diagonal()).sum()

    triangle, failed = dpotrf(matrix)
    if failed or (triangle.diagonal() ** 2 < 1e-10 * matrix.diagonal()).any():
        return np.zeros(len(matrix))
    diagonal, merit = 1 / dpotri(triangle)[0].diagonal(), -np.inf
    while merit == -np.inf:
        diagonal = diagonal / 3
        triangle, merit = factor(diagonal)
    for _ in range(steps):
        inverse = dpotri(triangle)[0]  # the upper half, which is all that dposv reads
        gradient = emphasis / diagonal - inverse.diagonal()
        step = dposv(inverse * inverse + np.diag(emphasis / diagonal**2), gradient)[1]
        if gradient @ step < 1e-3 * emphasis.sum():
            break
        for length in 0.5 ** np.arange(20):
            moved, value = factor(diagonal + length * step)
            if value > merit:
                diagonal, triangle, merit = diagonal + length * step, moved, value
                break
    return np.asarray(_MARGIN * diagonal)
