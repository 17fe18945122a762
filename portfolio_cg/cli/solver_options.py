"""Declare the flags that choose a CG rule, a line search and their constants."""

import dataclasses
import inspect
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from portfolio_cg.cli.options import OUTPUT, flag
from portfolio_cg.cli.shell.paths import at_home
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.qp import (
    DEFAULT_MAX_ITER,
    DEFAULT_RULE,
    DEFAULT_TOL,
    SolverOptions,
    make_settings,
)
from portfolio_cg.solver import (
    DEFAULT_CONSTANTS,
    LINE_SEARCHES,
    RULE_CONSTANTS,
    RULES,
    SEARCH_CONSTANTS,
    Method,
    Rule,
    labelled,
    make_methods,
    read_by,
    rules_in,
)
from portfolio_cg.user_code import names_in

METHODS = f"{', '.join(RULES)}, hybrid:a,b, or your own as file.py:function"
SEARCHES = ", ".join(LINE_SEARCHES)


def _constant(meaning: str, metavar: str = "X") -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="Constants", hidden=True)


@dataclasses.dataclass(frozen=True)
class Constants:
    """A constant left out keeps the default of the method or of the suite."""

    theta: Annotated[float | None, _constant("Weigh |g.d| in hz-star by X, above 1.")] = None
    w: Annotated[float | None, _constant("Weigh |g.d| in dprp by X, at least 1.")] = None
    m: Annotated[float | None, _constant("Weigh |g.d| in mls-star by X, at least 0.")] = None
    eta: Annotated[float | None, _constant("Set the floor of hz by X, above 0.")] = None
    dai_liao_t: Annotated[float | None, _constant("Weigh g.s in dai-liao by X.")] = None
    delta: Annotated[float | None, _constant("Set a line search's decrease constant.")] = None
    sigma: Annotated[float | None, _constant("Set a line search's curvature constant.")] = None
    shrink: Annotated[float | None, _constant("Backtrack by X in the Armijo searches.")] = None
    epsilon: Annotated[float | None, _constant("Allow this rise in approximate-wolfe.")] = None
    powell_restart: Annotated[
        float | None, _constant("Restart when |g.h| >= X g.g, or never if X is 0.")
    ] = None
    constant: Annotated[
        list[str] | None,
        _constant("Set a constant, which your own rule reads as s.constants.NAME.", "NAME=X"),
    ] = None

    def given(self) -> dict[str, float]:
        values = {name: value for name, value in vars(self).items() if value is not None}
        for name, text in _assignments("--constant", values.pop("constant", ()), "mu=0.5").items():
            if name in values:
                raise InputError(f"Both --constant and {option(name)} set {name}. Drop one.")
            try:
                values[name] = float(text)
            except ValueError:
                raise InputError(f"The constant {name} must be a number, not '{text}'.") from None
        return values

    def ignored_by(self, methods: Iterable[str | Rule], searches: Iterable[str]) -> tuple[str, ...]:
        """A warning for each given constant that none of these rules and searches reads."""
        methods = list(methods)
        rules = {rule for each in methods if isinstance(each, str) for rule in rules_in(each)}
        own = [each for each in methods if callable(each)]
        unread = [name for name in self.given() if not any(_may_read(rule, name) for rule in own)]
        choices = (
            ("method", {name: [rule] for name, rule in RULE_CONSTANTS.items()}, rules),
            ("line_search", SEARCH_CONSTANTS, {search.strip().lower() for search in searches}),
        )
        mistyped = tuple(
            f"The constant {name} seems to have no effect: the file of your rule never names it, "
            "and nothing else reads it. Check its spelling."
            for name in unread
            if name not in DEFAULT_CONSTANTS
        )
        return mistyped + tuple(
            f"{option(name)} is ignored by the chosen {choice.replace('_', ' ')}: it applies only "
            f"to {option(choice)} {' or '.join(users[name])}."
            for name in unread
            for choice, users, chosen in choices
            if name in users and chosen.isdisjoint(users[name])
        )


def _may_read(rule: Rule, constant: str) -> bool:
    """Whether the file of a user's rule names the constant, or cannot be searched."""
    try:
        source = Path(inspect.getfile(inspect.unwrap(rule))).read_text(errors="replace")
    except (TypeError, OSError):
        return True
    return bool(re.search(rf"\b{re.escape(constant)}\b", source))


def _assignments(flag: str, texts: Iterable[str], example: str) -> dict[str, str]:
    """The values of a repeated flag of the form NAME=VALUE, by name."""
    values = {}
    for text in texts:
        name, equals, value = map(str.strip, text.partition("="))
        if not (name and equals) or name in values:
            raise InputError(f"Cannot use {flag} {text}. Give each name once, as in {example}.")
        values[name] = value
    return values


LabelOption = Annotated[
    list[str] | None,
    flag(OUTPUT, "NAME=TEXT", "Show a compared method as TEXT; repeat for more."),
]


def given_labels(texts: Iterable[str]) -> dict[str, str]:
    return _assignments("--label", texts, "hz=HZ")


def _solver(metavar: str, meaning: str) -> Any:
    return flag("Solver", metavar, meaning)


@dataclasses.dataclass(frozen=True)
class SolverFlags:
    method: Annotated[
        list[str] | None,
        _solver("NAME", "Let this CG rule do the iterating; `portfolio-cg methods` lists them."),
    ] = None
    line_search: Annotated[str, _solver("NAME", f"Use this search: {SEARCHES}.")] = "exact"
    elimination: Annotated[
        str, _solver("NAME", "Remove the budget by orthogonal, or by last as the paper does.")
    ] = "orthogonal"
    preconditioner: Annotated[str, _solver("NAME", "Precondition by auto or none.")] = "auto"
    tol: Annotated[float, _solver("X", "End a subproblem at this relative residual.")] = DEFAULT_TOL
    max_iter: Annotated[int, _solver("N", "Allow a subproblem N iterations.")] = DEFAULT_MAX_ITER

    def warnings(self, constants: Constants) -> tuple[str, ...]:
        return constants.ignored_by(self.rules or [DEFAULT_RULE], [self.line_search])

    @cached_property
    def rules(self) -> list[str | Rule]:
        return [load_rule(text) for text in self.method or ()]

    def compared(self, constants: Constants, labels: Iterable[str]) -> dict[str, Method]:
        """By label, the methods of --compare: those that were named, or with only one, all."""
        rules = self.rules if len(self.rules) > 1 else ["all", *self.rules]
        methods = make_methods(rules, self.line_search, constants.given())
        shown = labelled((method.name for method in methods), given_labels(labels))
        return {shown[method.name]: method for method in methods}

    def given(self, constants: Constants) -> SolverOptions:
        """The last rule that was named gives the weights."""
        rule, values = self.rules[-1] if self.rules else None, constants.given()
        if isinstance(rule, str) and any(map(callable, self.rules)):
            values = read_by(rule, values)
        options = SolverOptions(
            method=rule,
            line_search=self.line_search,
            constants=values,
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
    names = names_in(at_home(source), "a rule")
    rule: Rule | None = names.get(name)
    if rule is None:
        functions = [key for key, value in names.items() if callable(value)]
        advice = suggestion(name, functions) if functions else "It defines no function."
        raise InputError(f"{source} has no rule '{name}'. {advice}")
    if not callable(rule):
        raise InputError(f"'{name}' in {source} is not a function. A rule maps a Step to beta.")
    return rule
