"""List the problems of each suite. A problem is a small description, built only where it runs."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from portfolio_cg.arrays import Floats
from portfolio_cg.bench.functions import FUNCTIONS, start_point
from portfolio_cg.files import bundled_path


class Instance(NamedTuple):
    """A function with its start. A quadratic also has its Hessian's `product`."""

    evaluate: Callable[[Floats], tuple[float, Floats]]
    x0: Floats
    product: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class SuiteProblem:
    """A suite's problem. `number` counts from 1, and `start` is a pattern for `start_point`."""

    number: int
    function: str
    n: int
    start: str

    @property
    def reusable(self) -> bool:
        """Whether the fields tell when a journal's run of it is out of date."""
        return True

    def warnings(self) -> list[str]:
        """Reasons to distrust the runs on it."""
        return []

    def first_values(self, count: int) -> list[float]:
        """The start's first entries, for the list of problems."""
        return list(start_point(self.start, self.n)[:count])

    def build(self) -> Instance:
        return Instance(FUNCTIONS[self.function].evaluate, start_point(self.start, self.n))


@dataclass(frozen=True)
class PortfolioProblem(SuiteProblem):
    """Half the variance of the weights `1/n + x - mean(x)`, which always sum to one.

    The covariance has log-uniform eigenvalues from 1 to `condition`, and the largest belongs to
    a market on which every asset loads. It is scaled so that the first gradient has norm 1.
    """

    condition: float

    def build(self) -> Instance:
        random = np.random.default_rng(self.number)
        eigenvalues = self.condition ** np.concatenate(([1, 0], random.random(self.n - 2)))
        mirror = random.uniform(0.5, 1.5, self.n)
        mirror[0] += np.linalg.norm(mirror)  # so that it reflects the first axis onto the market
        mirror *= np.sqrt(2) / np.linalg.norm(mirror)

        def reflected(v: Floats) -> Floats:
            return v - float(mirror.dot(v)) * mirror

        def covariance(w: Floats) -> Floats:
            return reflected(eigenvalues * reflected(w))

        def centred(v: Floats) -> Floats:
            return v - float(v.sum()) / self.n

        def evaluate(x: Floats) -> tuple[float, Floats]:
            weights = 1 / self.n + centred(x)
            risks = covariance(weights)
            return weights.dot(risks) / 2, centred(risks)

        x0 = start_point(self.start, self.n)
        eigenvalues /= np.linalg.norm(evaluate(x0)[1])
        return Instance(evaluate, x0, lambda d: centred(covariance(centred(d))))


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of one of the papers' tables in `data/`."""
    return list(csv.DictReader(bundled_path(name).read_text(encoding="utf-8").splitlines()))


def _from_standard_starts(*groups: tuple[str, Sequence[int]]) -> list[SuiteProblem]:
    """Each function of a group, given as words, at each of the group's sizes."""
    sized: Iterable[tuple[str, int]] = (
        (name, n) for names, sizes in groups for name in names.split() for n in sizes
    )
    return [SuiteProblem(k, name, n, FUNCTIONS[name].start) for k, (name, n) in enumerate(sized, 1)]


def malik_problems() -> list[SuiteProblem]:
    return [
        SuiteProblem(int(row["problem"]), row["function"], int(row["n"]), row["start"])
        for row in read_table("malik2021_problems.csv")
    ]


def hz_star_problems() -> list[SuiteProblem]:
    return _from_standard_starts(
        (
            "ext-white-holst ext-rosenbrock ext-beale ext-himmelblau ext-denschnb shallow nondia "
            "nondia dqdrtic raydan-1 ext-tridiagonal-1 gen-quartic diagonal-4 quadratic-qf2 "
            "diagonal-2 sum-squares",  # the paper has two rows for nondia
            (500, 1000, 5000, 10_000),
        ),
        ("dixmaana dixmaanb dixmaanc", (1500, 3000, 6000, 9000)),
        ("perturbed-quadratic", (500, 1000, 5000)),
        ("ext-cliff", (10, 20, 30, 40)),
        ("ext-powell", (4,)),
        ("six-hump-camel three-hump-camel booth zettl", (2,)),
    )


def clcs_problems() -> list[SuiteProblem]:
    functions = (
        "ext-white-holst ext-rosenbrock ext-freudenstein-roth ext-beale raydan-1 "
        "ext-tridiagonal-1 diagonal-4 ext-himmelblau ext-powell fletchcr ext-powell nonscomp "
        "ext-denschnb ext-qp1 hager ext-maratos shallow gen-quartic quadratic-qf2 "
        "gen-tridiagonal-1 gen-tridiagonal-2 power quadratic-qf1 ext-qp2 ext-penalty"
    )
    sizes = (100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
    return _from_standard_starts((functions, sizes))


def hfg_problems() -> list[SuiteProblem]:
    functions = (
        "ext-beale biggsb1 cosine ext-white-holst ext-denschnb ext-denschnf diagonal-1 diagonal-3 "
        "diagonal-4 dixmaana dixmaane dixmaani dqdrtic ext-ep1 ext-cliff ext-himmelblau "
        "ext-tridiagonal-2 ext-wood hager ext-helical ext-miele nond osp ext-powell-3 ext-powell "
        "wood"
    )
    return _from_standard_starts((functions, (1000, 5000, 10_000)))


def portfolio_problems() -> list[SuiteProblem]:
    shapes = [(n, power) for n in (10, 100, 1000, 10_000) for power in (1, 2, 3, 4)]
    return [
        PortfolioProblem(number, f"variance-1e{power}", n, "0", 10.0**power)
        for number, (n, power) in enumerate(shapes, 1)
    ]
