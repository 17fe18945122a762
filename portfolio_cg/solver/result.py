"""Define the `Result` of a minimisation, and the reasons for which a run can end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from portfolio_cg.arrays import Floats
from portfolio_cg.display import Displayable, figures, table_of

if TYPE_CHECKING:
    import pandas as pd


class Reason(StrEnum):
    """Why a run ended. Only `CONVERGED` is a success."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    TIME_LIMIT = "time-limit"
    NOT_FINITE = "not-finite"
    UNBOUNDED = "unbounded"
    WRONG_GRADIENT = "wrong-gradient"
    COARSE_DIFFERENCES = "coarse-differences"
    LINE_SEARCH_FAILED = "line-search-failed"
    NOT_DOWNHILL = "not-downhill"
    UNDEFINED_BETA = "undefined-beta"
    NO_CURVATURE = "no-curvature"
    STOPPED = "stopped"


MESSAGES = {
    Reason.CONVERGED: "The gradient norm is within the tolerance.",
    Reason.MAX_ITERATIONS: "The iteration limit was reached. Raise it, or try another method.",
    Reason.TIME_LIMIT: "The time limit was reached.",
    Reason.NOT_FINITE: "The function or its gradient is NaN or overflows, at this point or "
    "downhill of it. Check its domain, rescale it, or start elsewhere.",
    Reason.UNBOUNDED: "The function keeps falling along a line: it seems to have no minimum.",
    Reason.WRONG_GRADIENT: "The gradient disagrees with differences of the function's values. "
    "Check its formula.",
    Reason.COARSE_DIFFERENCES: "Finite differences are too coarse here to show a gradient within "
    "the tolerance. Give the gradient, rescale the function, or loosen the tolerance.",
    Reason.LINE_SEARCH_FAILED: "The line search found no acceptable step. The tolerance may be "
    "finer than rounding allows, or the function may not be smooth.",
    Reason.NOT_DOWNHILL: "The search direction does not lead downhill.",
    Reason.UNDEFINED_BETA: "The rule divided by zero or overflowed.",
    Reason.NO_CURVATURE: "A direction has zero or negative curvature: the matrix is singular or "
    "not positive semidefinite.",
    Reason.STOPPED: "The callback raised StopIteration.",
}


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Result(Displayable):
    """The last point of a run of `minimize`, under SciPy's names. `result["x"]` works too.

    Attributes:
        x: The last point.
        fun: The function's value there.
        jac: Its gradient there.
        nit: The number of iterations.
        nfev: The number of evaluations of the function.
        njev: The number of evaluations of the gradient.
        success: Whether the gradient is within the tolerance.
        reason: Why the run ended, as one of the words that `minimize` lists.
        message: The same as a sentence, with advice.
        status: SciPy's code: 0 for success, 1 for too many iterations, and otherwise 2.
        unusable_steps: The iterations that took steepest descent, because the rule was undefined or
            not downhill.
        warnings: The message of a failure, and a warning if many steps were unusable.

    Example:
        >>> result = pcg.minimize(lambda x: (x @ x, 2 * x), [3.0, 4.0])
        >>> result.success, round(result.fun, 9)
        (True, 0.0)
    """

    x: Floats
    fun: float
    jac: Floats
    nit: int
    nfev: int
    njev: int
    reason: Reason
    unusable_steps: int = 0

    @property
    def success(self) -> bool:
        return self.reason is Reason.CONVERGED

    @property
    def message(self) -> str:
        return MESSAGES[self.reason]

    @property
    def status(self) -> int:
        """SciPy's code: 0 converged, 1 out of iterations, and 2 for any other end."""
        return {Reason.CONVERGED: 0, Reason.MAX_ITERATIONS: 1}.get(self.reason, 2)

    @property
    def warnings(self) -> tuple[str, ...]:
        failure = [] if self.success else [self.message]
        return (*failure, *unusable_rule_warnings("in use", self.unusable_steps, self.nit))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each variable, with `x` and `jac`."""
        return table_of({"x": self.x, "jac": self.jac}, "variable")

    def summary(self) -> "pd.Series[float]":
        """The value, the 2-norm of the gradient, and the counts."""
        return figures(**self._figures())

    def _figures(self) -> Mapping[Any, Any]:
        counts = {"nit": self.nit, "nfev": self.nfev, "njev": self.njev}
        return {"fun": self.fun, "gradient_norm": math.hypot(*self.jac.flat), **counts}

    def _heading(self) -> str:
        return str(self.reason)

    def __getitem__(self, field: str) -> Any:
        """SciPy's results can also be read as `result["x"]`."""
        if not (isinstance(field, str) and hasattr(self, field)):
            raise KeyError(field)
        return getattr(self, field)


def unusable_rule_warnings(name: str, unusable_steps: int, iterations: int) -> list[str]:
    """A warning if steepest descent stood in for the rule at a quarter of the steps or more."""
    if unusable_steps < max(2, iterations / 4):
        return []
    return [
        f"The rule {name} was undefined or not downhill at {unusable_steps:,} of {iterations:,} "
        "iterations, so steepest descent took those steps. Check its formula, or try another "
        "line search."
    ]


class Halt(Exception):
    """Raised inside an iteration to end the run; the loop turns it into a `Result`."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason
