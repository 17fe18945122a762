"""CVaR and CDaR by the interior point, against HiGHS and Clarabel. PORTFOLIO_CG_MIXES runs more."""

import os
from dataclasses import replace

import numpy as np
import pytest

import portfolio_cg as pcg
from portfolio_cg.portfolio.objectives import tail
from portfolio_cg.portfolio.objectives.tail_epigraph import DrawdownEpigraph, TailEpigraph
from portfolio_cg.qp import epigraph
from tests.markets import random_model, random_returns
from tests.oracle import breach
from tests.portfolio import textbook
from tests.portfolio.test_random_mixes import awkward_returns, random_limits

MIXES = int(os.environ.get("PORTFOLIO_CG_MIXES", "30"))
SIZE = 120
NAMES = [f"A{i}" for i in range(SIZE)]
MANDATES = {
    "none": {},
    "130/30": {"max_leverage": 1.6},
    "bounds": {"min_weight": -0.02, "max_weight": 0.03},
    "neutral": {"budget": 0, "target_return": 0.002 * 52, "max_leverage": 4},
    "all at once": {
        "max_weight": 0.06,
        "max_leverage": 2,
        "holdings": dict.fromkeys(NAMES, 1 / SIZE),
        "max_turnover": 0.9,
        "groups": {"g": {"assets": NAMES[:30], "min": 0.4, "max": 0.4}},
    },
}


@pytest.mark.parametrize("objective", ["cvar", "cdar"])
@pytest.mark.parametrize("mandate", MANDATES)
def test_it_finds_the_vertex_that_highs_finds(objective, mandate, monkeypatch):
    returns = random_returns(5, SIZE, 260) - 0.002
    model = pcg.estimate(returns=returns, estimator="sample", periods_per_year=52)
    limits = pcg.Limits(**MANDATES[mandate])
    monkeypatch.setattr(tail, "_MANY_FREE", 1)
    ours = pcg.optimize(model, limits, objective=objective)
    monkeypatch.setattr(tail, "_MANY_FREE", np.inf)
    simplex = pcg.optimize(model, limits, objective=objective)

    assert (ours.solver.method, simplex.solver.method) == ("interior point", "highs")
    assert ours.solver.kkt_residual <= 1e-10
    assert ours.objective.value == pytest.approx(simplex.objective.value, rel=1e-10)
    np.testing.assert_allclose(ours.weights, simplex.weights, atol=1e-9)
    for knot in (0, -0.02, 0.03, 0.06, 1 / SIZE):
        assert ((ours.weights == knot) == (simplex.weights == knot)).all()
    prices = [{b.limit: b.shadow_price for b in each.binding} for each in (ours, simplex)]
    assert prices[0] == pytest.approx(prices[1], rel=1e-6)


@pytest.mark.parametrize("seed", range(MIXES))
def test_awkward_markets_and_limits_agree_with_clarabel(seed, monkeypatch):
    monkeypatch.setattr(tail, "_MANY_FREE", 1)
    rng = np.random.default_rng([22, seed])
    returns, objective = awkward_returns(rng), ("cvar", "cdar")[seed % 2]
    model = pcg.estimate(returns=returns, estimator="sample")
    limits, confidence = random_limits(rng, model), float(rng.choice([0.5, 0.8, 0.95]))
    expected = getattr(textbook, objective)(model, limits, returns.to_numpy(), confidence)
    if isinstance(expected, str):
        with pytest.raises(pcg.InfeasibleError if expected == "infeasible" else pcg.InputError):
            pcg.optimize(model, limits, objective=objective, confidence=confidence)
        return
    best = pcg.optimize(model, limits, objective=objective, confidence=confidence)
    assert breach(model, limits, best.weights.to_numpy()) <= 1e-10
    scale = returns.to_numpy().std()
    assert best.objective.value == pytest.approx(expected, rel=1e-6, abs=1e-7 * scale)


@pytest.mark.parametrize("objective", ["cvar", "cdar"])
@pytest.mark.parametrize("cap", ["max_volatility", "max_tracking_error"])
def test_on_a_cap_it_finds_what_cutting_planes_find(objective, cap, monkeypatch):
    model = pcg.estimate(returns=random_returns(5, 14, 120) - 0.002, periods_per_year=52)
    limits = pcg.Limits(max_weight=0.2, max_leverage=1.1)
    terms = {"objective": objective, "relative_to": dict.fromkeys(model.assets, 1 / 14)}
    least = pcg.optimize(model, limits).annual_volatility
    limits = replace(limits, **{cap: 1.01 * least if cap == "max_volatility" else 0.02})
    ours = pcg.optimize(model, limits, **terms)
    monkeypatch.setattr(epigraph, "_LAST_GAP", 0.1)  # the path is lost
    cuts = pcg.optimize(model, limits, **terms)

    assert ours.solver.method == "interior point" != cuts.solver.method
    assert ours.objective.value == pytest.approx(cuts.objective.value, rel=1e-8)
    np.testing.assert_allclose(ours.weights, cuts.weights, atol=1e-6)
    prices = [{b.limit: b.shadow_price for b in each.binding} for each in (ours, cuts)]
    assert cap in prices[0]
    assert prices[0] == pytest.approx(prices[1], rel=1e-4)


