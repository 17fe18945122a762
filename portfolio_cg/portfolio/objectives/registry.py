"""Declare and register objectives, with their parameters and the figures that they report."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from portfolio_cg.arrays import Floats
from portfolio_cg.errors import InputError, listing, option
from portfolio_cg.market import Conventions
from portfolio_cg.portfolio import measures
from portfolio_cg.portfolio.solving import Finder, Task
from portfolio_cg.risk import RiskModel, operator_of


@dataclass(frozen=True)
class Parameter:
    """A value that an objective needs. It becomes a flag, and a keyword of the same `name`.

    `check` turns what the user gave into the value in `Task.parameters`, or raises InputError. One
    with no `default` is None unless it is given, and giving it chooses its objective.

    A parameter by asset has two more steps. `read(path, conventions, warnings)` gives the content
    of its file, and `align(value, assets, budget)` gives one number for each asset.
    """

    name: str
    meaning: str
    check: Callable[[Any], Any]
    default: str | None = None
    read: Callable[[str, Conventions, list[str]], Any] | None = None
    align: Callable[[Any, pd.Index, float], Floats] | None = None

    @cached_property
    def checked_default(self) -> Any:
        return None if self.default is None else self.check(self.default)


@dataclass(frozen=True)
class Measure:
    """The figure that an objective reports.

    `of(returns, task)` is its value for one series: the return over the index's, if `active`.
    A figure that comes from the estimate, and not from the history itself, is also
    `fitted(weights, task)`. `shown(value, periods_per_year)` is the number that a report prints
    under `title`, which is per `unit`, and is a percentage unless it is a `ratio`.
    """

    title: str
    unit: Literal["year", "period", ""]
    of: Callable[[Floats, Task], float]
    shown: Callable[[float, float], float] = lambda value, _: value
    fitted: Callable[[Floats, Task], float] | None = None
    active: bool = False
    ratio: bool = False


def annual_root(value: float, periods_per_year: float) -> float:
    return math.sqrt(value * periods_per_year)


VOLATILITY = Measure(
    "volatility", "year", lambda returns, _: measures.variance(returns), annual_root
)


@dataclass(frozen=True)
class Objective:
    """An objective: the function that solves it, and how commands and reports treat it.

    `kind` goes before the word portfolio in a heading, and `meaning` is for the help.

    `find` is given polyhedral limits and at most one cap on risk. If it `selects`, it may be given
    the limits on names in place of the cap. A `rule` is given only the budget. A `maximised` aim
    seeks the highest value, and any other the least.
    """

    find: Finder
    kind: str
    meaning: str
    measure: Measure = VOLATILITY
    parameters: tuple[Parameter, ...] = ()
    maximised: bool = False
    rule: bool = False
    selects: bool = False
    needs_history: bool = False
    uses_means: bool = False
    uses_cg: bool = True


OBJECTIVES: dict[str, Objective] = {}
PARAMETERS: dict[str, Parameter] = {}


def objective(name: str, *description: Any, **traits: Any) -> Callable[[Finder], Finder]:
    """Enter the decorated function in `OBJECTIVES`, with the other fields of an `Objective`."""

    def register(find: Finder) -> Finder:
        OBJECTIVES[name] = entry = Objective(find, *description, **traits)
        PARAMETERS.update({each.name: each for each in entry.parameters})
        return find

    return register


def volatilities(model: RiskModel) -> Floats:
    """The assets' volatilities, for a rule to divide by. Raises InputError if one is zero."""
    variances = operator_of(model).variances
    if not (variances > 0).all():
        raise InputError(
            f"{listing(model.assets[variances <= 0])} has no variance, so it can take no share of "
            f"the risk. Leave it out, and keep cash with {option('budget')}."
        )
    return np.sqrt(variances)
