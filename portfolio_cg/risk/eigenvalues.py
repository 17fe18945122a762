"""Decompose a sample correlation matrix, and shrink its eigenvalues.

The formula is that of Ledoit and Wolf (2022), "Quadratic Shrinkage for Large Covariance Matrices".
With T returns of n assets, let `c = n/(T - 1)`, `h = min(c^2, c^-2)^0.35 / n^0.35`, and u be the
inverses of the non-zero eigenvalues. For the eigenvalue i, let

    D = (u_j - u_i)^2 + h^2 u_j^2,  A = mean_j u_j (u_j - u_i) / D,  B = mean_j h u_j^2 / D.

For c <= 1 it becomes `1 / (u_i ((1-c)^2 + 2c(1-c) A + c^2 (A^2 + B^2)))`. Otherwise it becomes
`1 / (u_i (A^2 + B^2))`, and the null space gets `1 / ((c-1) mean u)`. The trace is then restored.

When n is near T - 1, the formula leaves some portfolios with next to no risk. `left_out_variance`
and `floored` then put a floor under the eigenvalues, which also serves the null space. `nonlinear`
does so when n is within `sqrt((T-1)/2)` of T - 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.covariance import Covariance, Dense, LowRank

_ROUNDING = 1e-13  # of the largest eigenvalue


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The non-zero eigenvalues of `unit' unit`, largest first.

    `unit` holds centred returns, one period a row, with columns of length one. `basis` holds the
    eigenvectors of the smaller of `unit' unit` and `unit unit'`, which share these eigenvalues.
    """

    unit: Floats
    values: Floats
    basis: Floats

    @classmethod
    def of(cls, unit: Floats) -> "Spectrum":
        periods, assets = unit.shape
        values, vectors = np.linalg.eigh(unit @ unit.T if assets > periods else unit.T @ unit)
        kept = np.flatnonzero(values > _ROUNDING * values[-1])[::-1][: periods - 1]
        return cls(unit, values[kept], vectors[:, kept])

    @property
    def assets(self) -> int:
        return len(self.unit.T)

    @property
    def ratio(self) -> float:
        """The number of assets over T - 1. Above 1, some portfolios show no risk at all."""
        return self.assets / (len(self.unit) - 1)

    @property
    def nullity(self) -> int:
        return self.assets - len(self.values)

    @cached_property
    def scores(self) -> Floats:
        """The return of each eigenvector in each period."""
        if self.assets > len(self.unit):
            return self.basis * np.sqrt(self.values)
        return self.unit @ self.basis

    def vectors(self, which: slice | list[int] = slice(None)) -> Floats:
        """Eigenvectors of the correlation matrix, one a column, in a new array."""
        if self.assets > len(self.unit):
            return self.unit.T @ (self.basis[:, which] / np.sqrt(self.values[which]))
        return self.basis[:, which].copy()


@dataclass(frozen=True, eq=False)
class Variances:
    """The variance along each eigenvector of a `Spectrum`, and in every direction outside them."""

    along: Floats
    outside: float

    def with_unit_mean(self, spectrum: Spectrum) -> "Variances":
        scale = spectrum.assets / (self.along.sum() + spectrum.nullity * self.outside)
        return Variances(scale * self.along, scale * self.outside)

    def covariance(self, spectrum: Spectrum, volatility: Floats) -> Covariance:
        """Build the covariance, as low rank plus diagonal, or whole where that is no larger."""
        outside = self.outside if spectrum.nullity else 0.0
        strengths = self.along - outside
        kept = [0, *np.flatnonzero(strengths[1:]) + 1]
        loadings, strengths = spectrum.vectors(kept), strengths[kept]
        loadings *= volatility[:, None]
        specific = outside * volatility**2
        variances = np.einsum("ik,ik,k->i", loadings, loadings, strengths) + specific
        low_rank = LowRank(loadings, strengths, specific, variances)
        return low_rank if spectrum.ratio > 1 else Dense(low_rank.dense())


def quadratic_inverse(spectrum: Spectrum) -> Variances:
    """Quadratic-inverse shrinkage, Ledoit and Wolf (2022), before the trace is restored."""
    values, ratio = spectrum.values, spectrum.ratio
    bandwidth = min(ratio**2, ratio**-2) ** 0.35 / spectrum.assets**0.35
    inverse = 1 / values
    gap = inverse - inverse[:, None]
    kernel = inverse / (gap**2 + (bandwidth * inverse) ** 2)
    real = np.vecdot(kernel, gap) / len(values)
    modulus = real**2 + (kernel @ inverse * bandwidth / len(values)) ** 2
    if ratio > 1:
        return Variances(values / modulus, 1 / ((ratio - 1) * float(inverse.mean())))
    mixed = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * real + ratio**2 * modulus
    return Variances(values / mixed, 0.0)


def left_out_variance(spectrum: Spectrum, row_weights: Floats | float) -> float:
    """The variance that a row, when left out, shows in the quietest directions of the others.

    With a ridge inverse R of the other rows, this is the sum over rows x of `|R x|^2`, over the
    trace of `R^2`. Sherman and Morrison's formula gives every term from the one decomposition.
    `row_weights` are those of the mean that was subtracted.
    """
    ridge = (
        min(spectrum.ratio, 1 / spectrum.ratio) ** 2 * spectrum.values[len(spectrum.values) // 2]
    )
    inverse = 1 / (spectrum.values + ridge)
    squares = spectrum.scores**2
    leverage = row_weights + squares @ inverse
    trace = inverse @ inverse + spectrum.nullity / ridge**2
    return float((squares @ inverse**2 / (1 - leverage) ** 2).sum() / trace)


def floored(variances: Variances, spectrum: Spectrum, floor: float) -> Variances:
    """Raise the variances to `floor`, but keep a hedge that is too good to be chance.

    Chance divides an eigenvalue by at most `(1 - sqrt(ratio))^-2`, the edge of Marchenko and
    Pastur's law, so the floor raises none by more. From a ratio of 1, chance can take one to zero.
    """
    edge = (1 - spectrum.ratio**0.5) ** 2
    least = np.minimum(floor, spectrum.values / edge) if spectrum.ratio < 1 else floor
    return Variances(np.maximum(variances.along, least), floor)
