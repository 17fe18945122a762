"""Define the argument of a rule, `Step`, and the `Direction` that a rule may return."""

from collections.abc import Callable
from math import nan, sqrt
from typing import NamedTuple, SupportsFloat

from portfolio_cg.solver.constants import Constants


class Direction(NamedTuple):
    """The next search direction, as coefficients on three vectors.

    A rule returns one when its direction is not of the form `-g + beta d`, as in three-term and
    spectral methods. A rule that returns a number beta means `Direction(d=beta)`, and
    `Direction()` is steepest descent.

    Attributes:
        g: The coefficient on the new gradient.
        d: The coefficient on the previous direction.
        y: The coefficient on the change of gradient.

    Example:
        >>> import portfolio_cg as pcg
        >>> def three_term(s):
        ...     return pcg.Direction(g=-1, d=s.gy / s.hh, y=-s.gd / s.hh)
        >>> pcg.minimize(lambda x: (sum(x**4), 4 * x**3), [1, 2], method=three_term).success
        True
    """

    g: float = -1.0
    d: float = 0.0
    y: float = 0.0


class Step(NamedTuple):
    """The argument of a rule: the inner products, length and function values of the last step.

    `g` is the new gradient, `h` the previous one, `d` the previous direction, `y = g - h` and
    `s = alpha d`. A name of two letters is the inner product of those two vectors.

    Under a preconditioner or `memory`, the inner products are in its metric, and it is applied to
    `g` and `y` in the next direction. So one rule serves with and without it.

    Attributes:
        gg: The squared length of the new gradient.
        hh: The squared length of the previous gradient.
        dd: The squared length of the previous direction.
        gh: The inner product of the two gradients.
        gd: The slope along `d` after the step.
        hd: The slope along `d` before the step, which is negative.
        alpha: The length of the step, as a multiple of `d`.
        constants: The constants as attributes, such as `constants.sigma`. Your own are there too.
        f: The function's value after the step. On a portfolio it is shifted and scaled, but
            `f - f_previous` agrees with the inner products.
        f_previous: The function's value before the step.
        previous: The `Direction` that gave `d`. After a restart it is `Direction()`.
        gy: The inner product of `g` and `y`.
        dy: The inner product of `d` and `y`.
        yy: The squared length of `y`.
        gs: The inner product of `g` and `s`.
        sy: The inner product of `s` and `y`.
        ss: The squared length of `s`.
        r: The length of `g` over that of `h`.

    Example:
        >>> import portfolio_cg as pcg
        >>> def clipped(s):  # PRP, kept within plus and minus FR
        ...     return max(-s.gg, min(s.gy, s.gg)) / s.hh
        >>> clipped(pcg.Step(gg=1, hh=4, dd=4, gh=0.5, gd=-0.5, hd=-4, alpha=0.5))
        0.125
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
        """Compute the inner product of the new gradient with a direction.

        Args:
            direction: A direction that the rule might return.

        Returns:
            The slope along it, which is negative if it leads downhill.
        """
        g, d, y = direction
        return g * self.gg + d * self.gd + y * self.gy

    def squared_length(self, direction: Direction) -> float:
        """Compute the inner product of a direction with itself.

        Args:
            direction: A direction that the rule might return.

        Returns:
            Its squared length.
        """
        g, d, y = direction
        two_terms = g * g * self.gg + 2 * g * d * self.gd + d * d * self.dd
        return two_terms + y * (2 * g * self.gy + 2 * d * self.dy + y * self.yy) if y else two_terms


Rule = Callable[[Step], SupportsFloat | Direction]
