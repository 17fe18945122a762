"""From a user's choices to the list of tasks, with every choice checked before any work starts."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from portfolio_cg.bench.peers import PEERS, installed_peers
from portfolio_cg.bench.problems import Problem
from portfolio_cg.bench.run import Task
from portfolio_cg.bench.suites import SUITES, Suite
from portfolio_cg.errors import InputError, suggestion
from portfolio_cg.solver import RULES, Method, Rule, make_method


def plan(
    suite: str,
    rules: Sequence[str | Rule],
    line_searches: Sequence[str],
    constants: Mapping[str, float],
    problems: str | Iterable[int] | None,
    max_n: int | None,
    peers: bool,
    memory: int,
) -> list[Task]:
    suites = _suites(suite)
    listed = {each.name: each.problems() for each in suites}
    wanted = _numbers(problems, max(map(len, listed.values())))
    tasks: list[Task] = []
    for each in suites:
        solvers: list[Method | str] = [*_methods(each, rules, line_searches, constants, memory)]
        solvers += installed_peers() if peers else []
        tasks += [
            Task(each.name, problem, solver, each.stop)
            for problem in listed[each.name]
            if wanted(problem) and (max_n is None or problem.n <= max_n)
            for solver in solvers
        ]
    if not tasks:
        smallest = min(p.n for some in listed.values() for p in some if wanted(p))
        raise InputError(
            f"No chosen problem has n of at most {max_n}. Raise that limit to {smallest:,} or more."
        )
    return tasks


def _suites(name: str) -> list[Suite]:
    folded = str(name).lower()
    if folded == "all":
        return list(SUITES.values())
    if folded not in SUITES:
        raise InputError(f"Unknown suite '{name}'. {suggestion(name, [*SUITES, 'all'])}")
    return [SUITES[folded]]


def _numbers(problems: str | Iterable[int] | None, last: int) -> Callable[[Problem], bool]:
    """A test for the problems in a list such as `1-10,35`."""
    if problems is None:
        return lambda problem: True
    text = ",".join(map(str, problems)) if _is_list(problems) else str(problems)
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)
        low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= low <= high <= last:
            raise InputError(
                f"Cannot choose the problems '{part.strip()}'. Give numbers or rising ranges "
                f"between 1 and {last}, as in 1-10,15."
            )
        numbers.update(range(low, high + 1))
    return lambda problem: problem.number in numbers


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _methods(
    suite: Suite,
    rules: Sequence[str | Rule],
    line_searches: Sequence[str],
    constants: Mapping[str, float],
    memory: int,
) -> list[Method]:
    """With memory a method is no longer a paper's, so it runs with the settings of `minimize`."""
    papers_own = {} if memory else suite.constants
    chosen = [
        rule for each in rules or suite.methods for rule in (RULES if each == "all" else [each])
    ]
    methods: dict[tuple[str, str], Method] = {}
    for search in line_searches or (["strong-wolfe"] if memory else suite.line_searches):
        own_names = {*RULES, *PEERS}
        for rule in chosen:
            if isinstance(rule, str) and rule in PEERS:
                raise InputError(f"'{rule}' is a peer, not a rule. Ask for the peers instead.")
            method = make_method(rule, search, {**papers_own, **constants}, memory)
            if callable(rule):
                method = replace(method, name=_unused(method.name, own_names))
                own_names.add(method.name)
            if suite.as_published and not memory:
                method = replace(method, safeguarded=False, unit_first_step=True)
            methods[method.name, method.line_search] = method
    return list(methods.values())


def _unused(name: str, taken: set[str]) -> str:
    """A user's rule must not share its rows, or a paper's figures, with another of its name."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}-{count}"
    return candidate
