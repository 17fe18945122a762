"""Measure the estimators' realised risk, the forecast's bias, and the default estimator's speed.

    python scripts/bench_estimators.py --data FOLDER [--every-estimator] [--only PART ...]

The parts are:
    panels   backtests on seven real panels of weekly returns, and forecasts over what followed
    monthly  the same on monthly and four-weekly returns, with new weights every four rows
    mixed    20 or 22 real stocks with simulated money, bond, index and inverse funds
    daily    504 daily returns against 104 weekly ones
    speed    the time from returns to weights, and peak memory; this alone needs no --data

In these backtests `auto` picks `dynamic`. The results are in docs/evidence/risk.md and speed.md.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import (
    in_fresh_process,
    index_tracking_returns,
    parser,
    peak_megabytes,
    quickest,
    simulated_returns,
)

import portfolio_cg as pcg
from portfolio_cg.risk import ESTIMATOR_NAMES

WINDOW, REBALANCE, COST_BPS = 104, 4, 10
COMPARED = ("auto", "static", "single-factor", "nonlinear", "ledoit-wolf")
MODES = {"short sales": None, "long only": pcg.Limits(long_only=True)}
DAILY = ("sp500_2015_2018", "pypfopt_stock_prices", "etf17", "jakarta49")
UNDER_BID = ["AET", "COL", "DPS", "MON", "TWX", "XL"]  # in the S&P panel; model-labelled


def daily_prices(data, name):
    prices = pcg.read_prices(data / "panels" / f"{name}.csv")
    return prices.loc[:, (prices > 0).all()] if name.startswith("sp500") else prices


def panels(data):
    """Weekly returns by name. An asset that lists late has NaN before."""
    for name in ("DowJones", "NASDAQ100"):
        yield name, pcg.read_returns(data / "panels" / f"{name}.csv")
    yield "indtrack6", pd.DataFrame(index_tracking_returns(data))
    for name in DAILY:
        weekly = daily_prices(data, name).resample("W-FRI").last().dropna(how="all")
        yield name, (weekly / weekly.shift() - 1).iloc[1:]


def mixed_universes(data, seed):
    """Real stocks beside simulated funds: the name, the returns and the weeks between trades."""
    stocks = pcg.read_returns(data / "panels" / "DowJones.csv").to_numpy()[-700:]
    rng = np.random.default_rng(seed)

    def noise(annual_volatility):
        shocks = rng.standard_t(5, (len(stocks), np.size(annual_volatility)))
        return shocks * annual_volatility * np.sqrt(0.6 / 52)

    yield "money fund", np.c_[stocks[:, :20], 0.02 / 52 + noise(0.002)], REBALANCE
    bonds = (noise(0.94**0.5) + noise(np.full(7, 0.06**0.5))) * np.geomspace(0.015, 0.14, 7)
    yield "bonds, coin", np.c_[0.03 / 52 + bonds, stocks[:, :22], noise(0.7)], REBALANCE
    for name, members in (("index, inverse", 28), ("own index, inverse", 20)):
        funds = np.outer(stocks[:, :members].mean(axis=1), [1, -1]) + noise(np.full(2, 0.002))
        yield name, np.c_[stocks[:, :20], funds][-300:], 1


def records(returns, limits, estimators, rebalance=REBALANCE, cost_bps=COST_BPS, **rows):
    """Each strategy's record, or None if a rebalance failed."""
    result = pcg.backtest(
        returns=returns,
        limits=limits,
        rebalance=rebalance,
        cost_bps=cost_bps,
        estimator=estimators,
        **{"window": WINDOW, "periods_per_year": 52, **rows},
    )
    return {name: None if each.failures else each for name, each in result.strategies.items()}


def figures(runs, figure):
    """Panels by strategies, in percent."""
    return (
        100
        * pd.DataFrame(
            {
                panel: {name: getattr(record, figure, np.nan) for name, record in run.items()}
                for panel, run in runs.items()
            }
        ).T
    )


def show(title, table):
    print(f"\n{title}\n{table.to_string(na_rep='-', float_format='%.2f')}", flush=True)


def with_geometric_mean(table):
    return pd.concat([table, np.exp(np.log(table).mean(skipna=False)).to_frame("mean").T])


