"""The Karush-Kuhn-Tucker conditions: what moving each weight would gain, net of the limits."""

from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.qp.subproblem import Problem

_FLOOR = 1e-5  # keeps the residual of a nearly riskless portfolio above rounding


@dataclass(frozen=True)
class Slopes:
    """The Lagrangian's fall as each weight rises or falls, and the scale to compare it with."""

    rise: Floats
    fall: Floats
    scale: float
    gain: Floats
    """The better of the two moves that the bounds allow; zero if neither helps."""


def slopes(problem: Problem, weights: Floats, gradient: Floats, multipliers: Floats) -> Slopes:
    region = problem.region
    first = region.first_kinked
    fall = gradient + (multipliers[0] if first == 1 else multipliers[:first] @ region.linear)
    rise = -fall
    if len(region.centres):
        rise -= multipliers[first:] @ region.sides(weights, True)
        fall += multipliers[first:] @ region.sides(weights, False)
    gain = np.maximum(rise * (weights < region.upper), fall * (weights > region.lower))
    floor = _FLOOR * max(problem.product_size(weights), float(np.abs(multipliers).max()))
    scale = max(float(np.abs(gradient[weights != 0]).max(initial=0)), floor)
    return Slopes(rise, fall, scale, gain)


def tolerance(problem: Problem) -> float:
    """A relative gain below this is noise from the subproblems, and releases nothing."""
    return max(1e-10, problem.settings.tol)


def kkt_residual(problem: Problem, weights: Floats, multipliers: Floats, at: Slopes) -> float:
    """The worst of stationarity and complementary slackness, relative to the marginal risk."""
    slackness = np.abs(multipliers * problem.region.excess(weights)).max()
    return max(0.0, float(at.gain.max()), float(slackness)) / at.scale
