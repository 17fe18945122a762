"""Cash is named as cash, and a money fund stays an asset."""

import numpy as np
import pytest

import portfolio_cg as pcg
from portfolio_cg.market import history_from_prices
from tests.market.made_up import walk, warned

PRICES = walk(400)
ROWS, DAYS = np.arange(400), (PRICES.index - PRICES.index[0]).days.to_numpy()
CASH = {
    "by the row": 100 * 1.0001**ROWS,
    "by the day": 1.03 ** (DAYS / 365),
    "in cents": (100 * 1.03 ** (DAYS / 365)).round(2),
    "simple interest": (1 + 0.02 * DAYS / 360).round(6),
    "mostly unchanged": (10 * 1.0001**ROWS).round(2),
}


@pytest.mark.parametrize("frequency", [None, "weekly", "monthly"])
@pytest.mark.parametrize("kind", CASH)
def test_cash_is_named_and_left_out(kind, frequency):
    history = history_from_prices(PRICES.assign(DEPOSIT=CASH[kind]), frequency=frequency)
    assert history.left_out == ("DEPOSIT",)
    (warning,) = history.warnings
    assert warned([warning], "Cash", "DEPOSIT", "--budget 0.9")


@pytest.mark.parametrize("kind", ["by the row", "by the day"])
def test_so_are_its_returns(kind):
    model = pcg.estimate(returns=PRICES.assign(DEPOSIT=CASH[kind]).pct_change()[1:])
    assert "DEPOSIT" not in model.assets
    assert warned(model.warnings, "Cash", "DEPOSIT")


def test_the_advice_works(cli, tmp_path):
    PRICES.assign(DEPOSIT=CASH["in cents"]).to_csv(tmp_path / "prices.csv")
    command = "optimize", "--prices", tmp_path / "prices.csv", "--format", "json"
    advice = cli(*command).json["warnings"][0].rstrip(".").split()[-2:]
    assert sum(cli(*command, *advice).json["weights"].values()) == pytest.approx(0.9)


@pytest.mark.parametrize("frequency", [None, "weekly", "monthly"])
@pytest.mark.parametrize("seed", range(3))
def test_a_money_fund_stays(seed, frequency):
    moves = np.random.default_rng(seed).normal(0.04 / 252, 0.002 / 252**0.5, 400)
    prices = PRICES.assign(FUND=(50 * np.cumprod(1 + moves)).round(2))
    assert history_from_prices(prices, frequency=frequency).left_out == ()


def test_a_deposit_at_a_changing_rate_stays_with_a_warning():
    history = history_from_prices(PRICES.assign(BILLS=np.cumprod(1 + np.linspace(1, 2, 400) / 1e4)))
    assert history.left_out == ()
    assert warned(history.warnings, "never falls", "BILLS", "--budget")


def test_a_backtest_holds_no_cash_column():
    result = pcg.backtest(PRICES.assign(DEPOSIT=CASH["in cents"]), window=100)
    assert all((each.weights["DEPOSIT"] == 0).all() for each in result.strategies.values())
    assert warned(result.warnings, "like cash", "DEPOSIT", "--budget")
