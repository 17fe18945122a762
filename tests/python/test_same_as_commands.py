"""Python gives the JSON, the page and the charts of the command line."""

import io
import json
import pickle
import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.sweep.checks import Cells

PRICES = "--prices prices.csv --long-only"


def limits(**more):
    return pcg.Limits(long_only=True, **more)


def shares():
    return pcg.read_holdings("shares.csv")


def index():
    return pcg.read_holdings("index.csv")


CASES = {
    "optimize": lambda prices, model: pcg.optimize(pcg.bundled_model()),
    f"optimize {PRICES} --max-weight 0.3 --max-assets 7": lambda prices, model: pcg.optimize(
        model, limits(max_weight=0.3, max_assets=7)
    ),
    f"optimize {PRICES} --objective cvar": lambda prices, model: pcg.forecast(
        model, limits(), objective="cvar"
    ),
    f"optimize {PRICES} --holdings shares.csv --max-turnover 0.2 --keep-cash": (
        lambda prices, model: pcg.optimize(
            model, limits(holdings=shares(), max_turnover=0.2), keep_cash=True
        )
    ),
    f"optimize {PRICES} --relative-to index.csv --max-active 0.05": lambda prices, model: (
        pcg.optimize(model, limits(max_active=0.05), relative_to=index())
    ),
    f"optimize {PRICES} --benchmark HAZEL --holdings index.csv": lambda prices, model: pcg.optimize(
        model, limits(holdings=index()), benchmark="HAZEL"
    ),
    f"frontier {PRICES} --points 4 --holdings shares.csv": lambda prices, model: pcg.frontier(
        model, limits(holdings=shares()), 4
    ),
    f"backtest {PRICES} --rebalance 52 --max-weight 0.9 --holdings index.csv": (
        lambda prices, model: pcg.backtest(
            prices, limits(max_weight=0.9, holdings=index()), rebalance=52
        )
    ),
    f"allocate {PRICES} --holdings shares.csv --max-trades 3 --fee 2": lambda prices, model: (
        pcg.allocate(model, prices=prices, limits=limits(max_trades=3, holdings=shares()), fee=2)
    ),
    "risk --prices prices.csv --holdings shares.csv": lambda prices, model: pcg.assess(
        model, shares()
    ),
    "risk --prices prices.csv --holdings index.csv --attributes index.csv": lambda prices, model: (
        pcg.assess(model, index(), attributes="index.csv")
    ),
}


def figures(document):
    return {key: x for key, x in document.items() if key not in ("run", "warnings")}


@pytest.mark.parametrize("command", CASES)
def test_the_json_is_the_commands(cli, prices, model, command):
    result = CASES[command](prices, model)
    ours, theirs = json.loads(pcg.to_json(result)), cli(*command.split(), "--format", "json").json
    assert figures(ours) == figures(theirs)
    assert ours["run"]["inputs"] == theirs["run"]["inputs"]
    assert len(ours["warnings"]) >= len(theirs["warnings"])
    assert json.loads(pcg.to_json(pickle.loads(pickle.dumps(result)))) == ours


@pytest.mark.parametrize("command", [list(CASES)[at] for at in (1, 7, 9)])
def test_the_page_has_the_commands_tables_and_no_flag(cli, prices, model, command):
    pcg.write_report(CASES[command](prices, model), "ours.html")
    cli(*command.split(), "--report", "theirs.html")
    ours, theirs = (Path(f"{x}.html").read_text("utf-8") for x in ("ours", "theirs"))
    assert list(Cells.of_page(ours)) == list(Cells.of_page(theirs))
    assert re.findall("<h2>.*</h2>", ours.replace("<h2>Warnings</h2>", "")) == re.findall(
        "<h2>.*</h2>", theirs
    )
    assert not re.search(r"\s--[a-z]{2}", ours)


def test_the_listings_are_the_commands(cli, folder):
    def printed(*command):
        return pd.read_csv(io.StringIO(cli(*command, "--format", "csv").out))

    assert pcg.list_methods()["name"].tolist() == printed("methods")["name"].tolist()
    listed = printed("bench", "--suite", "hfg", "--max-n", 1000, "--list")
    assert pcg.bench.list_problems("hfg", max_n=1000).to_dict() == listed.to_dict()
    compared = printed("optimize", "--compare").set_index("method")["iterations"]
    ours = pcg.compare_methods(pcg.optimize(pcg.bundled_model()))["iterations"]
    assert ours.to_dict() == compared.to_dict()
    theirs = cli("inspect", "shares.csv", "--format", "json").json
    assert figures(json.loads(pcg.to_json(pcg.inspect_file("shares.csv")))) == figures(theirs)
    assert pcg.example_prices().equals(
        pcg.read_prices(pd.read_csv(io.StringIO(cli("example").out), comment="#"))
    )


