import os

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from tests.markets import random_model
from tests.oracle import distance_limits, linear_limits

CASES = int(os.environ.get("PORTFOLIO_CG_CASES", "300")) // 3
ODD_LOT_OF_A_STAND_IN = 493  # a seed: selling it and buying a lot would net to no whole lot


def brute_force(model, limits, target, prices, owned, cash, lot, fee):
    """The least tracking error over every affordable order; None if none keeps the limits."""
    wealth = cash + owned @ prices
    ranges = [
        np.arange(
            -2 * wealth // (lot * p) if t < 0 else -(n // lot),
            (1 + (target < 0).any()) * wealth // (lot * p) + 1,
        )
        for t, n, p in zip(target, owned, prices, strict=True)
    ]
    orders = lot * np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, len(prices))
    orders = orders - np.where(target == 0, owned % lot, 0)
    weights = (owned + orders) * prices / wealth
    allowed = orders @ prices + fee * (np.abs(orders) @ prices) <= cash
    for row, cap in linear_limits(model, limits):
        allowed &= weights @ row <= cap + 1e-10
    for centre, cap in distance_limits(model, limits):
        allowed &= np.abs(weights - centre).sum(axis=1) <= cap + 1e-10
    if limits.budget < 1:
        spent = weights.sum(axis=1) + fee * (np.abs(orders) @ prices) / wealth
        allowed &= spent <= limits.budget + 1e-10
    allowed &= (weights != 0).sum(axis=1) <= (limits.max_assets or len(prices))
    allowed &= ((weights == 0) | (np.abs(weights) >= (limits.min_position or 0) - 1e-10)).all(
        axis=1
    )
    risk = np.einsum("ki,ij,kj->k", weights, model.covariance().to_numpy(), weights)
    allowed &= np.sqrt(52 * risk) <= (limits.max_volatility or np.inf) + 1e-10
    sold_out = allowed & (weights[:, (target == 0) & (owned != 0)] == 0).all(axis=1)
    gaps = weights[sold_out if sold_out.any() else allowed] - target
    variances = np.einsum("ki,ij,kj->k", gaps, model.covariance().to_numpy(), gaps)
    return np.sqrt(52 * variances.min()) if allowed.any() else None


