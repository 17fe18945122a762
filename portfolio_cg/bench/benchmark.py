"""Run a suite: plan the tasks, reuse what a journal holds, and execute the rest."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portfolio_cg.bench.comparison import Comparison, PaperTotals, compare
from portfolio_cg.bench.journal import Journal
from portfolio_cg.bench.peers import load_peer
from portfolio_cg.bench.plan import (
    ProblemChoice,
    SuiteChoice,
    as_run,
    changed_stop,
    chosen_suites,
    tasks_of,
)
from portfolio_cg.bench.run import Run, execute
from portfolio_cg.bench.suites import SUITES, Suite
from portfolio_cg.display import Displayable, table_of
from portfolio_cg.entry import entry_point
from portfolio_cg.errors import counted
from portfolio_cg.parallel import run_tasks
from portfolio_cg.provenance import Recorded
from portfolio_cg.solver import Rule, labelled, make_method

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Benchmark(Displayable, Recorded):
    """The runs of a suite, as `run_suite` gives them.

    Attributes:
        runs: Each run, in the order of suite, problem and solver, with the fields of `to_frame`.
            `seconds` is CPU time, and `gradient_norm` is in the norm of the stop rule.
        constants: The constants that replaced the suite's own.
        labels: The name that tables and profiles show for each method.
        reused: How many runs came from the journal.
        warnings: Warnings of gradients that seem wrong, and of rules that were often unusable.

    Example:
        >>> benchmark = pcg.bench.run_suite(problems="25-26", methods="fr", line_searches="exact")
        >>> benchmark.to_frame()["iterations"].tolist()
        [2, 2]
    """

    runs: Sequence[Run] = field(repr=False)
    constants: Mapping[str, float]  # those that replaced a suite's own
    reused: int
    labels: Mapping[str, str] = field(default_factory=dict)
    _suites: Mapping[str, Suite] = field(default_factory=SUITES.copy, repr=False, compare=False)

    def summary(self) -> list[dict[str, object]]:
        """A dictionary for each suite, line search and method, with its totals.

        The plain totals cover the problems that it `solved`. Those under `common_` cover the ones
        that all methods solved under the search `compared_under`. Those under `paper_` are any that
        the paper printed, and `paper_close` counts the runs within 2 iterations or 10% of those.
        """
        return [row for comparison in comparisons(self) for row in _summary_rows(comparison)]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of gradients that seem wrong, and of rules whose answers were often unusable."""
        found = (warning for each in comparisons(self) for warning in each.warnings())
        return tuple(dict.fromkeys(found))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each run, with its problem, its method, its counts and the `reason` it ended.

        `seconds` is CPU time, and `gradient_norm` is in the norm of the stop rule. At
        `unusable_steps` of the iterations the rule was undefined or not downhill.
        """
        names = [each.name for each in fields(Run)]
        return table_of({name: [getattr(run, name) for run in self.runs] for name in names}, "run")

    def _heading(self) -> str:
        solved = sum(run.converged for run in self.runs)
        return f"{solved:,} of {counted(len(self.runs), 'run')} solved"

    def _figures(self) -> Mapping[Any, Any]:
        return {}

    def _tables(self) -> Iterator[tuple[str, "pd.DataFrame"]]:
        rows = self.summary()
        shown = ("method", "suite", "line_search", "problems", "solved", "iterations", "seconds")
        table = table_of({name: [row[name] for row in rows] for name in shown}, None)
        yield "", table.set_index("method")


def comparisons(benchmark: Benchmark) -> list[Comparison]:
    """One for each suite and line search, under the settings and labels of the run."""
    return compare(benchmark.runs, benchmark._suites, benchmark.labels)


def _summary_rows(comparison: Comparison) -> Iterable[dict[str, object]]:
    for score in comparison.scores:
        paper = asdict(score.paper) if score.paper else dict.fromkeys(PaperTotals.__annotations__)
        yield {
            "suite": comparison.suite.name,
            "method": score.method,
            "line_search": score.line_search,
            "compared_under": comparison.line_search,
            "problems": comparison.problems,
            "solved": score.solved,
            **asdict(score.totals),
            "common_problems": comparison.common_problems,
            **{f"common_{name}": total for name, total in asdict(score.common).items()},
            **{f"paper_{name}": total for name, total in paper.items()},
        }


@entry_point
def run_suite(
    suite: SuiteChoice = "msmss",
    *,
    methods: str | Rule | Iterable[str | Rule] = (),
    line_searches: str | Iterable[str] = (),
    constants: Mapping[str, float] | None = None,
    memory: int = 0,
    problems: ProblemChoice = None,
    max_n: int | None = None,
    gtol: float | None = None,
    norm: str | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    peers: bool = False,
    labels: Mapping[str, str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Benchmark:
    """Run CG methods on a suite of problems, with the suite's own settings unless you give others.

    Args:
        suite: A suite's name, "all", a Python file with a list `problems`, or a list of `Problem`.
        methods: The rules, by name or as functions. "all" stands for every named rule.
        line_searches: The names of the line searches.
        constants: Constants of the rules and searches, by name.
        memory: The number of past steps that precondition every rule. The search and the constants
            are then those of `minimize`.
        problems: The problems to run, as numbers and names or as text such as "1-10,booth".
        max_n: The most variables that a problem may have.
        gtol: The gradient norm at which a run counts as solved.
        norm: That norm: "2" or "max".
        max_iter: The most iterations that a run may take.
        max_seconds: The most CPU seconds that a run may take.
        peers: Whether to add SciPy's CG and L-BFGS-B, and CG_DESCENT if it is installed.
        labels: Names to show in tables and profiles, by method.
        jobs: The number of processes, or -1 for one on each core.
        scheduler: The address of a Dask cluster to run on.
        resume: A folder that keeps each finished run, so that a later call does not repeat it.
        progress: A function of the numbers of runs done and in all, called as runs finish.

    Returns:
        The `Benchmark`.

    Example:
        >>> benchmark = pcg.bench.run_suite("msmss", methods=["msmss", "fr"], problems="25-30")
        >>> [row["solved"] for row in benchmark.summary()]
        [6, 6, 6, 6]
    """
    rules = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    searches = [line_searches] if isinstance(line_searches, str) else list(line_searches)
    changed = dict(constants or {})
    memory = make_method(memory=memory).memory  # checked, before the peers are named after it
    suites = [
        as_run(each, changed_stop(each.stop, gtol, norm, max_iter, max_seconds), changed, memory)
        for each in chosen_suites(suite, problems, max_n)
    ]
    tasks = [task for each in suites for task in tasks_of(each, rules, searches, peers)]
    shown = labelled((task.name for task in tasks), labels or {})
    changed |= {"memory": memory} if memory else {}
    for name in {task.solver for task in tasks if isinstance(task.solver, str)}:
        load_peer(name)  # its own BLAS must be loaded before the threads are limited

    journal = None if resume is None else Journal(Path(resume))
    found = (journal.find(task) if journal else None for task in tasks)
    runs = {position: run for position, run in enumerate(found) if run is not None}
    pending = [position for position in range(len(tasks)) if position not in runs]
    reused = len(runs)
    work = [tasks[position] for position in pending]
    for index, run in run_tasks(execute, work, jobs=jobs, scheduler=scheduler):
        runs[pending[index]] = run
        if journal:
            journal.add(work[index], run)
        if progress:
            progress(len(runs), len(tasks))
    ordered = [runs[position] for position in range(len(tasks))]
    return Benchmark(ordered, changed, reused, shown, {each.name: each for each in suites})


@entry_point
def list_problems(
    suite: SuiteChoice = "msmss", *, problems: ProblemChoice = None, max_n: int | None = None
) -> "pd.DataFrame":
    """List a suite's problems without running them.

    Args:
        suite, problems, max_n: As for `run_suite`.

    Returns:
        A frame with each problem's `suite`, its number as `problem`, its `function` and its size
        `n`.

    Example:
        >>> pcg.bench.list_problems("msmss", problems="booth")["problem"].tolist()
        [55, 56]
    """
    rows = problem_rows(chosen_suites(suite, problems, max_n))
    return table_of({key: [row[key] for row in rows] for key in rows[0]}, None)


def problem_rows(suites: Sequence[Suite]) -> list[dict[str, object]]:
    return [
        {"suite": suite.name, "problem": each.number, "function": each.function, "n": each.n}
        for suite in suites
        for each in suite.problems()
    ]
