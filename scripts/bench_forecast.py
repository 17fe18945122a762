"""Count how often the forecast's range covers the next year, and its losses are exceeded.

    python scripts/bench_forecast.py --data FOLDER

Every four weeks, the minimum-variance portfolio is forecast from the last 104 weekly returns, and
its weights are kept for the next 52. A month is four weeks, and a missing later return counts as
zero. The results are in docs/evidence/risk.md.
"""

import numpy as np
import pandas as pd
from bench_estimators import MODES, WINDOW, panels, show
from common import parser

import portfolio_cg as pcg
from portfolio_cg.risk import one_in_twenty_loss, volatility_range

YEAR, MONTH = 52, 4  # in weekly rows


def outcomes(returns, limits, row):
    """What followed the forecast made before this row. A period that the data cuts short is NaN."""
    past = returns.iloc[row - WINDOW : row].dropna(axis=1)
    model = pcg.estimate(returns=past, periods_per_year=YEAR)
    best = pcg.optimize(model, limits)
    weights, expected = best.weights, pcg.forecast(best).annual_volatility
    later = returns.iloc[row : row + YEAR][weights.index].fillna(0) @ weights
    low, high = volatility_range(expected)
    realised = later.std() * np.sqrt(YEAR)

    def passed(rows):
        return 1 - (1 + later.iloc[:rows]).prod() > one_in_twenty_loss(expected, rows / YEAR)

    year = {
        "in range": low <= realised <= high,
        "below": realised < low,
        "above": realised > high,
        "year's loss": passed(YEAR),
    }
    return {**(year if len(later) == YEAR else {}), "month's loss": passed(MONTH)}


def main():
    options = parser(__doc__).parse_args()
    if options.data is None:
        raise SystemExit("This benchmark needs the real market files: give --data FOLDER.")
    weekly = dict(panels(options.data))
    for mode, limits in MODES.items():
        runs = {
            name: pd.DataFrame(
                [
                    outcomes(returns, limits, row)
                    for row in range(WINDOW, len(returns) - MONTH + 1, MONTH)
                ],
                dtype=float,
            )
            for name, returns in weekly.items()
        }
        runs["all forecasts"] = pd.concat(runs.values())
        table = pd.DataFrame({name: 100 * run.mean() for name, run in runs.items()}).T
        table.loc["mean of the panels"] = table.loc[list(weekly)].mean()
        table["years"] = pd.Series({name: run["in range"].count() for name, run in runs.items()})
        table["months"] = pd.Series({name: len(run) for name, run in runs.items()})
        show(f"Percent of forecasts, {mode}", table)


if __name__ == "__main__":
    main()
