"""Compare `minimize`, with its defaults, against SciPy and CG_DESCENT on the suites' problems.

    python scripts/bench_minimize.py                      # the 98 problems of Malik et al.
    python scripts/bench_minimize.py hz-star clcs hfg --max-n 10000 --repeats 1
    python scripts/bench_minimize.py cutest-small --max-iter 2000 --repeats 1

Every solver stops at a gradient 2-norm of 1e-6, on one BLAS thread. Those with jac=True pay for
the value and the gradient at every call; the rest ask one counter for them separately. Evaluations
and CPU time are totals over all the problems, failures included. The rows with memory keep 20
pairs and use jac=True. The ratios to L-BFGS-B, which keeps as many, count evaluations on the
problems that both solve: in total, as a geometric mean, and as that mean over even-numbered ones.
The results are in docs/evidence/papers.md.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from portfolio_cg.bench.peers import Counter, installed_peers, load_peer, run_peer
from portfolio_cg.bench.problems import Instance
from portfolio_cg.bench.suites import CUTEST_SUITES, SUITES
from portfolio_cg.solver import Result, minimize
from portfolio_cg.solver.loop import Stop

PAIRS = 20
RIVAL, QUASI_NEWTON = "scipy-cg", f"l-bfgs-b-{PAIRS}"
NAMED = SUITES | CUTEST_SUITES
Solver = Callable[[Instance], Result]


def ours(instance: Instance, apart: bool = False, **options) -> Result:
    counter = Counter(instance)
    fun, jac = (counter.value, counter.gradient) if apart else (instance.evaluate, True)
    return minimize(fun, instance.x0, jac=jac, **options)


def all_solvers(rules: list[str], maxiter: int) -> dict[str, Solver]:
    limited = partial(ours, maxiter=maxiter)
    solvers = {"ours, jac=True": limited, "ours, jac apart": partial(limited, apart=True)}
    for rule in rules:
        beta = (lambda _: 0.0) if rule == "zero" else rule
        solvers[f"memory, {rule}"] = partial(limited, method=beta, memory=PAIRS)
    for name in installed_peers(PAIRS):
        if name not in ("l-bfgs-b", "cg-descent-11"):  # these run with as many pairs as ours
            load_peer(name)
            solvers[name] = partial(run_peer, name, stop=Stop(gtol=1e-6, maxiter=maxiter))
    return solvers


def measure(solver: Solver, instance: Instance) -> tuple[bool, int, float]:
    began = time.thread_time()
    result = solver(instance)
    return result.success, result.nfev + result.njev, time.thread_time() - began


def compare(suite: str, solvers: dict[str, Solver], max_n: int, repeats: int) -> None:
    problems = [problem for problem in NAMED[suite].problems() if problem.n <= max_n]
    # Solvers take turns on each problem, so that a busy moment slows them all alike.
    figures = np.array(
        [
            [[measure(solver, instance) for solver in solvers.values()] for _ in range(repeats)]
            for instance in (problem.build() for problem in problems)
        ]
    ).min(axis=1)
    solved, evaluations, seconds = (dict(zip(solvers, each, strict=True)) for each in figures.T)
    even = np.array([problem.number % 2 == 0 for problem in problems])

    print(f"\n{suite}: {len(problems)} problems; ratios to {QUASI_NEWTON}, and of time to {RIVAL}")
    print(f"{'':16} solved      f + g   both  total   mean   even  worse    CPU s   time")
    for name in solvers:
        both = solved[name] * solved[QUASI_NEWTON] > 0
        these, theirs = evaluations[name][both], evaluations[QUASI_NEWTON][both]
        logs = np.log(these / theirs)
        print(
            f"{name:16}{solved[name].sum():7.0f}{evaluations[name].sum():11,.0f}{both.sum():7}"
            f"{these.sum() / theirs.sum():7.2f}{np.exp(logs.mean()):7.2f}"
            f"{np.exp(logs[even[both]].mean()):7.2f}{(logs > 0).sum():7}"
            f"{seconds[name].sum():9.2f}{seconds[name].sum() / seconds[RIVAL].sum():7.2f}",
            flush=True,
        )
    for name in (name for name in solvers if name.startswith("memory")):
        for other in (other for other in solvers if other.endswith(f"-{PAIRS}")):
            lost = [problems[k].function for k in np.flatnonzero(solved[name] < solved[other])]
            print(f"Solved by {other} and not by {name}: {', '.join(lost) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default="msmss", choices=NAMED)
    parser.add_argument("--max-n", type=int, default=100_000)
    parser.add_argument("--max-iter", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3, help="keep the least time of so many")
    parser.add_argument(
        "--rules", nargs="+", default=["msmss"], help="for memory; zero is beta = 0"
    )
    arguments = parser.parse_args()
    suites = [arguments.suites] if isinstance(arguments.suites, str) else arguments.suites
    solvers = all_solvers(arguments.rules, arguments.max_iter)
    with threadpool_limits(1), np.errstate(all="ignore"):
        for suite in suites:
            compare(suite, solvers, arguments.max_n, arguments.repeats)


if __name__ == "__main__":
    main()
