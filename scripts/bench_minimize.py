"""Compare `minimize`, with its defaults, against SciPy and CG_DESCENT on the papers' problems.

    python scripts/bench_minimize.py                      # the 98 problems of Malik et al.
    python scripts/bench_minimize.py hz-star clcs hfg --max-n 10000 --repeats 1

Every solver stops at a gradient 2-norm of 1e-6 or 10,000 iterations, on one BLAS thread. Those with
jac=True pay for both at every call; the rest ask one counter for values and gradients
separately. Evaluations and CPU time are totals over all the problems, failures included.
The ratio to L-BFGS-B counts evaluations on the problems that both solve. The rows with memory keep
20 pairs and use jac=True.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from portfolio_cg.bench.peers import Counter, installed_peers, load_peer, run_peer
from portfolio_cg.bench.problems import Instance
from portfolio_cg.bench.suites import SUITES
from portfolio_cg.solver import Result, minimize
from portfolio_cg.solver.loop import Stop

RIVAL = "scipy-cg"
PAIRS = 20
Solver = Callable[[Instance], Result]


def ours_apart(instance: Instance) -> Result:
    counter = Counter(instance)
    return minimize(counter.value, instance.x0, jac=counter.gradient)


def with_memory(instance: Instance, rule: str) -> Result:
    beta = (lambda _: 0.0) if rule == "zero" else rule
    return minimize(instance.evaluate, instance.x0, method=beta, memory=PAIRS)


def all_solvers(rules: list[str]) -> dict[str, Solver]:
    solvers: dict[str, Solver] = {
        "ours, jac=True": lambda instance: minimize(instance.evaluate, instance.x0),
        "ours, jac apart": ours_apart,
    }
    solvers |= {f"memory, {rule}": partial(with_memory, rule=rule) for rule in rules}
    for name in installed_peers():
        load_peer(name)
        solvers[name] = partial(run_peer, name, stop=Stop(gtol=1e-6, maxiter=10_000))
    return solvers


def measure(solver: Solver, instance: Instance) -> tuple[bool, int, float]:
    began = time.thread_time()
    result = solver(instance)
    return result.success, result.nfev + result.njev, time.thread_time() - began


def compare(suite: str, solvers: dict[str, Solver], max_n: int, repeats: int) -> None:
    instances = [problem.build() for problem in SUITES[suite].problems() if problem.n <= max_n]
    # Solvers take turns on each problem, so that a busy moment slows them all alike.
    figures = np.array(
        [
            [[measure(solver, instance) for solver in solvers.values()] for _ in range(repeats)]
            for instance in instances
        ]
    ).min(axis=1)
    solved, evaluations, seconds = figures.sum(axis=0).T
    rival = list(solvers).index(RIVAL)
    quasi_newton = figures[:, [list(solvers).index("l-bfgs-b")]]
    both = figures[:, :, 0] * quasi_newton[:, :, 0]
    ratio = (both * figures[:, :, 1]).sum(axis=0) / (both * quasi_newton[:, :, 1]).sum(axis=0)

    print(f"\n{suite}: {len(instances)} problems")
    print(f"{'':16}{'solved':>7}{'f + g':>11}{'/ l-bfgs-b':>11}{'CPU s':>9}{'/ ' + RIVAL:>12}")
    for k, name in enumerate(solvers):
        print(
            f"{name:16}{solved[k]:7.0f}{evaluations[k]:11,.0f}{ratio[k]:11.2f}"
            f"{seconds[k]:9.2f}{seconds[k] / seconds[rival]:12.2f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default="msmss", choices=SUITES)
    parser.add_argument("--max-n", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3, help="keep the least time of so many")
    parser.add_argument(
        "--rules", nargs="+", default=["msmss"], help="for memory; zero is beta = 0"
    )
    arguments = parser.parse_args()
    suites = [arguments.suites] if isinstance(arguments.suites, str) else arguments.suites
    solvers = all_solvers(arguments.rules)
    with threadpool_limits(1), np.errstate(all="ignore"):
        for suite in suites:
            compare(suite, solvers, arguments.max_n, arguments.repeats)


if __name__ == "__main__":
    main()
