"""Time CVaR and CDaR with short sales against skfolio, from returns to weights.

    python scripts/bench_tails.py [--assets N] [--rows N]

Times are CPU seconds, so use one BLAS thread. skfolio runs once with each of HiGHS's two methods
and with Clarabel, and without its repair of the covariance. The lead is over the quickest of those
that came within 0.1% of the optimum. The results are in docs/evidence/speed.md.
"""

import argparse
import time
import warnings

from common import daily_returns, quickest

import portfolio_cg as pcg
from portfolio_cg.portfolio import measures

CASES = (("cvar", None), ("cvar", 1.6), ("cdar", None), ("cdar", 1.6))
SOLVERS = {
    "simplex": {"solver": "HIGHS"},
    "ipm": {"solver": "HIGHS", "solver_params": {"highs_options": {"solver": "ipm"}}},
    "clarabel": {"solver": "CLARABEL"},
}


def skfolio_weights(name, leverage, returns, solver):
    from skfolio import RiskMeasure, moments, optimization
    from skfolio.prior import EmpiricalPrior

    rival = optimization.MeanRisk(
        risk_measure=RiskMeasure[name.upper()],
        prior_estimator=EmpiricalPrior(
            covariance_estimator=moments.EmpiricalCovariance(nearest=False)
        ),
        min_weights=None,
        max_weights=None,
        max_short=None if leverage is None else (leverage - 1) / 2,
        **SOLVERS[solver],
    )
    return rival.fit(returns).weights_


def race(name, leverage, returns, solvers):
    def ours():
        model = pcg.estimate(returns=returns, estimator="sample", periods_per_year=252)
        return pcg.optimize(model, pcg.Limits(max_leverage=leverage), objective=name)

    pcg.optimize(pcg.estimate(returns=returns[:200, :50]), objective=name)  # imports
    (seconds,), (best,) = quickest([ours], budget=1)
    print(f"{name}, leverage {leverage or 'free'}: ours {seconds:.2f} s", flush=True)
    times = []
    for solver in solvers:
        try:
            skfolio_weights(name, leverage, returns[:100, :5], solver)
            begun = time.process_time()
            weights = skfolio_weights(name, leverage, returns, solver)
        except Exception as error:
            print(f"    {solver:9} fails ({type(error).__name__})", flush=True)
            continue
        taken = time.process_time() - begun
        above = getattr(measures, name)(returns @ weights) / best.objective.value - 1
        times += [taken] * (above < 1e-3)
        print(f"    {solver:9}{taken:6.1f} s, {above:.0e} above ours, relative", flush=True)
    if times:
        print(f"    lead {min(times) / seconds:.0f}", flush=True)


def main():
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("--assets", type=int, default=500)
    arguments.add_argument("--rows", type=int, default=1260)
    arguments.add_argument("--solver", choices=SOLVERS, action="append", help="only this rival")
    arguments.add_argument("--case", type=int, choices=range(len(CASES)), action="append")
    given = arguments.parse_args()
    warnings.simplefilter("ignore")
    returns = daily_returns(given.assets, given.rows)
    for case in given.case or range(len(CASES)):
        race(*CASES[case], returns, given.solver or SOLVERS)


if __name__ == "__main__":
    main()
