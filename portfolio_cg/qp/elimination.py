"""Remove the budget, and any other active rows, so that CG sees a problem with no constraints."""

from functools import cached_property

import numpy as np

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Inverse


class Orthogonal:
    """Moves along an orthonormal basis of the rows' null space, which keeps the conditioning.

    The basis is never formed: projecting onto it gives the same iterates in O(n) a row.
    Rows that repeat or combine others are tolerated.
    """

    def __init__(self, rows: Floats) -> None:
        count, size = rows.shape
        if size == 0:
            self.span, self._mix = np.zeros((0, 0)), np.zeros((count, 0))
        elif count == 1:  # the budget alone
            self.span, self._mix = rows / size**0.5, np.array([[size**-0.5]])
        else:
            right, values, left = np.linalg.svd(rows.T, full_matrices=False)
            rank = np.count_nonzero(values > 1e-13 * values[0])
            self.span, self._mix = right.T[:rank], left.T[:, :rank] / values[:rank]
        self.freedom = size - len(self.span)

    def shortest_move(self, change: Floats) -> Floats:
        """The least move that changes the rows by `change`, or comes nearest to it."""
        return (change @ self._mix) @ self.span

    def multipliers(self, gradient: Floats) -> Floats:
        """The combination of rows that best cancels the gradient."""
        return -(self._mix @ (self.span @ gradient))

    def project(self, x: Floats) -> Floats:
        return x - (self.span @ x) @ self.span

    def expand(self, z: Floats) -> Floats:
        """From the solver's variables to a move of the weights."""
        return self.project(z)

    def reduce(self, gradient: Floats) -> Floats:
        """The transpose of `expand`."""
        return self.project(gradient)

    def reduced_inverse(self, inverse: Inverse) -> Inverse:
        """From the inverse of a matrix to the inverse of its reduced form."""
        pushed = inverse(self.span)
        gram = self.span @ pushed.T
        back = pushed / gram if len(gram) == 1 else np.linalg.solve(gram, pushed)
        return lambda gradient: self.project(inverse(gradient) - (pushed @ gradient) @ back)


class Last(Orthogonal):
    """Malik 2021: the last weight is one less the others. Each further row takes one more."""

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


ELIMINATIONS = {"orthogonal": Orthogonal, "last": Last}
