"""Load CUTEst's unconstrained problems from the S2MPJ collection in the optiprofiler package.

S2MPJ is Gratton and Toint's translation of CUTEst into Python. Its files are run directly.
Importing optiprofiler would take seconds in each process, and its wrapper computes the value twice
when the gradient is wanted too.
"""

import csv
import importlib.metadata
import importlib.util
import math
import runpy
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.problems import Instance, SuiteProblem
from portfolio_cg.errors import InputError

# A longer file is mostly a table of data, and takes far longer to evaluate.
SMALL_N, SMALL_BYTES = 50, 20_000


@dataclass(frozen=True)
class CutestProblem(SuiteProblem):
    version: str  # of optiprofiler, so that a journal does not serve another's runs

    def build(self) -> Instance:
        return _loaded(self.function)

    def first_values(self, count: int) -> list[float]:
        return []  # the start is CUTEst's own, and loading some problems takes half a minute


def cutest_problems() -> list[SuiteProblem]:
    """Each problem at its default size, in the order of the names."""
    with (_collection() / "probinfo_python.csv").open(encoding="utf-8") as file:
        sizes = {
            row["problem_name"]: int(row["dim"])
            for row in csv.DictReader(file)
            if (row["ptype"], row["isfeasibility"]) == ("u", "0")
        }
    version = importlib.metadata.version("optiprofiler")
    return [
        CutestProblem(number, name, sizes[name], "", version)
        for number, name in enumerate(sorted(sizes), 1)
    ]


def small_cutest_problems() -> list[SuiteProblem]:
    """The problems with few variables and a short file. They keep their numbers."""
    return [
        problem
        for problem in cutest_problems()
        if problem.n <= SMALL_N and _source(problem.function).stat().st_size < SMALL_BYTES
    ]


def _collection() -> Path:
    package = importlib.util.find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise InputError(
            "CUTEst's problems need the extra cutest, which is not installed. Install it with "
            "`pip install 'optiprofiler>=2,<3'`."
        )
    folder = Path(package.origin).parent / "problem_libs" / "s2mpj"
    if not (folder / "probinfo_python.csv").is_file():
        raise InputError(
            "This version of optiprofiler keeps CUTEst's problems elsewhere. Install another with "
            "`pip install 'optiprofiler>=2,<3'`."
        )
    return folder


def _source(name: str) -> Path:
    return _collection() / "src" / "python_problems" / f"{name}.py"


@lru_cache(maxsize=1)
def _loaded(name: str) -> Instance:
    library = str(_collection() / "src")  # each problem imports s2mpjlib from here
    if library not in sys.path:
        sys.path.append(library)
    problem = runpy.run_path(str(_source(name)))[name]()

    def evaluate(x: Floats) -> tuple[float, Floats]:
        try:
            value, gradient = problem.fgx(x)
        except ArithmeticError:
            return math.inf, np.full_like(x, math.nan)
        return np.asarray(value, float).item(), np.asarray(gradient, float).ravel()

    return Instance(evaluate, np.asarray(problem.x0, float).ravel())
