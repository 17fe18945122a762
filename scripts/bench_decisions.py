"""Time the frontier and the backtest against skfolio, and the backtest and `allocate` alone.

    python scripts/bench_decisions.py [--data FOLDER] [--no-rivals]

Times are medians of wall-clock seconds. Only the backtest against skfolio needs --data.
The results are in docs/evidence/speed.md.
"""

import numpy as np
import pandas as pd
from common import index_tracking_returns, median_time, parser, simulated_returns
from rivals import ready_prior
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import LedoitWolf
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

import portfolio_cg as pcg

LONG = pcg.Limits(long_only=True)


def show(name, our_time, their_time, agreement):
    print(
        f"{name}: {our_time:.3f} s, skfolio {their_time:.1f} s, "
        f"{their_time / our_time:.0f} times faster; {agreement}"
    )


def frontier():
    returns = simulated_returns(500, 260)
    model = pcg.estimate(returns=returns, estimator="ledoit-wolf")
    mean, cov = model.mean.to_numpy(), model.covariance().to_numpy()
    rival = MeanRisk(efficient_frontier_size=100, prior_estimator=ready_prior(mean, cov))
    our_time, _ = median_time(lambda: pcg.frontier(model, LONG, 100))
    their_time, weights = median_time(lambda: rival.fit(returns).weights_)
    same = pcg.frontier(model, LONG, targets=np.minimum(weights @ mean, mean.max())).points
    excess = (
        np.sort(np.einsum("ki,ij,kj->k", weights, cov, weights)) / [p.variance for p in same] - 1
    )
    agreement = f"its variances are {excess.min():+.0e} to {excess.max():+.0e} from ours"
    show("Frontier, 100 points, 500 assets", our_time, their_time, agreement)


def backtest(returns):
    rival = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf()))
    folds = WalkForward(train_size=104, test_size=4, reduce_test=True)
    our_time, result = median_time(
        lambda: pcg.backtest(
            returns=returns, limits=LONG, window=104, rebalance=4, estimator="ledoit-wolf"
        )
    )
    their_time, theirs = median_time(lambda: cross_val_predict(rival, returns, cv=folds))
    gap = result.strategies["ledoit-wolf"].weights.to_numpy() - [each.weights for each in theirs]
    show("Backtest, 457 stocks", our_time, their_time, f"weights differ by {np.abs(gap).max():.0e}")


def backtest_alone(returns):
    """Run it with another commit first on the path, to compare the two."""
    prices = pd.DataFrame(np.cumprod(1 + returns, axis=0))
    gappy = prices.copy()
    gappy.iloc[120:150, 0] = np.nan
    for name, table in (("complete", prices), ("one hole", gappy)):
        seconds, _ = median_time(
            lambda table=table: pcg.backtest(
                table, LONG, window=104, rebalance=4, estimator="ledoit-wolf"
            )
        )
        print(f"Backtest, 500 simulated assets, {name}: {seconds:.3f} s")


def allocate():
    model = pcg.estimate(returns=simulated_returns(500, 260))
    prices = pd.Series(np.random.default_rng(0).lognormal(4, 1, 500).round(2))
    for name, limits in (("long only", LONG), ("short sales", pcg.Limits())):
        seconds, plan = median_time(
            lambda limits=limits: pcg.allocate(
                model, prices=prices, cash=1e6, fee_bps=10, limits=limits
            )
        )
        print(f"Orders, 500 assets, {name}: {seconds:.1f} s, {(plan.orders != 0).sum()} orders")


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--no-rivals", action="store_true", help="skip skfolio's minutes")
    chosen = arguments.parse_args()
    if not chosen.no_rivals:
        frontier()
        if chosen.data:
            backtest(index_tracking_returns(chosen.data))
    backtest_alone(simulated_returns(500, 290))
    allocate()
