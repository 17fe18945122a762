"""Run a suite: plan the tasks, reuse what a journal holds, and execute the rest."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from portfolio_cg.bench.comparison import Comparison, PaperTotals, compare
from portfolio_cg.bench.journal import Journal
from portfolio_cg.bench.peers import load_peer
from portfolio_cg.bench.plan import plan
from portfolio_cg.bench.run import Run, execute
from portfolio_cg.parallel import run_tasks
from portfolio_cg.solver import Rule


@dataclass(frozen=True)
class Benchmark:
    """Every run, in the order of suite, problem and solver. `reused` of them were resumed."""

    runs: Sequence[Run] = field(repr=False)
    constants: Mapping[str, float]  # those that replaced a suite's own
    reused: int

    def summary(self) -> list[dict[str, object]]:
        """A row for each suite, line search and method, as in the command's JSON."""
        return [row for comparison in compare(self.runs) for row in _summary_rows(comparison)]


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


def run_suite(
    suite: str = "msmss",
    *,
    methods: str | Rule | Iterable[str | Rule] = (),
    line_searches: str | Iterable[str] = (),
    constants: Mapping[str, float] | None = None,
    memory: int = 0,
    problems: str | Iterable[int] | None = None,
    max_n: int | None = None,
    peers: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Benchmark:
    """Run a suite, or `all`, with its paper's methods, searches and constants unless given.

    `methods` are names or a user's own rules. `problems` is a list of numbers, or text such as
    `1-10,35`. The folder `resume` keeps each finished run, and a later call does not repeat it.
    `memory` preconditions every method as in `minimize`, whose search and constants then apply.
    `progress(done, total)` is called as runs finish.
    """
    rules = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    searches = [line_searches] if isinstance(line_searches, str) else list(line_searches)
    changed = dict(constants or {})
    tasks = plan(suite, rules, searches, changed, problems, max_n, peers, memory)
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
    return Benchmark([runs[position] for position in range(len(tasks))], changed, reused)
