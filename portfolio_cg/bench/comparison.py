"""Compare the solvers of one suite under one line search: totals and performance profiles."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.problems import SuiteProblem
from portfolio_cg.bench.run import PEER_SEARCH, Run
from portfolio_cg.bench.suites import SUITES, PrintedCounts, Suite
from portfolio_cg.solver import unusable_rule_warnings

# Each cost of a run, and the least that it counts as in a ratio.
COSTS = {"iterations": 1, "f_evaluations": 1, "g_evaluations": 1, "seconds": 1e-6}


@dataclass(frozen=True)
class Totals:
    iterations: int
    f_evaluations: int
    g_evaluations: int
    seconds: float


@dataclass(frozen=True)
class PaperTotals:
    """A paper's figures for the problems that were run.

    `close` counts those that both solved, in iterations within max(2, 10%) of the paper's.
    """

    solved: int
    iterations: int
    evaluations: int | None
    close: int


@dataclass(frozen=True)
class Score:
    """One solver's runs and totals in a comparison.

    `totals` covers the problems that this solver solved, and `common` those that all solved.
    """

    method: str
    label: str
    line_search: str
    runs: Sequence[Run]
    solved: int
    totals: Totals
    common: Totals
    paper: PaperTotals | None

    def warnings(self) -> list[str]:
        """A warning if the rule was often unusable, over all runs, solved or not."""
        unusable = sum(run.unusable_steps for run in self.runs)
        name = f"{self.label}, with the {self.line_search} search,"
        return unusable_rule_warnings(name, unusable, sum(run.iterations for run in self.runs))


@dataclass(frozen=True)
class Comparison:
    """The scores of a suite's solvers under one line search.

    The peers, which have searches of their own, join every comparison of their suite.
    """

    suite: Suite
    line_search: str
    problems: int
    common_problems: int
    scores: Sequence[Score]

    @property
    def peers(self) -> list[Score]:
        return [score for score in self.scores if score.line_search == PEER_SEARCH]

    def costs(self, *names: str) -> dict[str, Floats]:
        """By label, the sum of these costs on each problem. It is infinite where the run failed."""

        def cost(run: Run) -> float:
            total: float = sum(max(getattr(run, name), COSTS[name]) for name in names)
            return total if run.converged else np.inf

        return {score.label: np.array([*map(cost, score.runs)], float) for score in self.scores}

    def warnings(self) -> list[str]:
        parts: list[SuiteProblem | Score] = [*self.suite.problems(), *self.scores]
        return [warning for part in parts for warning in part.warnings()]

    def ratios(self, cost: str) -> dict[str, Floats]:
        """Dolan and Moré's ratios: each run's cost over the least on its problem.

        A solver's profile at tau is the share of its ratios that are at most tau.
        """
        costs = self.costs(cost)
        least = np.min(list(costs.values()), axis=0)
        return {label: row / np.where(np.isfinite(least), least, 1) for label, row in costs.items()}


def compare(
    runs: Sequence[Run], suites: Mapping[str, Suite] = SUITES, labels: Mapping[str, str] = {}
) -> list[Comparison]:
    """Group runs in which every solver of a suite met the same problems in the same order."""
    comparisons = []
    for name, search in dict.fromkeys((run.suite, run.line_search) for run in runs):
        if search == PEER_SEARCH:
            continue
        by_method: dict[str, list[Run]] = {}
        for run in runs:
            if run.suite == name and run.line_search in (search, PEER_SEARCH):
                by_method.setdefault(run.method, []).append(run)
        comparisons.append(_comparison(suites[name], search, by_method, labels))
    return comparisons


def _comparison(
    suite: Suite, search: str, by_method: Mapping[str, list[Run]], labels: Mapping[str, str]
) -> Comparison:
    by_problem = list(zip(*by_method.values(), strict=True))
    common = {runs[0].problem for runs in by_problem if all(run.converged for run in runs)}
    printed = suite.printed()
    scores = [
        Score(
            method=method,
            label=labels.get(method, method),
            line_search=runs[0].line_search,
            runs=runs,
            solved=sum(run.converged for run in runs),
            totals=_totals(run for run in runs if run.converged),
            common=_totals(run for run in runs if run.problem in common),
            paper=_paper_totals(runs, printed),
        )
        for method, runs in by_method.items()
    ]
    return Comparison(suite, search, len(by_problem), len(common), scores)


def _totals(runs: Iterable[Run]) -> Totals:
    counted = list(runs)
    return Totals(**{cost: sum(getattr(run, cost) for run in counted) for cost in COSTS})


def _paper_totals(runs: Sequence[Run], printed: PrintedCounts) -> PaperTotals | None:
    solved = iterations = close = 0
    evaluations = None
    for run in runs:
        paper = printed.get((run.problem, run.method, run.line_search))
        if paper is None:
            return None
        if paper.iterations is None:
            continue
        solved += 1
        iterations += paper.iterations
        gap = abs(run.iterations - paper.iterations)
        close += run.converged and gap <= max(2, paper.iterations / 10)
        if paper.evaluations is not None:
            evaluations = (evaluations or 0) + paper.evaluations
    return PaperTotals(solved, iterations, evaluations, close)
