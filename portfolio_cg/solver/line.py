"""Define the types that the loop and the line searches share: points, trials and lines."""

import math
from typing import NamedTuple, Protocol

from portfolio_cg.arrays import Floats


class Point(NamedTuple):
    x: Floats
    value: float
    gradient: Floats


class Trial(NamedTuple):
    """A step along a line, with `change = phi(alpha) - phi(0)` and `slope = phi'(alpha)`.

    Where the function is not finite the change is infinite; a slope not known is NaN.
    """

    alpha: float
    change: float
    slope: float
    point: Point | None = None


class Line(Protocol):
    """The function `phi(alpha) = f(x + alpha d)`."""

    start: Point
    slope: float  # phi'(0), which is negative
    noise: float  # differences of phi below this may be rounding
    # Two ways to spend an evaluation on a better step than the search's conditions demand.
    refine_first_trial: bool  # place the first trial by a value alone
    exact_on_parabolas: bool  # go on to the minimum when phi proves to be a parabola
    minimiser: float | None  # where it is known in closed form

    def probe(self, alpha: float, ceiling: float = math.inf) -> Trial:
        """Evaluate a step. The slope may be left out when the change is above `ceiling`."""

    def point(self, trial: Trial) -> Point:
        """The point that a trial with a known slope reaches."""


class Objective(Protocol):
    """A function to minimise, which counts its evaluations."""

    nfev: int
    njev: int

    def line(self, start: Point, direction: Floats, slope: float) -> Line: ...
