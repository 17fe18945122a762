"""Store a covariance whole or as low rank plus diagonal, and multiply by it or its inverse."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.lapack import Inverse, cholesky_inverse

_SPARSE_SHARE = 0.25  # below this share of non-zeros, gathering rows beats a full product


class Columns(NamedTuple):
    """Some columns of a covariance: their square `block`, and a product with their full length."""

    block: "Covariance"
    times: Callable[[Floats], Floats]


class Covariance(ABC):
    variances: Floats

    @abstractmethod
    def dot(self, x: Floats, rows: Indices | None = None) -> Floats:
        """`C x`, or only the given rows of it. Zeros in `x` cost nothing."""

    def block(self, assets: Indices) -> "Covariance":
        """The covariance of some assets, in whichever form is smaller."""
        return self.columns(assets).block

    def columns(self, assets: Indices) -> Columns:
        """The columns of these assets, given in ascending order, gathered once for both uses."""
        whole = len(assets) == len(self.variances)
        return Columns(self, self.dot) if whole else self._gathered(assets)

    @abstractmethod
    def _gathered(self, assets: Indices) -> Columns: ...

    @abstractmethod
    def inverse(self, shift: Floats | None = None) -> Inverse:
        """Factorise `C + diag(shift)`. Raises LinAlgError if that is singular."""

    @abstractmethod
    def dense(self) -> Floats:
        """The n-by-n matrix, which the caller must not change."""


class Dense(Covariance):
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.variances = matrix.diagonal().copy()

    def dot(self, x: Floats, rows: Indices | None = None) -> Floats:
        product = _combine_rows(x, self.matrix)
        return product if rows is None else product[rows]

    def _gathered(self, assets: Indices) -> Columns:
        rows = _rows(self.matrix, assets)
        return Columns(Dense(rows.take(assets, axis=1)), rows.T.dot)

    def inverse(self, shift: Floats | None = None) -> Inverse:
        return cholesky_inverse(self.matrix if shift is None else self.matrix + np.diag(shift))

    def dense(self) -> Floats:
        return self.matrix


class LowRank(Covariance):
    """`diag(specific) + loadings diag(strengths) loadings'`; a strength may be negative.

    `gram` is `loadings' loadings`, for an estimator that has computed it anyway.
    """

    def __init__(
        self,
        loadings: Floats,
        strengths: Floats,
        specific: Floats,
        variances: Floats,
        gram: Floats | None = None,
    ) -> None:
        self.loadings = loadings
        self.strengths = strengths
        self.specific = specific
        self.variances = variances
        self.gram = gram

    def dot(self, x: Floats, rows: Indices | None = None) -> Floats:
        exposure = self.strengths * _combine_rows(x, self.loadings)
        if rows is None:
            return self.loadings @ exposure + self.specific * x
        return _rows(self.loadings, rows) @ exposure + self.specific[rows] * x[rows]

    def _gathered(self, assets: Indices) -> Columns:
        loadings, specific = _rows(self.loadings, assets), self.specific[assets]

        def times(x: Floats) -> Floats:
            product: Floats = self.loadings.dot(self.strengths * x.dot(loadings))
            product[assets] += specific * x
            return product

        block = LowRank(loadings, self.strengths, specific, self.variances[assets])
        return Columns(smaller_form(block), times)

    def core_is_known(self) -> bool:
        """Whether `inverse` can do without a product of the loadings with themselves."""
        return self.gram is not None and self.specific.min() == self.specific.max()

    def inverse(self, shift: Floats | None = None) -> Inverse:
        """The Woodbury identity, which factorises only a matrix the size of the rank."""
        diagonal = self.specific if shift is None else self.specific + shift
        if diagonal.min() <= 0:
            raise np.linalg.LinAlgError("the diagonal part is singular")
        if shift is None and self.gram is not None and self.core_is_known():
            core = self.gram / diagonal[0]
        else:
            whitened = self.loadings / np.sqrt(diagonal)[:, None]
            core = whitened.T @ whitened
        if self.strengths.min() > 0:
            core.flat[:: len(core) + 1] += 1 / self.strengths
            solve_core = cholesky_inverse(core, overwrite=True)
        else:
            mixing = np.eye(len(core)) + self.strengths[:, None] * core
            core_inverse = np.linalg.solve(mixing, np.diag(self.strengths))
            solve_core = partial(_combine_rows, matrix=core_inverse)

        def apply(x: Floats) -> Floats:
            exposure = solve_core((x / diagonal).dot(self.loadings))
            solved: Floats = (x - exposure.dot(self.loadings.T)) / diagonal
            return solved

        return apply

    def dense(self) -> Floats:
        strength = self.strengths[0]
        if not np.count_nonzero(self.strengths != strength):
            matrix = self.loadings @ self.loadings.T  # BLAS does this at half the cost
            matrix *= strength
        else:
            matrix = (self.loadings * self.strengths) @ self.loadings.T
        matrix.flat[:: len(matrix) + 1] = self.variances
        return matrix


def smaller_form(covariance: LowRank) -> Covariance:
    assets, rank = covariance.loadings.shape
    return Dense(covariance.dense()) if assets <= rank else covariance


def _rows(matrix: Floats, rows: Indices) -> Floats:
    """Select rows. `take` alone would first copy a matrix that is stored by columns."""
    return matrix.T.take(rows, axis=1).T if matrix.flags.f_contiguous else matrix.take(rows, axis=0)


def _combine_rows(x: Floats, matrix: Floats) -> Floats:
    if x.ndim == 1 and matrix.size > 50_000:
        support = (x != 0).nonzero()[0]
        if len(support) < _SPARSE_SHARE * len(x):
            x, matrix = x[support], _rows(matrix, support)
    combined: Floats = x.dot(matrix)
    return combined
