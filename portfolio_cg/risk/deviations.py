"""Demeaned returns, and the sums of them that several estimators share."""

from functools import cached_property

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, Dense, LowRank


class Deviations:
    """The returns less their means, as `z`, with one asset a row."""

    def __init__(self, z: Floats) -> None:
        self.z = z
        self.assets, self.periods = z.shape
        self.squares_by_asset: Floats = np.einsum("it,it->i", z, z)

    @cached_property
    def gram(self) -> Floats:
        """The smaller of `z z'` and `z' z`. They share their non-zero eigenvalues."""
        return self.z @ self.z.T if self.assets <= self.periods else self.z.T @ self.z

    @cached_property
    def squared_norm(self) -> float:
        """The squared Frobenius norm of `z z'`."""
        return float(np.vdot(self.gram, self.gram))

    @cached_property
    def fourth_moment(self) -> float:
        """The mean over periods of the fourth power of the cross-section's length."""
        wide = self.assets > self.periods
        squares = self.gram.diagonal() if wide else np.einsum("it,it->t", self.z, self.z)
        return float(squares @ squares / self.periods)

    def blend(
        self, strength: float, specific: Floats | float, factor: tuple[float, Floats] | None = None
    ) -> Covariance:
        """`strength z z' + diag(specific)`, plus `c f f'` for a factor `(c, f)`."""
        diagonal = np.zeros(self.assets) + specific
        if self.assets <= self.periods:
            matrix = strength * self.gram + np.diag(diagonal)
            if factor:
                matrix += factor[0] * np.outer(factor[1], factor[1])
            return Dense(matrix)
        variances = strength * self.squares_by_asset + diagonal
        strengths = np.full(self.periods, strength)
        if factor:
            loadings = np.column_stack([self.z, factor[1]])
            variances += factor[0] * factor[1] ** 2
            return LowRank(loadings, np.append(strengths, factor[0]), diagonal, variances)
        return LowRank(self.z, strengths, diagonal, variances, gram=vars(self).get("gram"))
