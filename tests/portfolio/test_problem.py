"""One problem value: every answer is checked, and every command sees the same problem."""

from dataclasses import replace

import numpy as np
import pytest

import portfolio_cg as pcg
from portfolio_cg.portfolio import OBJECTIVES, PARAMETERS, Context, Goal, Problem
from portfolio_cg.portfolio.objectives.registry import Parameter, objective
from portfolio_cg.portfolio.solving import least_squares
from portfolio_cg.risk import variance_of
from portfolio_cg.severity import worst_first
from tests.markets import random_model, random_prices

MODEL = random_model(0, 6)
LONG = pcg.Limits(long_only=True)


@pytest.mark.parametrize(
    ("weights", "missed"),
    [
        ([1.1, -0.1, 0, 0, 0, 0], "long_only"),
        ([0.5, 0.4, 0, 0, 0, 0], "budget"),
        ([np.nan, 1, 0, 0, 0, 0], "budget"),
    ],
)
def test_the_answer_of_any_objective_is_checked(monkeypatch, weights, missed):
    honest = OBJECTIVES["cvar"]
    careless = replace(honest, find=lambda task: honest.find(task)._replace(weights=np.r_[weights]))
    monkeypatch.setitem(OBJECTIVES, "careless", careless)
    with pytest.raises(pcg.SolverError, match=missed):
        pcg.optimize(MODEL, LONG, objective="careless")


@pytest.mark.parametrize("benchmark", ["A5", {"A0": 0.5, "A1": 0.5}])
def test_the_same_weights_have_the_same_figures_in_every_column(benchmark):
    problem = Problem.of(MODEL, replace(LONG, max_weight=0.3), Goal(benchmark=benchmark))
    best = problem.solve()
    held = problem.profile(best.weights.to_numpy())
    assert (held.objective_value, held.variance) == pytest.approx(
        (best.objective.value, best.variance), rel=1e-9
    )


def test_an_assets_own_bound_costs_what_deleting_its_line_saves():
    model = random_model(1, 12)
    shorted = pcg.optimize(model).weights.idxmin()
    problem = Problem.of(model, replace(LONG, assets={shorted: {"min": 0.05}}))
    best = problem.solve()
    assert pcg.optimize(model).weights[shorted] < 0
    saved = best.annual_volatility - pcg.optimize(model, LONG).annual_volatility
    assert Context(best).costs[f"assets.{shorted}.min"] == pytest.approx(saved)


@pytest.mark.parametrize("name", ["variance", "risk-parity", "hrp", "semivariance"])
def test_a_singular_covariance_is_named_whatever_the_objective(name):
    best = pcg.optimize(random_model(0, 40, 12, "sample"), LONG, objective=name)
    assert sum("covariance is singular" in text for text in best.warnings) == 1


def test_a_serious_warning_of_a_rebalance_stays_serious():
    result = pcg.backtest(random_prices(0, 4, 30), LONG, window=10, rebalance=10)
    assert "mostly noise" in worst_first(["An ordinary warning.", *result.warnings])[0]


def test_a_name_matches_whatever_its_case_in_every_argument():
    def weights(name):
        limits = pcg.Limits(
            assets={name("A0"): {"max": 0.05}},
            groups={"g": {"assets": [name("A1"), "A2"], "min": 0.5}},
            holdings={name("A3"): 1},
            max_turnover=0.7,
        )
        return pcg.optimize(MODEL, limits, warm_start={name("A4"): 1}).weights.tolist()

    assert weights(str.lower) == weights(str)


@pytest.mark.parametrize(("budget", "warned"), [("200%", False), ("90", True)])
def test_the_percent_sign_is_asked_for_only_where_it_is_missing(cli, budget, warned):
    assert ("add the % sign" in cli("optimize", "--budget", budget).err) == warned


def test_the_cash_in_a_benchmark_stays_cash():
    prices = random_prices(0, 3, 90).assign(BILLS=100 * 1.001 ** np.arange(90))
    mix, stocks = {"A0": 0.6, "BILLS": 0.4}, {"A0": 0.6}
    model = pcg.estimate(prices)
    expected = pcg.optimize(model, LONG, benchmark=stocks).weights
    assert pcg.optimize(model, LONG, benchmark=mix).weights.tolist() == expected.tolist()
    found, expected = (
        pcg.backtest(prices, LONG, benchmark=each, rebalance=30).strategies["auto"]
        for each in (mix, stocks)
    )
    assert found.weights["A0"].max() < 0.9
    assert found.tracking_error == pytest.approx(expected.tracking_error)


@pytest.mark.parametrize("header", ["A3", "Close"])
def test_a_file_of_prices_is_read_as_the_benchmarks_series(cli, tmp_path, header):
    prices = random_prices(0, 4)
    prices.drop(columns="A3").to_csv(tmp_path / "stocks.csv")
    prices["A3"].rename(header).to_csv(tmp_path / "index.csv")
    files = "--prices", tmp_path / "stocks.csv", "--benchmark", tmp_path / "index.csv"
    expected = pcg.optimize(pcg.estimate(prices), benchmark="A3").weights.to_dict()
    assert cli("optimize", *files, "--format", "json").json["weights"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "terms"),
    [
        ({"max_weight": 0.3}, {"benchmark": "A5"}),
        ({"max_tracking_error": 0.02}, {"relative_to": dict.fromkeys(MODEL.assets, 1 / 6)}),
        ({"max_active": 0.03}, {"relative_to": dict.fromkeys(MODEL.assets, 1 / 6)}),
    ],
)
@pytest.mark.parametrize("cash", [3_000, 20_000])
def test_orders_keep_the_index_and_the_limits_that_chose_their_target(keys, terms, cash):
    limits = replace(LONG, **keys)
    best = pcg.optimize(MODEL, limits, **terms)
    prices = dict(zip(MODEL.assets, [31, 57, 23, 88, 45, 3], strict=True))
    plan = pcg.allocate(MODEL, best, prices=prices, cash=cash)
    assert list(plan.weights.index) == list(best.weights.index)
    for each in Problem.of(MODEL, limits, Goal(**terms)).constraints:
        assert each.excess(plan.weights.to_numpy()) <= 1e-9


def test_an_objective_brings_its_own_parameter(monkeypatch):
    for registry, key in ((OBJECTIVES, "tilted"), (PARAMETERS, "tilt")):
        monkeypatch.setitem(registry, key, None)  # so that it is removed afterwards

    @objective("tilted", "Tilted", "", parameters=(Parameter("tilt", "", float, "0"),))
    def tilted(task):
        reference = task.parameters["tilt"] * np.eye(6)[0]
        return least_squares(task, variance_of(task.model, reference))

    plain = pcg.optimize(MODEL, objective="tilted").weights
    assert plain.tolist() == pytest.approx(pcg.optimize(MODEL).weights.tolist())
    few = pcg.optimize(MODEL, pcg.Limits(max_assets=2), objective="tilted", tilt="1")
    assert few.weights["A0"] == pytest.approx(1)
    with pytest.raises(TypeError, match="tilts"):
        pcg.optimize(MODEL, tilts=1)
