"""Time ratio objectives, caps on risk and index mandates against skfolio, from returns to weights.

    python scripts/bench_aims.py [--data FOLDER]

Times are CPU seconds, so use one BLAS thread. Both sides use Ledoit and Wolf's covariance, or the
sample covariance under a cap on tracking error. skfolio runs without its repair of the covariance,
and with the quickest solver that finds our weights, which is usually SCS.
The results are in docs/evidence/speed.md.
"""

import warnings
from contextlib import suppress

import numpy as np
from common import index_tracking_returns, parser, quickest, simulated_returns

import portfolio_cg as pcg

SOLVERS = ("CLARABEL", "PIQP", "HIGHS", "OSQP", "SCS")
SAME_WEIGHTS = 1e-3


def cases(means):
    """Each title, with our limits and terms, and skfolio's class and arguments."""
    from skfolio import RiskMeasure
    from skfolio.optimization import (
        MaximumDiversification,
        MeanRisk,
        ObjectiveFunction,
        RiskBudgeting,
    )

    size = len(means)
    equal, budgets = np.full(size, 1 / size), 1.0 + np.arange(size) % 2
    index = {"relative_to": dict(enumerate(equal))}
    deviation = {"risk_measure": RiskMeasure.STANDARD_DEVIATION}
    ratio = {"objective_function": ObjectiveFunction.MAXIMIZE_RATIO}
    highest = {"objective_function": ObjectiveFunction.MAXIMIZE_RETURN}
    yield "least variance", {}, {}, MeanRisk, {}
    yield "sharpe", {}, {"objective": "sharpe"}, MeanRisk, ratio | deviation
    yield "diversification", {}, {"objective": "diversification"}, MaximumDiversification, {}
    capped = highest | {"max_standard_deviation": 0.15 / 52**0.5}
    yield (
        "return at 15% volatility",
        {"max_volatility": 0.15},
        {"objective": "return"},
        MeanRisk,
        capped,
    )
    band = {"min_weights": np.maximum(equal - 0.01, 0), "max_weights": equal + 0.01}
    yield "variance, active 1%", {"max_active": 0.01}, index, MeanRisk, band
    terms = {"risk_budgets": dict(enumerate(budgets))}
    yield "risk budgets", {}, terms, RiskBudgeting, {"risk_budget": budgets}
    # skfolio measures tracking error on the returns themselves, so these use the sample covariance.
    # It does not centre them, so it is given centred returns, and the means apart.
    limits, tracked = {"max_tracking_error": 0.04}, {"max_tracking_error": 0.04 / 52**0.5}
    yield "variance, tracking 4%", limits, index, MeanRisk, tracked
    yield (
        "return, tracking 4%",
        limits,
        index | {"objective": "return"},
        MeanRisk,
        highest | tracked | {"overwrite_expected_return": lambda weights: means @ weights},
    )


def race(returns, title, limits, terms, rival, arguments):
    from skfolio import moments
    from skfolio.prior import EmpiricalPrior

    tracks, centred = "max_tracking_error" in limits, returns - returns.mean(axis=0)
    covariance = moments.LedoitWolf(nearest=False, store_precision=False)
    if tracks:
        covariance = moments.EmpiricalCovariance(nearest=False)

    def ours():
        estimator = "sample" if tracks else "ledoit-wolf"
        model = pcg.estimate(returns=returns, estimator=estimator, periods_per_year=52)
        return pcg.optimize(model, pcg.Limits(long_only=True, **limits), **terms).weights.to_numpy()

    def theirs(solver):
        prior = EmpiricalPrior(covariance_estimator=covariance)
        fitted = rival(prior_estimator=prior, solver=solver, **arguments)
        return fitted.fit(*((centred, centred.mean(axis=1)) if tracks else (returns,))).weights_

    weights, rivals = ours(), {}
    for solver in SOLVERS:
        with suppress(Exception):  # most solvers cannot take a cone
            (seconds,), (found,) = quickest([lambda solver=solver: theirs(solver)], 0.5)
            if np.abs(found - weights).max() <= SAME_WEIGHTS:
                rivals[solver] = seconds
    if not rivals:
        return f"{title:26} none of skfolio's solvers found these weights"
    solver = min(rivals, key=rivals.get)
    (mine, taken), (_, found) = quickest([ours, lambda: theirs(solver)], 1.0)
    return (
        f"{title:26} ours {1000 * mine:6.1f} ms, skfolio with {solver:8} {1000 * taken:6.0f} ms, "
        f"lead {taken / mine:5.1f}, weight gap {np.abs(found - weights).max():.0e}"
    )


if __name__ == "__main__":
    data = parser(__doc__).parse_args().data
    warnings.simplefilter("ignore")
    market = index_tracking_returns(data) if data else simulated_returns(457, 290)
    print(f"457 {'real' if data else 'simulated'} stocks by 290 weeks, long only")
    for case in cases(market.mean(axis=0)):
        print(race(market, *case), flush=True)
