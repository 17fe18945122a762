"""The figures of `assess`, against ones worked out by hand."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.markets import random_prices

HELD = {"A0": 0.5, "A1": 0.2, "A2": 0.2}


@pytest.fixture(scope="module")
def prices():
    """Weekly, from 2020-01-03 to the end of 2023. A1 is A0 with a little noise, and A4 alone."""
    table = random_prices(3, 5, 208)
    noise = np.random.default_rng(0).normal(0, 1, (2, 208))
    return table.assign(A1=table.A0 * np.exp(0.002 * noise[0]), A4=np.exp(0.03 * noise[1].cumsum()))


def crisis(found, name):
    return next(each for each in found.crises if each.name == name)


def held_from_to(prices, first, last, weights=HELD):
    return sum(w * (prices[x][last] / prices[x][first] - 1) for x, w in weights.items())


def test_the_crises_of_real_funds(shared_data):
    model = pcg.estimate(pcg.read_prices(shared_data / "panels/etf17.csv"))
    found = pcg.assess(model, {"SPY": 0.4, "EFA": 0.2, "TLT": 0.2, "GLD": 0.1})
    assert {each.name: each.total_return for each in found.crises} == pytest.approx(
        {"financial crisis": -0.267150, "Covid": -0.175215, "2022": -0.220174}, abs=1e-6
    )
    assert list(found.crises_left_out) == ["dot-com"]


def test_the_figures_follow_from_the_covariance(prices):
    sectors = {"sector": {"A0": "Tech", "a1": "TECH"}, "beta": {"A0": 1.1}}
    found = pcg.assess(pcg.estimate(prices, estimator="sample"), HELD, attributes=sectors)
    weights, matrix = pd.Series(HELD).reindex(prices.columns).fillna(0), prices.pct_change().cov()
    shares = weights * (matrix @ weights) / (weights @ matrix @ weights)
    assert found.annual_volatility**2 == pytest.approx(52 * weights @ matrix @ weights)
    assert found.risk_contributions.to_dict() == pytest.approx(shares.to_dict())
    assert found.cash == 0.1
    assert list(found.by) == ["sector"]
    assert list(found.by["sector"].loc["Tech"]) == pytest.approx([0.7, shares.A0 + shares.A1])
    assert list(found.by["sector"].loc["(not stated)"]) == pytest.approx([0.2, shares.A2])
    expected = found.forecast.annual_volatility
    assert (found.forecast.low, found.forecast.high) == (0.6 * expected, 1.5 * expected)
    assert found.loss.month == pytest.approx(1 - np.exp(-1.645 * expected / 12**0.5))
    assert found.loss.year == pytest.approx(1 - np.exp(-1.645 * expected))


def test_the_forecast_heeds_a_recent_storm(prices):
    returns = prices.pct_change()[1:]
    returns.iloc[-30:] *= 3
    found = pcg.assess(pcg.estimate(returns=returns, estimator="sample"), HELD)
    assert found.forecast.annual_volatility > 1.2 * found.annual_volatility


@pytest.mark.parametrize("source", ["prices", "returns", "longer prices"])
def test_a_period_runs_between_the_last_rows_on_or_before_its_dates(prices, source):
    model = {
        "prices": lambda: pcg.estimate(prices),
        "returns": lambda: pcg.estimate(returns=prices.pct_change()[1:]),
        "longer prices": lambda: pcg.estimate(prices, start="2023"),
    }[source]()
    longer = prices[::-1] if source == "longer prices" else None
    found = pcg.assess(model, HELD, stress=["2020-01-03:2020-06"], prices=longer)
    covid, own = crisis(found, "Covid"), found.crises[-1]
    assert covid.total_return == pytest.approx(held_from_to(prices, "2020-02-14", "2020-03-20"))
    assert own.total_return == pytest.approx(held_from_to(prices, "2020-01-03", "2020-06-26"))
    assert (own.end, own.inferred) == ("2020-06-26", 0)


def without_2020(prices, *assets):
    late = prices.copy()
    late.loc[:"2020", list(assets)] = np.nan
    return late


def test_an_asset_that_did_not_exist_follows_its_twin(prices):
    fallen = prices.copy()
    fallen.loc["2020-03":, ["A0", "A1"]] *= 0.7
    model = pcg.estimate(fallen, start="2021")
    found = pcg.assess(model, HELD, prices=without_2020(fallen, "A1"))
    covid = crisis(found, "Covid")
    assert covid.inferred == 0.2
    truth = held_from_to(fallen, "2020-02-14", "2020-03-20")
    assert covid.total_return == pytest.approx(truth, abs=0.01)  # 0.06 off if taken as cash
    assert not any("far larger" in text for text in found.warnings)


def test_an_asset_like_no_other_is_named(prices):
    model = pcg.estimate(prices, start="2021")
    found = pcg.assess(model, {"A0": 0.6, "A4": 0.4}, prices=without_2020(prices, "A4"))
    assert any("far larger" in text and "A4" in text for text in found.warnings)


def test_a_crisis_that_would_be_mostly_inferred_is_left_out(prices):
    found = pcg.assess(pcg.estimate(without_2020(prices, "A0", "A2"), missing="whole"), HELD)
    assert [each.name for each in found.crises] == ["2022"]
    assert found.crises_left_out["Covid"].startswith("70% of the wealth")


def test_a_lost_return_is_not_taken_for_zero(prices):
    returns = prices.pct_change()[1:]
    returns.loc["2020-03-06", "A2"] = np.nan
    found = pcg.assess(pcg.estimate(returns=returns, missing="whole"), HELD)
    assert [each.inferred for each in found.crises] == [0.2, 0]


def test_a_split_that_the_estimate_did_not_see_is_named(prices):
    split = prices.copy()
    split.loc["2022-06":, "A2"] /= 4
    found = pcg.assess(pcg.estimate(prices, start="2023"), HELD, prices=split)
    assert any("2022" in text and "split" in text for text in found.warnings)


def test_monthly_rows_miss_the_worst_and_say_so(prices):
    found = pcg.assess(pcg.estimate(prices, frequency="monthly"), HELD)
    assert any("Covid from 2020-01-31 to 2020-02-28" in text for text in found.warnings)


def test_drawdowns_have_dates():
    days = pd.date_range("2024-01-05", periods=8, freq="W-FRI")
    table = pd.DataFrame({"A": [100, 90, 101, 110, 99, 88, 95, 104], "B": [5, 6, 5, 4] * 2}, days)
    found = pcg.assess(pcg.estimate(table), {"A": 1})
    assert [tuple(vars(each).values()) for each in found.drawdowns] == [
        ("2024-01-26", "2024-02-09", None, pytest.approx(0.2)),
        ("2024-01-05", "2024-01-12", "2024-01-19", pytest.approx(0.1)),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": {"A9": 1}}, "not among the assets"),
        ({"weights": {}}, "no risk to assess"),
        ({"weights": {"A0": float("nan")}}, "weight of A0"),
        ({"weights": [0.5, 0.5]}, "names and values"),
        ({"weights": pcg.Holdings("shares", pd.Series({"B7": 10.0}))}, "(?i)no name in the"),
        ({"weights": HELD, "stress": "2021:2020"}, "the earlier first"),
        ({"weights": HELD, "stress": [2020]}, "two dates"),
    ],
)
def test_bad_arguments_are_refused(prices, arguments, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.assess(pcg.estimate(prices), **arguments)


@pytest.mark.parametrize("weights", [{"A0": 9, "A4": -8}, {"A4": 9}, {"A4": -0.5}])
def test_a_leveraged_account_can_lose_more_than_it_is_worth(prices, weights):
    found = pcg.assess(pcg.estimate(prices), weights)
    normal = NormalDist(0, found.forecast.annual_volatility)
    assert found.loss.year == pytest.approx(-normal.inv_cdf(0.05), rel=1e-3)
    assert any("lose more than it is worth" in each for each in found.warnings)


def test_a_crisis_has_the_dates_of_the_rows_that_were_used(prices):
    monthly = prices.resample("ME").last()
    covid = crisis(pcg.assess(pcg.estimate(monthly), HELD), "Covid")
    assert (covid.start, covid.end) == ("2020-01-31", "2020-02-29")
    assert covid.total_return == pytest.approx(held_from_to(monthly, covid.start, covid.end))
