import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portfolio_cg as pcg
from portfolio_cg.risk import why_singular

from_factors = pcg.RiskModel.from_factors
LOADINGS = pd.DataFrame([[1, 0.5], [0.8, -1], [1.2, 0]], list("ABC"), ["market", "value"])
FACTORS = pd.DataFrame([[0.04, 0.01], [0.01, 0.02]], LOADINGS.columns, LOADINGS.columns)
SPECIFIC = pd.Series([0.01, 0.02, 0.03], LOADINGS.index)


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 6), st.integers(0, 6))
def test_the_model_is_its_matrix_whatever_the_rank_and_units_of_the_factors(seed, n, k, rank):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-6, 6, k)
    loadings, root = rng.normal(size=(n, k)) / units, rng.normal(size=(k, rank)) * units[:, None]
    specific = rng.uniform(0.1, 1, n)
    specific[1 : min(k, rank, 2) + 1] = 0
    expected = loadings @ root @ root.T @ loadings.T + np.diag(specific)
    model = from_factors(loadings, root @ root.T, specific)
    np.testing.assert_allclose(model.covariance(), expected, atol=1e-9 * expected.max())
    for limits in (None, pcg.Limits(long_only=True)):
        ours, dense = (
            pcg.optimize(each, limits) for each in (model, pcg.RiskModel.from_covariance(expected))
        )
        assert ours.variance == pytest.approx(dense.variance, rel=1e-6)


def test_everything_labelled_is_aligned_by_label():
    mean = {"C": 0.03, "A": 0.01, "B": 0.02}
    model = from_factors(LOADINGS, FACTORS.iloc[:, ::-1], SPECIFIC[::-1], mean, 12)
    expected = LOADINGS @ FACTORS @ LOADINGS.T + np.diag(SPECIFIC)
    pd.testing.assert_frame_equal(model.covariance(), expected)
    assert (model.mean.tolist(), model.periods_per_year) == ([0.01, 0.02, 0.03], 12)


def test_names_come_from_whatever_has_them():
    assert list(from_factors(LOADINGS.to_numpy(), FACTORS, SPECIFIC).assets) == list("ABC")


def test_one_factor_needs_no_matrix():
    model = from_factors(LOADINGS["market"], 0.04, SPECIFIC)
    assert model.covariance().loc["A", "C"] == pytest.approx(0.048)


def test_the_model_keeps_its_own_copy():
    loadings, specific = np.ones((3, 1)), np.ones(3)
    model = from_factors(loadings, [[1]], specific)
    loadings[0], specific[0] = 9, 9
    np.testing.assert_array_equal(model.covariance(), 1 + np.eye(3))


def test_too_many_assets_without_specific_risk_are_singular():
    assert why_singular(from_factors(LOADINGS, FACTORS, [0, 0, 0.03])) is None
    assert "A, B, C" in why_singular(from_factors(LOADINGS, FACTORS, [0, 0, 0]))


@pytest.mark.parametrize("without_own_risk", [0, 3])
@pytest.mark.parametrize("limits", [None, pcg.Limits(long_only=True)])
def test_many_assets_need_no_square_matrix(without_own_risk, limits):
    rng, n = np.random.default_rng(0), 5000
    loadings, specific = rng.normal(1, 0.5, (n, 8)), rng.uniform(0.01, 0.1, n)
    specific[:without_own_risk] = 0
    pcg.optimize(from_factors(LOADINGS, FACTORS, SPECIFIC))  # loads the libraries
    tracemalloc.start()
    pcg.optimize(from_factors(loadings, np.eye(8) / 100, specific), limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2 * 8 / 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loadings": LOADINGS.T.to_numpy()}, "one asset a row"),
        ({"loadings": np.ones((3, 2, 1))}, "one asset a row"),
        ({"loadings": LOADINGS.replace(0, np.nan)}, "loading of C is missing"),
        ({"loadings": LOADINGS.rename(columns={"value": "size"})}, "only one side has size, value"),
        ({"loadings": LOADINGS.rename(index={"B": "A"})}, "A appears more than once"),
        ({"factor_covariance": [[1, 2], [2, 1]]}, "factor covariance is not positive .*market"),
        ({"factor_covariance": [[1, 0.2], [0.1, 1]]}, "factor covariance is not symmetric"),
        ({"factor_covariance": [[1, 0], [0, np.inf]]}, "infinite entry for value"),
        ({"factor_covariance": [[1, 0], [0]]}, "only numbers"),
        ({"factor_covariance": [1, 2]}, "square"),
        ({"specific": [0.1, -0.1, 0.1]}, "specific variance of B is negative"),
        ({"specific": [0.1, np.nan, 0.1]}, "specific variance of B is missing"),
        ({"specific": SPECIFIC[:2]}, "only one side has C"),
        ({"specific": np.eye(3)}, "one specific variance for each"),
        ({"periods_per_year": 1e308}, "periods_per_year"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"loadings": LOADINGS, "factor_covariance": FACTORS, "specific": SPECIFIC}
    with pytest.raises(pcg.InputError, match=message):
        from_factors(**arguments | change)


@pytest.mark.filterwarnings("error")
def test_an_asset_with_no_exposure_and_no_risk_of_its_own_is_named():
    model = pcg.RiskModel.from_factors([1, 0], 0.04, [0.1, 0])
    with pytest.raises(pcg.InputError, match="1 has no variance"):
        pcg.optimize(model)
