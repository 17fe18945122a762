"""Build a method from the names of a rule and a line search, and check its constants."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import cast

from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.solver.constants import DEFAULT_CONSTANTS, RULE_CONSTANTS, Constants
from portfolio_cg.solver.rules import RULES, Hybrid, NamedRule
from portfolio_cg.solver.searches import LINE_SEARCHES, Search
from portfolio_cg.solver.step import Rule, Step

_MOST_PAIRS = 1000
_SIGMA_WITH_MEMORY = 0.9  # the unit step is then usually right, so the search should take it


@dataclass(frozen=True, slots=True)
class Method:
    """Everything that decides the iterates. Build one with `make_method`."""

    name: str
    line_search: str
    rule: Rule
    search: Search
    constants: Constants
    # The papers' suites turn these two around, to run a method as it was published.
    safeguarded: bool = True
    unit_first_step: bool = False
    memory: int = 0


def make_method(
    method: str | Rule = "msmss",
    line_search: str = "exact",
    constants: Mapping[str, float] | None = None,
    memory: int = 0,
) -> Method:
    """Resolve a rule's name, `hybrid:a,b` or a user's function, with a search and constants."""
    name, rule, powell_restart = _resolve_rule(method)
    search = str(line_search).strip().lower()
    if search not in LINE_SEARCHES:
        raise InputError(
            f"Unknown line search '{line_search}'. {suggestion(line_search, LINE_SEARCHES)}"
        )
    if (
        isinstance(memory, bool)
        or not isinstance(memory, Integral)
        or not 0 <= memory <= _MOST_PAIRS
    ):
        raise InputError(
            f"{option('memory')} must be a whole number from 0 to {_MOST_PAIRS:,}, such as 20, not "
            f"{memory!r}."
        )
    chosen = Constants(powell_restart=powell_restart)
    if memory and search.endswith("wolfe"):
        chosen = chosen.updated({"sigma": _SIGMA_WITH_MEMORY})
    if constants is not None:
        if not isinstance(constants, Mapping):
            raise InputError("Give the constants by name, as in constants={'sigma': 0.01}.")
        chosen = chosen.updated(constants, own_rule=callable(method))
    if search.endswith("wolfe") and chosen.delta >= chosen.sigma:
        raise InputError(
            f"A Wolfe search needs delta below sigma, but delta is {chosen.delta:g} and sigma "
            f"is {chosen.sigma:g}. Lower delta or raise sigma."
        )
    return Method(name, search, rule, LINE_SEARCHES[search].find, chosen, memory=int(memory))


def make_methods(
    rules: Sequence[str | Rule],
    line_search: str,
    constants: Mapping[str, float],
    memory: int = 0,
    reserved: Iterable[str] = (),
) -> list[Method]:
    """A method for each rule of a comparison, where `all` stands for every named rule.

    A user's rule is renamed if a named rule, an earlier rule or `reserved` has its name.
    """
    taken, methods = {*RULES, *reserved}, {}
    has_own_rule = any(map(callable, rules))
    for rule in (rule for each in rules for rule in (RULES if each == "all" else [each])):
        given = read_by(rule, constants) if has_own_rule and not callable(rule) else constants
        method = make_method(rule, line_search, given, memory)
        if callable(rule):
            method = replace(method, name=_unused(method.name, taken))
            taken.add(method.name)
        methods[method.name] = method
    return list(methods.values())


def labelled(names: Iterable[str], labels: Mapping[str, str]) -> dict[str, str]:
    """The label of each method that runs: the one given for it, or else its name."""
    shown = {name: name for name in names}
    for name, label in labels.items():
        if name not in shown:
            raise InputError(f"No method '{name}' runs, to be labelled. {suggestion(name, shown)}")
        shown[name] = str(label).strip()
    if len({*shown.values()} - {""}) < len(shown):
        raise InputError("Give each method a label that is not empty, and is no other method's.")
    return shown


def rules_in(name: str) -> list[str]:
    """The rules that a name stands for: itself, or the two of a hybrid."""
    return "".join(name.lower().split()).removeprefix("hybrid:").split(",")


def read_by(name: str, constants: Mapping[str, float]) -> dict[str, float]:
    """The constants without those that are meant for other rules."""
    return {
        key: value
        for key, value in constants.items()
        if key in DEFAULT_CONSTANTS and RULE_CONSTANTS.get(key) in (None, *rules_in(str(name)))
    }


def _unused(name: str, taken: set[str]) -> str:
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}-{count}"
    return candidate


def _resolve_rule(method: str | Rule) -> tuple[str, Rule, float]:
    """The rule's name, its function, and its own Powell restart."""
    if callable(method):
        return getattr(method, "__name__", type(method).__name__), method, 0.0
    name = "".join(str(method).lower().split())
    if name.partition(":")[0] != "hybrid":
        named = _look_up(name)
        return name, named.beta, named.powell_restart
    pair = name.partition(":")[2].split(",")
    if len(pair) != 2:
        raise InputError(f"'{method}' must name two rules, as in hybrid:hs,dy.")
    return name, Hybrid(*map(_beta_of, pair)), 0.0


def _beta_of(name: str) -> Callable[[Step], float]:
    named = _look_up(name)
    if named.gives_direction:
        raise InputError(f"A hybrid blends two betas, and {name} has none. Name another rule.")
    return cast(Callable[[Step], float], named.beta)


def _look_up(name: str) -> NamedRule:
    if name not in RULES:
        raise InputError(f"Unknown method '{name}'. {suggestion(name, RULES)}")
    return RULES[name]