@pytest.mark.parametrize("seed", sorted({*range(CASES), ODD_LOT_OF_A_STAND_IN}))
def test_small_cases_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, lot, fee_bps = rng.integers(1, 6), rng.choice([1, 100]), rng.choice([0, 30, 500])
    model = random_model(seed, n, 40)
    prices = rng.uniform(40 + 15 * n, 500, n).round() / lot
    owned = rng.integers(0, 3 * lot, n) * (rng.random() < 0.4)
    cash = rng.choice([300, 1000, 1500]) * (0.5 if owned.any() else 1)
    held = dict(zip(model.assets, owned * prices / (cash + owned @ prices), strict=True))
    limits = rng.choice(
        [
            pcg.Limits(long_only=True),
            pcg.Limits(long_only=True, max_weight=1.3 / n),
            pcg.Limits(min_weight=0.5 / n, groups={"g": {"assets": model.assets[:2], "min": 0.7}}),
            pcg.Limits(long_only=True, target_return=52 * model.mean.median() - 0.01),
            pcg.Limits(long_only=True, holdings=held, max_turnover=0.55),
            pcg.Limits(assets={"A0": {"max": -0.2}}, max_leverage=1.5)
            if n in (2, 3)
            else pcg.Limits(min_weight=0),
        ]
    )
    plan = pcg.allocate(
        model,
        prices=pd.Series(prices, model.assets),
        cash=cash,
        holdings=pd.Series(owned, model.assets),
        lot_size=lot,
        fee_bps=fee_bps,
        limits=limits,
    )
    assert ((plan.orders + owned * (plan.target == 0)) % lot == 0).all()
    assert (plan.orders.clip(lower=0) % lot == 0).all()
    assert plan.fees == pytest.approx(fee_bps / 1e4 * plan.orders.abs() @ prices)
    assert plan.orders @ prices + plan.fees + plan.cash_left == pytest.approx(cash, abs=1e-9)
    best = brute_force(
        model, limits, plan.target.to_numpy(), prices, owned, cash, lot, fee_bps / 1e4
    )
    if owned.any() and not (plan.orders.any() or plan.proven):
        # They are not worth the fees.
        assert plan.tracking_error <= (1 if best is None else best) + fee_bps / 1e4
        return
    assert any("keep every limit" in text for text in plan.warnings) == (best is None)
    if best is not None:
        assert plan.tracking_error == pytest.approx(best, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_new_limits_and_withdrawals_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, lot, fee = rng.integers(2, 5), rng.choice([1, 100]), rng.choice([0, 0.003])
    model = random_model(seed, n, 40)
    prices = rng.uniform(40 + 15 * n, 300, n).round() / lot
    owned = lot * rng.integers(1, 4, n) * (rng.random() < 0.5)
    cash = -0.3 * owned @ prices if owned.any() else 1500
    target = rng.dirichlet(np.full(n, 4.0))
    fewer = np.r_[0, target[1:]] / target[1:].sum()
    volatility = np.sqrt(52 * target @ model.covariance() @ target)
    target, limits = [
        (fewer, pcg.Limits(max_assets=n - 1)),
        (fewer, pcg.Limits(min_position=fewer[1:].min(), max_weight=1.1 * fewer.max())),
        (target, pcg.Limits(max_volatility=volatility)),
        (0.7 * target, pcg.Limits(budget=0.7)),
    ][seed % 4]
    plan = pcg.allocate(
        model,
        pd.Series(target, model.assets),
        prices=pd.Series(prices, model.assets),
        cash=cash,
        holdings=pd.Series(owned, model.assets),
        lot_size=lot,
        fee_bps=1e4 * fee,
        limits=limits,
    )
    assert plan.orders @ prices + plan.fees + plan.cash_left == pytest.approx(cash, abs=1e-9)
    best = brute_force(model, limits, target, prices, owned, cash, lot, fee)
    assert not any("keep every limit" in text for text in plan.warnings)
    assert plan.tracking_error == pytest.approx(best, rel=1e-9, abs=1e-12)


def test_a_floor_on_many_assets_is_kept():
    model = random_model(0, 400, 100)
    prices = pd.Series(np.random.default_rng(0).uniform(10, 90, 400), model.assets)
    plan = pcg.allocate(
        model, prices=prices, cash=1e7, fee_bps=30, limits=pcg.Limits(min_weight=0.001)
    )
    assert plan.weights.min() >= 0.001 - 1e-10
    assert plan.orders @ prices + plan.fees <= 1e7


def test_half_the_money_is_not_left_idle():
    model = pcg.RiskModel.from_covariance(np.eye(2))
    plan = pcg.allocate(model, {0: 0.5, 1: 0.5}, prices={0: 600, 1: 30}, cash=1000)
    assert plan.shares.tolist() == [1, 13]
    assert plan.cash_left == 10
    assert plan.proven


def test_the_last_cent_can_be_spent_but_no_more():
    model = pcg.RiskModel.from_covariance([[1.0]])
    assert pcg.allocate(model, prices={0: 0.07}, cash=700).shares[0] == 10_000
    assert pcg.allocate(model, prices={0: 1e4}, cash=1e11 - 0.01).shares[0] == 10**7 - 1


@pytest.mark.parametrize(
    ("name", "lot"),
    [("UNVR.JK", 100), ("7203.T", 100), ("600519.SS", 100), ("2330.TW", 1000), ("BRK.B", 1)],
)
def test_board_lots(name, lot):
    model = pcg.RiskModel.from_covariance(pd.DataFrame([[1.0]], [name], [name]))
    plan = pcg.allocate(model, prices={name: 7}, cash=50_000)
    assert (plan.lot_sizes[name], plan.shares[name]) == (lot, 7142 // lot * lot)
    assert not [text for text in plan.warnings if "board lot" in text]


def test_a_board_lot_that_cannot_be_known_is_asked_for():
    model = pcg.RiskModel.from_covariance(pd.DataFrame([[1.0]], ["0700.HK"], ["0700.HK"]))
    given = {"prices": {"0700.HK": 7}, "cash": 49_500}
    assert "board lot for each security" in pcg.allocate(model, **given).warnings[0]
    plan = pcg.allocate(model, **given, instruments={"0700.HK": {"lot": 500}}, lot_size=1)
    assert (plan.shares.tolist(), plan.warnings) == ([7000], ())


@pytest.mark.parametrize("limits", [pcg.Limits(), pcg.Limits(long_only=True, max_weight=0.02)])
def test_many_assets_beat_rounding(limits):
    model = random_model(0, 200, 100)
    prices = pd.Series(np.random.default_rng(0).lognormal(4, 1, 200), model.assets)
    plan = pcg.allocate(model, prices=prices, cash=1e5, fee_bps=10, limits=limits)
    gap = np.floor(plan.target * 0.998e5 / prices) * prices / 1e5 - plan.target
    assert plan.tracking_error < 0.6 * np.sqrt(52 * gap @ model.covariance() @ gap)
    assert plan.orders @ prices + plan.fees <= 1e5
    assert plan.weights.max() <= (limits.max_weight or 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cash": 0}, "nothing to invest"),
        ({"cash": -5}, "cash="),
        ({"cash": "50.000"}, "ambiguous"),
        ({"cash": -30, "holdings": {0: 20}}, "leaves nothing of holdings worth 20"),
        (
            {"cash": -12, "holdings": {0: 15}, "lot_size": 10},
            "odd lot is sold only with fractional=True",
        ),
        ({"holdings": {"Z": 1}, "outside": "sell"}, "Z has no price"),
        ({"outside": "drop"}, "Choose from: sell, keep"),
        ({"cash": 1e30}, "too many lots"),
        ({"prices": {0: 1}}, "no price above zero for 1"),
        ({"lot_size": 0}, "lot_size="),
        ({"fee_bps": np.nan}, "fee_bps="),
        ({"holdings": {"Z": 1}}, "No name in the holdings matches"),
        ({"target": {0: 50, 1: 50}}, "add up to 100"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.allocate(
            pcg.RiskModel.from_covariance(np.eye(2)),
            **{"prices": {0: 1, 1: 2}, "cash": 9, **options},
        )
