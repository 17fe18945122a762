"""Check the forecast and the inferred crises of `risk` on real data, or time the command.

    python scripts/bench_risk.py --data FOLDER    # results in docs/evidence/risk.md
    python scripts/bench_risk.py                  # results in docs/evidence/speed.md

The accounts are random, and come from every real panel but indtrack6 that is long enough. The times
are CPU seconds of `risk` and `optimize` on 500 simulated assets.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import parser, simulated_returns

import portfolio_cg as pcg

PANELS = {
    "etf17": "prices",
    "jakarta49": "prices",
    "pypfopt_stock_prices": "prices",
    "sp500_2015_2018": "prices",
    "DowJones": "returns",
    "NASDAQ100": "returns",
}
YEAR = 52


def cpu_seconds(*arguments):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "portfolio_cg", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def speed(assets=500):
    """Whole commands, in turns, on five years of simulated prices that cover two of the crises."""
    print("rows     held   risk, s   optimize, s   ratio   optimize --no-forecast, s   ratio")
    for spacing, rows, scale in (("W-FRI", 260, 1), ("B", 1260, 0.45)):
        dates = pd.date_range(end="2024-12-27", periods=rows, freq=spacing, name="Date")
        prices = 100 * np.cumprod(1 + scale * simulated_returns(assets, rows), axis=0)
        names = [f"A{number}" for number in range(assets)]
        for held in (30, assets):
            with tempfile.TemporaryDirectory() as folder:
                data, holdings = Path(folder, "prices.csv"), Path(folder, "holdings.csv")
                pd.DataFrame(prices, dates, names).round(4).to_csv(data)
                holdings.write_text("asset,shares\n" + "".join(f"{x},10\n" for x in names[:held]))
                flags = ["--prices", data, "--holdings", holdings]
                commands = (["risk"], ["optimize"], ["optimize", "--no-forecast"])
                times = [[cpu_seconds(*each, *flags) for each in commands] for _ in range(3)]
            ours, full, bare = np.min(times, axis=0)
            print(
                f"{rows:5} {held:7} {ours:9.2f} {full:13.2f} {ours / full:7.2f} {bare:27.2f} "
                f"{ours / bare:7.2f}"
            )


def weekly_returns(data, name):
    path = data / "panels" / f"{name}.csv"
    if PANELS[name] == "returns":
        return pcg.read_returns(path).reset_index(drop=True)
    return (
        pcg.read_prices(path)
        .resample("W-FRI")
        .last()
        .dropna(how="all")
        .pct_change(fill_method=None)[1:]
    )


def forecasts(data, years):
    """Random accounts of 3 to 15 assets, assessed on some years and then held for one more."""
    print(
        f"\n{years} years of history     realised/forecast  error  in sample's  in range  bad "
        "months"
    )
    rng, everything, seen = np.random.default_rng(0), [], years * YEAR
    for name in PANELS:
        returns, found = weekly_returns(data, name), []
        if len(returns) < seen + YEAR:
            continue
        for start in rng.integers(0, len(returns) - seen - YEAR + 1, 200):
            part = returns[start : start + seen + YEAR].dropna(axis=1)
            part = part.sample(min(part.shape[1], rng.integers(3, 16)), axis=1, random_state=rng)
            weights = pd.Series(rng.dirichlet(np.full(part.shape[1], 2)), part.columns)
            model = pcg.estimate(returns=part[:seen], periods_per_year=YEAR)
            risk = pcg.assess(model, weights[model.assets])
            later = (part[seen:] @ weights).to_numpy()
            real, forecast = later.std(ddof=1) * YEAR**0.5, risk.forecast
            months = np.prod(1 + later.reshape(-1, 4), axis=1) - 1
            four_weeks = 1 - (1 - risk.loss.year) ** (4 / YEAR) ** 0.5
            ratios = np.log(real / np.array([forecast.annual_volatility, risk.annual_volatility]))
            found.append(
                [*ratios, forecast.low <= real <= forecast.high, np.mean(months < -four_weeks)]
            )
        everything += found
        summarise(name, np.array(found))
    summarise("all", np.array(everything))


def summarise(name, found):
    errors = np.sqrt((found[:, :2] ** 2).mean(axis=0))
    print(
        f"{name:22} {np.exp(found[:, 0].mean()):17.2f} {errors[0]:6.2f} {errors[1]:12.2f} "
        f"{found[:, 2].mean():9.0%} {found[:, 3].mean():11.1%}"
    )


def inference(data):
    """Hide the old prices of two of eight equal holdings, and compare with their true return."""
    print("\npanel                  crisis             mean error  its size  size if taken as cash")
    rng = np.random.default_rng(0)
    for name in ("etf17", "pypfopt_stock_prices"):
        prices, errors = (
            pcg.read_prices(data / "panels" / f"{name}.csv")["2007-09":].dropna(axis=1),
            {},
        )
        for _ in range(60):
            part = prices.sample(8, axis=1, random_state=rng)
            model = pcg.estimate(part[-756:], frequency="weekly")
            weights, hidden = pd.Series(1 / 8, part.columns), part.copy()
            hidden.iloc[:, :2] = np.nan
            true = pcg.assess(model, weights, prices=part).crises
            guessed = pcg.assess(model, weights, prices=hidden.fillna(part[-5:])).crises
            without = pcg.assess(model, weights[2:], prices=part).crises
            for crisis, *others in zip(true, guessed, without, strict=True):
                misses = [each.total_return - crisis.total_return for each in others]
                errors.setdefault(crisis.name, []).append(misses)
        for crisis, misses in errors.items():
            ours, as_cash = np.abs(misses).mean(axis=0)
            print(
                f"{name:22} {crisis:18} {np.mean(misses, 0)[0]:+10.1%} {ours:9.1%} {as_cash:22.1%}"
            )


if __name__ == "__main__":
    if data := parser(__doc__).parse_args().data:
        forecasts(data, 2)
        forecasts(data, 8)
        inference(data)
    else:
        speed()
