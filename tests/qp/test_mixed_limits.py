import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import portfolio_cg as pcg
from portfolio_cg.limits import Labels
from portfolio_cg.qp import chain
from portfolio_cg.risk import operator_of, why_singular
from portfolio_cg.solver import RULES
from tests.markets import awkward_limits, awkward_model, random_model
from tests.oracle import breach, clarabel_weights
from tests.real import or_library

CASES = int(os.environ.get("PORTFOLIO_CG_CASES", "300"))
NULL_SPACE_SEED = 10_325  # singular and unbounded: CG is tempted far along a riskless direction
MIXED = pcg.Limits(
    min_weight=-0.02,
    max_weight=0.191,
    max_leverage=1.093,
    target_return=0.123,
    holdings={f"A{i}": 0.1 for i in range(10)},
    max_turnover=0.417,
    assets={"A3": {"min": 0.15}},
    groups={"low": {"assets": ["A0", "A1", "A2"], "max": 0.113}},
)


def assert_matches_clarabel(model, limits, **options):
    reference = clarabel_weights(model, limits)
    if reference is None:
        with pytest.raises(pcg.InfeasibleError):
            pcg.optimize(model, limits, **options)
        return None
    best = pcg.optimize(model, limits, **options)
    weights, cov = best.weights.to_numpy(), model.covariance().to_numpy()
    assert max(breach(model, limits, weights), abs(weights.sum() - 1)) <= 1e-10
    # The error in evaluating a variance is all there is to compare when the optimum is zero.
    rounding = 1e-15 * cov.max() * np.abs(weights).sum() ** 2 if why_singular(model) else 0
    assert weights @ cov @ weights <= (1 + 1e-8) * (reference @ cov @ reference) + rounding
    assert best.solver.kkt_residual < 1e-8
    return best


def awkward_problem(seed):
    rng = np.random.default_rng(seed)
    model = awkward_model(rng)
    return model, awkward_limits(rng, model)


@pytest.mark.parametrize("seed", range(CASES))
def test_random_problems_match_clarabel(seed):
    assert_matches_clarabel(*awkward_problem(seed))


