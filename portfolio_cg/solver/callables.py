"""Wrap a user's function and gradient, and check what they return at every call."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError
from portfolio_cg.solver.function import Function
from portfolio_cg.solver.line import Point

_SPACING = float(np.finfo(float).eps ** (1 / 3))  # balances a central difference's two errors
_WIDENINGS, _HALVINGS = (1e1, 1e2, 1e3, 1e4, 1e5), 50
_BY_DIFFERENCES = ("2-point", "3-point")  # as SciPy asks for them


def real_array(values: Any, what: str) -> Floats:
    """Copy the values as floats. A user's function may return the same buffer every time."""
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
    array = real_array(value, "The function's value")
    if array.size != 1:
        raise InputError(f"fun returned {array.size} numbers as its value. It must return one.")
    return float(array.item())


def _as_gradient(gradient: Any, x: Floats) -> Floats:
    array = real_array(gradient, "The gradient")
    if array.shape != x.shape:
        raise InputError(f"The gradient has shape {array.shape}. It must be {x.shape}, as x is.")
    return array


def checked_function(
    fun: Callable[..., Any], jac: object, args: tuple[Any, ...], tuned: bool
) -> Function:
    """Wrap `fun` and `jac` as a `Function`.

    They get copies of x, and an OverflowError counts as an infinite value.
    """
    if not callable(fun):
        raise InputError("fun must be a function of x.")
    differenced = jac is None or jac is False or (isinstance(jac, str) and jac in _BY_DIFFERENCES)
    if not (jac is True or callable(jac) or differenced):
        raise InputError(
            "Pass jac=a function of x, jac=True with a fun that returns (value, gradient), or "
            "jac=None for finite differences."
        )

    def evaluate(x: Floats) -> tuple[float, Floats | None]:
        try:
            answer = fun(x.copy(), *args)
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

    if differenced:
        return Differenced(evaluate, tuned)
    if not callable(jac):
        return Function(evaluate, tuned=tuned)

    def gradient(x: Floats) -> Floats:
        try:
            return _as_gradient(jac(x.copy(), *args), x)
        except OverflowError:
            return np.full_like(x, math.nan)

    return Function(evaluate, gradient, tuned=tuned)


class Differenced(Function):
    """A function whose gradient is central differences, which count as its evaluations."""

    def __init__(
        self, evaluate: Callable[[Floats], tuple[float, Floats | None]], tuned: bool
    ) -> None:
        super().__init__(evaluate, self._differences, tuned)

    def _differences(self, x: Floats) -> Floats:
        gradient, moved = np.empty_like(x), x.copy()
        for i, spacing in enumerate(_spacings(x)):
            above, below = x[i] + spacing, x[i] - spacing
            moved[i] = above
            rise = self.evaluate(moved)[0]
            moved[i] = below
            gradient[i] = (rise - self.evaluate(moved)[0]) / (above - below)
            moved[i] = x[i]
        return gradient

    def may_hide_a_slope(self, point: Point, gtol: float) -> bool:
        """Whether the values have too few digits to show a slope of `gtol` at this point."""
        level = np.flatnonzero(point.gradient == 0).tolist()
        steps = (self._step_after_tie(point, i) for i in level)
        last_digit = max(np.spacing(abs(point.value)), next(filter(None, steps), 0.0))
        return bool(last_digit / (2 * _spacings(point.x).min()) > gtol)

    def _step_after_tie(self, point: Point, i: int) -> float:
        """Where values tie along a variable, the jump that ends the tie, or else zero.

        Values that are rounded, or in single precision, tie even on a slope.
        """

        def change(distance: float) -> float:
            moved = point.x.copy()
            moved[i] += distance
            return abs(self.evaluate(moved)[0] - point.value)

        tied = float(_spacings(point.x)[i])
        if change(tied):
            return 0.0
        differs = next((tied * each for each in _WIDENINGS if change(tied * each)), None)
        if differs is None:
            return 0.0
        for _ in range(_HALVINGS):
            middle = (tied + differs) / 2
            tied, differs = (tied, middle) if change(middle) else (middle, differs)
        return change(differs)


def _spacings(x: Floats) -> Floats:
    return _SPACING * np.maximum(np.abs(x), 1)
