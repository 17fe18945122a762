"""The flags that choose a rule, a line search and their constants."""

import dataclasses
import importlib
import runpy
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from portfolio_cg.cli.options import flag
from portfolio_cg.cli.shell.paths import at_home
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.qp import DEFAULT_MAX_ITER, DEFAULT_TOL, SolverOptions, make_settings
from portfolio_cg.solver import LINE_SEARCHES, RULES, Rule

METHODS = f"{', '.join(RULES)}, hybrid:a,b, or your own as file.py:function"
SEARCHES = ", ".join(LINE_SEARCHES)

# Who reads each constant. One that is not listed, such as the Powell restart, applies to all.
_RULES_USING = {"theta": ["hz-star"], "w": ["dprp"], "m": ["mls-star"], "eta": ["hz"]}
_SEARCHES_USING = {
    "delta": [name for name in LINE_SEARCHES if name != "exact"],
    "sigma": [name for name in LINE_SEARCHES if name not in ("exact", "armijo")],
    "shrink": ["armijo", "dai-armijo"],
    "epsilon": ["approximate-wolfe"],
}


def _constant(meaning: str) -> Any:
    return typer.Option(metavar="X", help=meaning, rich_help_panel="Constants", hidden=True)


@dataclasses.dataclass(frozen=True)
class Constants:
    """A constant left out keeps the default of the method or of the suite."""

    theta: Annotated[float | None, _constant("Weigh |g.d| in hz-star by X, above 1.")] = None
    w: Annotated[float | None, _constant("Weigh |g.d| in dprp by X, at least 1.")] = None
    m: Annotated[float | None, _constant("Weigh |g.d| in mls-star by X, at least 0.")] = None
    eta: Annotated[float | None, _constant("Set the floor of hz by X, above 0.")] = None
    delta: Annotated[float | None, _constant("Set a line search's decrease constant.")] = None
    sigma: Annotated[float | None, _constant("Set a line search's curvature constant.")] = None
    shrink: Annotated[float | None, _constant("Backtrack by X in the Armijo searches.")] = None
    epsilon: Annotated[float | None, _constant("Allow this rise in approximate-wolfe.")] = None
    powell_restart: Annotated[
        float | None, _constant("Restart when |g.h| >= X g.g, or never if X is 0.")
    ] = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def ignored_by(self, methods: Iterable[str], searches: Iterable[str]) -> tuple[str, ...]:
        """A warning for each given constant that none of these rules and searches reads."""
        rules = {
            rule
            for method in methods
            for rule in "".join(method.lower().split()).removeprefix("hybrid:").split(",")
        }
        if not rules <= RULES.keys():  # a user's own rule may read any constant
            return ()
        choices = (
            ("method", _RULES_USING, rules),
            ("line_search", _SEARCHES_USING, {search.strip().lower() for search in searches}),
        )
        return tuple(
            f"{option(name)} is ignored by the chosen {choice.replace('_', ' ')}: it applies only "
            f"to {option(choice)} {' or '.join(users[name])}."
            for name in self.given()
            for choice, users, chosen in choices
            if name in users and chosen.isdisjoint(users[name])
        )


def _solver(metavar: str, meaning: str) -> Any:
    return flag("Solver", metavar, meaning)


@dataclasses.dataclass(frozen=True)
class SolverFlags:
    method: Annotated[
        str, _solver("NAME", "Use this CG rule; `portfolio-cg methods` lists rules and constants.")
    ] = "msmss"
    line_search: Annotated[str, _solver("NAME", f"Use this search: {SEARCHES}.")] = "exact"
    elimination: Annotated[
        str, _solver("NAME", "Remove the budget by orthogonal, or by last as the paper does.")
    ] = "orthogonal"
    preconditioner: Annotated[str, _solver("NAME", "Precondition by auto or none.")] = "auto"
    tol: Annotated[float, _solver("X", "End a subproblem at this relative residual.")] = DEFAULT_TOL
    max_iter: Annotated[int, _solver("N", "Allow a subproblem N iterations.")] = DEFAULT_MAX_ITER

    def warnings(self, constants: Constants) -> tuple[str, ...]:
        return constants.ignored_by([self.method], [self.line_search])

    def given(self, constants: Constants) -> SolverOptions:
        options = SolverOptions(
            method=load_rule(self.method),
            line_search=self.line_search,
            constants=constants.given(),
            elimination=self.elimination,
            preconditioner=self.preconditioner,
            tol=self.tol,
            max_iter=self.max_iter,
        )
        make_settings(**options)  # refuse a mistyped name before any download
        return options


def load_rule(text: str) -> str | Rule:
    """The function that `file.py:function` or `module:function` names; any other text as it is."""
    source, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"Name the rule in the file too, as in {text}:my_rule.")
    if not source or source.strip().lower() == "hybrid":
        return text
    names = _run(at_home(source))
    rule: Rule | None = names.get(name)
    if rule is None:
        functions = [key for key, value in names.items() if callable(value)]
        advice = suggestion(name, functions) if functions else "It defines no function."
        raise InputError(f"{source} has no rule '{name}'. {advice}")
    if not callable(rule):
        raise InputError(f"'{name}' in {source} is not a function. A rule maps a Step to beta.")
    return rule


def _run(source: str) -> dict[str, Any]:
    """The names that a user's file or module defines."""
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"There is no file {source} to read a rule from. Check the path.")
    try:
        if is_file:
            # Under no importable name, so the rule travels to other processes by value.
            return runpy.run_path(source, run_name="<rule>")
        sys.path.append(str(Path.cwd()))  # a console script, unlike `python -m`, leaves it out
        return vars(importlib.import_module(source))
    except Exception as error:
        raise InputError(
            f"Cannot load a rule from {source}: {type(error).__name__}: {error}. "
            "Give file.py:function or module:function, with code that runs."
        ) from error
