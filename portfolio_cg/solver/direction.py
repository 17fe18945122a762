"""The next search direction: the rule's, or steepest descent when the method restarts."""

import math
from collections.abc import Callable
from typing import NamedTuple

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError
from portfolio_cg.solver.line import Trial
from portfolio_cg.solver.method import Method
from portfolio_cg.solver.result import Halt, Reason
from portfolio_cg.solver.rules import Step

Operator = Callable[[Floats], Floats]

# A direction that keeps less than this share of steepest descent's slope is mostly rounding.
_LEAST_DESCENT = 1e-8
# A cosine between successive gradients below this is rounding. The rules with |g.h| amplify it
# from step to step, and then take up to four times as long as linear CG on a quadratic.
_ORTHOGONAL = 1e-9
# A rule has jammed when this many steps in a row have barely changed the gradient.
_JAMMED_STEPS, _BARELY = 20, 0.99


class Direction(NamedTuple):
    """A direction `d` from a point with gradient `g`; `gg` and `dd` are in the metric."""

    vector: Floats
    gradient: Floats
    slope: float
    gg: float
    dd: float
    idle_steps: int = 0


def next_direction(
    method: Method,
    precondition: Operator | None,
    gradient: Floats,
    squared_norm: float,
    last: tuple[Direction, Trial] | None,
) -> Direction:
    """Follow the last direction and the step taken along it; with no `last`, start afresh."""
    z = gradient if precondition is None else precondition(gradient)
    gg = squared_norm if precondition is None else float(gradient.dot(z))
    if not 0 < gg < math.inf:
        raise Halt(Reason.NOT_DOWNHILL if math.isfinite(gg) else Reason.NOT_FINITE)

    if last is not None:
        d, trial = last
        gh = float(z.dot(d.gradient))
        idle_steps = 0
        if method.safeguarded:
            cosine = gh / (math.sqrt(gg) * math.sqrt(d.gg))
            gh = gh if abs(cosine) > _ORTHOGONAL else 0.0
            idle_steps = d.idle_steps + 1 if cosine > _BARELY else 0
        step = Step(gg, d.gg, d.dd, gh, trial.slope, d.slope, trial.alpha, method.constants)
        beta = _beta(method, step) if idle_steps < _JAMMED_STEPS else 0.0
        if beta != 0:
            vector = beta * d.vector
            vector -= z
            slope = float(gradient.dot(vector))
            if precondition is None:
                dd = float(vector.dot(vector))
            else:  # Cauchy-Schwarz gives the floor that cancellation might break
                dd = max(gg - 2 * beta * trial.slope + beta * beta * d.dd, slope * slope / gg)
            least = _LEAST_DESCENT * gg if method.safeguarded else 0.0
            if slope < -least and 0 < dd < math.inf:
                return Direction(vector, gradient, slope, gg, dd, idle_steps)
            if not method.safeguarded:
                raise Halt(Reason.NOT_DOWNHILL)
    return Direction(-z, gradient, -gg, gg, gg)


def _beta(method: Method, step: Step) -> float:
    """The rule's value, or 0 for a restart."""
    if 0 < method.constants.powell_restart * step.gg <= abs(step.gh):
        return 0.0
    try:
        beta = float(method.rule(step))
    except ArithmeticError:
        beta = math.nan
    except Exception as error:
        raise InputError(
            f"The rule '{method.name}' failed with {type(error).__name__}: {error}. A rule takes "
            "one Step (gg, hh, dd, gh, gd, hd, alpha, gy, dy, yy, r) and returns a number."
        ) from error
    if math.isfinite(beta):
        return beta
    if method.safeguarded:
        return 0.0
    raise Halt(Reason.UNDEFINED_BETA)
