import csv
import io
import os
import subprocess
import sys

import numpy as np
import pytest

from portfolio_cg.files import bundled_path
from portfolio_cg.solver import RULES
from tests.markets import random_returns

PRICES = ("--prices", bundled_path("simulated_prices.csv"))
JSON = ("--format", "json")


@pytest.mark.parametrize("flags", [(), ("--tickers", "UNVR", "TLKM,ICBP", "--tickers", "PGAS")])
def test_the_bundled_portfolio(cli, flags):
    run = cli("optimize", *flags)
    assert (run.status, run.err) == (0, "")
    for text in ("39.9083%", "33.0569%", "33.0605%", "-6.0257%  short", "published moments"):
        assert text in run.out


def test_json_has_the_promised_keys(cli):
    answer = cli("optimize", "--long-only", *JSON).json
    assert list(answer["weights"].values()) == pytest.approx(
        [0.381459, 0.290453, 0.328088, 0], abs=5e-7
    )
    assert answer["schema"] == 1
    assert answer["variance"] == pytest.approx(0.00084181, abs=5e-9)
    assert answer["expected_return"] == pytest.approx(0.002058, abs=5e-7)
    assert answer["annual_volatility"] ** 2 == pytest.approx(
        answer["periods_per_year"] * answer["variance"]
    )
    assert answer["annual_return"] == pytest.approx(52 * answer["expected_return"])
    assert sum(answer["risk_contributions"].values()) == pytest.approx(1)
    (binding,) = answer["binding"]
    assert binding["limit"] == "long_only"
    assert binding["shadow_price"] > 0
    assert binding["volatility_cost"] == pytest.approx(
        (52 * 0.00084181) ** 0.5 - (52 * 0.00082374) ** 0.5, 1e-3
    )
    assert {"source", "observations", "start", "end", "estimator", "shrinkage"} <= set(
        answer["data"]
    )
    assert {"method", "line_search", "iterations", "converged", "kkt_residual"} <= set(
        answer["solver"]
    )
    assert answer["warnings"] == []


def test_a_covariance_without_means_is_per_period(cli, tmp_path):
    path = tmp_path / "cov.csv"
    path.write_text(",A,B\nB,0.01,0.02\nA,0.04,0.01\n")
    answer = cli("optimize", "--cov", path, *JSON).json
    assert answer["weights"] == pytest.approx({"A": 0.25, "B": 0.75})
    assert answer["expected_return"] is None
    assert "per year" not in cli("optimize", "--cov", path).out


def test_a_flag_overrides_the_limits_file(cli, tmp_path):
    path = tmp_path / "limits.toml"
    path.write_text("long_only = true\nmax_weight = 0.3\n")
    weights = cli("optimize", "--limits", path, "--max-weight", "35%", *JSON).json["weights"]
    assert (weights["UNVR"], weights["PGAS"]) == (0.35, 0)
    assert (
        cli("optimize", "--limits", path, "--max-weight", 1, "--allow-short", *JSON).json[
            "weights"
        ]["PGAS"]
        < 0
    )


def test_csv_output_serves_as_holdings(cli, tmp_path):
    path = tmp_path / "held.csv"
    path.write_text(cli("optimize", *PRICES, "--max-weight", "15%", "--format", "csv").out)
    answer = cli("optimize", *PRICES, "--holdings", path, "--max-turnover", "5%", *JSON).json
    held = {
        row["asset"]: float(row["weight"]) for row in csv.DictReader(io.StringIO(path.read_text()))
    }
    assert sum(abs(w - held[a]) for a, w in answer["weights"].items()) / 2 == pytest.approx(0.05)


def test_shares_are_valued_at_the_last_close(cli, tmp_path):
    path = tmp_path / "held.csv"
    path.write_text("asset,shares\nBIRCH,10\nALDER,30\n")
    alder, birch = map(float, PRICES[1].read_text().splitlines()[-1].split(",")[1:3])
    weights = cli("optimize", *PRICES, "--holdings", path, "--max-turnover", 0, *JSON).json[
        "weights"
    ]
    assert weights["ALDER"] == pytest.approx(30 * alder / (30 * alder + 10 * birch))


def test_compare_runs_every_rule(cli):
    runs = cli("optimize", *PRICES, "--compare", *JSON).json["comparison"]
    assert [run["method"] for run in runs] == list(RULES)
    assert max(run["weight_gap"] for run in runs) < 1e-9
    assert "failed" in cli("optimize", "--compare", "--max-iter", 5).out


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (("--method", "msms"), 2, "Did you mean 'msmss'"),
        (("--line-search", "wolf"), 2, "strong-wolfe"),
        (("--elimination", "first"), 2, "orthogonal"),
        (("--estimator", "oas"), 2, "needs returns"),
        (("--max-weight", "lots"), 2, "--max-weight must be a number"),
        (("--tol", "0"), 2, "--tol"),
        (("--limits", "absent.toml"), 2, "absent.toml"),
        (("--plot", "weights.bmp"), 2, ".png"),
        (("--report", "prices.csv"), 2, ".html"),
        (("--max-iter", "1"), 1, "did not converge"),
        (("--tickers", "UNVR", "TLKM", "ICBP", "--max-weight", "0.3"), 3, "at least 33.4%"),
    ],
)
def test_failures_have_a_message_and_a_status(cli, flags, status, message):
    run = cli("optimize", *flags)
    assert (run.status, run.out) == (status, "")
    assert message in run.err


def test_two_thousand_assets_fit_a_screen(cli, tmp_path):
    path = tmp_path / "returns.csv"
    returns = random_returns(0, 2000, 30).add_prefix("A rather long name for asset ")
    returns.to_csv(path, index=False, float_format="%.5f")
    lines = cli("optimize", "--returns", path, "--min-weight", "-0.1%").out.splitlines()
    assert len(lines) < 75
    assert max(map(len, lines)) <= 80
    rows = list(
        csv.DictReader(io.StringIO(cli("optimize", "--returns", path, "--format", "csv").out))
    )
    assert np.isclose(sum(float(row["weight"]) for row in rows), 1)
    assert len(rows) == 2000


@pytest.mark.parametrize(
    ("environment", "coloured"),
    [
        ({}, False),
        ({"FORCE_COLOR": "1"}, True),
        ({"FORCE_COLOR": "1", "NO_COLOR": "1"}, False),
        ({"PYTHONIOENCODING": "ascii"}, False),
    ],
)
def test_pipes_and_no_color(environment, coloured):
    base = {key: value for key, value in os.environ.items() if "COLOR" not in key}
    out = subprocess.check_output(
        [sys.executable, "-m", "portfolio_cg", "optimize"],
        env={**base, "TERM": "xterm", **environment},
    )
    assert b"39.9083%" in out
    assert (b"\x1b[31m" in out) == coloured
    assert b"\\u" not in out


def test_the_bundled_run_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "portfolio_cg", "optimize"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "pandas" in imports
    assert not {"scipy", "matplotlib", "yfinance", "jinja2", "joblib"} & set(imports)


def test_a_weight_too_small_for_one_cell_still_gets_its_bar(cli, tmp_path):
    path = tmp_path / "cov.csv"
    path.write_text("asset,CALM,WILD\nCALM,0.0004,0\nWILD,0,0.04\n")
    run = cli("optimize", "--cov", path)
    wild = next(line for line in run.out.splitlines() if line.startswith("WILD"))
    assert f"{0.0004 / 0.0404:.2%}" in wild
    assert wild.count("█") == 1
