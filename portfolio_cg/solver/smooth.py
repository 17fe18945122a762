"""`minimize`: the loop for a user's own smooth function, with its arguments and answer checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError
from portfolio_cg.solver.diagnosis import diagnose
from portfolio_cg.solver.function import Function
from portfolio_cg.solver.line import Point
from portfolio_cg.solver.loop import Stop, descend
from portfolio_cg.solver.method import make_method
from portfolio_cg.solver.result import Halt, Reason, Result
from portfolio_cg.solver.rules import Rule


def minimize(
    fun: Callable[[Floats], Any],
    x0: ArrayLike,
    *,
    jac: bool | Callable[[Floats], ArrayLike] = True,
    method: str | Rule = "msmss",
    line_search: str = "strong-wolfe",
    gtol: float = 1e-6,
    maxiter: int = 10_000,
    callback: Callable[[Floats], object] | None = None,
    constants: Mapping[str, float] | None = None,
) -> Result:
    """Minimise a smooth function of a vector by conjugate gradients, starting from `x0`.

    With `jac=True`, `fun(x)` returns the value and the gradient; otherwise it returns the value
    and `jac(x)` the gradient. `method` is a rule's name, `hybrid:a,b`, or a function from a
    `Step` to beta. The run succeeds when the gradient's 2-norm is at most `gtol`. `callback(x)`
    is called after each iteration, and may raise StopIteration to end the run.

    A run that fails raises nothing: see the result's `success`, `reason` and `message`.
    """
    chosen = make_method(method, line_search, constants)
    stop = _checked_stop(gtol, maxiter)
    function = _checked_function(fun, jac)
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function of x, or None.")

    def observe(iteration: int, point: Point, _norm: float) -> None:
        try:
            if iteration and callback is not None:
                callback(point.x.copy())
        except StopIteration:
            raise Halt(Reason.STOPPED) from None

    with np.errstate(all="ignore"):  # a trial step may overflow; the search then shortens it
        start = function.point(_checked_start(x0))
        run = descend(function, start, chosen, stop, observe=observe if callback else None)
        reason = diagnose(function, start, Point(run.x, run.fun, run.jac), run.reason, gtol)
    return replace(run, reason=reason, nfev=function.nfev, njev=function.njev)


def _checked_stop(gtol: float, maxiter: int) -> Stop:
    if not (isinstance(gtol, Real) and 0 <= gtol < math.inf):
        raise InputError(f"gtol must be a number of at least 0, not {gtol!r}.")
    if not (isinstance(maxiter, Real) and maxiter >= 0 and maxiter % 1 == 0):
        raise InputError(f"maxiter must be a whole number of at least 0, not {maxiter!r}.")
    return Stop(float(gtol), int(maxiter))


def _checked_start(x0: ArrayLike) -> Floats:
    x = _real_array(x0, "x0")
    if x.ndim != 1 or x.size == 0:
        raise InputError(f"x0 has shape {x.shape}. Give a flat vector with at least one number.")
    if not np.isfinite(x).all():
        raise InputError("x0 holds NaN or infinity. Start from finite numbers.")
    return x


def _real_array(values: Any, what: str) -> Floats:
    """Always a copy, since a user's function may return the same buffer every time."""
    try:
        array = np.asarray(values)
        if values is not None and array.dtype.kind != "c":
            return np.array(array, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must hold real numbers, not {values!r:.60}.")


def _as_value(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, tuple):
        raise InputError(
            "fun returned a tuple as its value. If it adds the gradient, use jac=True."
        )
    array = _real_array(value, "The function's value")
    if array.size != 1:
        raise InputError(f"fun returned {array.size} numbers as its value. It must return one.")
    return float(array.item())


def _as_gradient(gradient: Any, x: Floats) -> Floats:
    array = _real_array(gradient, "The gradient")
    if array.shape != x.shape:
        raise InputError(f"The gradient has shape {array.shape}. It must be {x.shape}, as x is.")
    return array


def _checked_function(fun: Callable[[Floats], Any], jac: object) -> Function:
    """The user's callables get copies of x, and an OverflowError counts as an infinite value."""
    if not callable(fun):
        raise InputError("fun must be a function of x.")
    if not (jac is True or callable(jac)):
        raise InputError(
            "Conjugate gradients need the gradient. Pass jac=a function of x, or jac=True with "
            "a fun that returns (value, gradient)."
        )

    def evaluate(x: Floats) -> tuple[float, Floats | None]:
        try:
            answer = fun(x.copy())
        except OverflowError:
            return math.inf, np.full_like(x, math.nan) if jac is True else None
        if jac is not True:
            return _as_value(answer), None
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError(
                "With jac=True, fun must return (value, gradient). Return both, or pass the "
                "gradient as jac=a function of x."
            )
        return _as_value(answer[0]), _as_gradient(answer[1], x)

    if not callable(jac):
        return Function(evaluate, tuned=True)

    def gradient(x: Floats) -> Floats:
        try:
            return _as_gradient(jac(x.copy()), x)
        except OverflowError:
            return np.full_like(x, math.nan)

    return Function(evaluate, gradient, tuned=True)
