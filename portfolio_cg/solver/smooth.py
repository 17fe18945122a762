"""Minimise a user's own smooth function, and check its arguments and its answer."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from numbers import Real
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, suggestion
from portfolio_cg.solver.callables import Differenced, checked_function, real_array
from portfolio_cg.solver.diagnosis import diagnose
from portfolio_cg.solver.line import Point
from portfolio_cg.solver.loop import Stop, descend
from portfolio_cg.solver.method import make_method
from portfolio_cg.solver.result import Halt, Reason, Result
from portfolio_cg.solver.step import Rule

_GTOL, _MAXITER = 1e-6, 10_000
_FROM_SCIPY = ("hess", "hessp", "bounds", "constraints", "disp")
_OPTIONS = (
    "args",
    "jac",
    "method",
    "line_search",
    "memory",
    "gtol",
    "tol",
    "maxiter",
    "callback",
    "constants",
)


@overload
def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = ...,
    *,
    jac: bool | Callable[..., ArrayLike] | Literal["2-point", "3-point"] | None = ...,
    method: str | Rule = ...,
    line_search: str = ...,
    memory: int = ...,
    gtol: float | None = ...,
    tol: float | None = ...,
    maxiter: int | None = ...,
    callback: Callable[..., object] | None = ...,
    constants: Mapping[str, float] | None = ...,
) -> Result: ...


@overload
def minimize(  # as `scipy.optimize.minimize` calls its method, which returns an `OptimizeResult`
    fun: Callable[..., Any], x0: Any, /, args: tuple[object, ...], *, bounds: None = ...
) -> Any: ...


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: bool | Callable[..., ArrayLike] | Literal["2-point", "3-point"] | None = True,
    method: str | Rule = "msmss",
    line_search: str = "strong-wolfe",
    memory: int = 0,
    gtol: float | None = None,
    tol: float | None = None,
    maxiter: int | None = 10_000,
    callback: Callable[..., object] | None = None,
    constants: Mapping[str, float] | None = None,
    **from_scipy: Any,
) -> Result:
    """Minimise a smooth function of a vector by conjugate gradients.

    A run that fails raises nothing, so look at the result's `success`. Its `reason` is one of:

    - `converged`: the gradient is within `gtol`. This is the only success.
    - `max-iterations`: the run reached `maxiter`.
    - `stopped`: the callback raised StopIteration.
    - `not-finite`: the function or its gradient is NaN or overflows, at the start or everywhere
      downhill. A gradient above 1e154 counts as an overflow.
    - `unbounded`: the function keeps falling along a line.
    - `wrong-gradient`: the gradient disagrees with differences of the values.
    - `coarse-differences`: finite differences cannot resolve a gradient as small as `gtol`, as
      when the values are large, rounded or in single precision.
    - `line-search-failed`: no step helps. Either `gtol` is finer than rounding allows, or the
      function is not smooth.

    `minimize` also serves as `method=` of `scipy.optimize.minimize`, whose `options` then take the
    keywords below. There an unknown option gives an `OptimizeWarning`, a Hessian goes unused, and
    the result is SciPy's `OptimizeResult`. So `basinhopping` and `dual_annealing` accept
    `minimizer_kwargs={"method": pcg.minimize}`.

    Args:
        fun: The function, called as `fun(x, *args)`. It returns the value and the gradient if
            `jac` is True, and otherwise only the value. Outside its domain it should return NaN.
        x0: The starting point, as a flat vector.
        args: Further arguments for `fun` and `jac`.
        jac: Where the gradient comes from. True means that `fun` returns it. A function is called
            as `jac(x, *args)`, and less often than `fun`. None takes central differences, at two
            evaluations for each variable, and so do False, "2-point" and "3-point".
        method: The rule for the direction: a name, "hybrid:a,b" for a blend of two named rules,
            or your own function from a `Step` to beta or to a `Direction`.
        line_search: "exact", "armijo", "dai-armijo", "weak-wolfe", "strong-wolfe" or
            "approximate-wolfe".
        memory: How many past steps precondition the rule, from 0 to 1,000. Try 20 when an
            evaluation is expensive. The direction is then `-H g + beta d`, where `H` is the
            limited-memory BFGS inverse Hessian. The search tries a step of 1 first, and a Wolfe
            search has a default `sigma` of 0.9.
        gtol: The run succeeds when the gradient's 2-norm is at most this. The default is 1e-6.
        tol: SciPy's name for `gtol`, which is used if `gtol` is not given.
        maxiter: The most iterations. None means the default.
        callback: Called with `x` after each iteration, or with SciPy's `OptimizeResult` if its
            only parameter is named `intermediate_result`. It may raise StopIteration.
        constants: Constants of the rule and the line search by name, as in `{"sigma": 0.01}`.
        **from_scipy: What SciPy passes to a method: `hess`, `hessp`, `disp`, and empty `bounds`
            and `constraints`. They have no effect.

    Returns:
        A `Result` with the last point, the counts of the work, and the `reason` for ending.

    Raises:
        InputError: A keyword is unknown, an argument is invalid, bounds or constraints are given,
            `fun` or `jac` returns the wrong shape, or your rule raises an error that is not an
            ArithmeticError.

    Example:
        >>> import portfolio_cg as pcg
        >>> def bowl(x):
        ...     return (x[0] - 1) ** 2 + 4 * (x[1] + 2) ** 2, [2 * (x[0] - 1), 8 * (x[1] + 2)]
        >>> result = pcg.minimize(bowl, [0, 0])
        >>> result.success, result.x.round(4).tolist()
        (True, [1.0, -2.0])
    """
    called_by_scipy = "bounds" in from_scipy  # which it always passes
    _check_unused(from_scipy, called_by_scipy)
    chosen = make_method(method, line_search, constants, memory)
    stop = _checked_stop(next(each for each in (gtol, tol, _GTOL) if each is not None), maxiter)
    # A tuned search spends evaluations on a nearly exact step, which memory makes needless.
    function = checked_function(fun, jac, args if isinstance(args, tuple) else (args,), not memory)
    observe = None if callback is None else _observer(callback)

    with np.errstate(all="ignore"):  # a trial step may overflow; the search then shortens it
        start = function.point(_checked_start(x0))
        run = descend(function, start, chosen, stop, observe=observe)
        end = Point(run.x, run.fun, run.jac)
        reason = diagnose(function, start, end, run.reason, stop.gtol)
        if isinstance(function, Differenced) and (
            reason is Reason.WRONG_GRADIENT
            or (reason is Reason.CONVERGED and function.may_hide_a_slope(end, stop.gtol))
        ):
            reason = Reason.COARSE_DIFFERENCES
    result = replace(run, reason=reason, nfev=function.nfev, njev=function.njev)
    return _for_scipy(result) if called_by_scipy else result


def _for_scipy(result: Result) -> Any:
    """Convert the result to SciPy's class, since its global methods write to the one they get."""
    from scipy.optimize import OptimizeResult

    names = (*(each.name for each in fields(result)), "success", "status", "message")
    return OptimizeResult({name: getattr(result, name) for name in names})


