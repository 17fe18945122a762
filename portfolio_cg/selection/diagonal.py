"""Split a Hessian into a diagonal and a rest that is still positive semidefinite.

The larger the diagonal, the tighter the bound from the perspective relaxation. At the default
effort, a Hessian of low rank plus diagonal keeps its own diagonal beyond about 650 assets. A dense
one of more than about 1,200 is too dear to split, so its bound is the relaxed minimum.
"""

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Covariance, Dense, LowRank
from portfolio_cg.lapack import lapack
from portfolio_cg.selection.trials import Trials

_MARGIN = 1 - 1e-6  # keeps the rest semidefinite through rounding
_NEWTON_STEPS = 9


def split(
    trials: Trials, assets: Indices, weights: Floats, work: float
) -> tuple[Covariance, Floats] | None:
    """The Hessian of these assets and the best diagonal that the work pays for, if it pays for any.

    Large `weights` gain most from a diagonal, so they count most.
    """
    whole, size = trials.quadratic.hessian, len(assets)
    step_work = 100 + size**2 / 50 + size**3 / 12_000
    steps = min(_NEWTON_STEPS, int(work / step_work) - 2)  # setting up costs about two
    diagonals = []
    if isinstance(whole, LowRank):
        diagonals.append(specific_part(whole)[assets])
        if steps < _NEWTON_STEPS:
            trials.work += size * min(size, whole.loadings.shape[1]) ** 2 / 20_000
            return whole.block(assets), diagonals[0]
    if steps < 0:
        return None
    trials.work += (steps + 2) * step_work
    matrix = trials.hessian.block(assets).dense()
    emphasis = 5 + 100 * np.abs(weights) / (np.abs(weights).max() or 1)
    diagonals.append(large_diagonal(matrix, emphasis, steps))
    worth = emphasis / (trials.variances[assets] + 1e-12)
    return Dense(matrix), max(diagonals, key=lambda each: float(worth @ each))


def specific_part(hessian: LowRank) -> Floats:
    """The specific variances, less whatever factors of negative strength take from them."""
    if hessian.strengths.min(initial=0) >= 0:
        return hessian.specific
    if hessian.specific.min() <= 0:
        return np.zeros_like(hessian.specific)
    whitened = hessian.loadings / np.sqrt(hessian.specific)[:, None]
    triangle = np.asarray(np.linalg.qr(whitened, mode="r"))
    lowest = float(np.linalg.eigvalsh((triangle * hessian.strengths) @ triangle.T)[0])
    return hessian.specific * float(np.clip(_MARGIN + lowest, 0, 1))


def large_diagonal(matrix: Floats, emphasis: Floats, steps: int) -> Floats:
    """A large diagonal that leaves the matrix semidefinite, or zero if the matrix is singular.

    It takes Newton steps on `sum emphasis log d + log det(matrix - diag d)`.
    """

    def factor(diagonal: Floats) -> tuple[Floats, float]:
        triangle, failed = lapack("dpotrf", matrix - np.diag(diagonal))
        if failed or diagonal.min() <= 0:
            return triangle, -np.inf
        return triangle, emphasis @ np.log(diagonal) + 2 * np.log(triangle.diagonal()).sum()

    triangle, failed = lapack("dpotrf", matrix)
    if failed or (triangle.diagonal() ** 2 < 1e-10 * matrix.diagonal()).any():
        return np.zeros(len(matrix))
    diagonal, highest = 1 / lapack("dpotri", triangle)[0].diagonal(), -np.inf
    while highest == -np.inf:
        diagonal = diagonal / 3
        triangle, highest = factor(diagonal)
    for _ in range(steps):
        inverse = lapack("dpotri", triangle)[0]  # the upper half, which is all that dposv reads
        gradient = emphasis / diagonal - inverse.diagonal()
        step = lapack("dposv", inverse * inverse + np.diag(emphasis / diagonal**2), gradient)[1]
        if gradient @ step < 1e-3 * emphasis.sum():
            break
        for length in 0.5 ** np.arange(20):
            moved, value = factor(diagonal + length * step)
            if value > highest:
                diagonal, triangle, highest = diagonal + length * step, moved, value
                break
    return np.asarray(_MARGIN * diagonal)