@pytest.mark.parametrize("seed", range(MIXES // 2))
def test_awkward_markets_under_a_cap_agree_with_clarabel(seed):
    rng = np.random.default_rng([23, seed])
    returns, objective = awkward_returns(rng), ("cvar", "cdar")[seed % 2]
    model = pcg.estimate(returns=returns, estimator="ledoit-wolf")
    limits, confidence = random_limits(rng, model), float(rng.choice([0.5, 0.8, 0.95]))
    try:
        least = pcg.optimize(model, limits).annual_volatility
    except pcg.InfeasibleError:
        limits, least = pcg.Limits(), pcg.optimize(model).annual_volatility
    limits = replace(limits, max_volatility=least * rng.choice([1.002, 1.02, 1.2]))
    expected = getattr(textbook, objective)(model, limits, returns.to_numpy(), confidence)
    best = pcg.optimize(model, limits, objective=objective, confidence=confidence)
    assert breach(model, limits, best.weights.to_numpy()) <= 1e-10
    assert best.annual_volatility <= limits.max_volatility * (1 + 1e-10)
    scale = returns.to_numpy().std()
    assert best.objective.value == pytest.approx(expected, rel=1e-6, abs=1e-7 * scale)


def test_many_assets_with_short_sales_take_few_steps_under_a_cap():
    model = random_model(0, 150, 260)
    limits = pcg.Limits(max_volatility=1.3 * pcg.optimize(model).annual_volatility)
    best = pcg.optimize(model, limits, objective="cvar", confidence=0.7)
    assert best.annual_volatility == pytest.approx(limits.max_volatility, rel=1e-11)
    assert best.solver.method == "interior point"
    assert best.solver.iterations < 30


def test_many_assets_with_short_sales_take_it_and_few_do_not():
    model = random_model(0, 60, 200)
    assert pcg.optimize(model, objective="cvar").solver.method == "interior point"
    assert (
        pcg.optimize(model, pcg.Limits(long_only=True), objective="cvar").solver.method == "highs"
    )


def test_highs_takes_over_if_the_path_is_lost(monkeypatch):
    model = random_model(0, 60, 200)
    expected = pcg.optimize(model, objective="cvar").objective.value
    monkeypatch.setattr(epigraph, "_LAST_GAP", 0.1)
    best = pcg.optimize(model, objective="cvar")
    assert (best.solver.method, best.objective.value) == ("highs", pytest.approx(expected))


def test_it_sees_that_there_is_no_minimum(monkeypatch):
    monkeypatch.setattr(tail, "SimplexSearch", None)
    returns = random_returns(0, 50, 200)
    returns["A1"] = returns["A0"] + 0.001
    with pytest.raises(pcg.InputError, match="no minimum"):
        pcg.optimize(pcg.estimate(returns=returns, estimator="ledoit-wolf"), objective="cvar")


@pytest.mark.parametrize("kind", [TailEpigraph, DrawdownEpigraph])
def test_eliminating_the_tails_variables_leaves_the_schur_complement(kind):
    rng, periods, size, tail_size = np.random.default_rng(0), 12, 3, 2.5
    levels, one = rng.normal(size=(periods, size)), np.eye(periods)
    none, no_assets = np.zeros_like(one), np.zeros_like(levels)
    # The columns are the weights, the threshold, the excesses and the peaks.
    sides = [[no_assets, none[0], one, none], [levels, one.sum(1), one, -one]]
    rows = np.array([np.column_stack(each) for each in sides])
    if kind is DrawdownEpigraph:
        links = one - np.eye(periods, k=-1)
        sides = [[-levels, none[0], none, one], [no_assets, none[0], none, links]]
        rows = np.hstack([rows, np.array([np.column_stack(each) for each in sides])])
    else:
        rows = rows[:, :, :-periods]
    ratios, barrier = rng.lognormal(0, 2, (2, *rows.shape[:2]))
    matrix = np.einsum("sti,st,stj->ij", rows, ratios, rows)
    rhs = np.einsum("sti,st->i", rows, barrier)
    rhs[size : size + 1 + periods] -= np.r_[1, np.full(periods, 1 / tail_size)]
    step = np.linalg.solve(matrix, rhs)

    objective = kind(levels, np.zeros(periods), tail_size)
    curvature = objective.curvature(ratios)
    move = np.linalg.solve(curvature.T @ curvature, objective.rhs(barrier))
    np.testing.assert_allclose(move, step[:size], rtol=1e-8)
    np.testing.assert_allclose(objective.moves(barrier, move), rows @ step, rtol=1e-7, atol=1e-10)
