"""Measure the search for at most K names: its time, its gap, and its gain over a shortcut.

    python scripts/bench_selection.py [--data FOLDER] [--effort N]

The shortcut keeps the K largest weights and solves again, with no least position. Times are CPU
seconds of the whole `pcg.optimize` call, the least of three. The results are in
docs/evidence/accuracy.md, and those for tracking in docs/evidence/risk.md.
"""

import time

import numpy as np
import pandas as pd
from common import SECTORS, index_tracking_returns, parser, simulated_returns

import portfolio_cg as pcg


def timed(model, limits, **goal):
    times = []
    for _ in range(3):
        begun = time.process_time()
        best = pcg.optimize(model, pcg.Limits(**limits), **goal)
        times.append(time.process_time() - begun)
    return min(times), best


def keeping_the_largest(model, limits, **goal):
    """Solve with no limit on names, then again on the largest weights. None if those cannot do."""
    others = {key: limits[key] for key in limits.keys() - {"max_assets", "min_position"}}
    weights = pcg.optimize(model, pcg.Limits(**others), **goal).weights.abs()
    dropped = weights.index.difference(weights.nlargest(limits["max_assets"]).index)
    zero = {asset: {"min": 0, "max": 0} for asset in dropped}
    try:
        return pcg.optimize(model, pcg.Limits(**others, assets=zero), **goal)
    except pcg.InfeasibleError:
        return None


def or_library(data, number):
    words = np.array((data / f"orlib/port{number}.txt").read_text().split(), dtype=float)
    size = int(words[0])
    volatility = words[2 : 1 + 2 * size : 2]
    rows, columns, values = words[1 + 2 * size :].reshape(-1, 3).T
    correlation = np.zeros((size, size))
    correlation[rows.astype(int) - 1, columns.astype(int) - 1] = values
    correlation = correlation + correlation.T - np.eye(size)
    return pcg.RiskModel.from_covariance(correlation * np.outer(volatility, volatility))


def variance_cases(data, assets):
    def plain(count):
        return {"long_only": True, "max_assets": count, "min_position": 0.01}

    if data:
        for number in (1, 2, 3):
            yield from ((f"port{number}", or_library(data, number), plain(k)) for k in (10, 5))
        model = pcg.estimate(returns=index_tracking_returns(data), estimator="ledoit-wolf")
        yield from (("indtrack6", model, plain(count)) for count in (10, 30))
    model = pcg.estimate(returns=simulated_returns(assets, 260), estimator="ledoit-wolf")
    sectors = {
        f"sector{k}": {"assets": list(range(k, assets, SECTORS)), "min": 0.08, "max": 0.12}
        for k in range(SECTORS)
    }
    yield "simulated", model, plain(50)
    yield "  with sectors", model, plain(50) | {"max_weight": 0.03, "groups": sectors}
    yield "  130/30", model, {"max_assets": 50, "max_leverage": 1.6}


def variance_table(data, assets, effort):
    print(f"{'case':16}{'assets':>7}{'K':>4}{'variance':>18}{'gap':>8}{'seconds':>9}  K largest")
    for name, model, limits in variance_cases(data, assets):
        seconds, best = timed(model, limits, effort=effort)
        found, simple = best.objective, keeping_the_largest(model, limits)
        gap = "proven" if found.proven else f"{1 - (found.bound or 0) / found.value:.1%}"
        worse = "infeasible" if simple is None else f"{simple.variance / best.variance - 1:+z.1%}"
        print(
            f"{name:16}{len(model.assets):7}{limits['max_assets']:4}{best.variance:18.10e}"
            f"{gap:>8}{seconds:9.2f}  {worse}",
            flush=True,
        )


def tracking_table(data, effort):
    """Fitted on the first half of the weeks, and then held through the second."""
    prices = pd.read_csv(data / "orlib/indtrack6.csv", index_col=0)
    returns = prices.pct_change().iloc[1:].reset_index(drop=True)
    past, future = returns.iloc[:145], returns.iloc[145:]
    model = pcg.estimate(returns=past, periods_per_year=52)

    def errors(best):
        later = future[best.weights.index] @ best.weights - future["Index"]
        return "".join(f"{each * 52**0.5:12.2%}" for each in (best.objective.value, later.std()))

    print("\nAnnual tracking error, indtrack6: of the search, then of the K largest")
    print(f"{'K':>4}{'seconds':>9}" + f"{'fitted':>12}{'afterwards':>12}" * 2)
    for count in (5, 10, 20, 40):
        limits = {"long_only": True, "max_assets": count}
        seconds, best = timed(model, limits, benchmark="Index", effort=effort)
        simple = keeping_the_largest(model, limits, benchmark="Index")
        print(f"{count:4}{seconds:9.2f}{errors(best)}{errors(simple)}", flush=True)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--assets", type=int, default=5000, help="of the simulated market")
    arguments.add_argument("--effort", type=int, default=1)
    given = arguments.parse_args()
    variance_table(given.data, given.assets, given.effort)
    if given.data:
        tracking_table(given.data, given.effort)
