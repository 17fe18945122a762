"""Compute the next search direction: the rule's, or steepest descent when the method restarts.

A safeguarded method restarts when its rule is undefined, when the rule's direction is not
downhill, and when 20 steps in a row have barely turned the gradient. It also takes `g.h` as zero
where that is rounding. Without safeguards, an undefined or uphill direction ends the run.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError
from portfolio_cg.solver.line import Point, Trial
from portfolio_cg.solver.method import Method
from portfolio_cg.solver.result import Halt, Reason
from portfolio_cg.solver.step import Direction, Step

Operator = Callable[[Floats], Floats]

# A direction that keeps less than this share of steepest descent's slope is mostly rounding.
_LEAST_DESCENT = 1e-8
# A cosine between successive gradients below this is rounding. The rules with |g.h| amplify it
# from step to step, and then take up to four times as long as linear CG on a quadratic.
_ORTHOGONAL = 1e-9
# A rule has jammed when this many steps in a row have barely changed the gradient.
_JAMMED_STEPS, _BARELY = 20, 0.99
_STEEPEST = Direction()


class Ray(NamedTuple):
    """A direction `vector` from the point `start`. `gg` and `dd` are in the metric.

    `unusable` says that it is steepest descent because the rule's answer was undefined or uphill.
    """

    vector: Floats
    start: Point
    preconditioned: Floats  # the gradient at the start, times the preconditioner
    slope: float
    gg: float
    dd: float
    coefficients: Direction = _STEEPEST
    idle_steps: int = 0
    unusable: bool = False


def next_ray(
    method: Method,
    precondition: Operator | None,
    point: Point,
    squared_norm: float,
    last: tuple[Ray, Trial] | None,
) -> Ray:
    """The direction after the `last` ray and its step, or steepest descent if there is none."""
    gradient = point.gradient
    z = gradient if precondition is None else precondition(gradient)
    gg = squared_norm if precondition is None else float(gradient.dot(z))
    if not 0 < gg < math.inf:
        raise Halt(Reason.NOT_DOWNHILL if math.isfinite(gg) else Reason.NOT_FINITE)

    if last is not None:
        d, trial = last
        gh = float(z.dot(d.start.gradient))
        idle_steps = 0
        if method.safeguarded:
            cosine = gh / (math.sqrt(gg) * math.sqrt(d.gg))
            gh = gh if abs(cosine) > _ORTHOGONAL else 0.0
            idle_steps = d.idle_steps + 1 if cosine > _BARELY else 0
        products = gg, d.gg, d.dd, gh, trial.slope, d.slope
        values = point.value, d.start.value
        step = Step(*products, trial.alpha, method.constants, *values, d.coefficients)
        chosen = _ask_rule(method, step) if idle_steps < _JAMMED_STEPS else _STEEPEST
        if chosen is not None and chosen != _STEEPEST:
            vector = chosen.d * d.vector
            vector -= z if chosen.g == -1 else -chosen.g * z
            if chosen.y:
                vector += chosen.y * (z - d.preconditioned)
            slope = float(gradient.dot(vector))
            if precondition is None:
                dd = float(vector.dot(vector))
            else:  # Cauchy-Schwarz gives the floor that cancellation might break
                dd = max(step.squared_length(chosen), slope * slope / gg)
            least = _LEAST_DESCENT * abs(chosen.g) * gg if method.safeguarded else 0.0
            if slope < -least and 0 < dd < math.inf:
                return Ray(vector, point, z, slope, gg, dd, chosen, idle_steps)
            if not method.safeguarded:
                raise Halt(Reason.NOT_DOWNHILL)
        return Ray(-z, point, z, -gg, gg, gg, unusable=chosen != _STEEPEST)
    return Ray(-z, point, z, -gg, gg, gg)


def _ask_rule(method: Method, step: Step) -> Direction | None:
    """The rule's direction, steepest descent for a Powell restart, or None if it is undefined."""
    if 0 < method.constants.powell_restart * step.gg <= abs(step.gh):
        return _STEEPEST
    try:
        answer = method.rule(step)
        if isinstance(answer, Direction):
            chosen = Direction(*map(float, answer))
        else:
            chosen = Direction(-1.0, float(answer), 0.0)
    except ArithmeticError:
        chosen = Direction(d=math.nan)
    except Exception as error:
        raise InputError(
            f"The rule '{method.name}' failed with {type(error).__name__}: {error}. A rule takes "
            "one Step (gg, hh, dd, gh, gd, hd, gy, dy, yy, gs, sy, ss, alpha, r, f, f_previous, "
            "previous, constants) and returns a number or a Direction."
        ) from error
    if math.isfinite(sum(chosen)):
        return chosen
    if method.safeguarded:
        return None
    raise Halt(Reason.UNDEFINED_BETA)
