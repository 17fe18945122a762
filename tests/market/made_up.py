"""Made-up prices for the tests: seeded random walks under invented names."""

import numpy as np
import pandas as pd

from portfolio_cg.market import read_statement

NAMES = ("ALDER", "BIRCH", "CEDAR")


def walk(rows=40, names=NAMES, start="2021-01-04", freq="B", seed=0, levels=100.0):
    index = pd.date_range(start, periods=rows, freq=freq, name="Date")
    steps = np.random.default_rng(seed).normal(0, 0.01, (rows, len(names)))
    return pd.DataFrame(np.round(levels * np.exp(steps.cumsum(axis=0)), 2), index, list(names))


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-11, atol=1e-15)


def warned(warnings, *words):
    """Whether one warning holds all the words."""
    return any(all(word in warning for word in words) for warning in warnings)


def holdings_under(options, path):
    """Holdings as a command with these data flags reads them."""
    return read_statement(path, options.side_conventions()).holdings(None)
