"""What a rule is told of the last step, and the direction that it may answer with."""

from collections.abc import Callable
from math import nan, sqrt
from typing import NamedTuple, SupportsFloat

from portfolio_cg.solver.constants import Constants


class Direction(NamedTuple):
    """The next direction, as coefficients on three vectors.

    They are the gradient `g`, the last direction `d` and the change of gradient `y`. A rule that
    returns a number beta means `Direction(d=beta)`.
    """

    g: float = -1.0
    d: float = 0.0
    y: float = 0.0


class Step(NamedTuple):
    """What a rule knows of the step just taken: its length, inner products and function values.

    `g` is the new gradient, `h` the previous one, `d` the previous direction, `y = g - h` and
    `s = alpha d`. `gh` is the inner product of `g` and `h`, and so on. Under a preconditioner all
    are in its metric. `previous` holds the coefficients that gave `d`.
    """

    gg: float
    hh: float
    dd: float
    gh: float
    gd: float
    hd: float
    alpha: float
    constants: Constants = Constants()
    f: float = nan
    f_previous: float = nan
    previous: Direction = Direction()

    @property
    def gy(self) -> float:
        return self.gg - self.gh

    @property
    def dy(self) -> float:
        return self.gd - self.hd

    @property
    def yy(self) -> float:
        return max(0.0, self.gg - 2 * self.gh + self.hh)

    @property
    def gs(self) -> float:
        return self.alpha * self.gd

    @property
    def sy(self) -> float:
        return self.alpha * self.dy

    @property
    def ss(self) -> float:
        return self.alpha * self.alpha * self.dd

    @property
    def r(self) -> float:
        """The ratio |g| / |h|."""
        return sqrt(self.gg / self.hh)

    def slope(self, direction: Direction) -> float:
        """The inner product of the gradient with a direction."""
        g, d, y = direction
        return g * self.gg + d * self.gd + y * self.gy

    def squared_length(self, direction: Direction) -> float:
        """The inner product of a direction with itself."""
        g, d, y = direction
        two_terms = g * g * self.gg + 2 * g * d * self.gd + d * d * self.dd
        return two_terms + y * (2 * g * self.gy + 2 * d * self.dy + y * self.yy) if y else two_terms


Rule = Callable[[Step], SupportsFloat | Direction]
