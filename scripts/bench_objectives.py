"""Measure the objectives' speed against skfolio, their realised risk, and index tracking.

    python scripts/bench_objectives.py [--data FOLDER] [--part speed|choice|tracking] [--full]

Times are CPU seconds from returns to weights, so use one BLAS thread. skfolio runs with the
quickest of its solvers (QUICKEST_SOLVER), and without its repair of the covariance. Its default
solver is timed too. At 2,000 assets that and its HRP take minutes, so there they need --full.
The results are in docs/evidence/speed.md and risk.md.
"""

import time
import warnings

import numpy as np
import pandas as pd
from common import index_tracking_returns, parser, simulated_returns

import portfolio_cg as pcg
from portfolio_cg.portfolio import cvar, objective_names

LONG_ONLY = pcg.Limits(long_only=True)
WEEKLY = {"periods_per_year": 52}
QUICKEST_SOLVER = {"cvar": "HIGHS", "cdar": "HIGHS", "semivariance": "PIQP", "risk-parity": "SCS"}
RACED = ("cvar", "semivariance", "risk-parity", "cdar", "hrp")
COMPARED = [name for name in objective_names() if name != "return"]  # that needs a cap on risk


def least_cpu(call, budget):
    times = []
    while not times or (sum(times) < budget and len(times) < 15):
        begun = time.process_time()
        result = call()
        times.append(time.process_time() - begun)
    return min(times), result


def skfolio_weights(name, returns, solver="CLARABEL"):
    from skfolio import RiskMeasure, moments, optimization
    from skfolio.cluster import HierarchicalClustering
    from skfolio.distance import CovarianceDistance
    from skfolio.prior import EmpiricalPrior
    from skfolio.seriation import HierarchicalSeriation

    sample = moments.EmpiricalCovariance(nearest=False)
    prior = EmpiricalPrior(covariance_estimator=sample)
    if name == "hrp":
        tree = HierarchicalClustering(max_clusters=2)  # skips a search that HRP does not use
        rival = optimization.HierarchicalRiskParity(
            prior_estimator=prior,
            distance_estimator=CovarianceDistance(covariance_estimator=sample),
            seriation_estimator=HierarchicalSeriation(hierarchical_clustering_estimator=tree),
        )
    elif name == "risk-parity":
        shrunk = moments.LedoitWolf(nearest=False, store_precision=False)
        prior = EmpiricalPrior(covariance_estimator=shrunk)
        rival = optimization.RiskBudgeting(prior_estimator=prior, solver=solver)
    else:
        measure = RiskMeasure[name.upper().replace("SEMI", "SEMI_")]
        rival = optimization.MeanRisk(risk_measure=measure, prior_estimator=prior, solver=solver)
    return rival.fit(returns).weights_


def race(name, returns, with_slow):
    """Both sides use the same estimate. Our time with the default estimator is given as well."""

    def ours(estimator):
        def call():
            model = pcg.estimate(returns=returns, estimator=estimator, **WEEKLY)
            return pcg.optimize(model, LONG_ONLY, objective=name)

        return least_cpu(call, 0.5)

    def theirs(solver):
        skfolio_weights(name, returns[:, :8], solver)  # its imports are not timed
        return least_cpu(lambda: skfolio_weights(name, returns, solver), 1.5)

    seconds, best = ours("ledoit-wolf" if name == "risk-parity" else "sample")
    yield f"{name:13} ours {1000 * seconds:,.0f} ms (with auto {1000 * ours('auto')[0]:,.0f})"
    solvers = [QUICKEST_SOLVER[name]] if name in QUICKEST_SOLVER else []
    for solver in solvers + ["CLARABEL"] * with_slow:
        taken, weights = theirs(solver)
        form = "default" if solver == "CLARABEL" else solver
        gap = np.abs(weights - best.weights).max()
        yield (
            f"    skfolio, {form:8}{1000 * taken:9,.0f} ms, lead {taken / seconds:,.1f}, "
            f"weight gap {gap:.0e}"
        )


def speed(data, full, names):
    markets = {"457 real stocks by 290": index_tracking_returns(data)} if data else {}
    markets["2,000 simulated by 260"] = simulated_returns(2000, 260)
    for title, returns in markets.items():
        print(f"\n{title}")
        for name in names:
            for line in race(name, returns, full or returns.shape[1] < 1000):
                print(line, flush=True)


