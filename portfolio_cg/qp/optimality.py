"""Measure the Karush-Kuhn-Tucker conditions: what moving each weight would gain."""

from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Region
from portfolio_cg.qp.extremes import greatest
from portfolio_cg.qp.programme import Programme

_FLOOR = 1e-5  # keeps the residual of a nearly riskless portfolio above rounding


class Slopes(NamedTuple):
    """The Lagrangian's fall as each weight rises or falls, and the scale to compare it with."""

    rise: Floats
    fall: Floats
    scale: float
    gain: Floats
    """The better of the two moves that the bounds allow; zero if neither helps."""


def slopes(problem: Programme, weights: Floats, gradient: Floats, multipliers: Floats) -> Slopes:
    region = problem.region
    rise, fall = net_slopes(region, weights, gradient, multipliers)
    gain = np.maximum(rise * (weights < region.upper), fall * (weights > region.lower))
    floor = _FLOOR * max(problem.product_size(weights), greatest(np.abs(multipliers)))
    scale = max(greatest(np.abs(gradient * (weights != 0))), floor) or 1.0
    return Slopes(rise, fall, scale, gain)


def net_slopes(
    region: Region, weights: Floats, gradient: Floats | float, multipliers: Floats
) -> tuple[Floats, Floats]:
    """`rise` and `fall`, for one vector of multipliers or for each row of a matrix of them."""
    first = region.first_kinked
    fall = gradient + multipliers[..., :first].dot(region.linear)
    rise = -fall
    if len(region.centres):
        rise -= multipliers[..., first:].dot(2.0 * (weights >= region.centres) - 1.0)
        fall += multipliers[..., first:].dot(2.0 * (weights > region.centres) - 1.0)
    return rise, fall


def best_moves(region: Region, weights: Floats, rise: Floats, fall: Floats) -> Floats:
    """The gain from the better move that the bounds allow, even if that is a loss."""
    rise = np.where(weights < region.upper, rise, -np.inf)
    return np.maximum(rise, np.where(weights > region.lower, fall, -np.inf))


def entry_gains(
    region: Region, weights: Floats, gradient: Floats | float, multipliers: Floats
) -> Floats:
    """Each asset's gain from its better move, with the rows priced by these multipliers."""
    return best_moves(region, weights, *net_slopes(region, weights, gradient, multipliers))
