"""Check and hold the user's solver options."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral, Real
from typing import TypedDict

from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.qp.elimination import ELIMINATIONS
from portfolio_cg.solver import Method, Rule, make_method

PRECONDITIONERS = ("auto", "none")
DEFAULT_RULE = "msmss"
DEFAULT_TOL = 1e-12
DEFAULT_MAX_ITER = 100_000
MOST_EFFORT = 1_000  # of a search among names, where an effort of one takes seconds

_named_method = lru_cache(make_method)


class SolverOptions(TypedDict, total=False):
    """The solver's arguments of `optimize`, for the functions that call it many times."""

    method: str | Rule | None
    line_search: str
    constants: Mapping[str, float] | None
    elimination: str
    preconditioner: str
    tol: float
    max_iter: int


@dataclass(frozen=True)
class Settings:
    """The checked solver options.

    `named` says that the user chose the method, which then iterates unaided if it can.
    """

    method: Method
    elimination: str
    preconditioner: str
    tol: float
    max_iter: int
    named: bool = False


def make_settings(
    *,
    method: str | Rule | None = None,
    line_search: str = "exact",
    constants: Mapping[str, float] | None = None,
    elimination: str = "orthogonal",
    preconditioner: str = "auto",
    tol: float = DEFAULT_TOL,
    max_iter: int = DEFAULT_MAX_ITER,
) -> Settings:
    for what, name, known in (
        ("elimination", elimination, ELIMINATIONS),
        ("preconditioner", preconditioner, PRECONDITIONERS),
    ):
        if name not in known:
            raise InputError(f"Unknown {what} '{name}'. {suggestion(name, known)}")
    if not (isinstance(tol, Real) and 0 < tol < 1):
        raise InputError(
            f"{option('tol')} must lie between 0 and 1, such as {DEFAULT_TOL:g}, not {tol}."
        )
    if not (isinstance(max_iter, Integral) and max_iter >= 1):
        raise InputError(f"{option('max_iter')} must be a whole number from 1, not {max_iter}.")
    rule = DEFAULT_RULE if method is None else method
    if isinstance(rule, str) and isinstance(line_search, str) and constants is None:
        chosen = _named_method(rule, line_search)
    else:
        chosen = make_method(rule, line_search, constants)
    named = method is not None or chosen.line_search != "exact"
    return Settings(chosen, elimination, preconditioner, tol, max_iter, named)
