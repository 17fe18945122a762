"""Every objective, benchmark and limit of `optimize` reaches each rebalance."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.portfolio import objective_names
from tests.markets import random_prices

PRICES = random_prices(1, 6, 141)
RETURNS = PRICES.pct_change()[1:]
PLAN = {"window": 100, "rebalance": 20}
LONG = pcg.Limits(long_only=True)
ATTRIBUTES = pd.DataFrame(
    {"sector": list("xxyyzz"), "beta": np.linspace(0.5, 1.5, 6)}, PRICES.columns
)


def assert_as_optimize(record, limits, **goal):
    for (_, weights), row in zip(record.weights.iterrows(), (100, 120), strict=True):
        model = pcg.estimate(returns=RETURNS[row - 100 : row])
        expected = pcg.optimize(model, limits, **goal).weights
        pd.testing.assert_series_equal(weights, expected, atol=1e-5, check_names=False)


def test_objectives_run_side_by_side():
    result = pcg.backtest(PRICES, LONG, objective=objective_names(), confidence="90%", **PLAN)
    assert list(result.strategies) == [*objective_names(), "equal-weight"]
    for name in objective_names():
        record = result.strategies[name]
        assert_as_optimize(record, LONG, objective=name, confidence=0.9)
        assert record.cvar == pytest.approx(-record.returns.nsmallest(4).mean())
        assert np.isnan(record.tracking_error)


def test_an_estimator_is_named_where_it_matters():
    names = {"objective": ["variance", "cvar"], "estimator": ["sample", "pca"]}
    result = pcg.backtest(PRICES, LONG, **names, **PLAN)
    assert list(result.strategies) == [
        "variance (sample)",
        "variance (pca)",
        "cvar",
        "equal-weight",
    ]


@pytest.mark.parametrize(
    "limit",
    [
        {"budget": 0.7},
        {"max_assets": 2},
        {"min_position": 0.25},
        {"max_volatility": 0.2},
        {"attributes": ATTRIBUTES, "max_per": {"sector": 0.34}},
        {"attributes": ATTRIBUTES, "exposures": {"beta": {"min": 1.3}}},
    ],
    ids=lambda limit: list(limit)[-1],
)
def test_no_limit_is_ignored(limit):
    limits = pcg.Limits(long_only=True, **limit)
    record, free = (
        pcg.backtest(PRICES, each, **PLAN).strategies["auto"] for each in (limits, LONG)
    )
    assert_as_optimize(record, limits)
    assert (record.weights - free.weights).abs().max(axis=None) > 0.01


def test_what_the_budget_leaves_is_cash_and_restoring_it_is_turnover():
    limits = pcg.Limits(budget=0.5, max_turnover=0.02)
    record = pcg.backtest(PRICES, limits, window=20, rebalance=2).strategies["auto"]
    assert record.returns.iloc[0] == pytest.approx(record.weights.iloc[0] @ RETURNS.iloc[20])
    np.testing.assert_allclose(record.weights.sum(axis=1), 0.5)
    assert record.turnover <= 0.02 + 1e-9


@pytest.mark.parametrize("benchmark", ["A5", {"A0": 0.7, "A5": 0.3}], ids=["column", "weights"])
def test_the_tracking_error_is_realised(benchmark):
    limits = pcg.Limits(long_only=True, max_weight=0.4)
    result = pcg.backtest(PRICES, limits, benchmark=benchmark, **PLAN)
    assert_as_optimize(result.strategies["auto"], limits, benchmark=benchmark)
    weights = pd.Series({benchmark: 1} if benchmark == "A5" else benchmark)
    tracked = RETURNS[100:][weights.index] @ weights
    for record in result.strategies.values():
        assert ("A5" in record.weights) == (benchmark != "A5")
        assert record.weights.sum(axis=1).tolist() == pytest.approx([1, 1])
        assert record.tracking_error == pytest.approx((record.returns - tracked).std() * 52**0.5)


def test_the_reports_give_the_new_figures(cli, tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    command = "backtest", "--prices", tmp_path / "prices.csv", "--rebalance", "quarterly"
    command += "--benchmark", "A5"
    record = pcg.backtest(PRICES, rebalance="quarterly", benchmark="A5").strategies["auto"]
    document = cli(*command, "--format", "json").json
    row = next(csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out)))
    table = cli(*command).out
    for name in ("cvar", "tracking_error"):
        value = pytest.approx(getattr(record, name))
        assert (document["strategies"]["auto"][name], float(row[name])) == (value, value)
        assert f"{getattr(record, name):.2%}" in table
    assert (document["rebalance"], document["confidence"]) == ("quarterly", 0.95)
