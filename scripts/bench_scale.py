"""Time start-up against bare imports, short sales against a direct solve, and 100,000 assets.

    python scripts/bench_scale.py

Times are medians of wall-clock seconds. Those from returns to weights include the data checks and
Ledoit and Wolf's estimate. The direct solve is the quicker of Cholesky and the Woodbury identity.
The results are in docs/evidence/speed.md.
"""

import subprocess
import sys
import time
from functools import partial

import numpy as np
from common import in_fresh_process, median_time, peak_megabytes, simulated_returns
from scipy.linalg import cho_solve

import portfolio_cg as pcg

WEEKS = 260


def ours(returns, limits=None):
    model = pcg.estimate(returns=returns, estimator="ledoit-wolf")
    return pcg.optimize(model, limits).weights.to_numpy()


def direct(returns, woodbury):
    """Ledoit-Wolf and the solve in bare NumPy, sharing one small Gram matrix. It checks nothing."""
    periods, n = returns.shape
    z = returns - returns.mean(axis=0)
    gram = z @ z.T
    size, mean_variance = np.vdot(gram, gram) / periods**2, gram.trace() / periods / n
    noise = (gram.diagonal() @ gram.diagonal() / periods - size) / periods
    intensity = min(1, noise / (size - n * mean_variance**2))
    ridge = intensity * mean_variance * periods / (1 - intensity)
    matrix = gram if woodbury else z.T @ z
    matrix.flat[:: len(matrix) + 1] += ridge
    factor = np.linalg.cholesky(matrix).T, False
    solved = cho_solve(factor, z.sum(axis=1) if woodbury else np.ones(n), check_finite=False)
    weights = 1 - solved @ z if woodbury else solved
    return weights / weights.sum()


def peak_with_short_sales(assets):
    ours(simulated_returns(assets, WEEKS))
    return peak_megabytes()


def short_sales(assets):
    returns = simulated_returns(assets, WEEKS)
    forms = [True, False] if assets <= 5000 else [True]
    calls = [partial(ours, returns), *(partial(direct, returns, form) for form in forms)]
    # In alternating rounds, so that a busy moment slows both sides.
    rounds = [[median_time(call, budget=0.4)[0] for call in calls] for _ in range(9)]
    our_time, *direct_times = np.median(rounds, axis=0)
    direct_time, weights, exact = min(direct_times), calls[0](), calls[1]()
    print(
        f"{assets:>8,} assets: {1000 * our_time:6.1f} ms, direct {1000 * direct_time:6.1f} ms, "
        f"ratio {our_time / direct_time:.2f}, weight gap {np.abs(weights - exact).max():.0e}, "
        f"peak {in_fresh_process(peak_with_short_sales, assets):.0f} MB"
    )


def long_only(assets):
    returns, limits = simulated_returns(assets, WEEKS), pcg.Limits(long_only=True)
    whole, _ = median_time(lambda: ours(returns, limits), budget=3)
    model = pcg.estimate(returns=returns, estimator="ledoit-wolf")
    solve, _ = median_time(lambda: pcg.optimize(model, limits))
    return (
        f"{assets:>8,} assets: {1000 * whole:6.0f} ms, of which the solve {1000 * solve:4.0f} ms, "
        f"peak {peak_megabytes():.0f} MB"
    )


def start_up(repeats=21):
    commands = (["-m", "portfolio_cg", "optimize"], ["-c", "import pandas, typer, rich.table"])
    times = [[], []]
    for _ in range(repeats):
        for command, record in zip(commands, times, strict=True):
            begun = time.perf_counter()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            record.append(time.perf_counter() - begun)
    run, imports = np.median(times, axis=1)
    print(f"Bundled run {run:.3f} s, bare imports {imports:.3f} s, ratio {run / imports:.2f}")


if __name__ == "__main__":
    start_up()
    print("With short sales, returns to weights:")
    for count in (2000, 20_000):
        short_sales(count)
    print("Long only, returns to weights:")
    for count in (10_000, 30_000, 100_000):
        print(in_fresh_process(long_only, count))
