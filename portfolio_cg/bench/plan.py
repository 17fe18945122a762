"""Turn a user's choices into a list of tasks, and check them all before any work starts."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path

from portfolio_cg.bench.own import Problem, own_problems, problems_in_file
from portfolio_cg.bench.peers import PEERS, installed_peers
from portfolio_cg.bench.problems import SuiteProblem
from portfolio_cg.bench.run import Task
from portfolio_cg.bench.suites import CUTEST_SUITES, SUITES, Suite, general_suite
from portfolio_cg.errors import InputError, option, suggestion
from portfolio_cg.solver import Method, Rule, Stop, make_methods

SuiteChoice = str | os.PathLike[str] | Sequence[Problem]
ProblemChoice = str | Iterable[int | str] | None
_NORMS = ("2", "max")


def chosen_suites(suite: SuiteChoice, problems: ProblemChoice, max_n: int | None) -> list[Suite]:
    """The suites, each cut down to the chosen problems."""
    listed = [(each, each.problems()) for each in _suites(suite)]
    every = [problem for _, some in listed for problem in some]
    wanted = _problem_test(problems, every)
    smallest = min(problem.n for problem in every if wanted(problem))
    if max_n is not None and max_n < smallest:
        raise InputError(
            f"No chosen problem has n of at most {max_n}. Raise that limit to {smallest:,} or more."
        )
    kept = (
        (each, [p for p in some if wanted(p) and (max_n is None or p.n <= max_n)])
        for each, some in listed
    )
    return [replace(each, problems=some.copy) for each, some in kept if some]


def _suites(suite: SuiteChoice) -> list[Suite]:
    if not isinstance(suite, str | os.PathLike):
        return [general_suite("own", "Your problems", own_problems(suite).copy)]
    text, named = os.fspath(suite), SUITES | CUTEST_SUITES
    if text.endswith(".py"):
        path = Path(text)
        return [general_suite(path.stem, f"Suite {path.stem}", problems_in_file(text).copy)]
    if text.lower() == "all":
        return list(SUITES.values())
    if text.lower() not in named:
        raise InputError(f"Unknown suite '{text}'. {suggestion(text, [*named, 'all', 'FILE.py'])}")
    return [named[text.lower()]]


def _problem_test(
    choice: ProblemChoice, problems: Sequence[SuiteProblem]
) -> Callable[[SuiteProblem], bool]:
    """A test for the problems in a list of numbers, ranges and names, such as `1-10,35,booth`."""
    if choice is None:
        return lambda problem: True
    is_list = isinstance(choice, Iterable) and not isinstance(choice, str)
    known = {problem.function.casefold(): problem.function for problem in problems}
    present = {problem.number for problem in problems}
    numbers: set[int] = set()
    names = set()
    for part in map(str.strip, (",".join(map(str, choice)) if is_list else str(choice)).split(",")):
        match = re.fullmatch(r"(\d{1,9})\s*(?:-\s*(\d{1,9}))?", part)
        low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if 1 <= low <= high <= max(present) and not present.isdisjoint(range(low, high + 1)):
            numbers.update(range(low, high + 1))
        elif part.casefold() in known:
            names.add(part.casefold())
        elif part[:1].isalpha():
            raise InputError(f"No problem is named '{part}'. {suggestion(part, known.values())}")
        else:
            raise InputError(
                f"Cannot choose the problems '{part}'. Give names, or the suite's numbers or "
                f"rising ranges between 1 and {max(present)}, as in 1-10,15."
            )
    return lambda problem: problem.number in numbers or problem.function.casefold() in names


def changed_stop(
    stop: Stop,
    gtol: float | None,
    norm: str | None,
    max_iter: int | None,
    max_seconds: float | None,
) -> Stop:
    """The stop rule, with each part that is given replaced."""
    for name, value in (("gtol", gtol), ("max_seconds", max_seconds)):
        if not (value is None or (isinstance(value, Real) and value > 0)):
            raise InputError(f"{option(name)} must be a number above 0, not {value!r}.")
    if gtol == math.inf:
        raise InputError(f"{option('gtol')} must be finite, such as 1e-6.")
    if not (max_iter is None or (isinstance(max_iter, Integral) and 1 <= max_iter < 2**31)):
        raise InputError(
            f"{option('max_iter')} must be a whole number from 1 to two billion, not {max_iter!r}."
        )
    if norm is not None and str(norm) not in _NORMS:
        raise InputError(f"Unknown norm '{norm}'. {suggestion(norm, _NORMS)}")
    return Stop(
        gtol=float(gtol or stop.gtol),
        maxiter=int(max_iter or stop.maxiter),
        max_norm=stop.max_norm if norm is None else norm == "max",
        seconds=float(max_seconds or stop.seconds),
    )


def as_run(suite: Suite, stop: Stop, constants: Mapping[str, float], memory: int) -> Suite:
    """The suite under the user's settings."""
    if stop != suite.stop or memory:  # the paper's counts are for its own stop rule and methods
        suite = replace(suite, stop=stop, printed=dict)
    if memory:  # a method is then no longer a paper's, so it runs with the settings of `minimize`
        suite = replace(suite, constants={}, line_searches=("strong-wolfe",), as_published=False)
    return replace(suite, constants={**suite.constants, **constants}, memory=memory)


def tasks_of(
    suite: Suite, rules: Sequence[str | Rule], line_searches: Sequence[str], peers: bool
) -> list[Task]:
    for rule in rules:
        if isinstance(rule, str) and rule in PEERS:
            raise InputError(f"'{rule}' is a peer, not a rule. Ask for the peers instead.")
    peer_names = installed_peers(suite.memory)
    methods = {
        (method.name, method.line_search): (
            replace(method, safeguarded=False, unit_first_step=True)
            if suite.as_published
            else method
        )
        for search in line_searches or suite.line_searches
        for method in make_methods(
            rules or suite.methods, search, suite.constants, suite.memory, [*PEERS, *peer_names]
        )
    }
    solvers: list[Method | str] = [*methods.values(), *(peer_names if peers else ())]
    return [
        Task(suite.name, problem, solver, suite.stop)
        for problem in suite.problems()
        for solver in solvers
    ]
