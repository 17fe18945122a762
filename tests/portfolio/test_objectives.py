"""What holds for every objective in the registry, and the right answers of each."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import portfolio_cg as pcg
from portfolio_cg.portfolio import (
    OBJECTIVES,
    Goal,
    Problem,
    cvar,
    measures,
    objective_names,
    worst_drawdown,
)
from portfolio_cg.portfolio.objectives.leaf_order import leaf_order
from portfolio_cg.solver import RULES
from tests.markets import random_model, random_returns
from tests.real import panel_returns

LONG = pcg.Limits(long_only=True)
RETURNS = random_returns(3, 8, 120)
MODEL = pcg.estimate(returns=RETURNS, estimator="sample", periods_per_year=52)
CONVEX = [
    name for name in objective_names() if pcg.optimize(MODEL, LONG, objective=name).objective.proven
]
every_objective = pytest.mark.parametrize("name", objective_names())


@every_objective
def test_the_value_is_the_figure_of_the_final_weights(name):
    best = pcg.optimize(MODEL, LONG, objective=name, confidence="90%")
    series = RETURNS.to_numpy() @ best.weights.to_numpy()
    assert best.objective.name == name
    problem = Problem.of(MODEL, LONG, Goal(name, confidence=0.9))
    figure = problem.realised(series)
    if name == "diversification":
        figure = RETURNS.std() @ best.weights / series.std(ddof=1)
    assert best.objective.value == pytest.approx(figure, rel=1e-10)
    assert best.objective.bound == (best.objective.value if name in CONVEX else None)
    assert best.variance == pytest.approx(series.var(ddof=1), rel=1e-10)
    assert best.risk_contributions.sum() == pytest.approx(1)
    assert best.weights.min() >= 0
    assert pickle.loads(pickle.dumps(Goal(name))) == Goal(name)


@every_objective
@pytest.mark.parametrize("scale", [1e-4, 1])
def test_weights_follow_the_budget_but_not_the_scale_of_returns(name, scale):
    model = pcg.estimate(returns=RETURNS * scale, estimator="sample")
    part = pcg.optimize(model, replace(LONG, budget=0.6), objective=name).weights
    assert np.allclose(part, 0.6 * pcg.optimize(MODEL, LONG, objective=name).weights, atol=1e-9)


@every_objective
def test_one_asset_is_held_whole(name):
    model = pcg.estimate(returns=RETURNS.iloc[:, :1])
    assert pcg.optimize(model, objective=name).weights.tolist() == [pytest.approx(1)]


@every_objective
def test_a_bare_covariance_serves_or_is_refused(name):
    bare = pcg.RiskModel.from_covariance(MODEL.covariance())
    if OBJECTIVES[name].needs_history:
        with pytest.raises(pcg.InputError, match=f"objective='{name}' .* only a covariance"):
            pcg.optimize(bare, objective=name)
    elif OBJECTIVES[name].uses_means:
        with pytest.raises(pcg.InputError, match="needs mean returns"):
            pcg.optimize(bare, objective=name)
    else:
        expected = pcg.optimize(MODEL, objective=name).weights
        assert np.allclose(pcg.optimize(bare, objective=name).weights, expected)


@pytest.mark.parametrize("name", CONVEX)
def test_conflicts_are_explained_as_for_variance(name):
    limits = pcg.Limits(long_only=True, max_weight=0.1)
    with pytest.raises(pcg.InfeasibleError, match=r"max_weight of at least 12\.5%"):
        pcg.optimize(MODEL, limits, objective=name)


HELD = dict.fromkeys(RETURNS.columns, 1 / 8)
PRICED = [
    ("max_weight", 1, pcg.Limits(long_only=True, max_weight=0.17)),
    ("min_weight", -1, pcg.Limits(min_weight=0.07)),
    ("target_return", -1, pcg.Limits(target_return=0.45)),
    ("max_leverage", 1, pcg.Limits(target_return=0.45, max_leverage=2.5)),
    ("max_turnover", 1, pcg.Limits(holdings=HELD, max_turnover=0.11)),
    ("max_active", 1, pcg.Limits(max_active=0.04)),
    ("max_tracking_error", 1, pcg.Limits(max_tracking_error=0.02, max_weight=0.17)),
    ("max_weight", 1, pcg.Limits(max_tracking_error=0.02, max_weight=0.15)),
]


@pytest.mark.parametrize("goal", [*({"objective": n} for n in CONVEX), {"benchmark": {"A0": 1}}])
@pytest.mark.parametrize(("key", "looser", "limits"), PRICED)
def test_a_shadow_price_is_the_slope_of_the_value(goal, key, looser, limits):
    if key == "target_return" and goal.get("objective") == "return":
        limits = replace(limits, max_leverage=3)
    goal = goal | {"relative_to": goal.get("benchmark", HELD)}
    if "benchmark" in goal and limits.max_tracking_error:
        limits, key = replace(limits, max_tracking_error=None), "max_weight"
    best, step = pcg.optimize(MODEL, limits, **goal), 1e-7
    eased = replace(limits, **{key: getattr(limits, key) + looser * step})
    slope = (best.objective.value - pcg.optimize(MODEL, eased, **goal).objective.value) / step
    prices = {each.limit: each.shadow_price for each in best.binding}
    slope *= -1 if OBJECTIVES[best.objective.name].maximised else 1
    slack = (key, best.objective.name) in {
        ("target_return", "return"),
        ("max_active", "tracking-error"),
    }
    assert (key in prices) != slack
    assert prices.get(key, 0) == pytest.approx(slope, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "estimator", "panel", "cap", "expected"),
    [
        ("cvar", "auto", "DowJones", None, 4.16158647555e-2),
        ("cvar", "auto", "indtrack6", None, 2.01742885373e-2),
        ("cvar", "sample", "indtrack6", 0.05, 2.09811835964e-2),
        ("semivariance", "auto", "DowJones", None, 1.98722040334e-4),
        ("semivariance", "auto", "indtrack6", None, 7.64085000191e-5),
        ("semivariance", "sample", "indtrack6", 0.05, 7.98136753367e-5),
        ("cdar", "auto", "DowJones", None, 0.164045001992),
        ("cdar", "auto", "indtrack6", None, 3.36037427750e-2),
        ("cdar", "sample", "indtrack6", 0.05, 3.53940015239e-2),
        ("risk-parity", "ledoit-wolf", "DowJones", None, 5.32828532826e-4),
        ("risk-parity", "ledoit-wolf", "indtrack6", None, 3.99115634358e-4),
        ("hrp", "sample", "DowJones", None, 5.08637038300e-4),
        ("hrp", "sample", "indtrack6", None, 3.72041707874e-4),
    ],
)
def test_known_values_on_real_stocks(shared_data, name, estimator, panel, cap, expected):
    model = pcg.estimate(returns=panel_returns(shared_data, panel), estimator=estimator)
    best = pcg.optimize(model, replace(LONG, max_weight=cap), objective=name)
    assert best.objective.value == pytest.approx(expected, rel=1e-9)


def test_figures_of_a_short_series():
    series = np.array([-0.1, 0.3, -0.2, -0.3, 0.3])
    assert cvar(series, 0.7) == pytest.approx((0.3 + 0.5 * 0.2) / 1.5)
    assert measures.drawdowns(series) == pytest.approx([0.1, 0, 0.2, 0.5, 0.2])
    assert measures.cdar(series, 0.6) == pytest.approx(0.35)
    assert measures.semivariance(series) == pytest.approx(0.14 / 4)
    assert worst_drawdown(series) == pytest.approx(1 - 0.8 * 0.7)
    assert worst_drawdown(np.array([-0.1, 0.05])) == pytest.approx(0.1)
    assert worst_drawdown(np.array([0.1, -1.5, -2.0])) == 1


@pytest.mark.parametrize("name", ["cvar", "cdar"])
def test_a_thin_tail(name):
    with pytest.raises(pcg.InputError, match="needs at least 200 returns, and there are 120"):
        pcg.optimize(MODEL, LONG, objective=name, confidence=0.995)
    thin = pcg.optimize(MODEL, LONG, objective=name, confidence=0.99)
    assert "worst 2 periods only" in thin.warnings[-1]
    assert not pcg.optimize(MODEL, LONG, objective=name).warnings


def test_short_sales_that_fit_the_past():
    wide = random_model(1, 40, 30)
    with pytest.raises(pcg.InputError, match=r"CVaR has no minimum.*long_only=True"):
        pcg.optimize(wide, objective="cvar")
    with pytest.raises(pcg.InputError, match="40 assets and only 30 returns"):
        pcg.optimize(wide, objective="semivariance")
    for name in ("cvar", "cdar", "semivariance"):
        best = pcg.optimize(wide, pcg.Limits(min_weight=-1), objective=name)
        assert any("NOT riskless" in text for text in best.warnings)


@given(st.integers(0, 10**6), st.integers(2, 40), st.sampled_from(sorted(RULES)))
def test_risk_parity_shares_risk_equally_under_any_rule(seed, size, rule):
    rng = np.random.default_rng(seed)
    returns = random_returns(seed, size, 60) * rng.choice([-1, 0.01, 1, 1], size)
    model = pcg.estimate(returns=returns, estimator="single-factor")
    best = pcg.optimize(model, objective="risk-parity", method=rule)
    parts = best.weights * (model.covariance() @ best.weights)
    assert np.allclose(parts, parts.mean(), rtol=1e-9, atol=0)
    assert best.weights.min() > 0
    assert best.solver.method == rule


def test_risk_parity_calls_a_users_rule_and_heeds_max_iter():
    steps = []
    pcg.optimize(MODEL, objective="risk-parity", method=lambda s: steps.append(s) or s.gg / s.hh)
    assert steps
    with pytest.raises(pcg.SolverError, match="max_iter"):
        pcg.optimize(MODEL, objective="risk-parity", max_iter=2)


def test_risk_parity_does_not_exist_beside_a_perfect_hedge():
    hedged = pcg.RiskModel.from_covariance([[1, -1, 0], [-1, 1, 0], [0, 0, 1]])
    with pytest.raises(pcg.InputError, match="seem riskless"):
        pcg.optimize(hedged, objective="risk-parity")


def test_hrp_of_two_uncorrelated_pairs():
    pairs = np.kron(np.diag([1.0, 4.0]), [[1, 0.5], [0.5, 1]])[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    best = pcg.optimize(pcg.RiskModel.from_covariance(pairs), objective="hrp")
    assert best.weights.tolist() == pytest.approx([0.4, 0.1, 0.4, 0.1])


@given(st.integers(0, 10**6), st.sampled_from([2, 3, 7, 30, 120]), st.booleans())
def test_the_leaf_order_is_scipys(seed, size, with_copy):
    returns = random_returns(seed, size, 40).to_numpy().copy()
    if with_copy:
        returns[:, -1] = returns[:, 0]
    distances = np.sqrt(pdist(returns.T, "correlation").clip(0))
    tree = hierarchy.linkage(distances, "ward")
    expected = hierarchy.leaves_list(hierarchy.optimal_leaf_ordering(tree, distances))
    square = squareform(distances)
    assert leaf_order(tree, lambda leaf, others: square[leaf, others]).tolist() == expected.tolist()


def test_solver_options_without_effect_get_a_warning():
    assert "no effect" in pcg.optimize(MODEL, objective="hrp", method="fr").warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "cvr"}, "Did you mean 'cvar'"),
        ({"objective": "tracking-error"}, "Give benchmark="),
        ({"objective": "cvar", "benchmark": "A0"}, "does not go with objective='cvar'"),
        ({"confidence": 95}, "give 0.95 or 95%"),
        ({"confidence": 0.05}, "give 0.95 or 95%"),
        ({"effort": 0}, "whole number from 1"),
        ({"benchmark": "SPY"}, "needs returns for SPY"),
        ({"benchmark": {"A0": 0.5, "X": 0.5}}, "needs returns for X"),
        ({"benchmark": {}}, "no weights"),
        ({"benchmark": pd.Series([0.1], pd.to_datetime(["2020-01-03"]))}, "as a column"),
        ({"expected_returns": {"A0": 0.1}}, "no return for A1"),
    ],
)
def test_bad_goals_are_refused(options, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.optimize(MODEL, **options)


@pytest.mark.parametrize("seed", range(4))
def test_with_many_assets_short_sales_undo_every_past_loss(seed):
    returns = random_returns(seed, 90, 100)
    model, names = pcg.estimate(returns=returns), list(returns)
    limits = pcg.Limits(
        groups={"some": {"assets": names[:30], "min": 0.6, "max": 0.7}},
        assets={names[0]: {"min": 0.1}, names[1]: {"max": -0.1}},
    )
    with pytest.raises(pcg.InputError, match="CVaR has no minimum"):
        pcg.optimize(model, limits, objective="cvar")
    best = pcg.optimize(model, limits, objective="cdar")
    weights = best.weights.to_numpy()
    assert (best.solver.method, best.objective.value) == ("least squares", 0)
    assert (returns.to_numpy() @ weights).min() > 0
    assert weights.sum() == pytest.approx(1, abs=1e-10)
    assert 0.6 - 1e-10 <= weights[:30].sum() <= 0.7 + 1e-10
    assert weights[0] >= 0.1
    assert weights[1] <= -0.1
    assert any("NOT riskless" in text for text in best.warnings)
