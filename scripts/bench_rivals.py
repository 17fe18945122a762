"""Time long-only `optimize` against nncg, the fastest rival, on a ready covariance.

    python scripts/bench_rivals.py [--data FOLDER] [--full]

nncg is called in each way that rivals.py lists, on one thread, and its least CPU time counts. The
case with sector limits runs against PIQP, since nncg takes none. --full adds fast-minimum-variance,
PIQP, DAQP, PyPortfolioOpt and skfolio, each in a fresh process, with its peak memory and its error.
The results are in docs/evidence/speed.md.
"""

from functools import partial

import numpy as np
import scipy.linalg  # noqa: F401  (loaded early, so that the limit on threads reaches its BLAS)
from common import (
    SECTORS,
    in_fresh_process,
    index_tracking_returns,
    median_time,
    nasdaq_returns,
    parser,
    peak_megabytes,
    quickest,
    simulated_returns,
    styled_returns,
)
from rivals import RIVALS, Case
from threadpoolctl import threadpool_limits

import portfolio_cg as pcg

OURS = "portfolio-cg"
MOST_DENSE = 5000  # a dense matrix of 20,000 assets takes 3.2 GB
CASES = {
    "real-82": nasdaq_returns,
    "500x260": lambda _: simulated_returns(500, 260),
    "real-457": index_tracking_returns,
    "2000x260": lambda _: simulated_returns(2000, 260),
    "2000x1260": lambda _: simulated_returns(2000, 1260),
    "20000x260": lambda _: simulated_returns(20_000, 260),
    "styles-2000x260": lambda _: styled_returns(2000, 260),
    "styles-5000x260": lambda _: styled_returns(5000, 260),
    "styles-20000x260": lambda _: styled_returns(20_000, 260),
    "30-styles-5000x260": lambda _: styled_returns(5000, 260, styles=30),
    "independent": lambda _: np.random.default_rng(0).normal(0, 0.03, (260, 2000)),
    "independent-uneven": lambda _: np.random.default_rng(0).normal(
        0, np.linspace(0.02, 0.04, 2000), (260, 2000)
    ),
    "sectors": lambda _: simulated_returns(2000, 260),
}


def build(name, data):
    returns = CASES[name](data)
    model = pcg.estimate(returns=returns, estimator="ledoit-wolf")
    if name != "sectors":
        return Case(returns, model.shrinkage), model, pcg.Limits(long_only=True)
    sectors = np.arange(returns.shape[1]) % SECTORS == np.arange(SECTORS)[:, None]
    groups = {
        f"sector{k}": {"assets": np.flatnonzero(members).tolist(), "min": 0.08, "max": 0.11}
        for k, members in enumerate(sectors)
    }
    case = Case(returns, model.shrinkage, 0.02, 1.0 * sectors, (0.08, 0.11))
    return case, model, pcg.Limits(long_only=True, max_weight=case.cap, groups=groups)


def measure(name, solver, data):
    case, model, limits = build(name, data)
    if solver == OURS:
        call = partial(pcg.optimize, model, limits)
    else:
        del model
        call = RIVALS[solver].prepare(case)
    seconds, answer = median_time(call)
    if seconds < 5:  # BLAS threads slow some solvers down, so each gets the better setting
        with threadpool_limits(1):
            seconds = min(seconds, median_time(call)[0])
    return seconds, peak_megabytes(), np.asarray(answer.weights if solver == OURS else answer)


def compare(name, data, only, patience):
    case = build(name, data)[0]
    solvers = [OURS] + [
        label
        for label, rival in RIVALS.items()
        if (rival.takes_limits or not case.cap)
        and (case.n <= MOST_DENSE or not rival.dense)
        and (not only or label.split()[0] in only)
    ]
    print(f"\n{name}: {case.n:,} assets, {case.periods:,} returns")
    print(f"{'':24}{'ms':>10}{'peak MB':>9}{'variance':>11}{'weight gap':>12}{'breach':>9}")
    factor, times = case.factor(), {}
    for solver in solvers:
        result = in_fresh_process(measure, name, solver, data, patience=patience)
        if result is None:
            print(f"{solver:24}{f'over {patience} s':>10}")
            continue
        times[solver], megabytes, weights = result
        variance = np.sum((factor @ weights) ** 2) + case.shrinkage * weights @ weights
        if solver == OURS:
            our_weights, our_variance = weights, variance
        totals = case.sectors @ weights
        misses = np.r_[abs(weights.sum() - 1), -weights, weights - case.upper]
        print(
            f"{solver:24}{1000 * times[solver]:10.2f}{megabytes:9.0f}"
            f"{variance / our_variance - 1:+11.0e}{np.abs(weights - our_weights).max():12.0e}"
            f"{np.r_[misses, case.low - totals, totals - case.high].max():9.0e}",
            flush=True,
        )
    ours = times.pop(OURS)
    fastest = min(times, key=times.get)
    print(f"Fastest rival: {fastest}, at {times[fastest] / ours:.1f} times our time")


def race(name, data, only):
    """One line: our time, and the fastest of the rivals that take this case."""
    case, model, limits = build(name, data)
    chosen = only or ["PIQP" if case.cap else "nncg"]
    calls = {
        label: rival.prepare(case)
        for label, rival in RIVALS.items()
        if label.split()[0] in chosen
        and (rival.takes_limits or not case.cap)
        and (case.n <= MOST_DENSE / 2 or not rival.dense)
    }
    (ours, *theirs), (best, *answers) = quickest(
        [partial(pcg.optimize, model, limits), *calls.values()]
    )
    k, weights = int(np.argmin(theirs)), best.weights.to_numpy()
    print(
        f"{name:20}{np.count_nonzero(weights):6}{1000 * ours:9.2f}{1000 * theirs[k]:10.2f}"
        f"{theirs[k] / ours:7.1f}{np.abs(answers[k] - weights).max():12.0e}  {list(calls)[k]}",
        flush=True,
    )


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--case", action="append", choices=CASES)
    arguments.add_argument("--rival", action="append", help="the first word of its name")
    arguments.add_argument("--patience", type=int, default=60, help="seconds for each rival")
    arguments.add_argument("--full", action="store_true", help="every rival, which is slow")
    options = arguments.parse_args()
    names = [name for name in options.case or CASES if options.data or "real" not in name]
    if options.full:
        print("variance and weight gap are relative to ours; breach is the worst miss of a limit")
        for name in names:
            compare(name, options.data, options.rival, options.patience)
        return
    print(f"{'':20}{'held':>6}{'our ms':>9}{'rival ms':>10}{'lead':>7}{'weight gap':>12}  rival")
    with threadpool_limits(1):
        for name in names:
            race(name, options.data, options.rival)


if __name__ == "__main__":
    main()
