"""Prove from multipliers that a region is empty, by Farkas's lemma and no linear programme."""

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.limits import Region

_MARGIN = 1e-9  # well beyond what the certificate and HiGHS count as feasible


def refutes(region: Region, multipliers: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether all weights within these finite bounds break the rows, as the multipliers mix them.

    Subproblem: the least value of that mix, which each weight reaches on one of its knots.
    """
    limits = np.where(multipliers > 0, region.caps, region.floors)
    usable = np.isfinite(limits)
    mix, first = multipliers * usable, region.first_kinked
    knots = np.array([lower, upper, *np.clip(region.centres, lower, upper)])
    heights = mix[:first].dot(region.linear) * knots
    for multiplier, centre in zip(mix[first:], region.centres, strict=True):
        heights += multiplier * np.abs(knots - centre)
    breach = heights.min(axis=0).sum() - mix[usable].dot(limits[usable])
    return bool(breach > _MARGIN * np.abs(mix).sum())


def proves_empty(region: Region, multipliers: Floats) -> bool:
    """Whether `refutes` holds within the region's implied bounds. False if it has none."""
    reach = min(
        [
            region.budget - 2 * np.minimum(region.lower, 0).sum(),
            2 * np.maximum(region.upper, 0).sum() - region.budget,
            *(region.caps[region.first_kinked :] + np.abs(region.centres).sum(axis=1)),
        ]
    )  # each bounds the sum of the weights' sizes
    if not np.isfinite([reach, *multipliers]).all():
        return False
    return refutes(region, multipliers, *np.clip([region.lower, region.upper], -reach, reach))
