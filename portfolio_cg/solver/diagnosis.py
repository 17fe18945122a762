"""Check the last point of a run for a wrong gradient, and for a function with no minimum.

The loop trusts the gradient. Alone, it would report success where a wrong gradient vanishes, or
far out on a function such as -log(x), which flattens and yet has no minimum.
"""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.solver.function import ROUNDING, Function
from portfolio_cg.solver.line import Point
from portfolio_cg.solver.result import Reason

_GOLDEN = 0.6180339887498949


def diagnose(function: Function, start: Point, end: Point, reason: Reason, gtol: float) -> Reason:
    """The reason to report for a run from `start` to `end` that the loop ended with `reason`."""
    if reason is Reason.NOT_FINITE and end.value < -1e100 < start.value:
        return Reason.UNBOUNDED  # it fell until the gradient overflowed
    if reason in (Reason.STOPPED, Reason.NOT_FINITE, Reason.UNBOUNDED):
        return reason
    if gradient_is_wrong(function, end, gtol):
        return Reason.WRONG_GRADIENT
    if _seems_unbounded(function, start, end):
        return Reason.UNBOUNDED
    if reason is not Reason.CONVERGED and function.last_line_undefined:
        return Reason.NOT_FINITE
    return reason


def gradient_is_wrong(function: Function, end: Point, gtol: float) -> bool:
    """Whether difference quotients miss the claimed slope by the same amount at three spacings.

    Rounding and truncation errors change with the spacing; only a wrong formula's does not.
    """
    # Irregular entries, so that errors in different components do not cancel.
    turns = np.arange(1, len(end.x) + 1) * _GOLDEN
    direction = (turns - np.floor(turns) + 0.25) * np.maximum(np.abs(end.x), 1)
    direction[1::2] *= -1
    slope = end.gradient.dot(direction)

    def measure(spacing: float) -> tuple[float, float]:
        there = function.point(end.x + spacing * direction)
        bend = there.gradient.dot(direction) - slope
        return (there.value - end.value) / spacing - (slope + bend / 2), bend

    miss, bend = measure(1e-6)
    if not abs(miss) > gtol * np.linalg.norm(direction) + ROUNDING * abs(end.value) / 1e-6:
        return False
    (wider_miss, wider_bend), (widest_miss, _) = measure(1e-5), measure(1e-4)
    # A corner sharper than the spacings also gives a steady miss, but it makes the slope jump.
    jump = (10 * bend - wider_bend) / 9
    return all(abs(gap) < 0.3 * abs(miss) for gap in (wider_miss - miss, widest_miss - miss, jump))


def _seems_unbounded(function: Function, start: Point, end: Point) -> bool:
    """Whether going on the same way, ten times farther each time, keeps gaining as much."""
    travelled: Floats = end.x - start.x
    if not travelled.any():  # a slope under gtol ended the run at its start
        travelled = -np.sign(end.gradient) * np.maximum(np.abs(end.x), 1)
    still_falling = -end.gradient * travelled > 1e-3 * max(start.value - end.value, 0)
    if not still_falling.any():
        return False
    value, first_gain = end.value, None
    for power in range(1, 16):
        farther, _ = function.evaluate(end.x + 10.0**power * travelled * still_falling)
        if farther == -np.inf:
            return True
        gain, value = value - farther, farther
        first_gain = first_gain or gain
        if not gain > max(0.5 * first_gain, 0):
            return False
    return True