def _checked_stop(gtol: float, maxiter: int | None) -> Stop:
    maxiter = _MAXITER if maxiter is None else maxiter
    if not (isinstance(gtol, Real) and 0 <= gtol < math.inf):
        raise InputError(f"gtol must be a number of at least 0, not {gtol!r}.")
    if not (isinstance(maxiter, Real) and maxiter >= 0 and maxiter % 1 == 0):
        raise InputError(f"maxiter must be a whole number of at least 0, not {maxiter!r}.")
    return Stop(float(gtol), int(maxiter))


def _checked_start(x0: ArrayLike) -> Floats:
    x = real_array(x0, "x0")
    if x.ndim != 1 or x.size == 0:
        raise InputError(f"x0 has shape {x.shape}. Give a flat vector with at least one number.")
    if not np.isfinite(x).all():
        raise InputError("x0 holds NaN or infinity. Start from finite numbers.")
    return x


def _check_unused(options: Mapping[str, Any], called_by_scipy: bool) -> None:
    """Refuse constraints. SciPy's methods must accept unknown options, so there those only warn."""
    for name, value in options.items():
        if name not in _FROM_SCIPY:
            unknown = f"minimize has no option '{name}'. {suggestion(name, _OPTIONS)}"
            if not called_by_scipy:
                raise InputError(unknown)
            if value is not None:
                from scipy.optimize import OptimizeWarning

                warnings.warn(unknown, OptimizeWarning, stacklevel=4)
        absent = value is None or (isinstance(value, tuple | list) and not value)
        if name in ("bounds", "constraints") and not absent:
            raise InputError(f"minimize cannot keep {name}. Drop them, or use another method.")


def _observer(callback: Callable[..., object]) -> Callable[[int, Point, float], None]:
    if not callable(callback):
        raise InputError("callback must be a function of x, or None.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):  # some built-in functions have no signature
        wants_result = False

    def observe(iteration: int, point: Point, _norm: float) -> None:
        try:
            if iteration and wants_result:
                from scipy.optimize import OptimizeResult

                x, jac = point.x.copy(), point.gradient.copy()
                state = OptimizeResult(x=x, fun=point.value, jac=jac, nit=iteration)
                callback(intermediate_result=state)
            elif iteration:
                callback(point.x.copy())
        except StopIteration:
            raise Halt(Reason.STOPPED) from None

    return observe
