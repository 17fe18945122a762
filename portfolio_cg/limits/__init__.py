"""What the investor allows, as a feasible set.

`Limits` holds the investor's terms, `constraints_of` matches them to assets, and a `Region` is the
set as arrays. `explain` says why a region is empty.
"""

from portfolio_cg.limits.conflicts import explain
from portfolio_cg.limits.constraints import (
    AT_LEAST,
    AT_MOST,
    Bound,
    Constraint,
    Distance,
    Labels,
    Total,
    annual_means,
    constraints_of,
    limit_warnings,
    return_floor,
    standing_constraints,
    turnover_cap,
)
from portfolio_cg.limits.file import read_limits
from portfolio_cg.limits.limits import NUMBER_KEYS, Limits, basis_points, fraction, table
from portfolio_cg.limits.linear import feasible_point, tightest_value
from portfolio_cg.limits.region import SLACK, Face, Region

__all__ = [
    "AT_LEAST",
    "AT_MOST",
    "NUMBER_KEYS",
    "SLACK",
    "Bound",
    "Constraint",
    "Distance",
    "Face",
    "Labels",
    "Limits",
    "Region",
    "Total",
    "annual_means",
    "basis_points",
    "constraints_of",
    "explain",
    "feasible_point",
    "fraction",
    "limit_warnings",
    "read_limits",
    "return_floor",
    "standing_constraints",
    "table",
    "tightest_value",
    "turnover_cap",
]
