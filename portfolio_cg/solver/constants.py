"""The constants of the rules and line searches, and the range of each."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

from portfolio_cg.errors import InputError, at_command_line, option, suggestion

# The constants that belong to one named rule, and that rule.
RULE_CONSTANTS = {
    "theta": "hz-star",
    "w": "dprp",
    "m": "mls-star",
    "eta": "hz",
    "dai_liao_t": "dai-liao",
}


@dataclass(frozen=True, slots=True)
class Constants:
    """The values of the constants. Each is read by the rules or searches whose formula names it.

    The constants of a user's own rule are read as attributes too.
    """

    theta: float = 2.0
    w: float = 2.0
    m: float = 1.0
    eta: float = 0.01
    delta: float = 1e-4
    sigma: float = 0.1
    shrink: float = 0.5
    epsilon: float = 1e-6
    powell_restart: float = 0.0
    dai_liao_t: float = 0.1
    _own: tuple[tuple[str, float], ...] = field(default=(), repr=False)

    def __getattr__(self, name: str) -> float:
        for own, value in self._own:
            if own == name:
                return value
        how = option("constant", f"{name}=1") if at_command_line() else f"constants={{'{name}': 1}}"
        raise AttributeError(f"the constant '{name}' has no value. Give it one, as in {how}")

    def updated(self, given: Mapping[str, float], own_rule: bool = False) -> "Constants":
        """These constants with some replaced, each checked against its range.

        A user's own rule may add constants, and may give a named rule's constant any value.
        """
        for name, value in given.items():
            if own_rule and (name in RULE_CONSTANTS or _is_free_name(name)):
                wording, holds = _FINITE
            elif name in _RANGES:
                wording, holds = _RANGES[name]
            else:
                raise InputError(f"Unknown constant '{name}'. {suggestion(name, _RANGES)}")
            if not (isinstance(value, Real) and math.isfinite(value) and holds(value)):
                raise InputError(f"The constant {name} must be a number {wording}, not {value!r}.")
        values = {name: float(value) for name, value in given.items()}
        own = tuple((name, values.pop(name)) for name in given if name not in _RANGES)
        return replace(self, **values, _own=own + self._own)


def _is_free_name(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier() and not hasattr(Constants, name)


_Range = tuple[str, Callable[[float], bool]]
_FINITE: _Range = ("that is finite", math.isfinite)
_FRACTION = ("between 0 and 1", lambda value: 0 < value < 1)
_NOT_NEGATIVE = ("of at least 0", lambda value: value >= 0)
_RANGES: dict[str, _Range] = {
    "theta": ("above 1", lambda value: value > 1),
    "w": ("of at least 1", lambda value: value >= 1),
    "m": _NOT_NEGATIVE,
    "eta": ("above 0", lambda value: value > 0),
    "delta": _FRACTION,
    "sigma": _FRACTION,
    "shrink": _FRACTION,
    "epsilon": _NOT_NEGATIVE,
    "powell_restart": _NOT_NEGATIVE,
    "dai_liao_t": _NOT_NEGATIVE,
}
DEFAULT_CONSTANTS: dict[str, float] = {name: getattr(Constants(), name) for name in _RANGES}