def real_panels(data):
    """Weekly returns."""
    for name in ("DowJones", "NASDAQ100"):
        yield name, pd.read_csv(data / "panels" / f"{name}.csv", index_col=0).to_numpy()
    yield "indtrack6", index_tracking_returns(data)
    for name in ("jakarta49", "etf17"):
        prices = pd.read_csv(data / "panels" / f"{name}.csv", index_col=0, parse_dates=True)
        yield name, prices.resample("W-FRI").last().pct_change().dropna().to_numpy()


def choice(data):
    """Window 104, rebalance 13, long only, the default estimator and no costs. In percent."""
    terms = {"window": 104, "rebalance": 13, **WEEKLY}
    rows = []
    for panel, returns in real_panels(data):
        result = pcg.backtest(returns=returns, limits=LONG_ONLY, objective=COMPARED, **terms)
        ten = pcg.backtest(
            returns=returns, limits=pcg.Limits(long_only=True, max_assets=10), **terms
        )
        records = {**result.strategies, "ten names": next(iter(ten.strategies.values()))}
        for name, record in records.items():
            if record.failures:
                print(f"{panel}, {name}: {len(record.failures)} rebalances kept the holdings")
            figures = {
                "volatility": record.annual_volatility,
                "weekly CVaR": cvar(record.returns.to_numpy()),
                "worst drawdown": record.max_drawdown,
                "turnover": record.turnover,
            }
            rows += [(key, name, panel, 100 * value) for key, value in figures.items()]
    table = pd.DataFrame(rows, columns=["figure", "objective", "panel", "value"])
    for figure, part in table.groupby("figure", sort=False):
        wide = part.pivot_table("value", "objective", "panel", sort=False)
        wide["geometric mean"] = np.exp(np.log(wide).mean(axis=1))
        show(figure, wide.reset_index(), 2)


def indices(data):
    """Stocks beside an index: the real one of indtrack6, and a buy-and-hold mix of other panels."""
    prices = pd.read_csv(data / "orlib" / "indtrack6.csv", index_col=0)["Index"].to_numpy()
    stocks, index = index_tracking_returns(data), prices[1:] / prices[:-1] - 1
    for step in (1, 5, 15):
        yield f"indtrack6, 1 in {step}", stocks[:, ::step], index
    rng = np.random.default_rng(0)
    for name, returns in real_panels(data):
        if name in ("DowJones", "NASDAQ100", "jakarta49"):
            returns = returns[-520:]
            worth = np.cumprod(np.vstack([rng.lognormal(0, 1, returns.shape[1]), 1 + returns]), 0)
            index = worth[1:].sum(axis=1) / worth[:-1].sum(axis=1) - 1
            yield f"{name}, 1 in 2", returns[:, ::2], index


def tracking(data):
    """Estimating from excess returns, as we do, against taking the index as one more asset."""
    rows = []
    for title, stocks, index in indices(data):
        returns, column = np.c_[stocks, index], stocks.shape[1]
        realised, promised = {"excess": [], "joint": []}, {"excess": [], "joint": []}
        for row in range(104, len(returns), 13):
            model = pcg.estimate(returns=returns[row - 104 : row], **WEEKLY)
            joint = pcg.RiskModel.from_covariance(model.covariance())
            for way, estimate in (("excess", model), ("joint", joint)):
                best = pcg.optimize(estimate, LONG_ONLY, benchmark=column)
                realised[way] += list(returns[row : row + 13] @ np.r_[best.weights, -1])
                promised[way].append(best.objective.value**2)
        rows.append({"panel": title})
        for way in realised:
            rows[-1][f"{way}, realised"] = 100 * np.std(realised[way], ddof=1) * 52**0.5
            rows[-1][f"{way}, in sample"] = 100 * (52 * np.mean(promised[way])) ** 0.5
    table = pd.DataFrame(rows).set_index("panel")
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    show("tracking error, percent a year", table.reset_index(), 2)


def show(title, table, decimals):
    print(f"\n{title}\n{table.round(decimals).to_string(index=False, na_rep='-')}", flush=True)


def main():
    arguments = parser(__doc__.splitlines()[0])
    arguments.add_argument("--part", choices=["speed", "choice", "tracking"], action="append")
    arguments.add_argument("--full", action="store_true", help="also time skfolio's slowest runs")
    arguments.add_argument("--objective", choices=RACED, action="append", help="time only this")
    given = arguments.parse_args()
    parts = given.part or ["speed", *(["choice", "tracking"] if given.data else [])]
    if not given.data and parts != ["speed"]:
        arguments.error("choice and tracking need --data")
    warnings.simplefilter("ignore")
    if "speed" in parts:
        speed(given.data, given.full, given.objective or RACED)
    if "choice" in parts:
        choice(given.data)
    if "tracking" in parts:
        tracking(given.data)


if __name__ == "__main__":
    main()
