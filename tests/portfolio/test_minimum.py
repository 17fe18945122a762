"""With short sales, the answer has a closed form."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portfolio_cg as pcg
from portfolio_cg.files import bundled_path
from portfolio_cg.risk import ESTIMATOR_NAMES
from portfolio_cg.solver import LINE_SEARCHES, RULES
from tests.markets import random_model, random_returns
from tests.oracle import direct_weights
from tests.real import panel_returns

TABLE_5 = pd.read_csv(bundled_path("malik2021_table5.csv"), index_col=0).drop(columns="mean")


def assert_direct(model, tolerance=1e-8, **options):
    best = pcg.optimize(model, **options)
    np.testing.assert_allclose(
        best.weights, direct_weights(model.covariance()), rtol=0, atol=tolerance
    )
    return best


@pytest.mark.parametrize("line_search", LINE_SEARCHES)
@pytest.mark.parametrize("method", [*RULES, "hybrid:hs,dy"])
def test_every_rule_and_search_solves_the_bundled_problem(method, line_search):
    model = pcg.RiskModel.from_covariance(TABLE_5)
    options = {"method": method, "line_search": line_search}
    assert_direct(model, **options)
    for elimination in ("orthogonal", "last"):
        assert_direct(model, **options, elimination=elimination, preconditioner="none")


@pytest.mark.parametrize("method", RULES)
def test_every_rule_solves_457_real_stocks(shared_data, method):
    model = pcg.estimate(returns=panel_returns(shared_data, "indtrack6"), estimator="ledoit-wolf")
    assert_direct(model, method=method)
    assert_direct(model, method=method, preconditioner="none")


@pytest.mark.parametrize(
    "panel", ["DowJones", "NASDAQ100", "indtrack6", "sp500_2015_2018", "pypfopt_stock_prices"]
)
def test_real_panels_agree_with_a_direct_solve(shared_data, panel):
    returns = panel_returns(shared_data, panel)
    for estimator in ESTIMATOR_NAMES:
        if panel != "indtrack6" or estimator not in ("sample", "ewma"):
            assert_direct(pcg.estimate(returns=returns, estimator=estimator))


@given(st.integers(0, 10**6), st.integers(1, 60), st.sampled_from([1e-8, 1e8]), st.booleans())
def test_weights_ignore_scale_and_order(seed, assets, scale, long_only):
    cov = random_returns(seed, assets, 2 * assets + 5).cov()
    order = np.random.default_rng(seed).permutation(cov.columns)
    first, second = (
        pcg.optimize(pcg.RiskModel.from_covariance(each), pcg.Limits(long_only=long_only)).weights
        for each in (cov, cov.loc[order, order] * scale)
    )
    assert (first - second).abs().max() < 1e-10


@pytest.mark.parametrize("elimination", ["orthogonal", "last"])
@pytest.mark.parametrize(
    ("assets", "periods", "used"), [(50, 200, "cholesky"), (200, 50, "woodbury")]
)
def test_the_preconditioner_follows_the_model(assets, periods, used, elimination):
    best = assert_direct(random_model(0, assets, periods), elimination=elimination)
    assert best.solver.preconditioner == used
    assert best.solver.iterations <= 3


def test_independent_assets_need_only_the_diagonal():
    returns = np.random.default_rng(0).normal(0, 0.03, (60, 400))
    assert (
        assert_direct(
            pcg.estimate(returns=returns, estimator="single-factor")
        ).solver.preconditioner
        == "diagonal"
    )


@pytest.mark.parametrize("assets", [10, 60])
def test_volatilities_a_million_times_apart(assets):
    cov = random_returns(0, assets, 200).cov() * np.outer(*[np.logspace(-6, 0, assets)] * 2)
    assert_direct(pcg.RiskModel.from_covariance(cov))


def test_one_and_two_assets():
    assert pcg.optimize(pcg.RiskModel.from_covariance([[0.04]])).weights.tolist() == [1]
    best = pcg.optimize(pcg.RiskModel.from_covariance([[4, 1], [1, 2]]))
    np.testing.assert_allclose(best.weights, [1 / 4, 3 / 4])
    assert best.variance == pytest.approx(7 / 4)
    assert best.expected_return is None


def test_a_users_rule_produces_the_iterates():
    model, seen = random_model(0), []

    def steepest(step):
        seen.append(step)
        return 0.0

    assert (
        assert_direct(model, method=steepest).solver.iterations
        > 2 * pcg.optimize(model).solver.iterations
    )
    assert seen


def test_no_convergence_is_an_error():
    with pytest.raises(pcg.SolverError, match="did not converge in 2 iterations"):
        pcg.optimize(random_model(0), max_iter=2)


def test_a_loose_tolerance_is_admitted():
    best = pcg.optimize(random_model(0, 25), tol=1e-2)
    assert best.solver.kkt_residual > 1e-7
    assert "approximate" in best.warnings[-1]


def test_a_singular_covariance_is_named():
    wide = random_model(0, 30, 20, "sample")
    with pytest.raises(pcg.InputError, match=r"singular: 30 assets need more .*auto"):
        pcg.optimize(wide)
    twins = random_returns(0, 3, 200).assign(copy=lambda frame: frame["A1"])
    with pytest.raises(pcg.InputError, match="singular: a combination of A1, copy has"):
        pcg.optimize(pcg.estimate(returns=twins))
    best = pcg.optimize(wide, pcg.Limits(min_weight=-1))
    assert "NOT riskless" in best.warnings[-1]
    assert best.risk_contributions.isna().all()


@pytest.mark.parametrize("seed", range(5))
def test_what_rounding_leaves_of_the_budget_is_no_holding(seed):
    model = pcg.RiskModel.from_covariance(np.diag(np.random.default_rng(seed).uniform(1, 9, 4)))
    limits = pcg.Limits(
        assets={0: {"min": 0.6}, 2: {"min": 0.2}, 3: {"min": 0.2}},
        groups={"pair": {"assets": [0, 1], "min": 0.6}},
    )
    assert pcg.optimize(model, limits).weights.tolist() == [0.6, 0, 0.2, 0.2]


def test_approximate_weights_are_not_called_proven():
    model, limits = pcg.estimate(pcg.example_prices()), pcg.Limits(long_only=True)
    rough = pcg.optimize(model, limits, "fr", tol=1e-2)
    assert rough.variance > pcg.optimize(model, limits).variance
    assert (rough.objective.proven, rough.objective.bound) == (False, None)
