"""Load and check a user's own test problems, from a list or from a Python file."""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.problems import Instance, SuiteProblem
from portfolio_cg.errors import InputError
from portfolio_cg.solver import Function, gradient_is_wrong
from portfolio_cg.user_code import names_in

_FORM = "problems = [pcg.bench.Problem(name, fun, x0), ...]"
_NEGLIGIBLE_SLOPE = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    """A test problem of your own: a function to minimise, and where to start.

    A suite is a list of these. Pass it to `run_suite`, or name it `problems` in a Python file and
    give that file as the suite. Each function is evaluated at its start before any run. The value
    and the gradient must be finite there, and a gradient that disagrees with finite differences
    brings a warning.

    Attributes:
        name: The name in tables. Problems of different sizes may share one.
        fun: A function of the vector `x` that returns the value and the gradient. Outside its
            domain it should return NaN, and not raise an error.
        x0: The starting point, as a flat vector. Its length is the problem's size.

    Example:
        >>> import portfolio_cg as pcg
        >>> problem = pcg.bench.Problem("quartic", lambda x: (sum(x**4), 4 * x**3), [1, 2])
        >>> pcg.bench.run_suite([problem], methods="hz").runs[0].converged
        True
    """

    name: str
    fun: Callable[[Floats], tuple[ArrayLike, ArrayLike]]
    x0: ArrayLike


@dataclass(frozen=True)
class OwnProblem(SuiteProblem):
    """A user's problem, numbered within its suite.

    `digest` changes when the problem may have. It is None where that cannot be told.
    """

    digest: str | None
    given: Problem = field(repr=False)
    wrong_gradient: bool = field(repr=False)

    @property
    def reusable(self) -> bool:
        return self.digest is not None

    def warnings(self) -> list[str]:
        return [
            f"The gradient of problem {self.number}, '{self.function}', disagrees with differences "
            "of its values at the start, so a run that counts as solved may not be. Check its "
            "formula."
        ] * self.wrong_gradient

    def build(self) -> Instance:
        return _instance(self.given)

    def first_values(self, count: int) -> list[float]:
        return list(self.build().x0[:count])


def problems_in_file(path: str) -> list[SuiteProblem]:
    names = names_in(path, "problems")
    if "problems" not in names:
        raise InputError(f"{path} has no list named problems. Add: {_FORM}")
    return own_problems(names["problems"], Path(path).read_bytes())


def own_problems(problems: object, source: bytes | None = None) -> list[SuiteProblem]:
    """Number the problems, and evaluate each at its start, so that a fault shows before any run."""
    if not (isinstance(problems, list | tuple) and problems):
        raise InputError(f"A suite is a list of at least one problem, as in: {_FORM}")
    numbered: list[SuiteProblem] = []
    for number, problem in enumerate(problems, 1):
        if not isinstance(problem, Problem):
            raise InputError(f"Problem {number} is a {type(problem).__name__}. Write: {_FORM}")
        evaluate, x0, _ = _instance(problem)
        with np.errstate(all="ignore"):
            value, gradient = evaluate(x0)
        at_start = np.concatenate((x0, [value], gradient))
        if not np.isfinite(at_start).all():
            raise InputError(
                f"The problem '{problem.name}' is not finite at its start. Choose another x0."
            )
        # The numbers also show most changes in the data and modules that the file reads.
        digest = source and hashlib.sha256(source + at_start.tobytes()).hexdigest()
        name, wrong = str(problem.name), _gradient_seems_wrong(Function(evaluate), x0)
        numbered.append(OwnProblem(number, name, len(x0), "", digest or None, problem, wrong))
    return numbered


def _gradient_seems_wrong(function: Function, x0: Floats) -> bool:
    with np.errstate(all="ignore"), suppress(InputError):  # x0 may be at the edge of the domain
        return gradient_is_wrong(function, function.point(x0), _NEGLIGIBLE_SLOPE)
    return False


def _instance(problem: Problem) -> Instance:
    def evaluate(x: Floats) -> tuple[float, Floats]:
        try:
            value, gradient = problem.fun(x.copy())
            return np.asarray(value, float).item(), np.array(gradient, float).reshape(x.shape)
        except OverflowError:
            return math.inf, np.full_like(x, math.nan)
        except Exception as error:
            raise InputError(
                f"The problem '{problem.name}' failed with {type(error).__name__}: {error}. Its "
                "function must return the value and a gradient as long as x, with NaN for a point "
                "outside its domain."
            ) from error

    try:
        x0 = np.array(problem.x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        x0 = np.empty(0)
    if x0.ndim != 1 or not x0.size:
        raise InputError(f"The x0 of the problem '{problem.name}' must be a flat list of numbers.")
    return Instance(evaluate, x0)
