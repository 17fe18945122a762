"""Eliminate the equality constraints of a face, so that CG sees an unconstrained problem."""

from functools import cached_property

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.lapack import Inverse, cholesky_inverse, lapack

FEW_ROWS = 6  # up to here NumPy's SVD is quick enough, and spares loading SciPy
_DEPENDENT = 1e-13

_Parts = tuple[Floats, Floats, Floats]
"""Orthonormal rows of the same span, the pseudo-inverse in their terms, and the dependencies."""


class Orthogonal:
    """Elimination by an orthonormal basis of the rows' null space, which keeps the conditioning.

    The basis is never formed: projecting onto it gives the same iterates in O(n) a row.
    Rows that repeat or combine others are tolerated: each gives one of the `dependencies`, a
    combination of rows that comes to nothing.
    """

    def __init__(self, rows: Floats) -> None:
        count, size = rows.shape
        if size == 0:
            parts = np.zeros((0, 0)), np.zeros((count, 0)), np.eye(count)
        elif count == 1:  # the budget alone
            parts = rows * size**-0.5, np.array([[size**-0.5]]), np.zeros((0, 1))
        else:
            parts = (count <= FEW_ROWS and _by_svd(rows)) or _by_qr(rows)
        self.span, self._mix, self.dependencies = parts
        self.freedom = size - len(self.span)

    def shortest_move(self, change: Floats) -> Floats:
        """The least move that changes the rows by `change`, or comes nearest to it."""
        move: Floats = change.dot(self._mix).dot(self.span)
        return move

    def multipliers(self, gradient: Floats) -> Floats:
        """The least combination of rows that best cancels the gradient."""
        combination: Floats = -self._mix.dot(self.span.dot(gradient))
        return combination

    def project(self, x: Floats) -> Floats:
        projected: Floats = x - self.span.dot(x).dot(self.span)
        return projected

    def expand(self, z: Floats) -> Floats:
        """From the solver's variables to a move of the weights."""
        return self.project(z)

    def reduce(self, gradient: Floats) -> Floats:
        """The transpose of `expand`."""
        return self.project(gradient)

    def reduced_inverse(self, inverse: Inverse) -> Inverse:
        """From the inverse of a matrix to the inverse of its reduced form."""
        if len(self.span) == 1:  # a vector is solved for more quickly than a matrix of one row
            pushed = inverse(self.span[0])[None]
            solve: Inverse = (1 / self.span.dot(pushed.T)).dot
        else:
            pushed = inverse(self.span)
            solve = cholesky_inverse(self.span.dot(pushed.T))
        return lambda x: self.project(inverse(x) - solve(pushed.dot(x)).dot(pushed))


class Last(Orthogonal):
    """Elimination as in Malik 2021: the last weight is one less the others.

    Each further row eliminates one more weight.
    """

    @cached_property
    def _split(self) -> tuple[Indices, Indices, Floats]:
        """The kept and the eliminated weights, and how the second follow the first."""
        remaining = self.span.copy()
        kept = np.ones(remaining.shape[1], dtype=bool)
        for _ in self.span:
            lengths = np.linalg.norm(remaining, axis=0)
            last = np.flatnonzero(lengths > 0.1 * lengths.max())[-1]
            kept[last] = False
            direction = remaining[:, last] / lengths[last]
            remaining -= np.outer(direction, direction @ remaining)
        follow = -np.linalg.solve(self.span[:, ~kept], self.span[:, kept]).astype(float)
        return kept.nonzero()[0], (~kept).nonzero()[0], follow

    def expand(self, z: Floats) -> Floats:
        kept, eliminated, follow = self._split
        move = np.empty(len(kept) + len(eliminated))
        move[kept], move[eliminated] = z, follow @ z
        return move

    def reduce(self, gradient: Floats) -> Floats:
        kept, eliminated, follow = self._split
        return gradient[kept] + gradient[eliminated] @ follow

    def reduced_inverse(self, inverse: Inverse) -> Inverse:
        kept, eliminated, _ = self._split
        on_null_space = super().reduced_inverse(inverse)

        def apply(gradient: Floats) -> Floats:
            padded = np.zeros(len(kept) + len(eliminated))
            padded[kept] = gradient
            return on_null_space(padded)[kept]

        return apply


def _by_svd(rows: Floats) -> _Parts | None:
    """Factorise the rows by SVD. None unless they are independent."""
    right, values, left = np.linalg.svd(rows.T, full_matrices=False)
    if np.count_nonzero(values > _DEPENDENT * values[0]) < len(rows):
        return None
    return right.T, left.T / values, np.zeros((0, len(rows)))


def _by_qr(rows: Floats) -> _Parts:
    """Factorise the rows by pivoted QR, whose dependencies are as sparse as the rows allow."""
    count = len(rows)
    packed, order, scalars, *_ = lapack("dgeqp3", rows.T, lwork=64 * (count + 1))
    lengths = np.abs(packed.diagonal())
    rank = int(np.count_nonzero(lengths > _DEPENDENT * lengths[0]))
    span = lapack("dorgqr", packed[:, :rank], scalars[:rank], lwork=64 * rank)[0].T
    independent, dependent = order[:rank] - 1, order[rank:] - 1
    mix, dependencies = np.zeros((count, rank)), np.zeros((count - rank, count))
    mix[independent] = inverse = lapack("dtrtrs", packed[:rank, :rank], np.eye(rank))[0]
    if rank < count:
        dependencies[:, independent] = -inverse.dot(packed[:rank, rank:]).T
        dependencies[np.arange(count - rank), dependent] = 1
        gram = dependencies.dot(dependencies.T)
        mix -= cholesky_inverse(gram)(mix.T.dot(dependencies.T)).dot(dependencies).T
    return span, mix, dependencies


ELIMINATIONS = {"orthogonal": Orthogonal, "last": Last}