@pytest.mark.parametrize("seed", sorted({*range(10_000, 10_000 + CASES // 5), NULL_SPACE_SEED}))
def test_the_guaranteed_method_alone_matches_clarabel(seed, monkeypatch):
    monkeypatch.setattr(chain, "suits_pivoting", lambda *_: False)
    monkeypatch.setattr(chain.CentralPath, "guesses", lambda *_: ())
    assert_matches_clarabel(*awkward_problem(seed))


@pytest.mark.parametrize("seed", range(20_000, 20_000 + CASES // 5))
def test_any_warm_start_and_the_papers_elimination_match_clarabel(seed):
    model, limits = awkward_problem(seed)
    start = dict(zip(model.assets, np.random.default_rng(seed).normal(0, 0.3, 99), strict=False))
    assert_matches_clarabel(model, limits, warm_start=start, elimination="last")


@pytest.mark.parametrize("method", RULES)
def test_every_rule_solves_the_subproblems(method):
    assert (
        assert_matches_clarabel(random_model(0, 20), MIXED, method=method).solver.method == method
    )


def test_turnover_among_many_assets_takes_few_subproblems():
    model = random_model(0, 150, 60)
    limits = pcg.Limits(
        long_only=True, holdings=dict.fromkeys(model.assets, 1 / 150), max_turnover=0.2
    )
    best = assert_matches_clarabel(model, limits)
    assert best.solver.subproblems < 25
    assert (best.weights == 1 / 150).sum() > 75  # untraded means exactly untraded


@pytest.mark.parametrize("capped", [False, True])
def test_a_large_universe_has_the_optimum_of_any_part_that_contains_it(capped):
    model = random_model(0, 7000, 100)
    sector = {"odd": {"assets": list(model.assets[1::2]), "min": 0.7}} if capped else {}
    limits = pcg.Limits(long_only=True, max_weight=0.01 if capped else None, groups=sector)
    best = pcg.optimize(model, limits)
    # An independent certificate: by convexity, no vertex may be downhill from the optimum.
    marginal, odd = operator_of(model).dot(best.weights.to_numpy()), np.arange(7000) % 2 == 1
    if capped:
        forced = np.sort(marginal[odd])
        cheapest = np.r_[forced[:70], np.sort(np.r_[forced[70:], marginal[~odd]])[:30]].mean()
    else:
        cheapest = marginal.min()
    assert cheapest >= best.variance * (1 - 1e-9)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_or_library_minimum_to_its_printed_digits(shared_data, number):
    cov, mean, published = or_library(shared_data, number)
    best = pcg.optimize(pcg.RiskModel.from_covariance(cov, mean), pcg.Limits(long_only=True))
    assert round(best.variance, 10) == published[-1, 1]


def test_weights_on_a_bound_equal_it():
    weights = pcg.optimize(
        random_model(0, 60), pcg.Limits(min_weight=0.003, max_weight=0.07)
    ).weights
    for bound in (0.003, 0.07):
        assert set(weights[(weights - bound).abs() < 1e-7]) == {bound}


def test_a_warm_start_from_the_answer_takes_one_subproblem():
    model = random_model(0, 20)
    best = pcg.optimize(model, MIXED)
    again = pcg.optimize(model, MIXED, warm_start=best)
    assert again.solver.subproblems == 1
    assert again.solver.iterations == 0 < best.solver.iterations
    np.testing.assert_allclose(again.weights, best.weights, atol=1e-12)


def test_shadow_prices_are_slopes_of_the_variance():
    step, seen = 1e-7, set()
    loosened = {
        "min_weight": {"min_weight": MIXED.min_weight - step},
        "max_weight": {"max_weight": MIXED.max_weight + step},
        "max_leverage": {"max_leverage": MIXED.max_leverage + step},
        "max_turnover": {"max_turnover": MIXED.max_turnover + step},
        "target_return": {"target_return": MIXED.target_return - step},
        "assets.A3.min": {"assets": {"A3": {"min": 0.15 - step}}},
        "groups.low.max": {"groups": {"low": {**MIXED.groups["low"], "max": 0.113 + step}}},
    }
    for seed in range(8):
        model = random_model(seed, 20)
        if clarabel_weights(model, MIXED) is None:
            continue
        best = pcg.optimize(model, MIXED)
        prices = {each.limit: each.shadow_price for each in best.binding}
        seen |= set(prices)
        for name, change in loosened.items():
            saved = best.variance - pcg.optimize(model, replace(MIXED, **change)).variance
            assert saved / step == pytest.approx(prices.get(name, 0), rel=1e-3, abs=1e-9)
    assert seen == set(loosened)


def test_an_assets_own_bound_replaces_only_that_side():
    model = pcg.RiskModel.from_covariance([[1, 1.5, 0], [1.5, 4, 0], [0, 0, 9]])
    limits = pcg.Limits(long_only=True, max_weight=0.4, assets={0: {"max": 1}, "1": {"max": 0.5}})
    np.testing.assert_allclose(pcg.optimize(model, limits).weights, [0.9, 0, 0.1])
    shorted = pcg.optimize(model, replace(limits, assets={0: {"max": 2}, 1: {"min": -0.1}}))
    assert shorted.weights[1] == -0.1
    assert "replaces long_only" in shorted.warnings[-1]


def test_a_forgotten_percent_sign_is_pointed_out():
    assert (
        "max_weight = 4500%" in pcg.optimize(random_model(0), pcg.Limits(max_weight=45)).warnings[0]
    )


@pytest.mark.parametrize("numbered", [False, True])
def test_groups_of_any_size_find_their_members(numbered):
    assets = pd.RangeIndex(4) if numbered else pd.Index([0, 1, 2, 3])
    labels, expected = Labels(assets), [[0, 0, 0, 1], [1, 0, 1, 0]]
    for second in ([2, 0, 2], ["2", 0]):
        assert labels.memberships({"one": [3], "two": second}).tolist() == expected
    for stranger in (4, -1, 2**70, 1.5):  # 4 would otherwise land in the next group's row
        with pytest.raises(pcg.InputError, match="in one is not among"):
            labels.memberships({"one": [0, stranger], "two": [1]})
