"""Assess the risk of weights that are already held.

`assess` gathers an `Assessment`. `crises` replays past periods, `drawdowns` dates the falls, and
`switches` finds the few trades that cut the risk most.
"""

from portfolio_cg.assessment.crises import Crisis, Period, periods_with
from portfolio_cg.assessment.gathering import assess, assessment_of
from portfolio_cg.assessment.result import Assessment, basis_of
from portfolio_cg.assessment.switches import Switch

__all__ = [
    "Assessment",
    "Crisis",
    "Period",
    "Switch",
    "assess",
    "assessment_of",
    "basis_of",
    "periods_with",
]
