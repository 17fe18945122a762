"""Factorise and solve the Newton system of the interior-point method.

    (H + diag(primal_diagonal)) move + A' change = rhs
    A move - diag(dual_diagonal) change = miss

A holds the linear rows, and then one row for each distance, which changes at every step.
`dual_diagonal` is never quite zero, so rows that repeat or combine others do no harm. With a factor
model the system has one unknown for each factor and row, so a step is linear in the assets.
"""

from abc import ABC, abstractmethod

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, LowRank
from portfolio_cg.lapack import Inverse, cholesky_inverse, lapack
from portfolio_cg.limits import Region
from portfolio_cg.qp.extremes import least

_CHUNK = 2048  # assets whose scaled columns are formed at once, which bounds the memory


class NewtonSystem(ABC):
    kinked: Floats
    """The rows of the distances, which the caller fills in before `factorise`."""

    @abstractmethod
    def products(self, weights: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """`H weights + A' multipliers` and `A weights`."""

    @abstractmethod
    def factorise(self, primal_diagonal: Floats, dual_diagonal: Floats) -> None: ...

    @abstractmethod
    def solve(self, rhs: Floats, miss: Floats) -> tuple[Floats, Floats]:
        """The move of the weights and the change of the multipliers."""


def newton_system(hessian: Covariance, scale: float, region: Region) -> NewtonSystem:
    """The smaller of the two forms, for the Hessian divided by `scale`."""
    if (
        isinstance(hessian, LowRank)
        and len(hessian.strengths) + len(region.caps) < region.size
        and least(hessian.specific) >= 0
    ):
        return _InFactors(hessian, scale, region)
    return _InAssets(hessian, scale, region)


class _InFactors(NewtonSystem):
    """The system with the weights eliminated: one unknown for each factor and each row."""

    def __init__(self, hessian: LowRank, scale: float, region: Region) -> None:
        self._rank = rank = len(hessian.strengths)
        self._specific = hessian.specific / scale
        self._signs = np.where(hessian.strengths < 0, -1.0, 1.0)
        self._rows = np.zeros((rank + len(region.caps), region.size))
        lengths = np.sqrt(np.abs(hessian.strengths) / scale)
        np.multiply(hessian.loadings.T, lengths[:, None], out=self._rows[:rank])
        self._rows[rank : rank + region.first_kinked] = region.linear
        self.kinked = self._rows[rank + region.first_kinked :]

    def products(self, weights: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        values = self._rows.dot(weights)
        combination = np.concatenate([self._signs * values[: self._rank], multipliers])
        return combination.dot(self._rows) + self._specific * weights, values[self._rank :]

    def factorise(self, primal_diagonal: Floats, dual_diagonal: Floats) -> None:
        self._inverse_diagonal = 1 / (self._specific + primal_diagonal)
        roots = np.sqrt(self._inverse_diagonal)
        schur = _gram(self._rows[:, :_CHUNK] * roots[:_CHUNK])
        for start in range(_CHUNK, len(roots), _CHUNK):
            schur += _gram(self._rows[:, start : start + _CHUNK] * roots[start : start + _CHUNK])
        schur.ravel()[:: len(schur) + 1] += np.concatenate([self._signs, dual_diagonal])
        self._inverse = _symmetric_inverse(schur)

    def solve(self, rhs: Floats, miss: Floats) -> tuple[Floats, Floats]:
        reduced = self._rows.dot(self._inverse_diagonal * rhs)
        reduced[self._rank :] -= miss
        change = self._inverse(reduced)
        return self._inverse_diagonal * (rhs - change.dot(self._rows)), change[self._rank :]


class _InAssets(NewtonSystem):
    """The system with the multipliers eliminated: one unknown for each asset."""

    def __init__(self, hessian: Covariance, scale: float, region: Region) -> None:
        self._hessian = hessian.dense() / scale
        self._rows = np.concatenate([region.linear, np.zeros_like(region.centres)])
        self.kinked = self._rows[region.first_kinked :]

    def products(self, weights: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        return self._hessian.dot(weights) + multipliers.dot(self._rows), self._rows.dot(weights)

    def factorise(self, primal_diagonal: Floats, dual_diagonal: Floats) -> None:
        self._dual_diagonal = dual_diagonal
        matrix = _gram(self._rows.T / np.sqrt(dual_diagonal))
        matrix += self._hessian
        matrix.ravel()[:: len(matrix) + 1] += primal_diagonal
        self._inverse = _symmetric_inverse(matrix)

    def solve(self, rhs: Floats, miss: Floats) -> tuple[Floats, Floats]:
        move = self._inverse(rhs + (miss / self._dual_diagonal).dot(self._rows))
        return move, (self._rows.dot(move) - miss) / self._dual_diagonal


def _gram(rows: Floats) -> Floats:
    return rows @ rows.T


def _symmetric_inverse(matrix: Floats) -> Inverse:
    """Invert by Cholesky, or by LU if a negative strength or rounding makes it indefinite."""
    try:
        return cholesky_inverse(matrix)
    except np.linalg.LinAlgError:
        matrix.ravel()[:: len(matrix) + 1] *= 1 + 1e-14
        factors, order, _ = lapack("dgetrf", matrix)
        return lambda x: np.asarray(lapack("dgetrs", factors, order, x)[0])
