import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypfopt import CovarianceShrinkage
from sklearn import covariance as sklearn

import portfolio_cg as pcg
from portfolio_cg.risk import ESTIMATOR_NAMES, Estimator, operator_of, sample_of
from tests.markets import random_returns
from tests.real import panel_returns
from tests.risk import transcription


def pypfopt(returns, target):
    shrinker = CovarianceShrinkage(returns, returns_data=True, frequency=1)
    return shrinker.ledoit_wolf(target).to_numpy()


def ewma(returns):
    weights = 0.5 ** (np.arange(len(returns))[::-1] / (len(returns) / 4))
    return np.cov(returns.T, aweights=weights)


def pca(returns):
    values, vectors = np.linalg.eigh(returns.corr())
    correlation = vectors[:, -5:] * values[-5:] @ vectors[:, -5:].T
    np.fill_diagonal(correlation, 1)
    return correlation * np.outer(returns.std(), returns.std())


REFERENCES = {
    "sample": lambda returns: returns.cov().to_numpy(),
    "ledoit-wolf": lambda returns: sklearn.ledoit_wolf(returns)[0],
    "oas": lambda returns: sklearn.oas(returns)[0],
    "single-factor": lambda returns: pypfopt(returns, "single_factor"),
    "constant-correlation": lambda returns: pypfopt(returns, "constant_correlation"),
    "ewma": ewma,
    "pca": pca,
    "nonlinear": transcription.nonlinear,
    "dynamic": transcription.dynamic,
    "static": transcription.static,
}
every_estimator = pytest.mark.parametrize("name", ESTIMATOR_NAMES[1:])


def assert_matches_reference(returns, name):
    ours = pcg.estimate(returns=returns, estimator=name).covariance().to_numpy()
    reference = REFERENCES[name](returns)
    assert np.abs(ours - reference).max() <= 1e-10 * reference.max()


@every_estimator
@pytest.mark.parametrize("shape", [(7, 200), (26, 31), (30, 31), (30, 30), (34, 31), (60, 25)])
def test_estimator_matches_its_reference(name, shape):
    assert_matches_reference(random_returns(1, *shape), name)


@every_estimator
@pytest.mark.parametrize("panel", ["NASDAQ100", "indtrack6"])
def test_estimator_matches_its_reference_on_real_returns(shared_data, name, panel):
    assert_matches_reference(panel_returns(shared_data, panel).iloc[-104:, :130], name)


def test_constant_correlation_copes_with_a_negative_mean_correlation():
    returns = random_returns(2, 50, 20)
    returns = returns.sub(0.99 * returns.mean(axis=1), axis=0) * np.tile([1, -1], 25)
    returns.iloc[:, 1::2] = (
        -returns.iloc[:, ::2].to_numpy() + random_returns(3, 25, 20).to_numpy() / 9
    )
    assert returns.corr().to_numpy().sum() < 50
    assert_matches_reference(returns, "constant-correlation")


@given(
    st.integers(0, 10**6), st.integers(1, 40), st.integers(5, 30), st.sampled_from(ESTIMATOR_NAMES)
)
def test_the_operator_agrees_with_its_matrix(seed, assets, periods, name):
    model = pcg.estimate(returns=random_returns(seed, assets, periods), estimator=name)
    operator, matrix = operator_of(model), model.covariance().to_numpy()
    rng = np.random.default_rng(seed)
    x, shift = rng.normal(size=assets), rng.uniform(1e-4, 1e-3, assets)
    some = np.sort(rng.choice(assets, rng.integers(1, assets + 1), replace=False))
    np.testing.assert_allclose(operator.dot(x), matrix @ x, atol=1e-14)
    np.testing.assert_allclose(operator.dot(x, some), (matrix @ x)[some], atol=1e-14)
    np.testing.assert_allclose(operator.block(some).dense(), matrix[np.ix_(some, some)], atol=1e-15)
    np.testing.assert_allclose((matrix + np.diag(shift)) @ operator.inverse(shift)(x), x, atol=1e-9)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-15


