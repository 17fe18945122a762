import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypfopt import CovarianceShrinkage
from sklearn import covariance as sklearn

import portfolio_cg as pcg
from portfolio_cg.risk import ESTIMATOR_NAMES, operator_of
from tests.markets import random_returns
from tests.real import panel_returns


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


def nonlinear(returns):
    n, m = returns.shape[1], len(returns) - 1
    values, vectors = np.linalg.eigh(returns.corr())
    c, u = n / m, 1 / values[-min(n, m) :]
    h = min(c**2, c**-2) ** 0.35 / n**0.35
    new = [1 / ((c - 1) * u.mean()) for _ in range(n - m)]
    for ui in u:
        d = (u - ui) ** 2 + h**2 * u**2
        a, b = np.mean(u * (u - ui) / d), np.mean(h * u**2 / d)
        mix = (1 - c) ** 2 + 2 * c * (1 - c) * a + c**2 * (a**2 + b**2) if n <= m else a**2 + b**2
        new.append(1 / (ui * mix))
    correlation = vectors * np.array(new) * n / sum(new) @ vectors.T
    return correlation * np.outer(returns.std(), returns.std())


REFERENCES = {
    "sample": lambda returns: returns.cov().to_numpy(),
    "ledoit-wolf": lambda returns: sklearn.ledoit_wolf(returns)[0],
    "oas": lambda returns: sklearn.oas(returns)[0],
    "single-factor": lambda returns: pypfopt(returns, "single_factor"),
    "constant-correlation": lambda returns: pypfopt(returns, "constant_correlation"),
    "ewma": ewma,
    "pca": pca,
    "nonlinear": nonlinear,
}
every_estimator = pytest.mark.parametrize("name", ESTIMATOR_NAMES[1:])


def assert_matches_reference(returns, name):
    ours = pcg.estimate(returns=returns, estimator=name).covariance().to_numpy()
    reference = REFERENCES[name](returns)
    assert np.abs(ours - reference).max() <= 1e-10 * reference.max()


@every_estimator
@pytest.mark.parametrize("shape", [(7, 200), (30, 31), (30, 30), (60, 25)])
def test_estimator_matches_its_reference(name, shape):
    assert_matches_reference(random_returns(1, *shape), name)


@every_estimator
@pytest.mark.parametrize("panel", ["NASDAQ100", "indtrack6"])
def test_estimator_matches_its_reference_on_real_returns(shared_data, name, panel):
    assert_matches_reference(panel_returns(shared_data, panel), name)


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
    assert pcg.estimate(returns=returns[1:]).estimator == "single-factor"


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
