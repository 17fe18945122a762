"""Define each suite: its problems, methods, searches, constants, stop rule and printed counts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from portfolio_cg.bench import cutest, problems
from portfolio_cg.bench.problems import SuiteProblem, read_table
from portfolio_cg.solver import RULES, SEARCH_CONSTANTS, Stop, make_method


class Printed(NamedTuple):
    """A paper's counts for one run. None marks a failure, or a figure that it does not give."""

    iterations: int | None
    evaluations: int | None = None


# By problem number, method and line search.
PrintedCounts = dict[tuple[int, str, str], Printed]


@dataclass(frozen=True)
class Suite:
    """A list of problems, with the settings under which they run.

    `as_published` runs a method without safeguards and from a first trial step of 1. `remarks`
    holds notes on a method, which are shown when it has run.
    """

    name: str
    title: str
    problems: Callable[[], list[SuiteProblem]]
    methods: tuple[str, ...]
    line_searches: tuple[str, ...]
    stop: Stop
    constants: Mapping[str, float] = field(default_factory=dict)
    printed: Callable[[], PrintedCounts] = dict
    as_published: bool = True
    remark: str = ""
    remarks: Mapping[str, str] = field(default_factory=dict)
    memory: int = 0

    def search_constants(self, search: str) -> dict[str, float]:
        """The constants that a line search reads, with their values in this suite."""
        given = {name: self.constants[name] for name in SEARCH_CONSTANTS if name in self.constants}
        values = make_method(line_search=search, constants=given, memory=self.memory).constants
        return {
            name: getattr(values, name)
            for name, searches in SEARCH_CONSTANTS.items()
            if search in searches
        }


def general_suite(
    name: str,
    title: str,
    listed: Callable[[], list[SuiteProblem]],
    seconds: float = math.inf,
    remark: str = "",
) -> Suite:
    """A suite that follows no paper, and so runs with the settings of `minimize`."""
    stop = Stop(gtol=1e-6, maxiter=10_000, seconds=seconds)
    methods, searches = ("msmss", "hz", "prp+"), ("strong-wolfe",)
    return Suite(name, title, listed, methods, searches, stop, as_published=False, remark=remark)


def _count(cell: str) -> int | None:
    return int(cell) if cell else None


def _malik_counts() -> PrintedCounts:
    return {
        (int(row["problem"]), row["method"].lower(), row["line_search"]): Printed(
            _count(row["iterations"])
        )
        for row in read_table("malik2021_iterations.csv")
    }


def _hfg_counts() -> PrintedCounts:
    numbers = {(problem.function, problem.n): problem.number for problem in problems.hfg_problems()}
    return {
        (numbers[row["function"], int(row["n"])], row["method"].lower(), "strong-wolfe"): Printed(
            _count(row["iterations"]), _count(row["evaluations"])
        )
        for row in read_table("hfg_counts.csv")
    }


_ASSUMED = "The starts are the standard ones, since the suite's paper gives none."
_SUITES = (
    Suite(
        name="msmss",
        title="Malik et al. 2021",
        problems=problems.malik_problems,
        methods=("msmss", "rmil", "fr", "cd", "dy", "wyl", "nprp"),
        line_searches=("exact", "strong-wolfe"),
        stop=Stop(gtol=1e-6, maxiter=10_000),
        constants={"delta": 1e-4, "sigma": 1e-3},
        printed=_malik_counts,
        remarks={"wyl": "The paper's WYL counts do not appear to come from its WYL formula."},
    ),
    Suite(
        name="hz-star",
        title="Alhawarat and Salleh 2017",
        problems=problems.hz_star_problems,
        methods=("hz-star", "nprp", "dprp"),
        line_searches=("weak-wolfe",),
        stop=Stop(gtol=1e-6, maxiter=10_000),
        constants={"delta": 1e-3, "sigma": 0.1, "theta": 2, "w": 2},
        remark=_ASSUMED,
    ),
    Suite(
        name="clcs",
        title="The CLCS paper",
        problems=problems.clcs_problems,
        methods=("clcs", "lscdcc", "hcg"),
        line_searches=("strong-wolfe",),
        stop=Stop(gtol=1e-4, maxiter=10_000, max_norm=True, seconds=500),
        constants={"delta": 1e-4, "sigma": 1e-3},
    ),
    Suite(
        name="hfg",
        title="The HFG paper",
        problems=problems.hfg_problems,
        methods=("mmwu", "rmar", "hfg"),
        line_searches=("strong-wolfe",),
        stop=Stop(gtol=1e-6, maxiter=10_000),
        constants={"delta": 1e-3, "sigma": 0.9},
        printed=_hfg_counts,
        remark=_ASSUMED,
    ),
    Suite(
        name="portfolio",
        title="Seeded minimum-variance problems",
        problems=problems.portfolio_problems,
        methods=tuple(RULES),
        line_searches=("exact",),
        stop=Stop(gtol=1e-6, maxiter=10_000),
        as_published=False,
        remark="One covariance product counts as one evaluation of f and one of g.",
    ),
)
SUITES = {suite.name: suite for suite in _SUITES}
_S2MPJ = "CUTEst's unconstrained problems at their default sizes in S2MPJ"
CUTEST_SUITES = {
    "cutest": general_suite("cutest", "CUTEst", cutest.cutest_problems, 60, f"{_S2MPJ}."),
    "cutest-small": general_suite(
        "cutest-small",
        "CUTEst's small problems",
        cutest.small_cutest_problems,
        remark=f"{_S2MPJ}, where n is at most {cutest.SMALL_N} and the problem's file is under "
        f"{cutest.SMALL_BYTES:,} bytes.",
    ),
}
