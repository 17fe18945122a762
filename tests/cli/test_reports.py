"""What a report says first, and what it leaves out. The sweep checks the figures."""

import re
from pathlib import Path

import pandas as pd
import pytest

from portfolio_cg.files import bundled_path
from portfolio_cg.provenance import RunRecord
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.page import Page, save_page
from portfolio_cg.report.weights import largest_rows
from tests.sweep.checks import Cells

PRICES = ("--prices", bundled_path("simulated_prices.csv"))


@pytest.fixture
def held(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("held.csv").write_text("asset,weight\nALDER,15%\nHAZEL,50%\nGORSE,30%\nCash,5%\n")
    return "--holdings", "held.csv"


def first_words(table):
    return [line.split()[0] for line in table.split("─\n")[1].split("\n\n")[0].splitlines()]


def test_weights_are_in_order_of_size(cli):
    assert first_words(cli("optimize").out) == ["UNVR", "ICBP", "TLKM", "PGAS"]


def test_risk_shares_are_shown_only_where_they_differ_from_the_weights(cli):
    assert "Risk share" not in cli("optimize", "--long-only").out
    assert "Risk share" not in cli("optimize", "--budget", "80%").out
    assert "Risk share" in cli("optimize", "--max-weight", "30%").out


def test_holdings_come_first_and_the_solver_last(cli, held):
    out = cli("optimize", *PRICES, *held, "--long-only", "--report", "page.html").out
    assert out.startswith("Your holdings: 3 of 8 assets held, and 5.0% in cash\nYour volatility")
    assert "--keep-cash" in out
    assert "--keep-cash" not in cli("optimize", *PRICES, *held, "--keep-cash", "--no-forecast").out
    assert first_words(out)[:4] == ["HAZEL", "GORSE", "ALDER", "BIRCH"]
    page = Path("page.html").read_text("utf-8")
    weights, summary, *_ = Cells.of_page(page)
    assert weights.headers[:4] == ["Asset", "Weight now", "Risk share now", "Optimum"]
    assert summary.headers[1:3] == ["Your holdings", "Optimum"]
    titles = re.findall("<h2>(.*)</h2>", page)
    assert titles[-2].startswith("Convergence")
    assert not any(title.startswith("Risk shares") for title in titles)


def test_a_frontier_starts_with_the_holdings(cli, held):
    out = cli("frontier", *PRICES, *held, "--long-only", "--points", 3).out
    assert first_words(out)[:2] == ["your", "least"]
    assert re.search(r"^HAZEL +50.00% +0.00%", out, re.MULTILINE)


def test_a_backtest_names_its_strategies_but_json_keeps_its_keys(cli, held):
    flags = ("backtest", *PRICES, *held, "--rebalance", 80, "--long-only", "--max-weight", "20%")
    flags += ("--max-turnover", "5%", "--estimator", "auto", "--estimator", "oas")
    run = cli(*flags)
    assert "auto" not in run.out + run.err
    assert "Minimum-variance (default)" in run.out
    assert "Warning: Minimum-variance (oas): at 2 of 2 rebalances" in run.err
    assert list(cli(*flags, "--format", "json").json["strategies"]) == [
        "auto",
        "oas",
        "equal-weight",
    ]


def test_orders_start_with_the_risk_and_the_sales(cli, held):
    Path("held.csv").write_text("asset,shares\nALDER,300\nCEDAR,150\nHAZEL,400\n")
    out = cli("allocate", *PRICES, *held, "--long-only", "--max-trades", 2).out
    assert re.match(r"Orders: 1 sale and 1 purchase.*\nVolatility.* now and .* after", out)
    assert first_words(out) == ["HAZEL", "BIRCH", "ALDER", "CEDAR"]


def test_a_long_table_keeps_what_is_large_now_or_afterwards():
    table = pd.DataFrame({"now": [0.0] * 30, "then": 0.0})
    table.loc[:24, "now"], table.loc[3, "now"], table.loc[29, "then"] = 0.03, 0.28, 1.0
    rows = largest_rows(table, ["now", "then"], 3)
    assert list(rows.index) == ["3", "0", "29", "23 others"]
    assert list(rows.sum()) == pytest.approx([1, 1])


def test_a_title_of_two_lines_is_one_line_on_a_page(tmp_path):
    save_page(
        tmp_path / "page.html", Page("", "", grids=[Grid("Iterations:\nfr", [], [])]), RunRecord()
    )
    assert "<h2>Iterations: fr</h2>" in (tmp_path / "page.html").read_text("utf-8")
