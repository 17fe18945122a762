"""`minimize`: the loop for a user's own smooth function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from portfolio_cg.solver.function import Function
from portfolio_cg.solver.loop import Stop, descend
from portfolio_cg.solver.method import make_method
from portfolio_cg.solver.result import Result
from portfolio_cg.solver.rules import Rule


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str | Rule = "msmss",
    line_search: str = "strong-wolfe",
    gtol: float = 1e-6,
    maxiter: int = 10_000,
    constants: Mapping[str, float] | None = None,
) -> Result:
    """Minimise `fun`, which returns its value and gradient, from `x0`."""
    function = Function(fun)
    with np.errstate(all="ignore"):
        start = function.point(np.array(x0, dtype=float))
        return descend(
            function, start, make_method(method, line_search, constants), Stop(gtol, maxiter)
        )
