"""Measure the realised volatility under each rule for missing returns, on five real panels.

    python scripts/bench_histories.py --data FOLDER

Each of a panel's last 30 windows of 104 weeks has cells blanked in a pattern. The weights of each
rule are held for the next 13 weeks, and their volatility is divided by that of the weights from the
complete window. The results are in docs/evidence/risk.md.
"""

import numpy as np
import pandas as pd
from common import index_tracking_returns, parser

import portfolio_cg as pcg

WINDOW, HELD, MOST_WINDOWS = 104, 13, 30
RULES = ("whole", "auto", "common", "drop")
MODES = {"short sales": pcg.Limits(), "long only": pcg.Limits(long_only=True)}
# The share of the assets, the length of their gap, and whether it opens the window.
PATTERNS = {
    "a fifth list a year late": (0.2, 50, True),
    "a tenth have 12 returns": (0.1, 92, True),
    "a tenth have a 30-week hole": (0.1, 30, False),
    "all have a 10-week hole": (1.0, 10, False),
}


def panels(data):
    for name in ("DowJones", "NASDAQ100"):
        yield pcg.read_returns(data / "panels" / f"{name}.csv").to_numpy()
    yield index_tracking_returns(data)
    for name in ("etf17", "jakarta49"):
        prices = pcg.read_prices(data / "panels" / f"{name}.csv").resample("W-FRI").last()
        yield prices.dropna().pct_change().to_numpy()[1:]


def blanked(window, pattern, generator):
    share, length, late = pattern
    window = window.copy()
    for asset in generator.permutation(window.shape[1])[: round(share * window.shape[1])]:
        first = 0 if late else generator.integers(1, WINDOW - length)
        window[first : first + length, asset] = np.nan
    return window


def earned(window, future, rule, estimator):
    """The returns that follow, a row for each mode. NaN if the rule leaves too little."""
    try:
        model = pcg.estimate(returns=window, frequency="weekly", missing=rule, estimator=estimator)
    except pcg.InputError:
        return np.full((len(MODES), len(future)), np.nan)
    return [future[:, model.assets] @ pcg.optimize(model, each).weights for each in MODES.values()]


def ratios(returns, pattern, estimator, rules):
    """Volatility over that from the true returns, rules by modes."""
    generator = np.random.default_rng(0)
    series = []
    for row in range(WINDOW, len(returns) - HELD + 1, HELD)[-MOST_WINDOWS:]:
        window, future = returns[row - WINDOW : row], returns[row : row + HELD]
        gappy = blanked(window, pattern, generator)
        cases = [(window, "common"), *((gappy, rule) for rule in rules)]
        series.append([earned(table, future, rule, estimator) for table, rule in cases])
    volatility = np.concatenate(series, axis=-1).std(axis=-1)
    return volatility[1:] / volatility[0]


def table(data, estimator, rules=RULES):
    every = list(panels(data))
    rows = {}
    for name, pattern in PATTERNS.items():
        found = np.array([ratios(returns, pattern, estimator, rules) for returns in every])
        for mode, column in zip(MODES, np.exp(np.log(found).mean(axis=0)).T, strict=True):
            rows[name, mode] = column
    return pd.DataFrame(rows, rules).T


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--estimator", default="auto")
    chosen = arguments.parse_args()
    print(
        "The geometric mean of five panels; - marks a rule that left too little to estimate from."
    )
    found = table(chosen.data or arguments.error("--data is needed"), chosen.estimator)
    print(found.to_string(na_rep="-", float_format="%.3f"))
