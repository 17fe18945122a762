"""Every result prints briefly with its warnings, and gives its tables."""

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.severity import grave
from tests.markets import random_returns

HOSTILE = "<b>\x1b[31m$x$"
LONG = pcg.Limits(long_only=True)


@pytest.fixture(scope="module")
def results():
    """Of 300 assets. A frozen price with a hostile name brings a warning."""
    days = pd.date_range("2020-01-03", periods=120, freq="W-FRI")
    prices = 50 * (1 + random_returns(0, 300, 120)).cumprod().set_axis(days)
    prices = prices.rename(columns={"A0": HOSTILE + "0"})
    prices[HOSTILE] = 7.0
    model = pcg.estimate(prices)
    held = dict.fromkeys(model.assets[:100], 0.01)
    test = pcg.backtest(prices, LONG, window=60, rebalance=30)
    return {
        "RiskModel": model,
        "Portfolio": pcg.optimize(model),
        "Forecast": pcg.forecast(model, LONG),
        "Frontier": pcg.frontier(model, LONG, 50),
        "Backtest": test,
        "Record": test.strategies["auto"],
        "Assessment": pcg.assess(model, held),
        "Allocation": pcg.allocate(model, prices=prices, cash=1e7, limits=LONG),
        "Holdings": pcg.Holdings("weight", pd.Series(held), warnings=(HOSTILE,)),
        "Result": pcg.minimize(lambda x: ((x**4).sum(), 4 * x**3), np.arange(500.0), maxiter=1),
        "Benchmark": pcg.bench.run_suite(problems="25-30"),
    }


KINDS = """RiskModel Portfolio Forecast Frontier Backtest Record Assessment Allocation Holdings
    Result Benchmark"""


@pytest.mark.parametrize("kind", KINDS.split())
def test_a_result_is_short_and_shows_its_warnings(results, kind):
    result = results[kind]
    text, page = repr(result), result._repr_html_()
    assert text.startswith(f"{kind}: ")
    assert len(text) < 2_000
    assert len(page) < 20_000
    if kind not in ("Record", "Benchmark"):
        assert "Warning: " in text
        assert "Warning: " in page
    assert "\x1b" not in text + page
    assert "<b>\\x1b" not in page
    assert isinstance(result.to_frame(), pd.DataFrame)
    assert len(result.summary())


@pytest.mark.parametrize("kind", KINDS.split())
def test_a_table_is_a_copy(results, kind):
    before = (table := results[kind].to_frame()).copy()
    table.iloc[:, -1] = table.iloc[:, -1].to_numpy() + 1
    assert results[kind].to_frame().equals(before)


def test_a_serious_warning_is_never_hidden_by_many_others():
    notes = [f"{word} is a note of its own" for word in ("a b c", "d e f", "g h i", "j k l")]
    text = repr(pcg.Holdings("weight", pd.Series({"A": 1.0}), warnings=(*notes, grave("Wrong."))))
    assert "Warning: Wrong." in text
    assert "2 more warnings" in text


def test_a_portfolios_figures_are_those_of_its_returns(prices):
    returns = prices.pct_change().dropna()
    held = {"ALDER": 0.5, "HAZEL": 0.5}
    best = pcg.optimize(pcg.estimate(prices), pcg.Limits(holdings=held), risk_free=0.02)
    series = returns @ best.weights
    wealth = (1 + series).cumprod()
    volatility = series.std() * 52**0.5
    expected = {
        "annual_volatility": volatility,
        "annual_return": 52 * series.mean(),
        "sharpe_ratio": (52 * series.mean() - 0.02) / volatility,
        "cvar": -series.nsmallest(13).mean(),
        "max_drawdown": (1 - wealth / wealth.cummax().clip(lower=1)).max(),
        "objective": volatility,
        "turnover": best.weights.sub(pd.Series(held), fill_value=0).abs().sum() / 2,
        "leverage": best.weights.abs().sum(),
        "assets_held": 8,
    }
    assert best.summary().dropna().to_dict() == pytest.approx(expected)
    assert f"annual_volatility {volatility:.2%}" in " ".join(repr(best).split())
    assert best.to_frame()["weight_now"].to_dict() == dict.fromkeys(prices, 0) | held


def test_limits_show_only_what_is_set():
    bounds = {f"A{k}": {"max": 0.1} for k in range(5000)}
    assert repr(pcg.Limits(max_weight=0, budget=0.9)) == "Limits(max_weight=0.0, budget=0.9)"
    assert len(repr(pcg.Limits(assets=bounds))) < 200


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda p, m: pcg.optimize(m, long_only=True),
            r"optimize\(\) .* limits=Limits\(long_only=",
        ),
        (lambda p, m: pcg.forecast(m, objectiv="cvar"), r"forecast\(\) .* mean 'objective'"),
        (lambda p, m: pcg.frontier(m, tole=1), r"frontier\(\) .* mean 'tol'"),
        (lambda p, m: pcg.backtest(p, windw=9), r"backtest\(\) .* mean 'window'"),
        (lambda p, m: pcg.allocate(m, prices=p, fees=1), r"allocate\(\) .* mean 'fee'"),
        (lambda p, m: pcg.estimate(p, estimater="oas"), r"estimate\(\) .* mean 'estimator'"),
    ],
)
def test_a_wrong_keyword_names_the_function(prices, model, call, message):
    with pytest.raises(TypeError, match=message):
        call(prices, model)
