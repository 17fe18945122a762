"""The constants of the rules and line searches, and the range of each."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

from portfolio_cg.errors import InputError, suggestion


@dataclass(frozen=True, slots=True)
class Constants:
    """Each is used by the rules or searches whose formula names it."""

    theta: float = 2.0
    w: float = 2.0
    m: float = 1.0
    eta: float = 0.01
    delta: float = 1e-4
    sigma: float = 0.1
    shrink: float = 0.5
    epsilon: float = 1e-6
    powell_restart: float = 0.0

    def updated(self, given: Mapping[str, float]) -> "Constants":
        """These constants with some replaced, each checked against its range."""
        for name, value in given.items():
            if name not in _RANGES:
                raise InputError(f"Unknown constant '{name}'. {suggestion(name, _RANGES)}")
            wording, holds = _RANGES[name]
            if not (isinstance(value, Real) and math.isfinite(value) and holds(value)):
                raise InputError(f"The constant {name} must be a number {wording}, not {value!r}.")
        return replace(self, **{name: float(value) for name, value in given.items()})


_FRACTION = ("between 0 and 1", lambda value: 0 < value < 1)
_NOT_NEGATIVE = ("of at least 0", lambda value: value >= 0)
_RANGES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "theta": ("above 1", lambda value: value > 1),
    "w": ("of at least 1", lambda value: value >= 1),
    "m": _NOT_NEGATIVE,
    "eta": ("above 0", lambda value: value > 0),
    "delta": _FRACTION,
    "sigma": _FRACTION,
    "shrink": _FRACTION,
    "epsilon": _NOT_NEGATIVE,
    "powell_restart": _NOT_NEGATIVE,
}
