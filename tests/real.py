"""The real market files, parsed without our reader."""

import numpy as np
import pandas as pd


def panel_returns(folder, name):
    if name == "indtrack6":
        prices = pd.read_csv(folder / "orlib/indtrack6.csv", index_col=0).drop(columns="Index")
    elif name in ("DowJones", "NASDAQ100"):
        return pd.read_csv(folder / f"panels/{name}.csv", index_col=0)
    else:
        prices = pd.read_csv(folder / f"panels/{name}.csv", index_col=0, parse_dates=True).tail(800)
        prices = prices.loc[:, (prices > 0).all()]
    return (prices / prices.shift() - 1).iloc[1:]


def or_library(folder, number):
    """The covariance, the means, and the published frontier as rows of (mean, variance)."""
    words = np.array((folder / f"orlib/port{number}.txt").read_text().split(), dtype=float)
    n = int(words[0])
    mean, volatility = words[1 : 1 + 2 * n].reshape(n, 2).T
    i, j, value = words[1 + 2 * n :].reshape(-1, 3).T
    correlation = np.zeros((n, n))
    correlation[i.astype(int) - 1, j.astype(int) - 1] = value
    correlation += np.triu(correlation, 1).T
    published = np.loadtxt(folder / f"orlib/portef{number}.txt")
    return correlation * np.outer(volatility, volatility), mean, published
