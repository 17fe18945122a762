"""The flags that choose a rule, a line search and their constants."""

import dataclasses
import importlib
import runpy
import sys
from pathlib import Path
from typing import Annotated, Any

from portfolio_cg.cli.options import flag
from portfolio_cg.errors import InputError, suggestion
from portfolio_cg.qp import DEFAULT_MAX_ITER, DEFAULT_TOL, SolverOptions, make_settings
from portfolio_cg.solver import LINE_SEARCHES, RULES, Rule

METHOD_HELP = f"{', '.join(RULES)}, hybrid:a,b, or your own as file.py:function."
LINE_SEARCH_HELP = f"{', '.join(LINE_SEARCHES)}."


_PANEL = "Constants (see portfolio-cg methods)"


@dataclasses.dataclass(frozen=True)
class Constants:
    """A constant left out keeps the default of the method or of the suite."""

    theta: Annotated[float | None, flag(_PANEL, "X", "Of hz-star; above 1.")] = None
    w: Annotated[float | None, flag(_PANEL, "X", "Of dprp; at least 1.")] = None
    m: Annotated[float | None, flag(_PANEL, "X", "Of mls-star; at least 0.")] = None
    eta: Annotated[float | None, flag(_PANEL, "X", "Of hz; above 0.")] = None
    delta: Annotated[float | None, flag(_PANEL, "X", "A line search's decrease constant.")] = None
    sigma: Annotated[float | None, flag(_PANEL, "X", "A line search's curvature constant.")] = None
    shrink: Annotated[
        float | None, flag(_PANEL, "X", "The Armijo searches' backtracking factor.")
    ] = None
    epsilon: Annotated[
        float | None, flag(_PANEL, "X", "The rise that approximate-wolfe allows.")
    ] = None
    powell_restart: Annotated[
        float | None, flag(_PANEL, "X", "Restart when |g.h| >= X g.g; 0 is never.")
    ] = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclasses.dataclass(frozen=True)
class SolverFlags:
    method: Annotated[str, flag("Solver", "NAME", METHOD_HELP)] = "msmss"
    line_search: Annotated[str, flag("Solver", "NAME", LINE_SEARCH_HELP)] = "exact"
    elimination: Annotated[str, flag("Solver", "NAME", "orthogonal, or last as in the paper.")] = (
        "orthogonal"
    )
    preconditioner: Annotated[str, flag("Solver", "NAME", "auto or none.")] = "auto"
    tol: Annotated[float, flag("Solver", "X", "A subproblem's relative residual.")] = DEFAULT_TOL
    max_iter: Annotated[int, flag("Solver", "N", "CG iterations a subproblem.")] = DEFAULT_MAX_ITER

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
    names = _run(source)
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