@every_estimator
def test_many_assets_need_no_square_matrix(name):
    returns = random_returns(0, 4000, 30)
    pcg.optimize(pcg.estimate(returns=returns.iloc[:, :50]))  # loads the libraries
    tracemalloc.start()
    pcg.optimize(
        pcg.estimate(returns=returns, estimator=name), pcg.Limits(long_only=True, max_weight=0.1)
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 * 8 / 5


def test_auto_is_the_sample_from_twenty_returns_an_asset():
    returns = random_returns(0, 5, 100)
    assert pcg.estimate(returns=returns).estimator == "sample"
    assert pcg.estimate(returns=returns, frequency="weekly").estimator == "sample"


@pytest.mark.parametrize(
    ("dated", "options", "expected"),
    [
        (True, {}, "dynamic"),
        (False, {"frequency": "weekly"}, "dynamic"),
        (False, {"periods_per_year": 52}, "dynamic"),
        (False, {}, "static"),
    ],
)
def test_auto_reads_the_order_of_rows_only_in_a_time_series(dated, options, expected):
    returns = random_returns(0, 5, 99)
    if dated:
        returns.index = pd.date_range("2020-01-03", periods=99, freq="W-FRI")
    model = pcg.estimate(returns=returns, **options)
    assert (model.estimator, model.warnings) == (expected, ())
    assert sample_of(model).time_series == (expected == "dynamic")


def test_dynamic_on_undated_rows_says_what_it_assumes():
    model = pcg.estimate(returns=random_returns(0, 5, 99), estimator="dynamic")
    assert "oldest first" in model.warnings[0]


def test_a_refit_keeps_the_estimator_that_auto_chose_and_survives_pickling():
    model = pcg.estimate(returns=random_returns(0, 5, 100), frequency="weekly")
    sample = pickle.loads(pickle.dumps(sample_of(model)))
    refit = sample.fit(sample.returns[:80], model.assets)
    assert (refit.estimator, refit.periods_per_year, refit.observations) == ("sample", 52, 80)


def test_means_come_from_observed_rows():
    returns = random_returns(0, 3, 40)
    observed = np.ones(returns.shape, dtype=bool)
    observed[:15, 1] = False
    model = Estimator().fit(returns.to_numpy(), returns.columns, 52, observed=observed)
    np.testing.assert_allclose(model.mean, returns.where(observed).mean())


def test_a_constant_return_is_named_as_cash():
    returns = random_returns(0, 3, 40).assign(deposit=0.001)
    with pytest.raises(pcg.InputError, match=r"deposit never changes, like that of cash.*budget="):
        Estimator().fit(returns.to_numpy(), returns.columns, 52)


@pytest.mark.parametrize("name", ["ledoit-wolf", "oas"])
def test_shrinking_toward_equal_variances_warns_of_a_money_fund(name):
    stocks = random_returns(0, 20, 104)
    assert pcg.estimate(returns=stocks, estimator=name).warnings == ()
    mixed = stocks.assign(money=random_returns(1, 1, 104)["A0"] / 100)
    (warning,) = pcg.estimate(returns=mixed, estimator=name).warnings
    assert f"differ too much for {name}" in warning
    assert "money" in warning


@pytest.mark.parametrize("assets", [58, 59, 60, 61])
@pytest.mark.parametrize("name", ["nonlinear", "dynamic", "static"])
def test_as_many_assets_as_rows_is_no_worse_than_linear_shrinkage(name, assets):
    ratios = []
    for seed in range(3):
        returns = random_returns(seed, assets, 1060)
        models = (pcg.estimate(returns=returns[:60], estimator=e) for e in (name, "ledoit-wolf"))
        ours, linear = ((returns[60:] @ pcg.optimize(model).weights).std() for model in models)
        ratios.append(ours / linear)
    assert max(ratios) < 1.1


def test_shrinkage_does_not_hide_a_duplicated_asset():
    returns = random_returns(0, 5, 60).assign(copy=lambda frame: frame["A2"])
    assert "A2 = copy" in pcg.estimate(returns=returns, estimator="oas").warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "ledoit"}, "Did you mean 'ledoit-wolf'"),
        ({"estimator": "pca", "factors": 0}, "factors="),
        ({"estimator": "ewma", "half_life": -1}, "half_life="),
        ({"estimator": "ewma", "half_life": 1e-3}, "longer"),
        ({"half_life": 10}, "only to estimator='ewma'"),
        ({"missing": "keep"}, "missing data"),
        ({"prices": np.ones((9, 2))}, "not both"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(pcg.InputError, match=message):
        pcg.estimate(returns=random_returns(0, 3, 30), **options)


def test_too_few_rows():
    with pytest.raises(pcg.InputError, match="Too few rows"):
        pcg.estimate(returns=random_returns(0, 3, 2))