def test_a_point_of_a_frontier_keeps_its_return(model):
    point = pcg.frontier(model, limits(), 5).points[3]
    alone = pcg.optimize(model, limits(target_return=point.annual_return))
    assert pcg.forecast(point).annual_volatility == pytest.approx(
        pcg.forecast(alone).annual_volatility
    )
    assert pcg.limit_costs(point)["cost"].to_dict() == pytest.approx(
        pcg.limit_costs(alone)["cost"].to_dict()
    )
    assert json.loads(pcg.to_json(point))["run"]["options"]["target_return"] == point.annual_return


def test_orders_for_weights_of_ones_own_have_no_forecast_of_an_optimum(prices, model):
    plan = pcg.allocate(model, {"ALDER": 0.5, "ELM": 0.5}, prices=prices, cash=1e5)
    document = json.loads(pcg.to_json(plan))
    mixed = prices.pct_change()[["ALDER", "ELM"]].mean(axis=1)
    assert document["annual_volatility"] == pytest.approx(mixed.std() * 52**0.5)
    assert plan.portfolio is document["forecast"] is document["objective"] is None
    pcg.write_report(plan, "orders.html")
    assert "Your own weights" in Path("orders.html").read_text("utf-8")


def test_a_figure_keeps_names_as_text_and_leaves_the_style_alone(prices):
    before = dict(matplotlib.rcParams)
    best = pcg.optimize(pcg.estimate(prices.rename(columns={"ALDER": r"$\nocommand$"})))
    figure = pcg.plot(best)
    assert figure._repr_png_().startswith(b"\x89PNG")
    bars = figure.axes[0]
    assert bars.get_yticklabels()[0].get_text() == r"$\nocommand$"
    assert np.allclose(sorted(x.get_width() for x in bars.patches), sorted(best.weights))
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("show", [pcg.plot, pcg.to_json, lambda x: pcg.write_report(x, "x.html")])
def test_what_is_no_result_is_refused(prices, show):
    with pytest.raises(pcg.InputError, match=r"takes what optimize.* not this DataFrame"):
        show(prices)


def test_a_portfolio_brings_its_own_options_to_a_forecast(model):
    with pytest.raises(pcg.InputError, match="Give it alone"):
        pcg.forecast(pcg.optimize(model), objective="cvar")


def test_a_portfolio_by_an_own_rule_still_pickles(model):
    best = pcg.optimize(model, limits(), lambda s: s.gg / s.hh)
    assert pickle.loads(pickle.dumps(best)).summary().equals(best.summary())


def test_advice_names_the_function_that_takes_its_keyword(prices):
    in_percent = 100 * prices.pct_change().iloc[1:]
    with pytest.raises(pcg.InputError, match=r"percent=True.*belongs to read_returns"):
        pcg.estimate(returns=in_percent)
    model = pcg.estimate(returns=pcg.read_returns(in_percent, percent=True))
    assert pcg.optimize(model).variance == pytest.approx(
        pcg.optimize(pcg.estimate(prices)).variance
    )


@pytest.mark.parametrize("odd", [{"asset": ["ALDER", "ELM"]}, {"versus": float("inf")}])
def test_a_view_that_names_no_single_asset_is_refused(model, odd):
    with pytest.raises(pcg.InputError):
        pcg.optimize(model, objective="sharpe", views=[{"asset": "FERN", "return": 0.02} | odd])


def test_the_forecast_of_a_portfolio_takes_no_start(model):
    best = pcg.optimize(model)
    with pytest.raises(pcg.InputError, match="Give it alone"):
        pcg.forecast(best, warm_start=best)


def test_a_profile_keeps_the_line_break_in_its_title():
    benchmark = pcg.bench.run_suite(problems="25-26", methods=["fr", "cd"], line_searches="exact")
    assert pcg.plot(benchmark).axes[0].get_title("left").startswith("Iterations:\n")
