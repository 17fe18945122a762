"""Minimise a smooth function by conjugate gradients: one loop, many rules and line searches."""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names
from portfolio_cg.solver.constants import Constants
from portfolio_cg.solver.function import Function
from portfolio_cg.solver.loop import Stop, descend
from portfolio_cg.solver.method import Method, make_method
from portfolio_cg.solver.quadratic import minimize_quadratic
from portfolio_cg.solver.result import Reason, Result
from portfolio_cg.solver.rules import RULES, Rule, Step
from portfolio_cg.solver.searches import LINE_SEARCHES

__all__ = [
    "LINE_SEARCHES",
    "RULES",
    "Constants",
    "Function",
    "Method",
    "Reason",
    "Result",
    "Rule",
    "Step",
    "Stop",
    "descend",
    "make_method",
    "minimize",
    "minimize_quadratic",
]

if TYPE_CHECKING:
    from portfolio_cg.solver.smooth import minimize
else:
    __getattr__ = lazy_names(__name__, {"smooth": ("minimize",)})
