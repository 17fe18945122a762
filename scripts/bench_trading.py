"""Measure the turnover that `--within 1%` saves, and the volatility that it adds.

    python scripts/bench_trading.py --data FOLDER

The backtests are those of bench_estimators.py, on its seven real panels.
The results are in docs/evidence/risk.md.
"""

import pandas as pd
from bench_estimators import MODES, panels, records, show, with_geometric_mean
from common import parser

WITHIN = 0.01


def compared(returns, limits):
    """Turnover and realised volatility in percent, at the least risk and near it."""
    least, near = (records(returns, limits, "auto", within=x)["auto"] for x in (None, WITHIN))
    return {
        "turnover": 100 * least.turnover,
        "turnover within": 100 * near.turnover,
        "turnover ratio": near.turnover / least.turnover,
        "volatility": 100 * least.annual_volatility,
        "volatility within": 100 * near.annual_volatility,
        "volatility ratio, %": 100 * near.annual_volatility / least.annual_volatility,
    }


def main():
    arguments = parser(__doc__)
    if (data := arguments.parse_args().data) is None:
        arguments.error("give --data")
    for mode, limits in MODES.items():
        rows = {name: compared(returns, limits) for name, returns in panels(data)}
        show(f"{mode}, within {WITHIN:.0%}", with_geometric_mean(pd.DataFrame(rows).T))


if __name__ == "__main__":
    main()
