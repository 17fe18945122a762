"""Out-of-sample annual volatility of each estimator on real panels: what `auto` is chosen by."""

import numpy as np
import pandas as pd
from common import index_tracking_returns, parser

import portfolio_cg as pcg
from portfolio_cg.risk import ESTIMATOR_NAMES

ESTIMATORS = ESTIMATOR_NAMES[1:]


def panels(data):
    """Each panel's arguments for `backtest`. Daily prices are taken weekly."""
    for name in ("DowJones", "NASDAQ100"):
        yield name, {"returns": pcg.read_returns(data / "panels" / f"{name}.csv")}
    yield "indtrack6", {"returns": index_tracking_returns(data)}
    for name in ("sp500_2015_2018", "pypfopt_stock_prices"):
        yield (
            name,
            {"prices": pcg.read_prices(data / "panels" / f"{name}.csv"), "frequency": "weekly"},
        )


def volatilities(data, limits):
    table = {}
    for name, arguments in panels(data):
        result = pcg.backtest(
            **arguments,
            limits=limits,
            window=104,
            rebalance=13,
            estimator=ESTIMATORS,
            periods_per_year=52,
        )
        table[name] = {
            strategy: np.nan if record.failures else 100 * record.annual_volatility
            for strategy, record in result.strategies.items()
        }
    frame = pd.DataFrame(table)
    return frame.assign(mean=np.exp(np.log(frame).mean(axis=1, skipna=False)))


if __name__ == "__main__":
    arguments = parser(__doc__)
    folder = arguments.parse_args().data or arguments.error("--data is needed")
    print("Percent a year. The mean is geometric; - marks a failed rebalance.")
    for title, limits in (("Short sales", None), ("Long only", pcg.Limits(long_only=True))):
        print(
            f"\n{title}\n{volatilities(folder, limits).to_string(na_rep='-', float_format='%.2f')}"
        )