def forecast_ratios(returns, limits, record, most, window=WINDOW, periods_per_year=52):
    """The root mean square of evenly spaced forecasts, over the volatility that was realised."""
    rows = range(window, len(returns), REBALANCE)
    forecasts = []
    for row in rows[:: -(-len(rows) // most)]:
        past = returns.iloc[row - window : row].dropna(axis=1)
        model = pcg.estimate(returns=past, periods_per_year=periods_per_year)
        forecasts.append(pcg.forecast(model, limits).annual_volatility)
    return {
        "forecast": np.sqrt(np.mean(np.square(forecasts))) / record.annual_volatility,
        "in sample": record.predicted_volatility / record.annual_volatility,
    }


def real_panels(options):
    weekly = dict(panels(options.data))
    estimators = [name for name in ESTIMATOR_NAMES if name != "dynamic"]  # auto is dynamic
    for mode, limits in MODES.items():
        runs = {
            name: records(returns, limits, estimators if options.every_estimator else COMPARED)
            for name, returns in weekly.items()
        }
        volatility = with_geometric_mean(figures(runs, "annual_volatility"))
        for rival in ("single-factor", "ledoit-wolf"):
            volatility[f"% below {rival}"] = 100 * (1 - volatility["auto"] / volatility[rival])
        show(f"Realised volatility, % a year, {mode}", volatility)
        show(f"Turnover, % a rebalance, {mode}", with_geometric_mean(figures(runs, "turnover")))
        net = figures(runs, "annual_return")
        net.loc["arithmetic mean"] = net.mean(skipna=False)
        show(f"Return after {COST_BPS} bp of costs, % a year, {mode}", net)
        ratios = {
            name: forecast_ratios(weekly[name], limits, run["auto"], options.forecasts)
            for name, run in runs.items()
        }
        show(f"Over the realised volatility of auto, {mode}", pd.DataFrame(ratios).T)


def monthly_universes(data):
    """Rows that played no part in the design: the name, the returns, a window and rows a year."""
    industries = pcg.read_returns(data / "exports" / "french_10_industry.csv")
    for window in (24, 60, 120):
        yield "industries", industries, window, 12
    for name, weekly in panels(data):
        if name in ("DowJones", "NASDAQ100", "etf17"):
            weeks = weekly.dropna().to_numpy()
            fours = weeks[len(weeks) % 4 :].reshape(-1, 4, weeks.shape[1])
            yield name, pd.DataFrame((1 + fours).prod(axis=1) - 1), 36, 13


def monthly_rows(options):
    rivals = ("single-factor", "ledoit-wolf")
    for mode, limits in MODES.items():
        table = {}
        for name, returns, window, per_year in monthly_universes(options.data):
            rows = {"window": window, "periods_per_year": per_year}
            run = records(returns, limits, ("auto", *rivals), **rows)
            ours = run["auto"].annual_volatility
            ratios = {f"over {each}": ours / run[each].annual_volatility for each in rivals}
            ratios |= forecast_ratios(returns, limits, run["auto"], options.forecasts, **rows)
            table[f"{name}, window {window}"] = ratios
        show(f"Monthly rows: the realised volatility of auto, {mode}", pd.DataFrame(table).T)


def mixed(options):
    for mode, limits in MODES.items():
        runs = {
            name: records(returns, limits, (*COMPARED, "sample"), rebalance, cost_bps=0)
            for name, returns, rebalance in mixed_universes(options.data, options.seed)
        }
        table = figures(runs, "annual_volatility")
        table["auto over best"] = table["auto"] / table.min(axis=1)
        show(f"Mixed universes: realised volatility, % a year, {mode}", table)


def daily_rows(options):
    """Two years of daily rows against two of weekly, both judged on the same weekly returns."""
    daily = {name: daily_prices(options.data, name) for name in DAILY}
    daily["sp500 without bids"] = daily[DAILY[0]].drop(columns=UNDER_BID)
    for mode, limits in MODES.items():
        table = {}
        for name, prices in daily.items():
            run = partial(pcg.backtest, prices, limits, estimator="dynamic")
            both = {
                "weekly": run(frequency="weekly", window=WINDOW, rebalance=REBALANCE),
                "daily": run(window=504, rebalance=20),
            }
            found = {rows: result.strategies["dynamic"] for rows, result in both.items()}
            weeks = pd.DataFrame(
                {rows: (1 + each.returns).resample("W-FRI").prod() for rows, each in found.items()}
            ).dropna()
            table[name] = (weeks.std() * 52**0.5).to_dict()
            table[name] |= {f"turnover, {rows}": each.turnover for rows, each in found.items()}
        show(
            f"dynamic by its rows: realised volatility, % a year, {mode}",
            100 * pd.DataFrame(table).T,
        )


def weights(returns, limits, estimator="auto"):
    model = pcg.estimate(returns=returns, estimator=estimator, periods_per_year=52)
    return pcg.optimize(model, limits)


def peak_at(assets, mode):
    weights(simulated_returns(assets, 260), MODES[mode])
    return peak_megabytes()


def speed(_):
    print("\nReturns to weights, 260 weeks")
    for mode, limits in MODES.items():
        for assets in (500, 20_000):
            returns = simulated_returns(assets, 260)
            calls = [partial(weights, returns, limits, name) for name in ("auto", "single-factor")]
            (ours, earlier), _ = quickest(calls, budget=1)
            print(f"{mode}, {assets:,} assets: {ours:.3f} s, {ours / earlier:.1f} of single-factor")
        print(f"{mode}, 100,000 assets: peak {in_fresh_process(peak_at, 100_000, mode):.0f} MB")


PARTS = {
    "panels": real_panels,
    "monthly": monthly_rows,
    "mixed": mixed,
    "daily": daily_rows,
    "speed": speed,
}

if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    arguments.add_argument("--every-estimator", action="store_true")
    arguments.add_argument("--forecasts", type=int, default=50, help="at most, for each panel")
    arguments.add_argument("--seed", type=int, default=0, help="of the simulated funds")
    chosen = arguments.parse_args()
    if chosen.data is None and chosen.only != ["speed"]:
        arguments.error("--data is needed")
    print("A mean is geometric unless it says otherwise; - marks a failed rebalance.")
    for part in chosen.only:
        PARTS[part](chosen)
