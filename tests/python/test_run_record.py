"""A run can be repeated and audited: its record, and the limits that did not bind."""

import hashlib
import json
import shutil
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import portfolio_cg as pcg
from tests.markets import random_returns
from tests.sweep.replay import check_replay

COMMAND = ("optimize", "--prices", "prices.csv", "--format", "json")


def digest(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def run_of(result):
    return json.loads(pcg.to_json(result, forecast=False))["run"]


def test_the_version_is_one(cli):
    assert (
        pcg.__version__
        == version("portfolio-cg")
        == cli("optimize", "--format", "json").json["run"]["version"]
    )
    assert cli("--version").out == f"portfolio-cg {pcg.__version__}\n"


def test_a_command_records_every_file_and_the_limits_in_force(cli, folder):
    Path("limits.toml").write_text('max_weight = 0.5\nlong_only = true\nattributes = "index.csv"')
    Path("a.toml").write_text('limits = "limits.toml"\nholdings = "shares.csv"\nmax_weight = 0.45')
    Path("rule.py").write_text("def own(s):\n    return s.gg / s.hh\n")
    flags = (*COMMAND, "--config", folder / "a.toml", "--method", f"{folder}/rule.py:own")
    done = cli(*flags, "--max-weight", "40%")
    names = "a.toml index.csv limits.toml prices.csv rule.py shares.csv".split()
    assert done.json["run"]["inputs"] == {name: digest(name) for name in names}
    options = done.json["run"]["options"]
    stated = {"max_weight": 0.4, "long_only": True, "method": ["rule.py:own"]}
    assert options.items() >= (stated | {"holdings": "shares.csv"}).items()
    assert str(folder) not in json.dumps(done.json["run"])
    assert cli(*flags, "--max-weight", "40%").out == done.out


def test_a_replay_sees_an_option_that_is_missing(cli, folder):
    document = cli(*COMMAND, "--max-weight", 0.3).json
    check_replay(cli, "optimize", document, folder)
    del document["run"]["options"]["max_weight"]
    with pytest.raises(AssertionError):
        check_replay(cli, "optimize", document, folder)


def test_two_files_of_one_name_are_told_apart(cli, folder, prices):
    for part, names in (("a", prices.columns[:4]), ("b", prices.columns[4:])):
        Path(part).mkdir()
        prices[names].to_csv(f"{part}/p.csv")
    run = cli("optimize", "--prices", folder / "a/p.csv", "b/p.csv", "--format", "json").json["run"]
    assert run["inputs"] == {name: digest(name) for name in ("a/p.csv", "b/p.csv")}
    assert run["options"]["prices"] == ["a/p.csv", "b/p.csv"]


def test_python_gathers_the_calls_behind_a_result(folder):
    private = folder / "private" / "data"
    private.mkdir(parents=True)
    shutil.copy("prices.csv", private)
    Path("limits.toml").write_text("long_only = true")
    model = pcg.estimate(pcg.read_prices(private, decimal="point"), estimator="oas")
    index = {"ALDER": 0.5, "ELM": 0.5}
    best = pcg.optimize(model, pcg.read_limits("limits.toml"), relative_to=index)
    index["ALDER"] = 0  # a later change must not reach the record
    run = run_of(best)
    assert run["inputs"] == {name: digest(name) for name in ("limits.toml", "prices.csv")}
    stated = {"decimal": "point", "estimator": "oas", "long_only": True, "source": "data"}
    assert run["options"].items() >= stated.items()
    assert run["options"]["relative_to"] == {"ALDER": 0.5, "ELM": 0.5}
    pcg.write_report(best, "page.html", forecast=False)
    page = Path("page.html").read_text("utf-8")
    assert digest("prices.csv") in page
    assert "private" not in page


def test_the_digest_of_the_returns_sees_an_edited_frame(prices):
    def seen(frame):
        return json.loads(pcg.to_json(pcg.optimize(pcg.estimate(frame)), forecast=False))["data"][
            "sha256"
        ]

    edited = prices.copy()
    edited.iloc[9, 3] += 0.01
    assert seen(prices) == seen(prices.copy()) != seen(edited)


@pytest.mark.parametrize("seed", range(25))
def test_limits_that_do_not_bind_can_all_be_dropped(seed):
    rng = np.random.default_rng(seed)
    model = pcg.estimate(returns=random_returns(seed, 7, 200))
    held = dict.fromkeys(model.assets, 1 / 7)
    drawn = {
        "max_weight": rng.uniform(0.3, 0.9),
        "min_weight": rng.uniform(-0.4, 0),
        "max_leverage": rng.uniform(1, 2),
        "max_turnover": rng.uniform(0.5, 1.2),
        "max_active": rng.uniform(0.2, 0.7),
        "max_assets": int(rng.integers(5, 9)),
        "min_position": rng.uniform(0.001, 0.08),
    }
    limits = pcg.Limits(holdings=held, **drawn)
    best = pcg.optimize(model, limits, relative_to=held)
    table, w = pcg.limit_costs(best), best.weights
    assert table["value"].to_dict() == drawn
    reached = {
        "max_weight": w.max(),
        "min_weight": w.min(),
        "max_leverage": w.abs().sum(),
        "max_turnover": (w - 1 / 7).abs().sum() / 2,
        "max_active": (w - 1 / 7).abs().max(),
        "max_assets": (w != 0).sum(),
        "min_position": w[w != 0].abs().min(),
    }
    assert table["reached"].to_dict() == pytest.approx(reached, abs=1e-9)
    free = table.index[~table["binding"]]
    listed = json.loads(pcg.to_json(best, forecast=False))["not_binding"]
    assert {each["limit"] for each in listed} == {*free}
    freed = pcg.optimize(model, replace(limits, **dict.fromkeys(free)), relative_to=held)
    assert freed.variance == pytest.approx(best.variance, rel=1e-8)


def test_a_backtest_and_a_frontier_name_the_limits_that_never_bind(prices, model):
    limits = pcg.Limits(long_only=True, max_weight=0.35, assets={"HAZEL": {"max": 0.3}})
    test = pcg.backtest(prices, limits, rebalance=26)
    assert test.strategies["auto"].weights.max().max() == 0.35
    listed = json.loads(pcg.to_json(test))["strategies"]["auto"]["not_binding"]
    assert listed == [{"limit": "assets.HAZEL.max", "value": 0.3, "reached": None}]
    line = pcg.frontier(model, limits, 5)
    (only,) = json.loads(pcg.to_json(line))["not_binding"]
    assert only == {
        "limit": "assets.HAZEL.max",
        "value": 0.3,
        "reached": line.weights["HAZEL"].max(),
    }


def slack(result):
    document = json.loads(pcg.to_json(result, forecast=False))
    return [{each["limit"] for each in document[key]} for key in ("not_binding", "may_bind")]


def test_a_cap_that_ends_a_frontier_or_turns_the_aim_may_bind(model):
    tight, loose = (pcg.Limits(long_only=True, max_volatility=x) for x in (0.13, 0.9))
    assert slack(pcg.frontier(model, tight, 4)) == [set(), {"max_volatility"}]
    assert slack(pcg.frontier(model, pcg.Limits(long_only=True, max_weight=0.9), 4))[0] == set()
    assert slack(pcg.optimize(model, loose)) == [set(), {"max_volatility"}]
    assert slack(pcg.optimize(model, loose, objective="cvar")) == [{"max_volatility"}, set()]


def test_a_cap_that_turns_the_aim_is_named_in_every_result(prices, model):
    limits = pcg.Limits(long_only=True, max_volatility=0.16)
    test = pcg.backtest(prices, limits, rebalance=52, objective=["cvar", "variance"])
    plan = pcg.allocate(model, prices=prices, cash=10_000, limits=limits)
    for result in (test, plan):
        assert any("seeks the highest return" in text for text in result.warnings)
    pcg.write_report(test, "test.html")
    page = Path("test.html").read_text("utf-8")
    assert "Highest-return" in page
    assert "Minimum-variance" not in page
    named = pcg.optimize(model, limits, objective="return")
    assert named.weights.to_dict() == pytest.approx(plan.portfolio.weights.to_dict())
    assert "Highest-return" in repr(plan.portfolio)


@pytest.mark.parametrize("cap", [0.3, 0.4, 0.5, 0.6, 0.9])
def test_under_within_a_limit_is_cleared_only_if_dropping_it_changes_nothing(model, cap):
    free = pcg.Limits(long_only=True, holdings={"HAZEL": 0.5, "ALDER": 0.5})
    capped = pcg.optimize(model, replace(free, max_turnover=cap), within=0.05)
    same = capped.weights.to_dict() == pytest.approx(
        pcg.optimize(model, free, within=0.05).weights.to_dict(), abs=1e-7
    )
    assert ("max_turnover" in slack(capped)[0]) == same


def test_a_limit_that_the_orders_miss_is_not_called_free(prices, model):
    limits = pcg.Limits(long_only=True, max_weight=0.6)
    terms = {"prices": prices, "holdings": {"HAZEL": 100}, "limits": limits}
    assert "max_weight" in slack(pcg.allocate(model, **terms))[0]
    stuck = pcg.allocate(model, min_order=10_000, **terms)
    assert stuck.weights["HAZEL"] == 1
    assert slack(stuck) == [set(), {"max_weight"}]


def test_a_backtest_with_a_failed_rebalance_clears_no_limit(prices):
    limits = pcg.Limits(long_only=True, max_volatility=0.105)
    test = pcg.backtest(prices, limits, rebalance=13, objective="hrp")
    assert test.strategies["hrp"].failures
    assert json.loads(pcg.to_json(test))["strategies"]["hrp"]["not_binding"] is None
