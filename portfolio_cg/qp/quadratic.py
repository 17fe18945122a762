"""The convex quadratic function that `qp` minimises."""

from dataclasses import dataclass

from portfolio_cg.arrays import Floats, Indices
from portfolio_cg.covariance import Covariance


@dataclass(frozen=True, eq=False)
class Quadratic:
    """`w'Hw / 2 + linear'w`, where the Hessian H is positive semidefinite.

    If H is `singular`, `linear` must lie in its range, as it does for any sum of squares.
    """

    hessian: Covariance
    linear: Floats | None = None
    singular: bool = False

    def gradient(self, weights: Floats) -> Floats:
        product = self.hessian.dot(weights)
        return product if self.linear is None else product + self.linear

    def value(self, weights: Floats, gradient: Floats) -> float:
        """The value at these weights, from the gradient there, which saves a product."""
        return float(weights @ (gradient if self.linear is None else gradient + self.linear)) / 2

    def among(self, kept: Indices) -> "Quadratic":
        """The same function with every other weight at zero."""
        linear = None if self.linear is None else self.linear[kept]
        return Quadratic(self.hessian.block(kept), linear, self.singular)
